import type { Watcher } from "./events.ts";
import type { Frames } from "./frames.ts";
import type { Geometry } from "./geometry.ts";
import type { Ram } from "./ram.ts";

/** The root table is the first thing in the RAM, so no data ever has physical address 0. */
export const ROOT = 0;
/** What an entry without the present bit leads to. */
export const ABSENT = -1;

const PRESENT = 1;

/** An entry that is no longer present, and whose target waits to be released. */
export interface Retired {
  entry: number;
  depth: number;
}

/** A table, as `tables` finds it. `va` is the lowest address under it. */
export interface Table {
  address: number;
  depth: number;
  va: number;
}

/**
 * The radix tree that maps pages to frames. It lives in the RAM, one table to a node. An entry is
 * 4 bytes, or 8 above 32 address bits, and is all zeros when absent:
 *
 *     31 or 63                               offsetBits       1   0
 *     +-------------------------------------+------------------+---+
 *     | address of the next table, or frame |        0         | P |   P: present
 *     +-------------------------------------+------------------+---+
 *
 * Any thread may walk at any time. Changes are made under the heap lock.
 */
export class PageTable {
  /** Whether other threads may be walking, so that entries need `Atomics`. */
  shared = false;
  /** The table that the last walk read at each depth, from the root down to `depth`. */
  readonly path: Float64Array;
  /** Where the last walk stopped. */
  depth = 0;

  readonly #geometry: Geometry;
  readonly #words: Int32Array;
  readonly #frames: Frames;
  readonly #watcher: Watcher;

  constructor(geometry: Geometry, ram: Ram, frames: Frames, watcher: Watcher) {
    this.path = new Float64Array(geometry.levels.length);
    this.#geometry = geometry;
    this.#words = ram.words;
    this.#frames = frames;
    this.#watcher = watcher;
  }

  /** Takes the root's frames. Done once, before any other frame is taken. */
  makeRoot(): void {
    this.#frames.takeTable(this.#geometry.levels[0].tableBytes);
  }

  /** The frame that holds `va`, or `ABSENT`. `va` must lie in the address space. */
  walk(va: number): number {
    const leaf = this.path.length - 1;
    for (let depth = 0, table = ROOT;; depth++) {
      this.path[depth] = table;
      table = this.follow(this.entryFor(va, depth, table));
      if (table === ABSENT || depth === leaf) {
        this.depth = depth;
        return table;
      }
    }
  }

  /** The physical address of the entry for `va` in a table. */
  entryFor(va: number, depth: number, table: number): number {
    return table + this.#geometry.levels[depth].index(va) * this.#geometry.entryBytes;
  }

  /** The table or frame that an entry leads to, or `ABSENT`. */
  follow(entry: number): number {
    const low = this.shared ? Atomics.load(this.#words, entry / 4) : this.#words[entry / 4];
    return (low & PRESENT) === 0 ? ABSENT : this.#join(entry, low - PRESENT);
  }

  /** An entry as it is stored. */
  raw(entry: number): number {
    return this.#join(entry, this.#words[entry / 4]);
  }

  /**
   * Maps `page`, which has no mapping, to the frame that `takeFrame` gives, and makes the tables
   * that are missing on the way. If frames run out, nothing has changed.
   */
  map(page: number, takeFrame: () => number): number {
    const { levels } = this.#geometry;
    const path = this.path;
    this.walk(page);
    const found = this.depth;
    let made = found;
    let frame: number;
    try {
      for (; made + 1 < levels.length; made++) {
        path[made + 1] = this.#frames.takeTable(levels[made + 1].tableBytes);
      }
      frame = takeFrame();
    } catch (error) {
      for (; made > found; made--) this.#frames.releaseTable(path[made], levels[made].tableBytes);
      throw error;
    }
    for (let depth = found; depth < made; depth++) {
      this.#link(page, depth, path[depth + 1]);
      this.#watcher.listener?.({ kind: "table made", level: depth + 2, frame: path[depth + 1] });
    }
    this.#link(page, made, frame);
    this.#watcher.listener?.({ kind: "map", page, frame });
    return frame;
  }

  /**
   * The first half of unmapping `page`: clears the present bit of its entry, and of the entry for
   * each table that this empties. Other threads may still be using what those lead to.
   */
  retire(page: number, retired: Retired[]): void {
    const frame = this.walk(page);
    this.#watcher.listener?.({ kind: "unmap", page, frame });
    for (let depth = this.depth; depth >= 0; depth--) {
      const entry = this.entryFor(page, depth, this.path[depth]);
      this.#storeLow(entry, this.#words[entry / 4] & ~PRESENT);
      retired.push({ entry, depth });
      if (this.#frames.addEntries(this.path[depth], -1) > 0) break;
    }
  }

  /** The second half, once no thread can be using a retired entry: releases what it led to. */
  release({ entry, depth }: Retired): void {
    const frame = this.raw(entry);
    this.#store(entry, 0);
    const below = this.#geometry.levels.at(depth + 1);
    if (below === undefined) return this.#frames.releaseData(frame);
    this.#frames.releaseTable(frame, below.tableBytes);
    this.#watcher.listener?.({ kind: "table released", level: depth + 2, frame });
  }

  /** Calls `visit` for each present entry of a table, with the lowest address under the entry. */
  forEachEntry(table: Table, visit: (va: number, target: number) => void): void {
    const { entries, span } = this.#geometry.levels[table.depth];
    for (let index = 0; index < entries; index++) {
      const value = this.raw(table.address + index * this.#geometry.entryBytes);
      if ((value & PRESENT) !== 0) visit(table.va + index * span, value - PRESENT);
    }
  }

  /** Calls `visit` for each table in address order, parents before their children. */
  forEachTable(
    visit: (table: Table) => void,
    table: Table = { address: ROOT, depth: 0, va: 0 },
  ): void {
    visit(table);
    const depth = table.depth + 1;
    if (depth === this.path.length) return;
    this.forEachEntry(table, (va, address) => this.forEachTable(visit, { address, depth, va }));
  }

  /** Calls `visit` for each mapping, in address order. */
  forEachPage(visit: (page: number, frame: number) => void): void {
    this.forEachTable((table) => {
      if (table.depth === this.path.length - 1) this.forEachEntry(table, visit);
    });
  }

  #link(page: number, depth: number, target: number): void {
    this.#store(this.entryFor(page, depth, this.path[depth]), target + PRESENT);
    this.#frames.addEntries(this.path[depth], 1);
  }

  /** An entry's value, given its low word. */
  #join(entry: number, low: number): number {
    const high = this.#geometry.entryBytes === 8 ? this.#words[entry / 4 + 1] : 0;
    return high * 2 ** 32 + (low >>> 0);
  }

  /** The low word goes last: a walker that sees its present bit then sees the high word too. */
  #store(entry: number, value: number): void {
    if (this.#geometry.entryBytes === 8) this.#words[entry / 4 + 1] = value / 2 ** 32;
    this.#storeLow(entry, value | 0);
  }

  #storeLow(entry: number, low: number): void {
    if (this.shared) Atomics.store(this.#words, entry / 4, low);
    else this.#words[entry / 4] = low;
  }
}
