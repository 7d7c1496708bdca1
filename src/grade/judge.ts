/** What a run's outcome means: a pass, a note, or a failure in words. */

import { byteSize, hex, plural } from "../base/format.ts";
import { LIMITS, type Outcome } from "./driver.ts";
import { holdsInts, lineOf } from "./script.ts";
import { type Expected, Kind, Leeway, type Settings } from "./steps.ts";

export type Cause = "wrong-data" | "overlap" | "refused" | "crash" | "hang" | "exit" | "miss-rate";

export interface Judgement {
  status: "pass" | "fail" | "note" | "skipped";
  cause?: Cause;
  message?: string;
}

const SIGNALS: Record<number, string> = {
  4: "an illegal instruction",
  6: "an abort",
  7: "a bus error",
  8: "an arithmetic error",
  11: "a segmentation fault",
};
const SIGABRT = 6;

export function judge(outcome: Outcome, steps: Expected[], settings: Settings): Judgement {
  const { verdict, x, y } = outcome;
  const step = steps[outcome.step];
  const line = `\`${
    lineOf(step, settings.pageSize).replace(/^expect fail |^let . = /, "").replace(
      /^(.{40}).{4,}/,
      "$1…",
    )
  }\``;
  const fail = (cause: Cause, text: string): Judgement => ({
    status: "fail",
    cause,
    message: `${line} ${text}`,
  });
  const note = (message: string): Judgement => ({ status: "note", message });
  const isIllegal = step.op === "stale get" || step.op === "bad free" || step.mayBeGone;
  const leaves = verdict === "exit" || (verdict === "crash" && x === SIGABRT);
  const crash = SIGNALS[x] ?? `signal ${x}`;

  if (verdict === "done") return { status: "pass" };
  if (verdict === "slow") {
    return { status: "skipped", message: `it took more than ${LIMITS.run / 1000} s` };
  }
  if (step.mayBeGone && verdict !== "hang") {
    return note("a free that is only partly valid frees that part");
  }
  if (leaves && (isIllegal || step.leeway)) return { status: "pass" };
  if (verdict === "crash" && step.op === "stale get") {
    return note(`a get from a freed page ends in ${crash}`);
  }
  switch (verdict) {
    case "wrong":
      return fail("wrong-data", difference(outcome, step));
    case "overrun":
      return fail("wrong-data", `should give ${plural(step.size, "byte")}, but wrote past them`);
    case "stale":
      return fail(
        "wrong-data",
        `should be refused after the free, but gave ${shown(outcome.got.subarray(0, step.size))}`,
      );
    case "overlap":
      return fail(
        "overlap",
        `should give a range of its own, but gave ${hex(x)}, which overlaps the one at ${hex(y)}`,
      );
    case "granted":
      return fail(
        "overlap",
        `should be refused, as that makes more than the ${
          byteSize(settings.memory ?? 0)
        } of memory, but gave ${hex(x)}`,
      );
    case "refused":
      return fail(
        "refused",
        `should succeed, as ${
          step.leeway === Leeway.mustGive ? "much" : "some"
        } of the memory is free, but gave ${x === 0 ? "NULL" : "-1"}`,
      );
    case "hang":
      return fail("hang", "should return, but hangs");
    case "greedy":
      return fail(
        "crash",
        `should return, but took more than ${byteSize(LIMITS.bytes)} of the host's memory`,
      );
    case "exit":
      return fail("exit", `should return, but ended the program with status ${x | 0}`);
    default:
      return fail("crash", `should return, but ended in ${crash}`);
  }
}

function difference({ x, y: tint, got }: Outcome, { size, bytes, kinds }: Expected): string {
  const start = x - x % 4;
  const isInt = holdsInts(size, kinds);
  let end = x + 1;
  while (end < Math.min(size, start + (isInt ? 4 : 8)) && kinds?.[end] !== Kind.unknown) end++;
  const expected = (bytes ?? got).slice(start, end).map((byte, i) =>
    kinds?.[start + i] === Kind.tinted ? byte + tint : byte
  );
  const [due, came] = [expected, got.slice(0, end - start)].map((part) =>
    isInt ? new Int32Array(part.buffer)[0] : shown(part.subarray(x - start))
  );
  const from = isInt ? start : x;
  return `should give ${due}${from > 0 ? ` at byte ${from}` : ""}, but gave ${came}`;
}

function shown(bytes: Uint8Array): string {
  const character = (byte: number): string =>
    byte >= 0x20 && byte < 0x7f
      ? String.fromCharCode(byte)
      : `\\x${byte.toString(16).padStart(2, "0")}`;
  return `"${Array.from(bytes, character).join("").replaceAll("\\x00", "\\0")}"`;
}

/**
 * Compares what was printed after pages that fit the TLB and after pages that cannot. It may be a
 * rate of misses or of hits, as a fraction or a percentage, among other numbers.
 */
export function judgeRates(printed: string[], entries: number): Judgement & { pattern?: number } {
  const [few, many] = printed.map((text) =>
    (text.match(/\d*\.?\d+(?:e-?\d+)?|\b(?:nan|inf)\b/gi) ?? []).map(Number)
  );
  const rates = few.map((number, i) => [number, many[i]]).filter((pair) =>
    !pair.some((n) => n > 100)
  );
  if (rates.length === 0) {
    return { status: "skipped", message: "print_TLB_missrate prints no rate" };
  }
  const readings = rates.flatMap((pair) =>
    [1, 100].filter((scale) => pair.every((n) => n <= scale)).flatMap((scale) => [
      pair.map((n) => n / scale),
      pair.map((n) => 1 - n / scale),
    ])
  );
  if (readings.some(([fits, cannot]) => fits <= 0.25 && cannot >= fits + 0.15)) {
    return { status: "pass" };
  }
  const [first, second] = printed.map((text) => {
    const lines = text.trim().split(/\r?\n/);
    return JSON.stringify(
      (lines.find((line) => /rat/i.test(line)) ?? lines[0]).trim().slice(0, 40),
    );
  });
  return {
    status: "fail",
    cause: "miss-rate",
    message: `with ${plural(entries, "entry", "entries")}, pages that fit the TLB should miss ` +
      `rarely and pages that cannot fit often, but it printed ${first} and ${second}`,
    // Where nothing ever misses, the pages that cannot fit show the fault.
    pattern: rates.every((pair) => pair.every((n) => n < 0.1)) && !/hit/i.test(first) ? 1 : 0,
  };
}
