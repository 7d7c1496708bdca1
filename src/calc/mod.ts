/** `calc`: the arithmetic of a textbook's chapter on paging. */

import { ConfigError } from "../base/errors.ts";
import { type SizeAnswer, type SizeQuestion, sizes } from "./sizes.ts";
import { accessTimes, solve, type TimeAnswer, type TimeQuestion } from "./time.ts";

export type CalcOptions = Partial<
  SizeQuestion & Omit<TimeQuestion, "levels"> & Pick<TimeAnswer, "accessTime">
>;

export type CalcReport =
  & { command: "calc"; /** The options that were not left to a default. */ given: string[] }
  & Omit<SizeQuestion, "levels">
  & SizeAnswer
  & (
    | { levels: number; accessTime?: undefined }
    | TimeQuestion & TimeAnswer & {
      /** The rate that `accessTime` was given to find. */
      solved?: "hitRate" | "faultRate";
    }
  );

/** What is not `given` is `assumed`, or else has its default. */
export function calculate(given: CalcOptions, assumed: CalcOptions = {}): CalcReport {
  const all = { ...assumed, ...given };
  const { addressBits = 32, pageSize = 4096n, tlbEntries = 512n, tlbWays, memory, mapped } = all;
  const { entryBytes = addressBits > 32 ? 8n : 4n } = all;
  const pageBits = addressBits + 1 - pageSize.toString(2).length;
  const { levels = Math.min(addressBits > 32 ? 4 : 2, pageBits) } = all;
  const question = {
    addressBits,
    pageSize,
    entryBytes,
    levels,
    tlbEntries,
    tlbWays,
    memory,
    mapped,
  };
  const answer = sizes(question);
  const report = {
    command: "calc" as const,
    given: Object.keys(given),
    ...question,
    levels: answer.indexBits.length,
    ...answer,
  };
  if ((given.tlbTime ?? given.memoryTime ?? given.faultTime ?? given.accessTime) === undefined) {
    if ((given.hitRate ?? given.faultRate) === undefined) return report;
    const flag = given.hitRate === undefined ? "--fault-rate" : "--hit-rate";
    throw new ConfigError(`${flag} needs a time: --memory-time, --tlb-time or --fault-time`);
  }
  const { tlbTime = 0, memoryTime = 0, faultTime = 0, hitRate = 1, faultRate = 0 } = all;
  const timed = { ...report, tlbTime, memoryTime, faultTime, hitRate, faultRate };
  if (given.accessTime === undefined) return { ...timed, ...accessTimes(timed) };
  const solved = openRate(given);
  // A measured fault rate means nothing without a time for a fault.
  if (given.faultTime === undefined) timed.faultRate = given.faultRate ?? 0;
  timed[solved] = solve(timed, solved, given.accessTime);
  return { ...timed, ...accessTimes(timed), accessTime: given.accessTime, solved };
}

function openRate({ faultTime, faultRate, hitRate }: CalcOptions): "hitRate" | "faultRate" {
  if (faultTime !== undefined && faultRate === undefined) return "faultRate";
  if (hitRate === undefined) return "hitRate";
  throw new ConfigError(
    "--access-time solves for a rate, so leave out --hit-rate; or give --fault-time and no " +
      "--fault-rate",
  );
}
