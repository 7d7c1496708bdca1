import type { Watcher } from "./events.ts";
import type { Geometry } from "./geometry.ts";
import { type TlbStats, tlbStats } from "./tlb_stats.ts";
import { Ways } from "./ways.ts";

/** A valid entry. The page and the frame are given by their first address. */
export interface TlbEntry {
  slot: number;
  set: number;
  page: number;
  frame: number;
}

/** Where a miss goes: gives the frame of a page, or -1. */
export interface Walker {
  walk(page: number): number;
}

/** The cells of the header, and of each slot. */
const HITS = 0;
const MISSES = 1;
const COMPULSORY = 2;
const HEADER_CELLS = 3;
const PAGE = 0;
const FRAME = 1;
const DIRTY_FRAME = 2;
const SLOT_CELLS = 3;

/** What an empty cell holds: it equals nothing and is less than nothing, not even a bad address. */
const EMPTY = NaN;
/** TLBs lie this far apart, so that two threads never write to one cache line. */
const ALIGNMENT = 128;

/**
 * One thread's cache of translations. A page belongs to set (page number mod sets), and a set is
 * `tlbWays` neighbouring slots. The storage is an array of doubles, and then that of `Ways`:
 *
 *     +------+--------+------------+------+-------+-------------+------+-----
 *     | hits | misses | compulsory | page | frame | dirty frame | page | ...
 *     +------+--------+------------+------+-------+-------------+------+-----
 *                                   slot 0                       slot 1
 *
 * The dirty frame is the frame again, once it has been marked as written. As in hardware, only
 * the first write through an entry pays for that.
 */
export class Tlb {
  readonly #cells: Float64Array;
  /** Absent when direct-mapped: the slot is then the set, and there is nothing to choose. */
  readonly #ways: Ways | undefined;
  readonly #watcher: Watcher;
  readonly #geometry: Geometry;
  readonly #sets: number = 0;
  /** `sets - 1` where a 32-bit shift and this mask give the set; otherwise 0. */
  readonly #setMask: number = 0;
  readonly #offsetBits: number = 0;
  readonly #offsetMask: number = 0;
  /** The quick path serves frames below this, so that its result is an int32. 0 turns it off. */
  #quickLimit = 0;

  /** The bytes of storage that the constructor takes. */
  static bytes({ config }: Geometry): number {
    const bytes = 8 * cellOf(config.tlbEntries) + Ways.bytes(config);
    return (Math.ceil(bytes / ALIGNMENT) + 1) * ALIGNMENT;
  }

  /** New storage needs a `flush` before use. */
  constructor(geometry: Geometry, watcher: Watcher, buffer: SharedArrayBuffer, at: number) {
    const { config } = geometry;
    const sets = (config.tlbEntries / config.tlbWays) | 0;
    const canMask = (sets & (sets - 1)) === 0 && sets * geometry.pageSize <= 2 ** 32;
    this.#cells = new Float64Array(buffer, at, cellOf(config.tlbEntries));
    this.#ways = config.tlbWays === 1
      ? undefined
      : new Ways(config, buffer, at + this.#cells.byteLength);
    this.#watcher = watcher;
    this.#geometry = geometry;
    this.#sets = sets;
    this.#setMask = canMask ? sets - 1 : 0;
    this.#offsetBits = geometry.offsetBits;
    this.#offsetMask = geometry.pageSize - 1;
  }

  /**
   * The hot path: on a hit, counts it and returns the physical address. -1 only means "take the
   * plain path", so one comparison can turn away misses, unaligned accesses (which may cross a
   * page), bad addresses, and sets that a mask cannot find. `size` is a power of two up to 8.
   */
  quickHit(va: number, size: number, forWrite: boolean): number {
    if (typeof va !== "number") return -1;
    const cells = this.#cells;
    const cell = cellOf((va >>> this.#offsetBits) & this.#setMask);
    const offset = va & this.#offsetMask & -size;
    if (cells[cell + PAGE] !== va - offset) return -1;
    const frame = cells[cell + (forWrite ? DIRTY_FRAME : FRAME)];
    if (!(frame < this.#quickLimit)) return -1;
    cells[HITS]++;
    return frame | offset;
  }

  /** Turns `quickHit` on or off. It keeps no ages, so it stays off unless direct-mapped. */
  allowQuickHits(allowed: boolean): void {
    this.#quickLimit = allowed && this.#ways === undefined ? 0x7fff_ffff : 0;
  }

  /** Lets `quickHit` serve writes to the page of `va`, whose frame has been marked dirty. */
  allowQuickWrites(va: number): void {
    const cells = this.#cells;
    const cell = cellOf((va >>> this.#offsetBits) & this.#setMask);
    if (cells[cell + PAGE] !== va - (va & this.#offsetMask)) return;
    cells[cell + DIRTY_FRAME] = cells[cell + FRAME];
  }

  /**
   * One lookup: the frame of `page`, from the TLB or else from the table, whose answer it caches.
   * -1, with nothing counted, if the table has none.
   */
  translate(page: number, table: Walker): number {
    // Direct-mapped and unwatched, a lookup has no victim to choose and nothing to report.
    if (this.#quickLimit === 0) return this.#translateAnyShape(page, table);
    const cells = this.#cells;
    const cell = cellOf(this.setOf(page));
    if (cells[cell + PAGE] === page) {
      cells[HITS]++;
      return cells[cell + FRAME];
    }
    const frame = table.walk(page);
    if (frame < 0) return -1;
    cells[MISSES]++;
    cells[cell + PAGE] = page;
    cells[cell + FRAME] = frame;
    cells[cell + DIRTY_FRAME] = EMPTY;
    return frame;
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
    const slot = this.#makeRoom(page);
    const cells = this.#cells;
    const cell = cellOf(slot);
    cells[cell + PAGE] = page;
    cells[cell + FRAME] = frame;
    cells[cell + DIRTY_FRAME] = EMPTY;
    return slot;
  }

  /** The slot that holds `page`, or -1. Changes nothing. */
  find(page: number): number {
    if (this.#ways !== undefined) return this.#search(this.#ways, page);
    const slot = this.setOf(page);
    return this.#pageIn(slot) === page ? slot : -1;
  }

  setOf(page: number): number {
    return this.#setMask === this.#sets - 1
      ? (page >>> this.#offsetBits) & this.#setMask
      : (this.#numberOf(page) % this.#sets) | 0;
  }

  /** Forgets `pages` pages, from `first` on. */
  drop(first: number, pages: number): void {
    for (let i = 0; i < pages; i++) {
      const slot = this.find(first + i * this.#geometry.pageSize);
      if (slot >= 0) this.#empty(slot, "drop");
    }
  }

  flush(): void {
    const { listener } = this.#watcher;
    if (listener) {
      this.entries().forEach(({ page, slot }) => listener({ kind: "drop", page, slot }));
    }
    this.#cells.fill(EMPTY, HEADER_CELLS);
    this.#ways?.reset();
  }

  entries(): TlbEntry[] {
    const { tlbEntries, tlbWays } = this.#geometry.config;
    const entries: TlbEntry[] = [];
    for (let slot = 0; slot < tlbEntries; slot++) {
      if (!this.#isValid(slot)) continue;
      const frame = this.#cells[cellOf(slot) + FRAME];
      entries.push({ slot, set: Math.floor(slot / tlbWays), page: this.#pageIn(slot), frame });
    }
    return entries;
  }

  stats(): TlbStats {
    return tlbStats(this.#cells[HITS], this.#cells[MISSES], this.#cells[COMPULSORY]);
  }

  resetStats(): void {
    this.#cells.fill(0, 0, HEADER_CELLS);
  }

  #translateAnyShape(page: number, table: Walker): number {
    const slot = this.find(page);
    if (slot < 0) {
      const frame = table.walk(page);
      if (frame >= 0) this.miss(page, frame, false);
      return frame;
    }
    this.#cells[HITS]++;
    this.#ways?.hit(slot);
    this.#watcher.listener?.({ kind: "hit", page, slot });
    return this.#cells[cellOf(slot) + FRAME];
  }

  #search(ways: Ways, page: number): number {
    let slot = ways.firstCandidate(this.#numberOf(page));
    while (slot >= 0 && this.#pageIn(slot) !== page) slot = ways.nextCandidate(slot);
    return slot;
  }

  /** The slot for `page`: an empty one in its set, or else the victim's. */
  #makeRoom(page: number): number {
    const ways = this.#ways;
    const set = this.setOf(page);
    let slot = ways === undefined ? set : ways.oldest(set);
    if (this.#isValid(slot)) {
      if (ways !== undefined) slot = ways.victim(set);
      this.#empty(slot, "evict");
    }
    ways?.filled(slot, this.#numberOf(page));
    return slot;
  }

  #empty(slot: number, kind: "evict" | "drop"): void {
    const page = this.#pageIn(slot);
    this.#cells[cellOf(slot) + PAGE] = EMPTY;
    this.#ways?.emptied(slot, this.#numberOf(page));
    this.#watcher.listener?.({ kind, page, slot });
  }

  #numberOf(page: number): number {
    return page / (this.#offsetMask + 1);
  }

  #pageIn(slot: number): number {
    return this.#cells[cellOf(slot) + PAGE];
  }

  #isValid(slot: number): boolean {
    return !Number.isNaN(this.#pageIn(slot));
  }
}

/** Where a slot starts. A constant, so that the JIT inlines it without a check. */
const cellOf = (slot: number): number => HEADER_CELLS + SLOT_CELLS * slot;
