import type { Watcher } from "../events.ts";
import { allows, allowsAsItIs, targetOf } from "./entry.ts";
import {
  type FirstStop,
  reportingUses,
  tagging,
  thenLarge,
  type UseListener,
} from "./first_stop.ts";
import type { Geometry } from "./geometry.ts";
import type { PageTable } from "./page_table.ts";
import { quickMiss } from "./quick_miss.ts";
import type { Ram } from "./ram.ts";
import { Missed, type Tlb } from "./tlb.ts";
import { AccessMode } from "../rights.ts";

/** What every core is wired to. */
export interface Hardware {
  readonly geometry: Geometry;
  readonly ram: Ram;
  readonly table: PageTable;
  readonly watcher: Watcher;
}

/**
 * One thread's translation of addresses: ask the TLB, and on a miss walk the table. It knows
 * nothing of threads or errors. What it cannot translate it leaves to its caller, uncounted.
 */
export class Mmu {
  /** The root table of the address space in use, like x86's CR3. */
  declare root: number;
  /**
   * What is added to a page's address to make its key in the TLB. It is 0 unless that is tagged.
   */
  declare tag: number;

  /** What to try first when the TLB does not have a page, while nobody watches. */
  declare readonly miss: ReturnType<typeof quickMiss>;
  declare firstStop: FirstStop;
  /** Called when `firstStop` has been replaced. */
  onNewFirstStop = (): void => {};

  /** Until this thread has looked up a large page, nothing else asks the TLB for those. */
  #hasMetLarge = false;

  constructor(
    private readonly hardware: Hardware,
    readonly tlb: Tlb,
    readonly largeTlb: Tlb,
    private uses?: UseListener,
  ) {
    const { geometry, ram, table } = hardware;
    this.root = this.tag = 0;
    const tagged = geometry.config.tlbSwitch === "tagged" ? tagging(tlb, geometry, this) : tlb;
    this.firstStop = uses === undefined ? tagged : reportingUses(tagged, uses);
    const isReady = table.marksOf(AccessMode.write) === 0 ? allows : allowsAsItIs;
    const { space, pageSize } = geometry;
    const parts = {
      mmu: this,
      table,
      ram,
      tlb,
      space,
      offsetMask: pageSize - 1,
      isReady,
    };
    this.miss = this.firstStop === tlb
      ? quickMiss(parts)
      : (va, access): number => this.lookUp(va, 1, access);
  }

  /**
   * One lookup: the physical address of `size` bytes at `va`. It is -1 if `va` is invalid, if they
   * are not all in one page, or if the page faults.
   */
  translate(va: number, size: number, access: AccessMode): number {
    let pa = this.hardware.watcher.record ? -1 : this.firstStop.hit(va, size, access);
    if (pa === Missed.absent) pa = this.miss.call(undefined, va, access);
    return pa < 0 ? this.lookUp(va, size, access) : pa;
  }

  /** `translate` without its short cuts. It reports each step. */
  lookUp(va: number, size: number, access: AccessMode, isFirstTouch = false): number {
    const { hardware: { geometry, ram, table, watcher } } = this;
    if (!geometry.isInOnePage(va, size)) return -1;
    const small = table.walk(this.root, va, table.leaf);
    const at = small < 0 ? table.largeEntry(this.root, va) : small;
    if (at < 0 || !allows(table.read(at), access)) return -1;
    table.mark(at, access);
    const { tlb, page } = this.placeOf(va, small < 0);
    const frame = targetOf(table.read(at));
    if (access === AccessMode.write) ram.willWrite(frame);
    if (small < 0 && !this.#hasMetLarge) this.#meetLarge();
    const key = page + this.tag;
    const slot = tlb.find(key);
    if (slot >= 0) {
      // The first write to a page that was cached for reading needs the walk, but is a hit.
      tlb.allow(slot, access);
      watcher.record?.({ kind: "hit", ...tlb.named(key, slot) });
      tlb.hit(key, 1, access);
    } else tlb.miss(key, frame, access, isFirstTouch);
    this.uses?.used(frame);
    return frame + (va - page);
  }

  /** The first address of the page that holds `va`, and the TLB for it. */
  placeOf(va: number, isLarge: boolean): { page: number; tlb: Tlb } {
    const { geometry } = this.hardware;
    return isLarge
      ? { page: va - va % geometry.largePageSize, tlb: this.largeTlb }
      : { page: geometry.base(va), tlb: this.tlb };
  }

  /** How many bytes there are from `va` to the end of its page, once that has been looked up. */
  restOfPage(va: number): number {
    const { geometry, table } = this.hardware;
    const isLarge = this.#hasMetLarge && table.largeEntry(this.root, va) >= 0;
    return isLarge
      ? geometry.largePageSize - va % geometry.largePageSize
      : geometry.pageSize - geometry.offset(va);
  }

  /** `translate` again, once the kernel has handled the fault. */
  retry(va: number, access: AccessMode, isFirstTouch: boolean): number {
    this.hardware.watcher.record?.({ kind: "retry", page: this.hardware.geometry.base(va) });
    return this.lookUp(va, 1, access, isFirstTouch);
  }

  /** Caches the translation of `va` without counting. Returns whether the table has one. */
  preload(va: number): boolean {
    const { table } = this.hardware;
    const at = this.entryAllowing(va, AccessMode.read);
    if (at < 0) return false;
    table.mark(at, AccessMode.read);
    const { tlb, page } = this.placeOf(va, at === table.largeEntry(this.root, va));
    if (tlb.find(page + this.tag) < 0) tlb.preload(page + this.tag, targetOf(table.read(at)));
    return true;
  }

  /** A context switch. */
  switchTo(space: number, root: number): void {
    this.tlb.switchTo(space);
    this.largeTlb.switchTo(space);
    const tag = this.tlb.keyOf(space, 0);
    // The JIT takes a field for a constant until something is stored in it, even the same value.
    if (root !== this.root) this.root = root;
    if (tag !== this.tag) this.tag = tag;
  }

  /** Where the entry for `va` is, if that allows such an access; or -1. Changes nothing. */
  entryAllowing(va: number, access: AccessMode): number {
    const { geometry, table } = this.hardware;
    const at = va < geometry.space ? table.pageEntry(this.root, va) : -1;
    return at >= 0 && allows(table.read(at), access) ? at : -1;
  }

  #meetLarge(): void {
    this.firstStop = thenLarge(this.firstStop, this.largeTlb, this.hardware.geometry, this);
    this.onNewFirstStop();
    this.#hasMetLarge = true;
  }
}
