import { ConfigError } from "../base/errors.ts";
import { flagSize, grouped } from "../base/format.ts";
import {
  type MachineOptions,
  maxMemory,
  REPLAY_POLICIES,
  resolveConfig,
} from "../engine/config.ts";
import { Geometry } from "../engine/hardware/geometry.ts";
import type { TlbShape } from "../engine/hardware/tlb.ts";
import { type CpuName, type CpuPages, CPUS } from "./cpus.ts";
import { isScanning, MAX_SCANNED } from "./replay/scanning.ts";

const MAX_PAGE_SIZE = 2 ** 30;
const MAX_FRAMES = 2 ** 24;

/** One combination of the flags. */
export interface TraceMachine extends Omit<MachineOptions, "replace"> {
  replace?: Paging["replace"];
  /** It sets the shapes of all three TLBs, as far as the other options do not. */
  cpu?: CpuName;
  l2Entries?: number;
  l2Ways?: number | "full";
  itlbEntries?: number;
  itlbWays?: number | "full";
  /** For `nru` and `aging`: the references between two ticks. Default 4. */
  tick?: number;
}

export interface Paging {
  frames: number;
  replace: typeof REPLAY_POLICIES[number];
  tick?: number;
}

/** One machine to replay a trace on, checked and with its defaults filled in. */
export interface Setup {
  pageSize: number;
  addressBits: number;
  /** The widths of the index fields, from the root's. */
  split: number[];
  entryBytes: number;
  tlb: TlbShape;
  itlb: TlbShape | undefined;
  l2: TlbShape | undefined;
  paging: Paging | undefined;
}

/**
 * The machines that can exist, and why each of the others cannot. A value that is wrong whatever
 * it is combined with is an error, and so is leaving out all.
 */
export function resolveSetups(machines: readonly TraceMachine[]): [Setup[], string[]] {
  const setups: Setup[] = [];
  const leftOut = new Set<string>();
  if (machines[0]?.tick !== undefined && !machines.some(({ replace }) => hasTicks(replace))) {
    throw new ConfigError("--tick is for --replace nru or aging");
  }
  for (const machine of machines) {
    try {
      setups.push(resolveSetup(machine));
    } catch (error) {
      if (!(error instanceof ConfigError) || !error.isClash) throw error;
      leftOut.add(error.message);
    }
  }
  if (setups.length === 0) throw new ConfigError([...leftOut][0]);
  return [setups, [...leftOut]];
}

function resolveSetup(options: TraceMachine): Setup {
  if (typeof options !== "object" || options === null) resolveConfig(options);
  const { frames = "all", replace, tick, ...rest } = options;
  const { cpu, l2Entries, l2Ways, itlbEntries, itlbWays, ...machine } = rest;
  const real = cpu && cpuPages(cpu, machine);
  const { addressBits = 48, memory = maxMemory(addressBits) } = machine;
  const config = resolveConfig(
    { tlbEntries: real?.data.entries, tlbWays: real?.data.ways, ...machine, addressBits, memory },
    MAX_PAGE_SIZE,
  );
  const { levels, entryBytes } = new Geometry(config);
  const { pageSize, tlbEntries, tlbWays, tlbPolicy, seed, tlbSwitch } = config;
  const tlb = { pageSize, tlbEntries, tlbWays, tlbPolicy, seed, tlbSwitch };
  return {
    pageSize,
    addressBits,
    split: real?.split ?? levels.map((level) => level.bits),
    entryBytes,
    tlb,
    itlb: otherTlb("itlb", tlb, itlbEntries ?? real?.itlb.entries, itlbWays ?? real?.itlb.ways),
    l2: otherTlb("l2", tlb, l2Entries ?? real?.l2.entries, l2Ways ?? real?.l2.ways),
    paging: resolvePaging(frames, replace, tick, machine.memory && memory / pageSize),
  };
}

function cpuPages(
  cpu: CpuName,
  { pageSize = 4096, addressBits = 48, levels }: MachineOptions,
): CpuPages {
  if (!Object.hasOwn(CPUS, cpu)) {
    throw new ConfigError(`the cpu must be one of ${Object.keys(CPUS).join(", ")}, not ${cpu}`);
  }
  if (addressBits !== 48 || levels !== undefined) {
    throw new ConfigError("--cpu sets the address bits and the levels itself");
  }
  const found = CPUS[cpu].find((pages) => pages.pageSize === pageSize);
  if (found !== undefined) return found;
  const sizes = CPUS[cpu].map((pages) => flagSize(pages.pageSize)).join(", ");
  throw new ConfigError(`${cpu} has no ${flagSize(pageSize)} pages, only ${sizes}`, true);
}

/** It has the data TLB's page size and policy. */
function otherTlb(
  name: string,
  data: TlbShape,
  entries: number | undefined,
  ways: number | "full" | undefined,
): TlbShape | undefined {
  if (entries === undefined && ways === undefined) return undefined;
  if (entries === undefined) throw new ConfigError(`--${name}-ways needs --${name}-entries`);
  try {
    const { tlbEntries, tlbWays } = resolveConfig({ tlbEntries: entries, tlbWays: ways });
    return { ...data, tlbEntries, tlbWays };
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    throw new ConfigError(`--${name}-entries, --${name}-ways: ${error.message}`, error.isClash);
  }
}

/** Without a given memory there are as many frames as are asked for. */
function resolvePaging(
  frames: number | "all",
  replace: Paging["replace"] | undefined,
  tick: number | undefined,
  inMemory: number | undefined,
): Paging | undefined {
  if (frames === "all") {
    if (replace === undefined) return undefined;
    throw new ConfigError("--replace needs --frames: with room for every page, none is replaced");
  }
  if (!Number.isInteger(frames) || frames < 1 || frames > MAX_FRAMES) {
    const range = `from 1 to ${grouped(MAX_FRAMES)}`;
    throw new ConfigError(`the frames must be a whole number ${range}, not ${frames}`);
  }
  if (!REPLAY_POLICIES.includes(replace ?? "clock")) {
    throw new ConfigError(
      `the policy must be one of ${REPLAY_POLICIES.join(", ")}, not ${replace}`,
    );
  }
  if (!Number.isSafeInteger(tick ?? 1) || (tick ?? 1) < 1) {
    throw new ConfigError(`the tick must be a whole number from 1, not ${tick}`);
  }
  if (frames > (inMemory ?? frames)) {
    throw new ConfigError(`${grouped(frames)} frames are more than the RAM's ${inMemory}`, true);
  }
  if (frames > MAX_SCANNED && isScanning(replace ?? "")) {
    const limit = `takes at most ${grouped(MAX_SCANNED)}, not ${grouped(frames)}`;
    throw new ConfigError(`${replace} scans its frames, and ${limit}`, true);
  }
  return { frames, replace: replace ?? "clock", ...hasTicks(replace) && { tick: tick ?? 4 } };
}

function hasTicks(replace: string | undefined): boolean {
  return replace === "nru" || replace === "aging";
}
