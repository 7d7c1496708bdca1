import { type Config, maxMemory } from "../config.ts";
import { ConfigError } from "../../base/errors.ts";
import { byteSize, flagSize, plural } from "../../base/format.ts";
import type { TlbShape } from "./tlb.ts";

/** The walk finds an entry within its table by int32 arithmetic. */
const MAX_TABLE_BYTES = 2 ** 31;

/** A TLB finds the offset in a page by int32 arithmetic. */
export const MAX_LARGE_PAGE = 2 ** 30;

/** One level of the page table, and the field of an address that indexes it. */
export interface Level {
  readonly bits: number;
  readonly entries: number;
  readonly tableBytes: number;
  /** The bytes of address space under one entry. */
  readonly span: number;
}

/** The bits of each level, from the root's: those of a list, or an even split. */
export function indexWidths(
  levels: number | readonly number[],
  addressBits: number,
  offsetBits: number,
): readonly number[] {
  const left = addressBits - offsetBits;
  if (typeof levels === "number") {
    return Array.from({ length: levels }, (_, depth) => Math.floor((left + depth) / levels));
  }
  const sum = levels.reduce((sum, bits) => sum + bits, 0);
  if (sum === left) return levels;
  throw new ConfigError(
    `--levels ${levels} has ${sum} bits, but ${addressBits} address bits less ${offsetBits} for ` +
      `the offset leave ${left}`,
    true,
  );
}

/**
 * How an address splits into fields. Without a list, the bits above the offset are shared evenly
 * among the levels, and the remainder goes to the lowest ones. With 32 bits and 8 KiB pages:
 *
 *     31       23 22       13 12           0
 *     +----------+-----------+--------------+
 *     | root: 9  | leaf: 10  |  offset: 13  |
 *     +----------+-----------+--------------+
 *
 * Throughout the engine a `page` is the virtual address at which a page starts, and a `frame` is
 * the physical address at which a frame starts.
 */
export class Geometry {
  declare readonly pageSize: number;
  declare readonly offsetBits: number;
  declare readonly entryBytes: number;
  /** The size of the address space, in bytes. */
  declare readonly space: number;
  /** The lowest page that may be mapped. */
  declare readonly firstPage: number;
  /** The memory, and on a textbook machine the frames for tables above it. */
  declare readonly ramBytes: number;
  /** What an entry of the last level but one covers. It is 0 if there is only one level. */
  declare readonly largePageSize: number;
  /** From the root to the leaves. */
  declare readonly levels: readonly Level[];

  /** Without `mustFit` the tables may be larger than the memory, since they are only counted. */
  constructor(readonly config: Config, mustFit = true) {
    this.pageSize = config.pageSize | 0;
    this.offsetBits = 31 - Math.clz32(config.pageSize);
    this.entryBytes = config.addressBits > 32 ? 8 : 4;
    this.space = 2 ** config.addressBits;
    this.#requireIndexBits();
    this.levels = this.#split(config.levelBits ?? config.levels);
    this.largePageSize = this.levels.at(-2)?.span ?? 0;
    this.firstPage = config.textbook ? 0 : config.pageSize;
    this.ramBytes = config.memory + (config.textbook ? this.#roomAboveMemory() : 0);
    if (mustFit && !config.textbook) this.#requireRoomForOnePage();
    this.#requireRoomForFrames();
  }

  /**
   * Throws if a table is too large to walk. A replay builds no tables, and so has no such limit.
   */
  requireWalkable(): void {
    if (isWalkable(this.levels)) return;
    const largest = Math.max(...this.levels.map(({ tableBytes }) => tableBytes));
    const levels = this.#fewestLevels();
    throw new ConfigError(
      `a page table would take ${byteSize(largest)}, and the limit for one is ` +
        `${byteSize(MAX_TABLE_BYTES)}; try ${levels ? plural(levels, "level") : "more levels"}`,
      true,
    );
  }

  /** The shape of the TLB for large pages. A machine that can have none still has one. */
  get largeTlbShape(): TlbShape {
    const { config, config: { largeTlbEntries: entries } } = this;
    const pageSize = Math.min(this.largePageSize || this.pageSize, MAX_LARGE_PAGE);
    return {
      ...config,
      pageSize,
      tlbEntries: entries,
      tlbWays: entries,
      tlbPolicy: "lru",
      isLarge: true,
    };
  }

  offset(address: number): number {
    return address & (this.pageSize - 1);
  }

  /** The start of the page or frame that holds `address`. */
  base(address: number): number {
    return address - this.offset(address);
  }

  /** Whether `va` is an address, and its page holds `size` bytes from there. */
  isInOnePage(va: number, size: number): boolean {
    const isAddress = Number.isInteger(va) && va >= 0 && va < this.space;
    return isAddress && this.offset(va) + size <= this.pageSize;
  }

  /** The first address after those under the table of `va` at `depth`. */
  tableEnd(va: number, depth: number): number {
    const { span, entries } = this.levels[depth];
    return (Math.floor(va / (span * entries)) + 1) * span * entries;
  }

  /** How many pages or frames it takes to hold `bytes`. */
  pagesFor(bytes: number): number {
    return Math.ceil(bytes / this.pageSize);
  }

  #split(levels: number | readonly number[]): Level[] {
    let shift = this.config.addressBits;
    return indexWidths(levels, shift, this.offsetBits).map((bits) => {
      shift -= bits;
      const entries = 2 ** bits;
      return { bits, entries, tableBytes: entries * this.entryBytes, span: 2 ** shift };
    });
  }

  #requireIndexBits(): void {
    const { addressBits, levels, pageSize } = this.config;
    const left = addressBits - this.offsetBits;
    if (left >= levels) return;
    const fix = left >= 1
      ? plural(left, "level")
      : `${this.offsetBits + levels} address bits, or smaller pages`;
    throw new ConfigError(
      `${flagSize(pageSize)} pages leave ${Math.max(left, 0)} of the ${addressBits} address bits ` +
        `for ${plural(levels, "level")}, and each level needs one; try ${fix}`,
      true,
    );
  }

  /** The frames that the tables on the way to one page take. */
  #framesToOnePage(levels: readonly Level[]): number {
    return levels.reduce((sum, level) => sum + this.pagesFor(level.tableBytes), 0);
  }

  /** Enough for the tables of a thousand scattered pages, as far as an entry can reach. */
  #roomAboveMemory(): number {
    const { addressBits, memory } = this.config;
    const least = this.#framesToOnePage(this.levels) * this.pageSize;
    const most = maxMemory(addressBits) - memory;
    if (least <= most) return Math.min(Math.max(1024 * least, 2 ** 24), most);
    throw new ConfigError(
      `the tables do not fit above ${flagSize(memory)} of memory; try less memory, or more levels`,
    );
  }

  #requireRoomForFrames(): void {
    const { frames, memory, textbook } = this.config;
    const most = memory / this.pageSize - (textbook ? 0 : this.#framesToOnePage(this.levels));
    if (frames === "all" || frames <= most) return;
    throw new ConfigError(
      `${plural(frames, "frame")} are more than the RAM has: its ${byteSize(memory)} hold ` +
        `${plural(most, "frame")} beside the page tables; try ${most}, or more memory`,
    );
  }

  #bytesForOnePage(levels: readonly Level[]): number {
    return (this.#framesToOnePage(levels) + 1) * this.pageSize;
  }

  /** The fewest levels with which this machine could be built. */
  #fewestLevels(): number | undefined {
    const { addressBits, memory, textbook } = this.config;
    const room = textbook ? maxMemory(addressBits) - memory : memory;
    return [1, 2, 3, 4, 5].find((count) => {
      if (count > addressBits - this.offsetBits) return false;
      const levels = this.#split(count);
      return isWalkable(levels) && this.#bytesForOnePage(levels) <= room;
    });
  }

  #requireRoomForOnePage(): void {
    const { addressBits, memory } = this.config;
    const needed = this.#bytesForOnePage(this.levels);
    if (needed <= memory) return;
    const levels = this.#fewestLevels();
    const wouldMemoryDo = needed <= maxMemory(addressBits) && isWalkable(this.levels);
    const fixes = [
      ...(wouldMemoryDo ? [`${flagSize(needed)} of memory`] : []),
      ...(levels ? [plural(levels, "level")] : []),
    ];
    throw new ConfigError(
      `one page and its tables take ${byteSize(needed)}, more than the ${byteSize(memory)} of ` +
        `memory; try ${fixes.join(" or ") || "more levels and more memory"}`,
      true,
    );
  }
}

function isWalkable(levels: readonly Level[]): boolean {
  return levels.every(({ tableBytes }) => tableBytes <= MAX_TABLE_BYTES);
}
