import type { Config } from "../config.ts";
import type { TlbSlot, Watcher } from "../events.ts";
import { AccessMode } from "../rights.ts";
import { type TlbStats, tlbStats } from "./tlb_stats.ts";

export type TlbShape =
  & Pick<Config, "pageSize" | "tlbEntries" | "tlbWays" | "tlbPolicy" | "seed">
  & Partial<Pick<Config, "memory" | "tlbSwitch">>
  & { isLarge?: boolean };

/** A valid entry. The page and the frame are given by their first address. */
export interface TlbEntry {
  /** Its place in the TLB, from 0. */
  slot: number;
  /** The set that the slot belongs to. */
  set: number;
  /** The virtual address of the page. */
  page: number;
  /** The physical address of its frame. */
  frame: number;
}

/** An entry with the address space that it belongs to, and the most that it allows. */
export interface OwnedEntry extends TlbEntry {
  space: number;
  access: AccessMode;
}

/** In a TLB that tells address spaces apart, a page of space n has n times this added to it. */
export const SPACE_STRIDE = 2 ** 48;

/** What a lookup gives in place of an address. */
export const enum Missed {
  /** The address is not a number, or the access leaves its page, or it is a first write. */
  odd = -1,
  /** The page is not in the TLB. */
  absent = -2,
}

/** The cells of the header, and of each line after its first, which is the page. */
const enum Cell {
  hits = 0,
  misses = 1,
  compulsory = 2,
  space = 3,
  writablePage = 1,
  frame = 2,
}

/** What an empty cell holds: it equals nothing. */
const EMPTY = NaN;
/** Where a search that fails ends up: the line of slot -1, which is always empty. */
export const NO_LINE = 4;

/**
 * The cells come in groups of 32 lines, and a group's last cell counts the misses that have filled
 * them. So a flush can pass over the other groups, and a miss has no more to do than to count.
 */
const enum Group {
  size = 128,
  last = 127,
}

/** The tag as a textbook defines it: the page number divided by the number of sets. */
export function tagOf(address: number, { pageSize, tlbEntries, tlbWays }: TlbShape): number {
  return Math.floor(address / pageSize / (tlbEntries / tlbWays));
}

/** A slot's line is the index of its first cell. The hot path knows slots only by that. */
export const lineOf = (slot: number): number => (slot + 2) << 2;
const slotAt = (line: number): number => (line >> 2) - 2;
const cellsFor = ({ tlbEntries }: TlbShape): number => (lineOf(tlbEntries - 1) | Group.last) + 1;

/**
 * One thread's cache of translations. A page belongs to set (page number mod sets). This class is
 * direct-mapped, so the set is the slot; `AssociativeTlb` adds a choice of slots.
 *
 *     +------+--------+------------+-------+---------+------+---------------+-------+------+----
 *     | hits | misses | compulsory | space | NO_LINE | page | writable page | frame | page | ...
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
  declare protected readonly cells: Float64Array;
  declare private readonly watcher: Watcher;
  declare private readonly pageSize: number;
  /** Whether a frame may be out of reach of int32 arithmetic, which is quicker. */
  declare private readonly isWide: boolean;
  declare protected readonly offsetBits: number;

  /** The bytes of storage that the constructor takes. */
  static bytes(shape: TlbShape): number {
    return 8 * cellsFor(shape);
  }

  /** New storage needs a `clear` before use. */
  constructor(shape: TlbShape, buffer: SharedArrayBuffer, at: number, watcher: Watcher) {
    this.shape = shape;
    this.setMask = (shape.tlbEntries / shape.tlbWays - 1) | 0;
    this.cells = new Float64Array(buffer, at, cellsFor(shape));
    this.watcher = watcher;
    this.isWide = (shape.memory ?? 0) > 2 ** 31;
    this.pageSize = shape.pageSize | 0;
    this.offsetBits = 31 - Math.clz32(shape.pageSize);
  }

  /**
   * On a hit, counts it and gives the physical address of `va`. Otherwise it counts nothing, and
   * says why. An invalid address, such as a fraction, matches no page.
   */
  hit(va: number, size: number, access: AccessMode): number {
    if (typeof va !== "number") return Missed.odd;
    const { cells, pageSize } = this;
    const offset = va & (pageSize - 1);
    const page = va - offset;
    const line = this.lineFor(va, page);
    if (offset > pageSize - size) return Missed.odd;
    if (cells[line | access] !== page) return cells[line] === page ? Missed.odd : Missed.absent;
    this.used(line, page);
    cells[Cell.hits]++;
    const frame = cells[line | Cell.frame];
    return this.isWide ? frame + offset : frame | offset;
  }

  /** Counts a miss, and caches a page that is not here yet. */
  miss(page: number, frame: number, access: AccessMode, compulsory: boolean): void {
    const line = this.place(page);
    this.#reportLoss("evict", line);
    const slot = slotAt(line);
    this.watcher.record?.({ kind: "miss", ...this.named(page, slot), compulsory });
    this.fill(line, page, access === AccessMode.write ? page : EMPTY, frame);
    if (compulsory) this.cells[Cell.compulsory]++;
  }

  /** An entry as events name it. */
  named(key: number, slot: number): TlbSlot {
    return { page: key % SPACE_STRIDE, slot, ...this.shape.isLarge && { large: true } };
  }

  /** `miss`, without counting. */
  preload(page: number, frame: number): void {
    const line = this.place(page);
    this.#reportLoss("evict", line);
    this.fill(line, page, EMPTY, frame);
    this.cells[Cell.misses]--;
  }

  /** Chooses the line that a new page must then fill. With one slot to a set there is no choice. */
  place(page: number): number {
    return (this.setOf(page) + 2) << 2;
  }

  fill(line: number, page: number, writablePage: number, frame: number): void {
    const cells = this.cells;
    cells[line | Group.last]++;
    cells[line] = page;
    cells[line | Cell.writablePage] = writablePage;
    cells[line | Cell.frame] = frame;
  }

  /** Lets such an access hit a valid slot. */
  allow(slot: number, access: AccessMode): void {
    this.cells[lineOf(slot) | access] = this.cells[lineOf(slot)];
  }

  /** The slot that holds `page`, or -1. Changes nothing. */
  find(page: number): number {
    const line = this.lineFor(page, page);
    return this.cells[line] === page ? slotAt(line) : -1;
  }

  setOf(address: number): number {
    return (address >>> this.offsetBits) & this.setMask;
  }

  /** The key under which the TLB would hold a page. `EMPTY` if it holds another address space. */
  keyOf(space: number, page: number): number {
    if (this.shape.tlbSwitch === "tagged") return page + space * SPACE_STRIDE;
    return space === this.cells[Cell.space] ? page : EMPTY;
  }

  switchTo(space: number): void {
    if (space !== this.cells[Cell.space] && this.shape.tlbSwitch !== "tagged") this.flush();
    this.cells[Cell.space] = space;
  }

  /** Forgets `pages` pages of an address space, from `first` on. */
  dropPages(space: number, first: number, pages: number): void {
    const key = this.keyOf(space, first);
    if (Number.isNaN(key)) return;
    for (let i = 0; i < pages; i++) this.drop(key + i * this.pageSize);
  }

  /** Forgets all the pages of an address space. */
  dropSpace(space: number): void {
    for (const entry of this.entries()) {
      if (entry.space === space) this.drop(this.keyOf(space, entry.page));
    }
  }

  drop(page: number): void {
    const line = this.lineFor(page, page);
    if (this.cells[line] !== page) return;
    this.#reportLoss("drop", line);
    this.emptied(line, page);
    this.cells[line] = this.cells[line | Cell.writablePage] = EMPTY;
  }

  /** `clear`, and reports what is dropped. */
  flush(): void {
    const dropped = this.watcher.record ? this.entries() : [];
    for (const { slot } of dropped) this.#reportLoss("drop", lineOf(slot));
    this.clear();
  }

  clear(): void {
    const { cells } = this;
    const isNew = cells[NO_LINE] === 0;
    for (let start = 0; start < cells.length; start += Group.size) {
      const misses = cells[start + Group.last];
      if (misses === 0 && !isNew) continue;
      cells[Cell.misses] += misses;
      cells.fill(EMPTY, Math.max(start, NO_LINE), start + Group.last);
      cells[start + Group.last] = 0;
      const end = Math.min(start + Group.size, lineOf(this.shape.tlbEntries));
      this.cleared(Math.max(start, lineOf(0)), end);
    }
  }

  entries(): OwnedEntry[] {
    const { cells, shape: { tlbEntries, tlbWays, tlbSwitch } } = this;
    const entries: OwnedEntry[] = [];
    for (let slot = 0; slot < tlbEntries; slot++) {
      const key = cells[lineOf(slot)];
      if (Number.isNaN(key)) continue;
      entries.push({
        slot,
        set: Math.floor(slot / tlbWays),
        page: key % SPACE_STRIDE,
        frame: cells[lineOf(slot) | Cell.frame],
        space: tlbSwitch === "tagged" ? Math.floor(key / SPACE_STRIDE) : cells[Cell.space],
        access: cells[lineOf(slot) | Cell.writablePage] === key
          ? AccessMode.write
          : AccessMode.read,
      });
    }
    return entries;
  }

  stats(): TlbStats {
    return tlbStats(this.cells[Cell.hits], this.#misses, this.cells[Cell.compulsory]);
  }

  resetStats(): void {
    this.cells[Cell.hits] = this.cells[Cell.compulsory] = 0;
    this.cells[Cell.misses] -= this.#misses;
  }

  /** The one line that may hold `page`, in which `address` lies. */
  protected lineFor(address: number, _page: number): number {
    return (this.setOf(address) + 2) << 2;
  }

  // With one slot to a set, there is no order to keep.
  protected used(_line: number, _page: number): void {}
  protected emptied(_line: number, _page: number): void {}
  protected cleared(_firstLine: number, _endLine: number): void {}

  /** The header has only those that the groups have not counted. */
  get #misses(): number {
    const { cells } = this;
    let misses = cells[Cell.misses];
    for (let at = Group.last; at < cells.length; at += Group.size) misses += cells[at];
    return misses;
  }

  #reportLoss(kind: "evict" | "drop", line: number): void {
    if (this.watcher.record === undefined || Number.isNaN(this.cells[line])) return;
    this.watcher.record({ kind, ...this.named(this.cells[line], slotAt(line)) });
  }
}
