import { OutOfMemory } from "../../base/errors.ts";
import { byteSize, plural } from "../../base/format.ts";
import { capacity } from "../config.ts";
import { EMPTY_ENTRY, isResident, targetOf } from "../hardware/entry.ts";
import type { Geometry } from "../hardware/geometry.ts";
import type { Hardware } from "../hardware/mmu.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";
import { Bitmap } from "./bitmap.ts";
import type { Frames } from "./frames.ts";
import { type PageRecords, Use } from "./page_records.ts";
import type { Pinning } from "../events.ts";

type SpaceParts = Hardware & {
  frames: Frames;
  frameRecords: { askedInLarge(frame: number): number };
  records: PageRecords;
};

const ROOT_FRAME_NUMBER = 0;
const PAGES = 1;
const BYTES_ASKED = 2;
const SHARED_PAGES = 3;
const LARGE_PAGES = 4;

/** A page that is in use, with the place of its entry. */
export interface PageInUse {
  page: number;
  use: Use;
  at: number;
}

/**
 * One tree of tables, and what is known of the pages under it. The caller holds the kernel lock.
 */
export class AddressSpace {
  /** Which pages of the heap's window are in use. Page 0 is set, so it is never given. */
  readonly window: Bitmap;
  /** The physical address of the root table: a copy, since it changes only while no threads run. */
  declare root: number;
  declare readonly kernel: SpaceParts;
  readonly #state: Float64Array;

  /** `id` identifies it in the TLBs. */
  constructor(kernel: SpaceParts, memory: SharedMemory, readonly id: number) {
    this.kernel = kernel;
    this.window = new Bitmap(memory, "page bitmap", windowPages(kernel.geometry));
    this.#state = memory.doubles("address space", 5);
    this.#loadRoot();
  }

  /** How many pages are in use. A large page is one. */
  get pages(): number {
    return this.#state[PAGES];
  }

  get sharedPages(): number {
    return this.#state[SHARED_PAGES];
  }

  get largePages(): number {
    return this.#state[LARGE_PAGES];
  }

  get unpinnedPages(): number {
    return this.pages - this.sharedPages - this.largePages;
  }

  get bytesHeld(): number {
    const { pageSize, largePageSize } = this.kernel.geometry;
    return (this.pages - this.largePages) * pageSize + this.largePages * largePageSize;
  }

  get bytesAsked(): number {
    return this.#state[BYTES_ASKED];
  }

  /** Starts it with the root table at `root`. A child takes over the counts of its `original`. */
  open(root: number, original?: AddressSpace): void {
    if (original !== undefined) {
      this.#state.set(original.#state);
      this.window.copyFrom(original.window);
    }
    this.#state[ROOT_FRAME_NUMBER] = root / this.kernel.geometry.pageSize;
    this.#loadRoot();
    this.window.set(0, 1);
  }

  /** Where the entry for `va` is; negative if there is no table for it. */
  entryFor(va: number): number {
    const { geometry, table } = this.kernel;
    return va < geometry.space ? table.pageEntry(this.root, va) : -1;
  }

  /** The size of the page that holds `va`. */
  sizeOf(va: number): number {
    const { geometry, records } = this.kernel;
    const isLarge = this.largePages > 0 && records.isLarge(this.entryFor(va));
    return isLarge ? geometry.largePageSize : geometry.pageSize;
  }

  /** The first address of that page. */
  startOf(va: number): number {
    return va - (va & this.sizeOf(va) - 1);
  }

  useOf(va: number): Use {
    return this.kernel.records.use(this.entryFor(va));
  }

  /** Makes a page the first of an allocation, when the pages before it are freed. */
  makeFirst(page: number): void {
    this.kernel.records.setUse(this.entryFor(page), Use.first);
  }

  /** The bytes that were asked for in the page of `va`. */
  asked(va: number): number {
    return this.#askedAt(this.entryFor(va));
  }

  addAsked(at: number, bytes: number): void {
    this.kernel.records.addAsked(at, bytes);
    this.#state[BYTES_ASKED] += bytes;
  }

  /** The pages in use that lie in a range, wholly or partly, in address order. */
  *inUse(start = 0, end = Infinity): Generator<PageInUse> {
    const { geometry, table, frames, records } = this.kernel;
    for (let page = geometry.base(start); page < Math.min(end, geometry.space);) {
      let at = this.entryFor(page);
      if (records.isLarge(at)) {
        yield { page: this.startOf(page), use: records.use(at), at };
        page = geometry.tableEnd(page, table.leaf);
        continue;
      }
      const stop = Math.min(end, geometry.tableEnd(page, at < 0 ? ~at : table.leaf));
      let left = at < 0 ? 0 : frames.entriesIn(at - table.offset(page, table.leaf));
      for (; left > 0 && page < stop; page += geometry.pageSize, at += geometry.entryBytes) {
        if (records.use(at) === Use.free) continue;
        yield { page, use: records.use(at), at };
        left--;
      }
      page = stop;
    }
  }

  /** The start of the lowest run of `count` free pages. */
  findFree(count: number): number {
    const { pageSize } = this.kernel.geometry;
    const number = this.window.findClear(count);
    if (number >= 0) return number * pageSize;
    throw this.#noRun(plural(count, "page"));
  }

  /** The start of the lowest free place for `count` large pages. */
  findFreeLarge(count: number): number {
    const { pageSize, largePageSize } = this.kernel.geometry;
    const each = largePageSize / pageSize;
    const number = this.window.findAligned(count * each, each);
    if (number >= 0) return number * pageSize;
    throw this.#noRun(plural(count, "large page"));
  }

  /** The frame that holds `va`, or -1. In a large page, it is the one among many. */
  frameOf(va: number): number {
    const { geometry, table } = this.kernel;
    const at = this.entryFor(va);
    const entry = at < 0 ? EMPTY_ENTRY : table.read(at);
    if (!isResident(entry)) return -1;
    return targetOf(entry) + (geometry.base(va) - this.startOf(va));
  }

  /** Records a new page, whose entry is at `at`. */
  record(at: number, use: Use, asked: number, pinning?: Pinning): void {
    const { records } = this.kernel;
    records.setUse(at, use);
    if (pinning === "large") records.setLarge(at);
    else records.addAsked(at, asked);
    this.#count(1, asked, pinning);
  }

  /** The entry must still lead to the page. */
  forget(at: number, pinning?: Pinning): void {
    const { records } = this.kernel;
    this.#count(-1, pinning === "large" ? this.#askedAt(at) : records.asked(at), pinning);
    records.clear(at);
  }

  /** Marks a run of pages in the window, as far as that reaches. Page 0 stays set. */
  markWindow(first: number, count: number, isInUse: boolean): void {
    const number = first / this.kernel.geometry.pageSize;
    const start = Math.max(number, 1);
    const end = Math.min(number + count, this.window.size);
    if (start >= end) return;
    if (isInUse) this.window.set(start, end - start);
    else this.window.clear(start, end - start);
  }

  #askedAt(at: number): number {
    const { table, records, frameRecords } = this.kernel;
    return records.isLarge(at)
      ? frameRecords.askedInLarge(targetOf(table.read(at)))
      : records.asked(at);
  }

  #count(change: 1 | -1, asked: number, pinning: Pinning | undefined): void {
    this.#state[PAGES] += change;
    this.#state[BYTES_ASKED] += change * asked;
    if (pinning !== undefined) {
      this.#state[pinning === "large" ? LARGE_PAGES : SHARED_PAGES] += change;
    }
  }

  #noRun(pages: string): OutOfMemory {
    const heap = byteSize(this.window.size * this.kernel.geometry.pageSize);
    return new OutOfMemory(
      `out of virtual address space: the heap's ${heap} hold no free run of ${pages}`,
      "out-of-address-space",
    );
  }

  #loadRoot(): void {
    // Through an int32, since a double here would turn the whole walk into floating point.
    this.root = (this.#state[ROOT_FRAME_NUMBER] | 0) * this.kernel.geometry.pageSize;
  }
}

/**
 * A bitmap of 48 bits of address space would take gigabytes, so `malloc` keeps to a window at the
 * bottom: 4 GiB or 16 times what can be held, whichever is more, and at most 2³¹ pages.
 */
function windowPages({ space, pageSize, config }: Geometry): number {
  const window = Math.min(space, Math.max(2 ** 32, 16 * capacity(config)));
  return Math.min(Math.floor(window / pageSize), 2 ** 31);
}
