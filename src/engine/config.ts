/** A machine's options, their defaults and their limits. */

import { isWhole, notANumber, notWhole } from "../base/arguments.ts";
import {
  isMachinePolicy,
  isPolicy,
  MACHINE_POLICIES,
  POLICIES,
  type Replacement,
} from "./policies.ts";
import { ConfigError } from "../base/errors.ts";
import { flagSize, quoted, typed } from "../base/format.ts";

export const TLB_POLICIES: readonly TlbPolicy[] = ["lru", "fifo", "random"];
export const ALLOCATORS = ["paged", "packed"] as const;
export const TLB_SWITCHES = ["flush", "tagged"] as const;
export const PAGINGS = ["eager", "demand"] as const;

/** Which entry of a full set a miss replaces. */
export type TlbPolicy = "lru" | "fifo" | "random";

/** The shape of a machine. Sizes are in bytes. */
export interface MachineOptions {
  /** A power of two from 16 B to 16 MiB. Default 4 KiB. */
  pageSize?: number;
  /** Whole pages; up to 4 GiB, or 16 GiB above 32 address bits. Default 1 GiB. */
  memory?: number;
  /** 5 to 48. Default 32. */
  addressBits?: number;
  /** 1 to 5, or the index bits of each from the root's. Default 2, or 4 above 32 address bits. */
  levels?: number | readonly number[];
  /** 1 to 65,536. Default 512. */
  tlbEntries?: number;
  /** A divisor of the entries. Default 1, which is direct-mapped. */
  tlbWays?: number | "full";
  /** Default `lru`. */
  tlbPolicy?: TlbPolicy;
  /** At a change of process, `flush` (the default) empties the TLB, and `tagged` keeps it. */
  tlbSwitch?: "flush" | "tagged";
  /** Seeds the `random` policies. Default 1. */
  seed?: number;
  /** `paged` (the default) hands out whole pages; `packed` lets small allocations share one. */
  allocator?: "paged" | "packed";
  /** `eager` (the default) maps at malloc; `demand` gives a page its frame at its first touch. */
  paging?: "eager" | "demand";
  /** The most data pages in RAM at once. A number implies `demand`. Default `all`. */
  frames?: number | "all";
  /** Default `clock`. */
  replace?: Replacement;
  /** The size of the emulated disk; up to 64 GiB and 2²⁶ pages. Default 1 GiB. */
  swap?: number;
  /**
   * For a book's exercise: the tables lie above the memory, and `map` takes page 0 and any frame.
   */
  textbook?: boolean;
  /** The entries of the TLB for large pages, which is fully associative. 1 to 1,024. Default 32. */
  largeTlbEntries?: number;
}

/** The options with every default filled in. */
export type Config = Readonly<
  Omit<Required<MachineOptions>, "levels"> & {
    tlbWays: number;
    levels: number;
    /** The list, where `levels` was given as one. */
    levelBits?: readonly number[];
  }
>;

const MIN_PAGE_SIZE = 16;
const MAX_PAGE_SIZE = 2 ** 24;

/** The most memory that a machine may have. A 4-byte entry cannot point past 4 GiB. */
export function maxMemory(addressBits: number): number {
  return addressBits > 32 ? 2 ** 34 : 2 ** 32;
}

/** Fills in the defaults and checks each option. `Geometry` checks that the tables fit. */
export function resolveConfig(options: MachineOptions, maxPageSize = MAX_PAGE_SIZE): Config {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new ConfigError(`the options must be an object, but are ${typed(options)}`);
  }
  const {
    pageSize = 4096,
    memory = 2 ** 30,
    addressBits = 32,
    levels: split = addressBits > 32 ? 4 : 2,
    levelBits: earlierList,
    tlbEntries = 512,
    tlbWays: ways = 1,
    tlbPolicy = "lru",
    seed = 1,
    allocator = "paged",
    frames = "all",
    paging = frames === "all" ? "eager" : "demand",
    replace = "clock",
    swap = 2 ** 30,
    textbook = false,
    tlbSwitch = "flush",
    largeTlbEntries = 32,
    ...unknown
  } = options as MachineOptions & Pick<Config, "levelBits">;
  for (const name of Object.keys(unknown)) throw new ConfigError(`there is no option ${name}`);
  // One machine's config may be the options of another.
  let list: readonly number[] | undefined;
  if (Array.isArray(split)) list = split;
  else if (earlierList?.length === split) list = earlierList;
  const levels = list?.length ?? split as number;
  const tlbWays = ways === "full" ? tlbEntries : ways;

  requirePageSize(pageSize, maxPageSize);
  requireAddressBits(addressBits);
  requireRange("levels", levels, 1, 5);
  for (const bits of list ?? []) requireRange("bits of a level", bits, 1, 48);
  requireMemory(memory, pageSize, addressBits);
  requireRange("TLB entries", tlbEntries, 1, 65_536);
  requireWays(tlbWays, tlbEntries);
  requireRange("large TLB entries", largeTlbEntries, 1, 1024);
  requireOneOf("TLB policy", tlbPolicy, TLB_POLICIES);
  requireRange("seed", seed, 0, 2 ** 32 - 1);
  requireOneOf("allocator", allocator, ALLOCATORS);
  requireOneOf("TLB switch", tlbSwitch, TLB_SWITCHES);
  requireOneOf("paging", paging, PAGINGS);
  requireFrames(frames, paging);
  requireReplacement(replace);
  requireRange("swap", swap, 0, Math.min(2 ** 36, 2 ** 26 * pageSize));
  if (typeof textbook !== "boolean") {
    throw new ConfigError(`textbook must be true or false, but is ${typed(textbook)}`);
  }
  return Object.freeze({
    pageSize,
    memory,
    addressBits,
    levels,
    tlbEntries,
    tlbWays,
    tlbPolicy,
    seed,
    allocator,
    paging,
    frames,
    replace,
    swap,
    textbook,
    tlbSwitch,
    largeTlbEntries,
    ...list && { levelBits: Object.freeze([...list]) },
  });
}

/** The most bytes that can be allocated at once. */
export function capacity({ memory, paging, swap }: Config): number {
  return paging === "demand" ? memory + swap : memory;
}

function requireAddressBits(bits: number): void {
  requireNumber("address bits", bits);
  if (isWhole(bits, 5, 48)) return;
  const range = "a whole number from 8 to 48, or with a book's tiny pages from 5";
  throw new ConfigError(`the address bits must be ${range}, not ${bits}`);
}

function requireFrames(frames: Config["frames"], paging: Config["paging"]): void {
  if (frames === "all") return;
  requireRange("frames", frames, 1, 2 ** 30);
  if (paging === "eager") throw new ConfigError("a limit on the frames needs demand paging");
}

function requireReplacement(name: string): void {
  if (isPolicy(name) && !isMachinePolicy(name)) {
    const why = POLICIES[name].whyNotOnMachine ?? `a running machine has no ${name}`;
    throw new ConfigError(`${why}; it works with \`pagewalk trace\` and \`pagewalk refs\``);
  }
  requireOneOf("replacement policy", name, MACHINE_POLICIES);
}

function requireNumber(name: string, value: unknown): void {
  if (typeof value !== "number") throw new ConfigError(notANumber(`the ${name}`, value));
}

function requireRange(name: string, value: number, least: number, most: number): void {
  if (!isWhole(value, least, most)) {
    throw new ConfigError(notWhole(`the ${name}`, value, least, most));
  }
}

function requireOneOf(name: string, value: string, choices: readonly string[]): void {
  if (choices.includes(value)) return;
  throw new ConfigError(`the ${name} must be one of ${choices.join(", ")}, not ${quoted(value)}`);
}

function requirePageSize(size: number, most: number): void {
  requireNumber("page size", size);
  const rule = `the page size must be a power of two from 16 to ${flagSize(most)}`;
  if (!Number.isInteger(size) || size < MIN_PAGE_SIZE || size > most) {
    const given = Number.isInteger(size) ? flagSize(size) : quoted(size);
    throw new ConfigError(`${rule}, not ${given}`);
  }
  const below = 2 ** Math.floor(Math.log2(size));
  if (below === size) return;
  throw new ConfigError(
    `${rule}, not ${flagSize(size)}; try ${flagSize(below)} or ${flagSize(2 * below)}`,
  );
}

function requireMemory(memory: number, pageSize: number, addressBits: number): void {
  requireRange("memory", memory, 1, Infinity);
  const most = maxMemory(addressBits);
  if (memory > most) {
    throw new ConfigError(
      `${flagSize(memory)} of memory is too much for ${addressBits} address bits; ` +
        `try ${flagSize(most)}${addressBits > 32 ? "" : ", or 48 address bits"}`,
    );
  }
  if (memory % pageSize !== 0) {
    throw new ConfigError(
      `the memory must be whole pages of ${flagSize(pageSize)}, and ${flagSize(memory)} is not; ` +
        `try ${flagSize(Math.ceil(memory / pageSize) * pageSize)}`,
      true,
    );
  }
}

function requireWays(ways: number, entries: number): void {
  requireRange("TLB ways", ways, 1, 65_536);
  if (entries % ways === 0) return;
  let fewer = ways;
  while (entries % fewer !== 0) fewer--;
  throw new ConfigError(
    `the TLB ways must divide its ${entries} entries, and ${ways} does not; try ${fewer} or full`,
    true,
  );
}
