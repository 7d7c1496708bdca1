import type { Config } from "../config.ts";
import type { Watcher } from "../events.ts";
import { Access } from "../rights.ts";
import { type TlbStats, tlbStats } from "./tlb_stats.ts";

export type TlbShape =
  & Pick<Config, "pageSize" | "tlbEntries" | "tlbWays" | "tlbPolicy" | "seed">
  & Partial<Pick<Config, "memory" | "tlbSwitch">>;

/** A valid entry. The page and the frame are given by their first address. */
export interface TlbEntry {
  slot: number;
  set: number;
  page: number;
  frame: number;
}

/** An entry with the number of the address space that it belongs to. */
export interface OwnedEntry extends TlbEntry {
  space: number;
}

/** In a TLB that tells address spaces apart, a page of space n has n times this added to it. */
export const SPACE_STRIDE = 2 ** 48;

/** What a lookup gives in place of an address. */
export const enum Missed {
  /** Nothing was tried, or the access faults. */
  trap = -1,
  /** It is no number, is not aligned, or writes to a page that is here for reading. */
  odd = -2,
  absent = -3,
}

/** The cells of the header, and of each slot. */
const enum Cell {
  hits = 0,
  misses = 1,
  compulsory = 2,
  space = 3,
  page = 0,
  writablePage = 1,
  frame = 2,
}

/** What an empty cell holds: it equals nothing. */
const EMPTY = NaN;
/** Where a search that fails ends up. It is always empty. */
const NO_SLOT = -1;

/** The tag of an exercise: what is left of the page number beside its set. */
export function tagOf(address: number, { pageSize, tlbEntries, tlbWays }: TlbShape): number {
  return Math.floor(address / pageSize / (tlbEntries / tlbWays));
}

const cellOf = (slot: number): number => (slot + 2) << 2;

/**
 * One thread's cache of translations. A page belongs to set (page number mod sets). This class is
 * direct-mapped, so the set is the slot; `AssociativeTlb` adds a choice of slots.
 *
 *     +------+--------+------------+-------+---------+------+---------------+-------+------+----
 *     | hits | misses | compulsory | space | NO_SLOT | page | writable page | frame | page | ...
 *     +------+--------+------------+-------+---------+------+---------------+-------+------+----
 *                                                     slot 0                         slot 1
 *
 * The writable page is the page again, once a write has been through the entry. So one comparison
 * checks both the tag and the permission, and as in hardware only the first write walks the table.
 * `space` is the address space in use. Unless the TLB is tagged, all entries belong to it.
 */
export class Tlb {
  declare protected readonly shape: TlbShape;
  declare protected readonly setMask: number;
  declare private readonly cells: Float64Array;
  declare private readonly watcher: Watcher;
  declare private readonly pageSize: number;
  /** Whether a frame may be out of reach of int32 arithmetic, which is quicker. */
  declare private readonly isWide: boolean;
  declare protected readonly offsetBits: number;

  /** The bytes of storage that the constructor takes. */
  static bytes(shape: TlbShape): number {
    return 8 * cellOf(shape.tlbEntries);
  }

  /** New storage needs a `clear` before use. */
  constructor(shape: TlbShape, buffer: SharedArrayBuffer, at: number, watcher: Watcher) {
    this.shape = shape;
    this.setMask = (shape.tlbEntries / shape.tlbWays - 1) | 0;
    this.cells = new Float64Array(buffer, at, cellOf(shape.tlbEntries));
    this.watcher = watcher;
    this.isWide = (shape.memory ?? 0) > 2 ** 31;
    this.pageSize = shape.pageSize | 0;
    this.offsetBits = 31 - Math.clz32(shape.pageSize);
  }

  /**
   * On a hit, counts it and gives the physical address of `va`. Otherwise it counts nothing, and
   * says why. The one comparison also turns away what is no address, or not aligned to `size`.
   */
  hit(va: number, size: number, access: Access): number {
    if (typeof va !== "number") return Missed.odd;
    const cells = this.cells;
    const offset = va & (this.pageSize - size);
    const page = va - offset;
    const slot = this.slotFor(va, page);
    const cell = cellOf(slot);
    if (cells[cell | access] !== page) {
      return cells[cell] === page || va & size - 1 ? Missed.odd : Missed.absent;
    }
    this.used(slot);
    cells[Cell.hits]++;
    const frame = cells[cell | Cell.frame];
    return this.isWide ? frame + offset : frame | offset;
  }

  /** Counts a miss, and caches a page that is not here yet. */
  miss(page: number, frame: number, access: Access, compulsory: boolean): void {
    const slot = this.place(page);
    if (this.watcher.record !== undefined) this.#reportMiss(page, slot, compulsory);
    this.fill(slot, page, frame, access);
    if (compulsory) this.cells[Cell.compulsory]++;
  }

  /** `miss`, without counting. */
  preload(page: number, frame: number): void {
    const slot = this.place(page);
    this.#reportLoss("evict", slot);
    this.fill(slot, page, frame, Access.read);
    this.cells[Cell.misses]--;
  }

  /** Chooses the slot that a new page must then fill. With one slot to a set there is no choice. */
  place(page: number): number {
    return this.setOf(page);
  }

  fill(slot: number, page: number, frame: number, access: Access): void {
    const cells = this.cells;
    const cell = (slot + 2) << 2;
    cells[Cell.misses]++;
    cells[cell] = page;
    cells[cell | Cell.writablePage] = access ? page : NaN;
    cells[cell | Cell.frame] = frame;
  }

  /** Lets writes hit `page`, if it is here. */
  allowWrites(page: number): boolean {
    const slot = this.find(page);
    if (slot !== NO_SLOT) this.cells[cellOf(slot) | Cell.writablePage] = page;
    return slot !== NO_SLOT;
  }

  /** The access that hits a valid slot, beside a read. */
  mostAllowed(slot: number): Access {
    return Number.isNaN(this.cells[cellOf(slot) | Cell.writablePage]) ? Access.read : Access.write;
  }

  /** The slot that holds `page`, or -1. Changes nothing. */
  find(page: number): number {
    const slot = this.slotFor(page, page);
    return this.pageIn(slot) === page ? slot : NO_SLOT;
  }

  setOf(address: number): number {
    return (address >>> this.offsetBits) & this.setMask;
  }

  /** What the TLB knows a page of an address space by. If it cannot hold that page, by nothing. */
  keyOf(space: number, page: number): number {
    if (this.shape.tlbSwitch === "tagged") return page + space * SPACE_STRIDE;
    return space === this.cells[Cell.space] ? page : EMPTY;
  }

  switchTo(space: number): void {
    if (space !== this.cells[Cell.space] && this.shape.tlbSwitch !== "tagged") this.flush();
    this.cells[Cell.space] = space;
  }

  /** Forgets `pages` pages of an address space, from `first` on; or with `Infinity` all. */
  dropPages(space: number, first: number, pages: number): void {
    const key = this.keyOf(space, first);
    if (Number.isNaN(key)) return;
    if (pages < Infinity) {
      for (let i = 0; i < pages; i++) this.drop(key + i * this.pageSize);
      return;
    }
    for (const entry of this.entries()) if (entry.space === space) this.drop(key + entry.page);
  }

  drop(page: number): void {
    const slot = this.find(page);
    if (slot === NO_SLOT) return;
    this.#reportLoss("drop", slot);
    this.emptied(slot);
    this.cells[cellOf(slot) | Cell.page] = this.cells[cellOf(slot) | Cell.writablePage] = EMPTY;
  }

  /** `clear`, and reports what is dropped. */
  flush(): void {
    if (this.watcher.record) this.entries().forEach(({ slot }) => this.#reportLoss("drop", slot));
    this.clear();
  }

  clear(): void {
    this.cells.fill(EMPTY, cellOf(NO_SLOT));
  }

  entries(): OwnedEntry[] {
    const { tlbEntries, tlbWays, tlbSwitch } = this.shape;
    const entries: OwnedEntry[] = [];
    for (let slot = 0; slot < tlbEntries; slot++) {
      const key = this.pageIn(slot);
      if (Number.isNaN(key)) continue;
      entries.push({
        slot,
        set: Math.floor(slot / tlbWays),
        page: key % SPACE_STRIDE,
        frame: this.cells[cellOf(slot) | Cell.frame],
        space: tlbSwitch === "tagged" ? Math.floor(key / SPACE_STRIDE) : this.cells[Cell.space],
      });
    }
    return entries;
  }

  stats(): TlbStats {
    return tlbStats(this.cells[Cell.hits], this.cells[Cell.misses], this.cells[Cell.compulsory]);
  }

  resetStats(): void {
    this.cells.fill(0, Cell.hits, Cell.compulsory + 1);
  }

  protected pageIn(slot: number): number {
    return this.cells[cellOf(slot) | Cell.page];
  }

  /** The one slot that may hold `page`, in which `address` lies. */
  protected slotFor(address: number, _page: number): number {
    return this.setOf(address);
  }

  // With one slot to a set, there is no order to keep.
  protected used(_slot: number): void {}
  protected emptied(_slot: number): void {}

  #reportMiss(page: number, slot: number, compulsory: boolean): void {
    this.#reportLoss("evict", slot);
    this.watcher.record?.({ kind: "miss", page: page % SPACE_STRIDE, slot, compulsory });
  }

  #reportLoss(kind: "evict" | "drop", slot: number): void {
    const page = this.pageIn(slot);
    if (!Number.isNaN(page)) this.watcher.record?.({ kind, page: page % SPACE_STRIDE, slot });
  }
}
