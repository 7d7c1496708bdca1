import { RIGHTS, type Rights } from "../rights.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";

/** What a virtual page is used for. */
export const Use = {
  free: 0,
  /** The first page of an allocation. */
  first: 1,
  /** A later page of an allocation. */
  later: 2,
  /** A page that small allocations lie in, side by side. */
  packed: 3,
} as const;
export type Use = typeof Use[keyof typeof Use];

const USE = 0b11;
const RIGHTS_SHIFT = 2;
const TOUCHED = 0b1_0000;
const LARGE = 0b10_0000;
const ASKED_SHIFT = 6;

/**
 * What the kernel knows of each virtual page, whether or not it has a frame:
 *
 *     30                            6    5        4     3      2 1     0
 *     +------------------------------+-------+---------+--------+-------+
 *     | bytes asked for in this page | large | touched | rights |  use  |
 *     +------------------------------+-------+---------+--------+-------+
 *
 * A page's record is found by `at`, the address of its entry, so the page table is their index
 * too. They lie outside the RAM, where no stray write reaches them.
 */
export class PageRecords {
  declare private readonly records: Int32Array;
  declare private readonly perByte: number;

  constructor(memory: SharedMemory, ramBytes: number, entryBytes: number) {
    this.records = memory.ints("page records", ramBytes / entryBytes);
    this.perByte = 1 / entryBytes;
  }

  /** `at` is negative for a page that has no entry. */
  use(at: number): Use {
    return at < 0 ? Use.free : (this.records[this.#index(at)] & USE) as Use;
  }

  setUse(at: number, use: Use): void {
    this.records[this.#index(at)] = this.records[this.#index(at)] & ~USE | use;
  }

  /** A large page's bytes do not fit here, and are in the record of its first frame. */
  isLarge(at: number): boolean {
    return at >= 0 && (this.records[this.#index(at)] & LARGE) !== 0;
  }

  setLarge(at: number): void {
    this.records[this.#index(at)] |= LARGE;
  }

  rights(at: number): Rights {
    return RIGHTS[this.records[this.#index(at)] >> RIGHTS_SHIFT & 0b11];
  }

  setRights(at: number, rights: Rights): void {
    const change = RIGHTS.indexOf(rights) - RIGHTS.indexOf(this.rights(at));
    this.records[this.#index(at)] += change << RIGHTS_SHIFT;
  }

  /** Notes that the page is being touched. Returns whether that is the first time. */
  touch(at: number): boolean {
    const isFirst = (this.records[this.#index(at)] & TOUCHED) === 0;
    this.records[this.#index(at)] |= TOUCHED;
    return isFirst;
  }

  asked(at: number): number {
    return this.records[this.#index(at)] >> ASKED_SHIFT;
  }

  addAsked(at: number, bytes: number): void {
    this.records[this.#index(at)] += bytes << ASKED_SHIFT;
  }

  /** Copies the records of a whole table. */
  copy(from: number, to: number, tableBytes: number): void {
    const start = this.#index(from);
    this.records.copyWithin(this.#index(to), start, start + tableBytes * this.perByte);
  }

  clear(at: number): void {
    this.records[this.#index(at)] = 0;
  }

  #index(at: number): number {
    return (at * this.perByte) | 0;
  }
}
