/** The page table, and the walk through it. */

import type { AccessMode } from "../rights.ts";
import * as format from "./entry.ts";
import type { Geometry } from "./geometry.ts";
import type { Ram } from "./ram.ts";

const { DIRTY_MARK, isLarge, leadsToTable, marksOf, tableOf } = format;

/** A table of the tree. `va` is the lowest address under it. */
export interface Table {
  address: number;
  depth: number;
  va: number;
}

/**
 * The radix trees that map pages to frames, as the hardware reads them. They live in the RAM, one
 * table to a node, and a tree is known by the physical address of its root.
 *
 * Throughout the engine an `entry` is a value, and `at` is the physical address that holds it.
 * Apart from their accessed and dirty bits (their marks), entries change only while every thread is
 * halted. So reading one needs no atomic operation.
 */
export class PageTable {
  declare protected readonly words: Int32Array;
  declare protected readonly entryBytes: number;
  /**
   * For each level, `va * scale & mask` is the offset of the entry. A shift would stop at 32 bits.
   */
  declare private readonly scales: Float64Array;
  declare private readonly masks: Int32Array;
  /** The depth of the leaf tables. */
  declare readonly leaf: number;
  /** The accessed and dirty bits are kept only where something reads them. */
  declare private readonly keepsMarks: boolean;

  constructor(private readonly geometry: Geometry, ram: Ram, keepsMarks: boolean) {
    const { levels, entryBytes } = geometry;
    this.keepsMarks = keepsMarks;
    this.words = ram.words;
    this.entryBytes = entryBytes;
    this.scales = Float64Array.from(levels, (level) => entryBytes / level.span);
    this.masks = Int32Array.from(levels, (level) => level.tableBytes - entryBytes);
    this.leaf = levels.length - 1;
  }

  /**
   * The walk: where the entry for `va` is in its table at `depth`. If a table is missing, as
   * under a large page, it gives ~ its depth, which is negative. `va` is inside the address space.
   */
  walk(root: number, va: number, depth: number): number {
    for (let table = root, level = 0;; level++) {
      const at = table + (va * this.scales[level] & this.masks[level]);
      if (level === depth) return at;
      const entry = this.read(at);
      if (!leadsToTable(entry)) return -2 - level;
      table = tableOf(entry);
    }
  }

  /**
   * Where the entry of the page that holds `va` is, small or large. Else it gives what `walk` does.
   */
  pageEntry(root: number, va: number): number {
    const at = this.walk(root, va, this.leaf);
    const large = at === ~this.leaf ? this.largeEntry(root, va) : -1;
    return large < 0 ? at : large;
  }

  /** Where the entry of the large page that holds `va` is, or -1. */
  largeEntry(root: number, va: number): number {
    const at = this.leaf === 0 ? -1 : this.walk(root, va, this.leaf - 1);
    return at >= 0 && isLarge(this.read(at)) ? at : -1;
  }

  /** Where the entry for `va` lies within its table at `depth`. */
  offset(va: number, depth: number): number {
    return va * this.scales[depth] & this.masks[depth];
  }

  /** The field of `va` that indexes its table at `depth`. */
  index(va: number, depth: number): number {
    return this.offset(va, depth) / this.entryBytes;
  }

  read(at: number): number {
    return this.words[at >> 2];
  }

  /** Only for `Entries`. The upper half of an 8-byte entry stays 0. */
  write(at: number, entry: number): void {
    this.words[at >> 2] = entry;
  }

  /** The bits that an access sets: accessed, and for a write dirty. */
  marksOf(access: AccessMode): number {
    return this.keepsMarks === true ? marksOf(access) : 0;
  }

  /** Other threads may be marking the entry too. */
  mark(at: number, access: AccessMode): void {
    const marks = this.marksOf(access);
    if ((this.read(at) & marks) !== marks) Atomics.or(this.words, at / 4, marks);
  }

  markDirty(at: number): void {
    Atomics.or(this.words, at / 4, DIRTY_MARK);
  }

  /** The tables under `table`, in address order. */
  *children({ address, depth, va }: Table): Generator<Table> {
    if (depth === this.leaf) return;
    const { entries, span } = this.geometry.levels[depth];
    for (let index = 0; index < entries; index++) {
      const entry = this.read(address + index * this.entryBytes);
      if (!leadsToTable(entry)) continue;
      yield { address: tableOf(entry), depth: depth + 1, va: va + index * span };
    }
  }

  /** Every table of a tree in address order, parents before their children. */
  *tables(address: number, depth = 0, va = 0): Generator<Table> {
    const table = { address, depth, va };
    yield table;
    for (const next of this.children(table)) yield* this.tables(next.address, next.depth, next.va);
  }
}

/** For more than 2 GiB of RAM, where an address is no int32. */
export class WidePageTable extends PageTable {
  override read(at: number): number {
    const high = this.entryBytes === 8 ? this.words[at / 4 + 1] : 0;
    return (this.words[at / 4] >>> 0) + high * 2 ** 32;
  }

  override write(at: number, entry: number): void {
    this.words[at / 4] = entry;
    if (this.entryBytes === 8) this.words[at / 4 + 1] = entry / 2 ** 32;
  }
}
