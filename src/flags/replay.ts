/** The flags that `trace`, `profile` and `refs` share, and the replay that they ask for. */

import { alternatives } from "../base/format.ts";
import type { Timing } from "../calc/time.ts";
import { policiesNeeding, POLICY_NAMES } from "../engine/policies.ts";
import { CPU_NAMES, CPUS } from "../trace/cpus.ts";
import type { TraceOptions } from "../trace/mod.ts";
import { MAX_WINDOW } from "../trace/replay/working_set.ts";
import type { TraceMachine } from "../trace/setup.ts";
import { TIME_FLAGS } from "./calc.ts";
import type { Values } from "./flag.ts";
import {
  combinations,
  CSV_FLAG,
  FRAME_LIST,
  listed,
  pageSizesIn,
  SVG_FLAG,
  SWEEP_FLAG,
} from "./lists.ts";
import { MACHINE_FLAGS as MACHINE, POLICY } from "./machine.ts";
import { choice, listOf, SWITCH, wholeNumber } from "./values.ts";

const MAX_MACHINES = 1000;

const ENTRIES = listOf(wholeNumber());
const WAYS = listOf(wholeNumber(1, Number.MAX_SAFE_INTEGER, ["full"]));

/** The machine flags that mean something to a replay. Most take lists. */
export const REPLAY_MACHINE_FLAGS = {
  pageSize: {
    value: listOf(MACHINE.pageSize.value),
    help: "a power of two, 16 to 1G (default 4K)",
  },
  memory: { ...MACHINE.memory, help: "fail if the trace needs more (default: sized to fit)" },
  addressBits: { ...MACHINE.addressBits, help: "5 to 48 (default 48)" },
  levels: MACHINE.levels,
  tlbEntries: listed(MACHINE.tlbEntries),
  tlbWays: listed(MACHINE.tlbWays),
  tlbPolicy: listed(MACHINE.tlbPolicy),
  tlbSwitch: listed(MACHINE.tlbSwitch),
  seed: MACHINE.seed,
  frames: {
    value: FRAME_LIST,
    help: "count page faults in this many (default: room for every page)",
  },
  replace: { value: listOf(POLICY), help: `${POLICY_NAMES.join(", ")} (default clock)` },
};

export const REPLAY_FLAGS = {
  cpu: { value: choice(CPU_NAMES), help: `a real processor's TLBs: ${alternatives(CPU_NAMES)}` },
  l2Entries: { value: ENTRIES, help: "add a second-level TLB" },
  l2Ways: { value: WAYS, help: "its ways, or full (default 1)" },
  itlbEntries: { value: ENTRIES, help: "add an instruction TLB, which takes the fetches" },
  itlbWays: { value: WAYS, help: "its ways, or full (default 1)" },
  tick: {
    value: wholeNumber(),
    help: `the references between two ticks of ${
      policiesNeeding("ticks").join(" and ")
    } (default 4)`,
  },
  sweep: SWEEP_FLAG,
  why: { value: SWITCH, help: "split the misses by cause, and list the worst data and code" },
  steps: { value: SWITCH, help: "list every lookup: its page, set, tag and outcome" },
  fetches: { value: SWITCH, help: "count instruction fetches too" },
  skip: { value: wholeNumber(0), help: "let this many data accesses warm the TLBs, uncounted" },
  limit: { value: wholeNumber(), help: "stop after this many accesses" },
  csv: CSV_FLAG,
  svg: SVG_FLAG,
};

/** The working set and the access time, which `trace` and `refs` can add to a replay. */
export const MEASURE_FLAGS = {
  window: {
    value: wholeNumber(1, MAX_WINDOW),
    help: "give the working set of the last so many references",
  },
  ...TIME_FLAGS,
};

export type ReplayValues = Values<
  typeof REPLAY_MACHINE_FLAGS & typeof REPLAY_FLAGS & typeof MEASURE_FLAGS
>;

export function replayOptions(flags: ReplayValues): TraceOptions {
  const { limit, skip, window, fetches, why, steps } = flags;
  return { machines: machinesOf(flags), limit, skip, window, fetches, why, steps };
}

/** The three times, if any is given. */
export function timingIn(flags: ReplayValues): Timing | undefined {
  const { tlbTime, memoryTime, faultTime, levels, cpu } = flags;
  if ((tlbTime ?? memoryTime ?? faultTime) === undefined) return undefined;
  const times = { tlbTime: tlbTime ?? 0, memoryTime: memoryTime ?? 0, faultTime: faultTime ?? 0 };
  return { times, assumesLevels: levels === undefined && cpu === undefined };
}

/** Every combination of the values in the lists. The first list changes most slowly. */
function machinesOf(flags: ReplayValues): TraceMachine[] {
  const { memory, addressBits, levels, seed, cpu, tick } = flags;
  const given = Object.entries({ memory, addressBits, levels, seed, cpu, tick });
  const fixed = Object.fromEntries(given.filter(([, value]) => value !== undefined));
  const lists = {
    pageSize: cpu && !flags.pageSize
      ? CPUS[cpu].map((pages) => pages.pageSize)
      : pageSizesIn(flags),
    tlbEntries: flags.tlbEntries,
    tlbWays: flags.tlbWays,
    tlbPolicy: flags.tlbPolicy,
    tlbSwitch: flags.tlbSwitch,
    frames: flags.frames,
    replace: flags.replace,
    l2Entries: flags.l2Entries,
    l2Ways: flags.l2Ways,
    itlbEntries: flags.itlbEntries,
    itlbWays: flags.itlbWays,
  };
  return combinations<TraceMachine>(lists, MAX_MACHINES).map((one) => ({ ...fixed, ...one }));
}
