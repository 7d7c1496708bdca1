import { NONE } from "./bitmap.ts";
import type { Watcher } from "./events.ts";
import type { Geometry } from "./geometry.ts";
import { Ways } from "./ways.ts";

/** What a TLB has counted. */
export interface TlbStats {
  lookups: number;
  hits: number;
  misses: number;
  /** The misses made by mapping a page. */
  compulsory: number;
  /** Misses ÷ lookups, or 0 with no lookups. */
  missRate: number;
}

/** A valid entry. The page and the frame are given by their first address. */
export interface TlbEntry {
  slot: number;
  set: number;
  page: number;
  frame: number;
}

export function sumStats(shares: readonly TlbStats[]): TlbStats {
  const sum = (count: keyof TlbStats): number =>
    shares.reduce((total, share) => total + share[count], 0);
  return tlbStats(sum("hits"), sum("misses"), sum("compulsory"));
}

function tlbStats(hits: number, misses: number, compulsory: number): TlbStats {
  const lookups = hits + misses;
  return { lookups, hits, misses, compulsory, missRate: lookups === 0 ? 0 : misses / lookups };
}

const HITS = 0;
const MISSES = 1;
const COMPULSORY = 2;
const SLOTS = 4;
/** The page of an empty slot: it equals nothing, not even a bad address. */
const EMPTY = NaN;
/** TLBs lie this far apart, so that two threads never write to one cache line. */
const ALIGNMENT = 128;

/**
 * One thread's cache of translations. A page belongs to set (page number mod sets), and a set is
 * `tlbWays` neighbouring slots. The storage is an array of doubles, and then that of `Ways`:
 *
 *     +------+--------+------------+---+------+-------+------+-------+-----
 *     | hits | misses | compulsory |   | page | frame | page | frame | ...
 *     +------+--------+------------+---+------+-------+------+-------+-----
 *                                       slot 0         slot 1
 */
export class Tlb {
  readonly #cells: Float64Array;
  /** Absent when direct-mapped: the slot is then the set, and there is nothing to choose. */
  readonly #ways: Ways | undefined;
  readonly #watcher: Watcher;
  readonly #geometry: Geometry;
  readonly #perByte: number;
  readonly #sets: number;
  /** `sets - 1` if that is a mask, which spares a division; otherwise 0. */
  readonly #setMask: number;
  readonly #offsetBits: number;
  readonly #offsetMask: number;

  /** The bytes of storage that the constructor takes. */
  static bytes({ config }: Geometry): number {
    const bytes = 8 * (SLOTS + 2 * config.tlbEntries) + Ways.bytes(config);
    return (Math.ceil(bytes / ALIGNMENT) + 1) * ALIGNMENT;
  }

  /** New storage needs a `flush` before use. */
  constructor(geometry: Geometry, watcher: Watcher, buffer: SharedArrayBuffer, at: number) {
    const { config } = geometry;
    const sets = (config.tlbEntries / config.tlbWays) | 0;
    this.#cells = new Float64Array(buffer, at, SLOTS + 2 * config.tlbEntries);
    this.#ways = config.tlbWays === 1
      ? undefined
      : new Ways(config, buffer, at + this.#cells.byteLength);
    this.#watcher = watcher;
    this.#geometry = geometry;
    this.#perByte = 1 / geometry.pageSize;
    this.#sets = sets;
    this.#setMask = (sets & (sets - 1)) === 0 ? sets - 1 : 0;
    this.#offsetBits = geometry.offsetBits;
    this.#offsetMask = geometry.pageSize - 1;
  }

  /**
   * The hot path, for a direct-mapped TLB: on a hit, counts it and returns the physical address.
   * `NONE` only means "take the plain path", so one comparison can turn away misses, unaligned
   * accesses (which may cross a page), bad addresses, and slots that 32-bit arithmetic got wrong.
   * `size` is a power of two up to 8.
   */
  quickHit(va: number, size: number): number {
    const cells = this.#cells;
    const cell = SLOTS + (((va >>> this.#offsetBits) & this.#setMask) << 1);
    const offset = va & this.#offsetMask & -size;
    if (cells[cell] !== va - offset) return NONE;
    cells[HITS]++;
    return cells[cell + 1] + offset;
  }

  /** On a hit, counts it and returns the frame. Otherwise `NONE`, and the caller calls `miss`. */
  lookUp(page: number): number {
    const slot = this.find(page);
    if (slot === NONE) return NONE;
    this.#cells[HITS]++;
    this.#ways?.hit(slot);
    this.#watcher.listener?.({ kind: "hit", page, slot });
    return this.frameIn(slot);
  }

  /** Counts a miss and caches the translation that the walk found. */
  miss(page: number, frame: number, compulsory: boolean): void {
    this.#cells[MISSES]++;
    if (compulsory) this.#cells[COMPULSORY]++;
    const slot = this.insert(page, frame);
    this.#watcher.listener?.({ kind: "miss", page, slot, compulsory });
  }

  /** Caches a page that is not here yet, without counting. Returns its slot. */
  insert(page: number, frame: number): number {
    const ways = this.#ways;
    const set = this.setOf(page);
    let slot = ways === undefined ? set : ways.oldest(set);
    if (this.#isValid(slot)) {
      if (ways !== undefined) slot = ways.victim(set);
      this.#empty(slot, "evict");
    }
    this.#cells[SLOTS + 2 * slot] = page;
    this.#cells[SLOTS + 2 * slot + 1] = frame;
    ways?.filled(slot, page * this.#perByte);
    return slot;
  }

  /** The slot that holds `page`, or `NONE`. Changes nothing. */
  find(page: number): number {
    const ways = this.#ways;
    if (ways === undefined) {
      const slot = this.setOf(page);
      return this.#pageIn(slot) === page ? slot : NONE;
    }
    let slot = ways.firstCandidate(page * this.#perByte);
    while (slot !== NONE && this.#pageIn(slot) !== page) slot = ways.nextCandidate(slot);
    return slot;
  }

  setOf(page: number): number {
    const number = page * this.#perByte;
    return this.#setMask === this.#sets - 1 ? number & this.#setMask : (number % this.#sets) | 0;
  }

  frameIn(slot: number): number {
    return this.#cells[SLOTS + 2 * slot + 1];
  }

  /** Forgets `pages` pages, from `first` on. */
  drop(first: number, pages: number): void {
    for (let i = 0; i < pages; i++) {
      const slot = this.find(first + i * this.#geometry.pageSize);
      if (slot !== NONE) this.#empty(slot, "drop");
    }
  }

  flush(): void {
    const listener = this.#watcher.listener;
    if (listener) {
      for (const { page, slot } of this.entries()) listener({ kind: "drop", page, slot });
    }
    this.#cells.fill(EMPTY, SLOTS);
    this.#ways?.reset();
  }

  entries(): TlbEntry[] {
    const { tlbEntries, tlbWays } = this.#geometry.config;
    const entries: TlbEntry[] = [];
    for (let slot = 0; slot < tlbEntries; slot++) {
      if (!this.#isValid(slot)) continue;
      const set = Math.floor(slot / tlbWays);
      entries.push({ slot, set, page: this.#pageIn(slot), frame: this.frameIn(slot) });
    }
    return entries;
  }

  stats(): TlbStats {
    return tlbStats(this.#cells[HITS], this.#cells[MISSES], this.#cells[COMPULSORY]);
  }

  resetStats(): void {
    this.#cells.fill(0, 0, SLOTS);
  }

  #pageIn(slot: number): number {
    return this.#cells[SLOTS + 2 * slot];
  }

  #isValid(slot: number): boolean {
    return !Number.isNaN(this.#pageIn(slot));
  }

  #empty(slot: number, kind: "evict" | "drop"): void {
    const page = this.#pageIn(slot);
    this.#cells[SLOTS + 2 * slot] = EMPTY;
    this.#ways?.emptied(slot, page * this.#perByte);
    this.#watcher.listener?.({ kind, page, slot });
  }
}
