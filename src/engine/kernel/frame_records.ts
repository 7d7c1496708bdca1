import * as format from "../hardware/entry.ts";
import type { Hardware } from "../hardware/mmu.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";
import type { Rights } from "../rights.ts";
import type { AddressSpace } from "./address_space.ts";
import type { Swap } from "./swap.ts";

const { isAccessed, isDirty, isResident, slotIn, targetOf } = format;

/** A process's entry for a page. */
export interface Holder {
  space: AddressSpace;
  at: number;
}

/**
 * What the kernel knows of each frame of data, like Linux's `struct page`: which page is in it, who
 * holds it, whether it is dirty, and which slot in swap has its copy.
 *
 * A page's bytes are in its frame, if it has one; else in its slot; else they are zeros. A resident
 * page may keep a copy in swap, which is current unless the page is dirty.
 */
export class FrameRecords {
  declare private readonly ram: Hardware["ram"];
  declare private readonly table: Hardware["table"];
  declare private readonly counts: Uint8Array;
  declare private readonly pages: Float64Array;
  declare private readonly copies: Int32Array;

  constructor(
    memory: SharedMemory,
    { ram, table }: Hardware,
    private readonly swap: Swap,
    private readonly spaces: readonly AddressSpace[],
  ) {
    const count = ram.bytes.length / ram.frameSize;
    this.ram = ram;
    this.table = table;
    this.counts = memory.bytes("frame references", count);
    this.pages = memory.doubles("resident pages", count);
    this.copies = memory.ints("swap copies", count);
  }

  /** How many entries lead to a frame. 0 unless it holds data. */
  references(frame: number): number {
    return this.counts[this.ram.frameNumber(frame)];
  }

  pageIn(frame: number): number {
    return this.pages[this.ram.frameNumber(frame)];
  }

  /** The slot of its copy, or 0. */
  copyOf(frame: number): number {
    return this.copies[this.ram.frameNumber(frame)];
  }

  /** How many processes have the frame or the slot of an entry. 0 if it has neither. */
  sharers(entry: number): number {
    return isResident(entry)
      ? this.references(targetOf(entry))
      : this.swap.references(slotIn(entry));
  }

  /** The slot that has an entry's page or a copy of it, or 0. */
  slotOf(entry: number): number {
    return isResident(entry) ? this.copyOf(targetOf(entry)) : slotIn(entry);
  }

  /** The rights for an entry that leads to a frame. While that is shared, a write must fault. */
  entryRights(frame: number, rights: Rights): Rights {
    return rights === "rw" && this.references(frame) > 1 ? "r" : rights;
  }

  /**
   * The entries that lead to a frame, or those that are still `swapped` when its page has come in.
   * A fork moves no page, so they are all for the same one.
   */
  holders(frame: number, swapped = -1): Holder[] {
    // There is mostly one, and `push` would make room for seventeen.
    let found: Holder[] | undefined;
    const page = this.pageIn(frame);
    for (const space of this.spaces) {
      const at = space.entryFor(page);
      const entry = at < 0 ? 0 : this.table.read(at);
      if (isResident(entry) ? targetOf(entry) === frame : entry === swapped) {
        found = found ? [...found, { space, at }] : [{ space, at }];
      }
    }
    return found ?? [];
  }

  /** The hardware marks the entry that an access went through, and so tells of its frame. */
  isAccessed(holders: Holder[]): boolean {
    return holders.some(({ at }) => isAccessed(this.table.read(at)));
  }

  isDirty(holders: Holder[]): boolean {
    return holders.some(({ at }) => isDirty(this.table.read(at)));
  }

  /** One more entry, or one fewer, has the frame or the slot of `entry`. Returns how many do. */
  share(entry: number, change: 1 | -1): number {
    if (isResident(entry)) return this.counts[this.ram.frameNumber(targetOf(entry))] += change;
    return slotIn(entry) === 0 ? 0 : this.swap.addReferences(slotIn(entry), change);
  }

  /** `page` comes into `frame`. Those who had its `slot` now have the frame, and that the slot. */
  load(frame: number, page: number, slot = 0): void {
    const number = this.ram.frameNumber(frame);
    const holders = this.swap.references(slot) || 1;
    this.counts[number] = holders;
    this.pages[number] = page;
    this.copies[number] = slot;
    if (holders > 1) this.swap.addReferences(slot, 1 - holders);
  }

  /** Its page leaves. Those who had the frame, if any still do, now have the slot of its copy. */
  unload(frame: number): void {
    const number = this.ram.frameNumber(frame);
    const slot = this.copies[number];
    if (slot !== 0) this.swap.addReferences(slot, this.counts[number] - 1);
    this.counts[number] = this.copies[number] = 0;
  }

  /** Gives it a slot for its copy, or with 0 takes that away, which leaves it dirty. */
  setCopy(frame: number, slot: number): void {
    if (slot === 0) {
      for (const { at } of this.holders(frame)) this.table.markDirty(at);
      this.swap.addReferences(this.copyOf(frame), -1);
    }
    this.copies[this.ram.frameNumber(frame)] = slot;
  }
}
