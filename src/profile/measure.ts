/** Times the command natively: with no huge pages, and with those that the advice would give. */

import { fstatSync, statSync } from "node:fs";
import { join } from "node:path";
import { ConfigError } from "../base/errors.ts";
import { unlessAborted } from "../io/files.ts";
import { environment } from "../io/permissions.ts";
import { built } from "../programs/cache.ts";
import { run } from "../programs/run.ts";
import {
  compiler,
  failure,
  mayRunAnything,
  needsPermission,
  requireTools,
} from "../programs/tools.ts";
import type { Action, Advice, Verdict } from "./verdict.ts";

const RUNS = 5;
/** Ratios of which the highest is so many times the lowest are wide apart. */
const WIDE = 1.5;
/** Five such ratios lie on one side of 1 by chance too often, so they must keep this distance. */
const MARGIN = 1.1;

/** A run of less may end between two looks at the kernel's account. */
const BRIEF_SECONDS = 0.01;

const OUT_OF_REACH: Partial<Record<Action, string>> = {
  shared: "shared memory",
  file: "a mapped file",
  initialised: "an initialised global",
  mremap: "a mapping that grows in small steps",
  code: "code",
};

/** What the stopwatch says of one run. */
interface NativeRun {
  seconds: number;
  faults: number;
  bytes: number;
  cpu: number;
  hugePageBytes: number;
}

type Spread = [least: number, most: number];

export interface Measured {
  /** The medians, in seconds by the clock. */
  normal: number;
  huge: number;
  speedup: number;
  /** The least and the most of the pairs of runs. */
  spread: [number, number];
  /** The same in CPU time, which a busy host disturbs less. */
  normalCpu: number;
  hugeCpu: number;
  cpuSpeedup: number;
  cpuSpread: [number, number];
  /** Whether the runs differ too much to conclude anything. */
  noisy: boolean;
  runs: number;
  /** The medians of the page faults, and of the peak memory. */
  normalFaults: number;
  hugeFaults: number;
  normalBytes: number;
  hugeBytes: number;
  /** The most that the kernel said one of its processes had, and whether that was any. */
  hugePageBytes: number;
  granted: boolean;
  /** Why it got none, or why the memory that the verdict is about cannot have. */
  why?: string;
}

/** The value of GLIBC_TUNABLES that gives huge pages to what malloc holds of the advised memory. */
export function tunablesFor(advice: Advice[]): string {
  const oneHeap = advice.some(({ inArenas }) => inArenas) ? ":glibc.malloc.arena_max=1" : "";
  const noMappings = advice.some(({ action }) => action === "realloc")
    ? ":glibc.malloc.mmap_max=0"
    : "";
  return `glibc.malloc.hugetlb=1${oneHeap}${noMappings}`;
}

const isWide = ([least, most]: Spread): boolean => most > WIDE * least;

/** Whether every pair of runs shows a difference, and the same one. */
export function isClear(spread: Spread): boolean {
  const margin = isWide(spread) ? MARGIN : 1;
  const [least, most] = spread.map((ratio) => Number(ratio.toFixed(2)));
  return least > margin || most < 1 / margin;
}

export function isNoisy(...spreads: Spread[]): boolean {
  return spreads.some(isWide) && !spreads.some(isClear);
}

/** Runs a command again and again, each time on the same input. */
export class Stopwatch {
  private constructor(
    /** Whether the command has input to read. */
    readonly hasInput: boolean,
    private readonly program: string,
    /** What it said of the system, and of the input before anything had read that. */
    private readonly system: string,
    private readonly signal: AbortSignal,
  ) {}

  /** Throws unless the command can be run again as it was. */
  static async prepare(signal: AbortSignal): Promise<Stopwatch> {
    if (!mayRunAnything()) throw needsPermission("--measure");
    requireTools("--measure", [compiler()[0]]);
    const hasInput = await hasRepeatableInput();
    const program = await compiled("stopwatch.c", [], signal);
    const { out } = await run([program], { signal, sharesInput: hasInput });
    return new Stopwatch(hasInput, program, out, signal);
  }

  /** Gives the cause if a run does not end as the profiled one did. */
  async measure(
    command: readonly string[],
    exitCode: number,
    { advice }: Verdict,
    onRun: (done: number, all: number) => void,
  ): Promise<Measured | string> {
    const { program, system, signal } = this;
    const library = await compiled("ask_huge.c", ["-shared", "-fPIC"], signal);
    const offset = system.trim().split(" ")[4];
    const others = environment("GLIBC_TUNABLES")?.split(":")
      .filter((tunable) => !tunable.includes("hugetlb")) ?? [];
    const normalRuns: NativeRun[] = [];
    const hugeRuns: NativeRun[] = [];
    for (let i = 0; i < 2 * RUNS; i++) {
      onRun(i, 2 * RUNS);
      const isHuge = i % 2 === 1;
      const env = {
        GLIBC_TUNABLES: (isHuge ? [...others, tunablesFor(advice)] : others).join(":"),
      };
      const words = [program, offset, isHuge ? library : "", ...command];
      const { out } = await run(words, { env, signal, sharesInput: true });
      const [seconds, faults, status, kibibytes, cpu, hugeKibibytes] = out.split(" ").map(Number);
      if (status !== exitCode << 8) {
        return "the command did not end in the same way when it was run again";
      }
      (isHuge ? hugeRuns : normalRuns).push({
        seconds,
        faults,
        bytes: 1024 * kibibytes,
        cpu,
        hugePageBytes: 1024 * hugeKibibytes,
      });
    }
    const normal = mediansOf(normalRuns);
    const huge = mediansOf(hugeRuns);
    // A run can be too short for the kernel to charge it anything.
    const ratio = (a: number, b: number): number => Math.max(a, 1e-6) / Math.max(b, 1e-6);
    const [spread, cpuSpread] = (["seconds", "cpu"] as const).map((time): Spread => {
      const ratios = normalRuns.map((run, i) => ratio(run[time], hugeRuns[i][time]));
      return [Math.min(...ratios), Math.max(...ratios)];
    });
    const hugePageBytes = Math.max(...hugeRuns.map((run) => run.hugePageBytes));
    const granted = hugePageBytes > 0;
    const isReached = granted && OUT_OF_REACH[advice[0]?.action] === undefined;
    const brevity = !granted && huge.seconds < BRIEF_SECONDS
      ? "; in so short a run, some could have been missed"
      : "";
    return {
      normal: normal.seconds,
      huge: huge.seconds,
      speedup: normal.seconds / huge.seconds,
      spread,
      normalCpu: normal.cpu,
      hugeCpu: huge.cpu,
      cpuSpeedup: ratio(normal.cpu, huge.cpu),
      cpuSpread,
      noisy: isNoisy(spread, cpuSpread),
      runs: RUNS,
      normalFaults: normal.faults,
      hugeFaults: huge.faults,
      normalBytes: normal.bytes,
      hugeBytes: huge.bytes,
      hugePageBytes,
      granted,
      why: isReached ? undefined : whyNone(system, advice[0]) + brevity,
    };
  }
}

/** Returns false if there is no input, and throws if there is some that cannot be read again. */
async function hasRepeatableInput(): Promise<boolean> {
  const input = fstatSync(0);
  if (input.isFile()) return true;
  if (Deno.stdin.isTerminal() || input.rdev === statSync("/dev/null").rdev) return false;
  const read = Deno.stdin.read(new Uint8Array(1)).then((count) => count ?? 0);
  if (await unlessAborted(read, AbortSignal.timeout(300)) === 0) return false;
  throw new ConfigError(
    "--measure runs the program again, and input from a pipe cannot be replayed; give it a file " +
      "with `< FILE`, or none with `< /dev/null`",
  );
}

/** The path of what one of our C files becomes. */
async function compiled(name: string, flags: string[], signal: AbortSignal): Promise<string> {
  const folder = await built(new URL(name, import.meta.url), "", async (cwd) => {
    const command = [...compiler(), "-O1", ...flags, "-o", "built", "source.c"];
    const { success, err } = await run(command, { cwd, signal });
    if (!success) throw failure(`--measure needs a C compiler that works: ${err}`);
  });
  return join(folder, "built");
}

function mediansOf(runs: NativeRun[]): Omit<NativeRun, "hugePageBytes"> {
  const median = (field: keyof NativeRun): number =>
    runs.map((timing) => timing[field]).sort((a, b) => a - b)[RUNS >> 1];
  return {
    seconds: median("seconds"),
    faults: median("faults"),
    bytes: median("bytes"),
    cpu: median("cpu"),
  };
}

/** From what the stopwatch says of the system, and the advice that matters most. */
export function whyNone(system: string, advice?: Advice): string {
  const [, version, ifAsked, always] = system.trim().split(" ");
  const [major, minor] = version.split(".").map(Number);
  const unreached = advice && OUT_OF_REACH[advice.action];
  if (unreached) return `--measure cannot give them to ${unreached}`;
  if (ifAsked !== "1") {
    return "the system gives none; see /sys/kernel/mm/transparent_hugepage/enabled";
  }
  if (always === "1") return "the system's setting is `always`, and the cause is not known";
  const needsTunable = advice === undefined || ["tunable", "realloc"].includes(advice.action);
  if (needsTunable && !(major > 2 || minor >= 35)) {
    return `the variable needs glibc 2.35, and this is ${major ? version : "no glibc"}`;
  }
  if (advice === undefined) {
    return "no memory was worth the advice, neither from glibc's malloc nor from another allocator";
  }
  if (/^(?:the threads' )?stacks?$/.test(advice.region)) {
    return "--measure cannot give them to a stack";
  }
  return "the system does give them to other programs, and the cause is not known";
}
