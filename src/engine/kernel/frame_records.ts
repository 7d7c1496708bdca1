import * as format from "../hardware/entry.ts";
import type { Hardware } from "../hardware/mmu.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";
import type { Rights } from "../rights.ts";
import type { AddressSpace } from "./address_space.ts";
import type { Swap } from "./swap.ts";
import type { Pinning } from "../events.ts";

const { isAccessed, isDirty, isResident, slotIn, targetOf } = format;

/** How many pages may be mapped to one frame. */
export const MAX_MAPPINGS = 1024;
/** By the number that stands for each in a record. */
const PINNINGS = [undefined, "shared", "large"] as const;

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
 *
 * A pinned frame is never evicted, so nothing needs to find its holders, and it records no page.
 */
export class FrameRecords {
  declare private readonly ram: Hardware["ram"];
  declare private readonly table: Hardware["table"];
  declare private readonly counts: Uint16Array;
  declare private readonly pinnings: Uint8Array;
  /** The page in each frame. For the first frame of a large page, the bytes asked for in that. */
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
    this.counts = new Uint16Array(memory.buffer("frame references", 2 * count));
    this.pinnings = memory.bytes("pinned frames", count);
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

  /** Why the frame that holds `pa` is pinned, if it is. */
  pinning(pa: number): Pinning | undefined {
    return PINNINGS[this.pinnings[this.ram.frameNumber(pa)]];
  }

  /** The same for the frame of an entry, if that has one. */
  pinningOf(entry: number): Pinning | undefined {
    return isResident(entry) ? this.pinning(targetOf(entry)) : undefined;
  }

  /** Gives `count` frames to a pinned page, of which `asked` bytes were asked for. */
  pin(frame: number, count: number, pinning: Pinning, asked: number): void {
    const first = this.ram.frameNumber(frame);
    this.counts.fill(1, first, first + count);
    this.pinnings.fill(PINNINGS.indexOf(pinning), first, first + count);
    this.pages[first] = asked;
  }

  unpin(frame: number, count: number): void {
    const first = this.ram.frameNumber(frame);
    this.counts.fill(0, first, first + count);
    this.pinnings.fill(0, first, first + count);
  }

  askedInLarge(frame: number): number {
    return this.pages[this.ram.frameNumber(frame)];
  }

  /** Whether a write to an entry's page must copy it first, as other processes have it too. */
  needsCopy(entry: number): boolean {
    return this.sharers(entry) > 1 && this.pinningOf(entry) === undefined;
  }

  /** The slot of its copy, or 0. */
  copyOf(frame: number): number {
    return this.copies[this.ram.frameNumber(frame)];
  }

  /** How many pages have the frame or the slot of an entry. 0 if it has neither. */
  sharers(entry: number): number {
    return isResident(entry)
      ? this.references(targetOf(entry))
      : this.swap.references(slotIn(entry));
  }

  /** The slot that has an entry's page or a copy of it, or 0. */
  slotOf(entry: number): number {
    return isResident(entry) ? this.copyOf(targetOf(entry)) : slotIn(entry);
  }

  /** The rights for an entry that leads to a frame. Before a copy, a write must fault. */
  entryRights(frame: number, rights: Rights): Rights {
    const needsCopy = this.references(frame) > 1 && this.pinning(frame) === undefined;
    return rights === "rw" && needsCopy ? "r" : rights;
  }

  /**
   * The entries that lead to a frame. While its page is being swapped in, those that still equal
   * `swapped` count too. All are for the same virtual page, since a fork moves none.
   */
  holders(frame: number, swapped = -1): Holder[] {
    // There is usually one holder, and `push` would allocate room for seventeen at each fault.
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

  /** A shared frame was accessed if any of its entries has the bit. */
  isAccessed(holders: Holder[]): boolean {
    return holders.some(({ at }) => isAccessed(this.table.read(at)));
  }

  isDirty(holders: Holder[]): boolean {
    return holders.some(({ at }) => isDirty(this.table.read(at)));
  }

  /** One more entry, or one fewer, has the frame or the slot of `entry`. Returns how many do. */
  share(entry: number, change: 1 | -1): number {
    if (isResident(entry)) {
      const frameNumber = this.ram.frameNumber(targetOf(entry));
      this.counts[frameNumber] += change;
      return this.counts[frameNumber];
    }
    return slotIn(entry) === 0 ? 0 : this.swap.addReferences(slotIn(entry), change);
  }

  /**
   * `page` comes into `frame`. The references to its `slot` pass to the frame, which keeps one
   * reference to the slot for its copy.
   */
  load(frame: number, page: number, slot = 0): void {
    const number = this.ram.frameNumber(frame);
    const holders = this.swap.references(slot) || 1;
    this.counts[number] = holders;
    this.pages[number] = page;
    this.copies[number] = slot;
    if (holders > 1) this.swap.addReferences(slot, 1 - holders);
  }

  /** The frame's page leaves. Any references to the frame pass to the slot of its copy. */
  unload(frame: number): void {
    const number = this.ram.frameNumber(frame);
    const slot = this.copies[number];
    if (slot !== 0) this.swap.addReferences(slot, this.counts[number] - 1);
    this.counts[number] = this.copies[number] = 0;
  }

  /** Records the slot that holds a frame's copy. */
  setCopy(frame: number, slot: number): void {
    this.copies[this.ram.frameNumber(frame)] = slot;
  }

  /** Frees the slot of a frame's copy. That makes the page dirty. */
  dropCopy(frame: number): void {
    for (const { at } of this.holders(frame)) this.table.markDirty(at);
    this.swap.addReferences(this.copyOf(frame), -1);
    this.setCopy(frame, 0);
  }
}
