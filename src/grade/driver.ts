/** One run of driver.c: the plan that it reads, and the report that it writes. */

import { join } from "node:path";
import { concat } from "../io/files.ts";
import { run } from "../programs/run.ts";
import { type Expected, mostBytes, OPS } from "./steps.ts";

const VERDICTS = [
  ...["died", "done", "wrong", "overrun", "stale", "overlap", "refused", "granted"],
  ...["crash", "hang", "exit", "greedy"],
] as const;

export interface Outcome {
  verdict: typeof VERDICTS[number] | "slow";
  /** The index of the step, and the thread that took it. */
  step: number;
  thread: number;
  /** The first wrong byte and the tint; two addresses; a signal; or an exit status. */
  x: number;
  y: number;
  /** What a get gave, from the word of its first wrong byte. */
  got: Uint8Array;
  /** The addresses on the stack, from the innermost. */
  frames: number[];
  /** What the library printed about its TLB. */
  rate: string;
}

/** The limits of one run. A hang is `idle` ms without using the processor, or `spin` ms using it. */
export const LIMITS = { idle: 1000, spin: 2000, run: 10_000, bytes: 2 ** 31 };
/** While a failure is being shrunk, a guess is enough. The result is then confirmed. */
const HASTY = { idle: 40, spin: 300 };
/** Threads take their steps again and again for this long. */
const ROUNDS_MS = 150;
const [HEADER_WORDS, STEP_WORDS, REPORT_BYTES] = [8, 7, 8 * 31];

export async function drive(
  program: string,
  steps: Expected[],
  { threads = 1, pageSize, isHasty = false, signal }: {
    threads?: number;
    pageSize: number;
    isHasty?: boolean;
    signal: AbortSignal;
  },
): Promise<Outcome> {
  const { idle, spin } = isHasty ? HASTY : LIMITS;
  const largest = mostBytes(steps);
  const rounds = threads > 1 ? ROUNDS_MS : 0;
  const words = new Uint32Array(HEADER_WORDS + STEP_WORDS * steps.length);
  words.set([steps.length, threads, largest, pageSize, rounds, idle, spin, LIMITS.bytes / 1024]);
  const parts: Uint8Array[] = [new Uint8Array(words.buffer)];
  let at = words.byteLength;
  for (const [i, { op, block, offset, size, x, y = 0, leeway, bytes, kinds }] of steps.entries()) {
    const fields = [OPS.indexOf(op), block, offset, size, x ?? leeway ?? 0, y, at];
    words.set(fields, HEADER_WORDS + STEP_WORDS * i);
    if (bytes && kinds) [at] = [at + 2 * size, parts.push(bytes, kinds)];
  }
  // The library may litter the folder that it runs in, so each run has a new one.
  const cwd = Deno.makeTempDirSync({ dir: join(program, "..") });
  const [plan, report, rate] = ["plan", "report", "rate"].map((name) => join(cwd, name));
  Deno.writeFileSync(plan, concat(parts));
  Deno.writeFileSync(report, new Uint8Array(REPORT_BYTES));
  Deno.writeFileSync(rate, new Uint8Array());
  const options = { cwd, signal, quiet: true, milliseconds: LIMITS.run, env: { TMPDIR: cwd } };
  const ran = await run([program, plan, report, rate], { ...options, makesGroup: true });
  const bytes = new Uint8Array(REPORT_BYTES);
  bytes.set(readIfThere(report).subarray(0, REPORT_BYTES));
  const [verdict, step, thread, x, y, , , ...frames] = [...new BigUint64Array(bytes.buffer)]
    .map(Number);
  const outcome: Outcome = {
    ...{ verdict: VERDICTS[verdict] ?? "died", thread, x, y, got: bytes.subarray(40, 56) },
    step: Math.min(step, steps.length - 1),
    frames: frames.filter((address) => address !== 0),
    rate: new TextDecoder().decode(readIfThere(rate).subarray(0, 4096)),
  };
  Deno.removeSync(cwd, { recursive: true });
  if (outcome.verdict !== "died") return outcome;
  // It was killed, or left without a word.
  if (ran.timedOut) return { ...outcome, verdict: step > 0 || threads > 1 ? "slow" : "hang" };
  return {
    ...outcome,
    verdict: ran.signal ? "crash" : "exit",
    x: ran.code - (ran.signal ? 128 : 0),
  };
}

function readIfThere(path: string): Uint8Array {
  try {
    return Deno.readFileSync(path);
  } catch {
    return new Uint8Array();
  }
}
