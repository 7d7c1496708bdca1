/** One run of driver.c: the plan that it reads, and the report that it writes. */

import { dirname, join } from "node:path";
import { concat } from "../io/files.ts";
import { type Ran, run } from "../programs/run.ts";
import {
  mostBytes,
  type PlannedStep,
  type Scenario,
  type Settings,
  USUAL_MEMORY,
} from "./steps.ts";

/** How a run ended. */
export type DriverEnding =
  | { kind: "done" }
  /** The run as a whole passed its limit of time. */
  | { kind: "slow" }
  /** A get's first wrong byte, the thread's tint, and what it gave from that byte's word on. */
  | { kind: "wrong"; byte: number; tint: number; got: Uint8Array }
  /** This member of the crowd does not hold what was put there. */
  | { kind: "member lost"; member: number }
  /** A get wrote past the end of its buffer. */
  | { kind: "overrun" }
  /** A get gave the data of a page that is not allocated. */
  | { kind: "stale"; got: Uint8Array }
  | { kind: "overlap"; address: number; other: number }
  /** A malloc failed where it must not, or succeeded where it must not. */
  | { kind: "refused" | "granted"; address: number }
  | { kind: "crash"; signal: number }
  /** A put returned this, where it must return 0 or -1. */
  | { kind: "result"; result: number }
  /** A call hangs, without using the processor or while using it. */
  | { kind: "waits" }
  | { kind: "spins" }
  /** The host would not start a thread. */
  | { kind: "no thread" }
  | { kind: "exit"; status: number }
  /** It took too much of the host's memory. */
  | { kind: "greedy" };

export interface Outcome {
  ending: DriverEnding;
  /** The index of the step at which it ended. */
  step: number;
  /** The return addresses on the stack, from the innermost. */
  stack: number[];
  /** What the library printed about its TLB. */
  printedRate: string;
  /** How many mallocs succeeded, their extreme addresses, and the bytes kept beside the RAM. */
  allocations: { granted: number; lowest: number; highest: number; records: number };
  /** Whether it took something as large as its RAM with malloc, calloc or mmap. */
  hasHeapRam: boolean;
  /** The time for which the library ran or slept. It does not grow while the host is busy. */
  spentMs: number;
}

export interface DriveOptions extends Omit<Scenario, "steps">, Settings {
  /** Whether to take a short wait for a hang, as a guess that is confirmed later. */
  isHasty: boolean;
  signal: AbortSignal;
}

/**
 * The limits of one run, in the time for which the library ran or slept. A hang is `idle` ms
 * asleep, or `spin` ms running. A heavy scenario is broken off after `heavy` ms, and any other
 * after `run`.
 */
export const LIMITS = { idle: 1000, spin: 2000, heavy: 1500, run: 10_000, bytes: 2 ** 31 };
/** By the clock, for a library that has stopped the driver itself. */
const LAST_RESORT_MS = 300_000;
const SIGALRM = 14;
const HASTY = { idle: 40, spin: 300 };
/** The first call sets up the memory, and may spin this many times as long as another. */
const FIRST_CALL = 2.5;
/** Threads repeat their steps for this long. */
const ROUNDS_MS = 150;

// These lists and numbers mirror the enums and the structs of driver.c.
const OPS: PlannedStep["op"][] = [
  "malloc",
  "free",
  "bad free",
  "put",
  "bad put",
  "get",
  "bad get",
  "matmul",
  "sweep",
  "rate",
  "malloc many",
  "get many",
  "free many",
];
const ENDINGS = [
  "loading",
  "running",
  "done",
  "wrong",
  "overrun",
  "stale",
  "overlap",
  "refused",
  "granted",
  "result",
  "crash",
  "waits",
  "spins",
  "exit",
  "greedy",
  "no thread",
  "slow",
  "member lost",
] as const;

const STEP_FIELDS = [
  "op",
  "block",
  "offset",
  "size",
  "leeway",
  "checksResult",
  "left",
  "right",
  "passes",
  "stride",
  "repeats",
  "data",
  "count",
  "skips",
  "sure",
] as const;
/** The index of each 64-bit word of the report. */
const REPORT = {
  ending: 0,
  step: 1,
  granted: 2,
  lowest: 3,
  highest: 4,
  records: 5,
  hasHeapRam: 6,
  spentMs: 7,
  address: 8,
  other: 9,
  byte: 10,
  tint: 11,
  code: 12,
  got: 13,
  stack: 15,
  end: 39,
};

type StepFields = Partial<Record<typeof STEP_FIELDS[number], number | boolean>>;

export async function drive(
  program: string,
  steps: PlannedStep[],
  options: DriveOptions,
): Promise<Outcome> {
  // The library may litter the folder that it runs in, so each run has a new one.
  const cwd = Deno.makeTempDirSync({ dir: dirname(program) });
  const [plan, report, rate] = ["plan", "report", "rate"].map((name) => join(cwd, name));
  Deno.writeFileSync(plan, encodePlan(steps, options));
  Deno.writeFileSync(report, new Uint8Array(8 * REPORT.end));
  Deno.writeFileSync(rate, new Uint8Array());
  const ran = await run([program, plan, report, rate], {
    cwd,
    signal: options.signal,
    quiet: true,
    milliseconds: LAST_RESORT_MS,
    env: { TMPDIR: cwd },
    makesGroup: true,
  });
  const bytes = new Uint8Array(8 * REPORT.end);
  bytes.set(readIfThere(report).subarray(0, bytes.length));
  const printedRate = new TextDecoder().decode(readIfThere(rate).subarray(0, 4096));
  Deno.removeSync(cwd, { recursive: true });

  const words = Array.from(new BigUint64Array(bytes.buffer), Number);
  const [granted, lowest, highest, records] = words.slice(REPORT.granted);
  return {
    ending: reportedEnding(words, bytes) ?? silentEnding(ran, ENDINGS[words[REPORT.ending]]),
    step: Math.min(words[REPORT.step], steps.length - 1),
    stack: words.slice(REPORT.stack).filter((address) => address !== 0),
    printedRate,
    allocations: { granted, lowest, highest, records },
    hasHeapRam: words[REPORT.hasHeapRam] === 1,
    spentMs: words[REPORT.spentMs],
  };
}

/** A header, the steps, and then the bytes and their kinds for each step that has any. */
function encodePlan(
  steps: PlannedStep[],
  options: DriveOptions,
): Uint8Array {
  const { threads = 1, isOnce, takesTurns, startsAlone, pageSize, memory = USUAL_MEMORY } = options;
  const { idle, spin } = options.isHasty ? HASTY : LIMITS;
  const header = {
    count: steps.length,
    threads,
    takesTurns: Number(takesTurns ?? false),
    startsAlone: Number(startsAlone ?? false),
    largest: mostBytes(steps),
    page: pageSize,
    memoryKib: memory / 1024,
    roundsMs: threads > 1 && !isOnce ? ROUNDS_MS : 0,
    idleMs: idle,
    spinMs: spin,
    firstSpinMs: FIRST_CALL * spin,
    runMs: options.isHeavy ? LIMITS.heavy : LIMITS.run,
    mostKib: LIMITS.bytes / 1024,
  };
  const headerWords = Object.values(header);
  const words = new Uint32Array(headerWords.length + STEP_FIELDS.length * steps.length);
  words.set(headerWords);
  const parts: Uint8Array[] = [new Uint8Array(words.buffer)];
  let data = words.byteLength;
  for (const [i, step] of steps.entries()) {
    const fields: StepFields = { ...operandsOf(step), op: OPS.indexOf(step.op), data };
    words.set(
      STEP_FIELDS.map((name) => Number(fields[name] ?? 0)),
      headerWords.length + STEP_FIELDS.length * i,
    );
    if ("bytes" in step) {
      parts.push(step.bytes, step.kinds);
      data += 2 * step.size;
    }
  }
  return concat(parts);
}

/** Most steps have fields of the same names as the driver's. */
function operandsOf(step: PlannedStep): Omit<StepFields, "op"> {
  switch (step.op) {
    case "matmul":
      return { ...step, block: step.answer, size: step.side };
    case "sweep":
      return { ...step, size: step.pages };
    case "rate":
      return {};
    default:
      return step;
  }
}

/** Undefined if the driver did not get to write one. */
function reportedEnding(words: number[], bytes: Uint8Array): DriverEnding | undefined {
  const kind = ENDINGS[words[REPORT.ending]] ?? "running";
  const got = bytes.subarray(8 * REPORT.got, 8 * REPORT.stack);
  switch (kind) {
    case "loading":
    case "running":
      return undefined;
    case "wrong":
      return { kind, byte: words[REPORT.byte], tint: words[REPORT.tint], got };
    case "stale":
      return { kind, got };
    case "overlap":
      return { kind, address: words[REPORT.address], other: words[REPORT.other] };
    case "refused":
    case "granted":
      return { kind, address: words[REPORT.address] };
    case "result":
      return { kind, result: words[REPORT.code] | 0 };
    case "member lost":
      return { kind, member: words[REPORT.code] };
    case "crash":
      return { kind, signal: words[REPORT.code] };
    case "exit":
      return { kind, status: words[REPORT.code] | 0 };
    default:
      return { kind };
  }
}

/** For a run that was killed, or that left by `_exit`. */
function silentEnding({ timedOut, signal, code }: Ran, state: string): DriverEnding {
  if (timedOut) return { kind: "slow" };
  if (state === "loading" && code - 128 === SIGALRM) return { kind: "waits" };
  return signal ? { kind: "crash", signal: code - 128 } : { kind: "exit", status: code };
}

function readIfThere(path: string): Uint8Array {
  try {
    return Deno.readFileSync(path);
  } catch {
    return new Uint8Array();
  }
}
