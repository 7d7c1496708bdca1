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

type SpaceParts = Hardware & { frames: Frames; records: PageRecords };

const ROOT_FRAME_NUMBER = 0;
const PAGES = 1;
const BYTES_ASKED = 2;

/** One tree of tables, and what is known of the pages under it. The caller holds the kernel lock. */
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
    this.#state = memory.doubles("address space", 3);
    this.#loadRoot();
  }

  /** How many pages are in use. */
  get pages(): number {
    return this.#state[PAGES];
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
    return va < geometry.space ? table.walk(this.root, va, table.leaf) : -1;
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
    return this.kernel.records.asked(this.entryFor(va));
  }

  addAsked(at: number, bytes: number): void {
    this.kernel.records.addAsked(at, bytes);
    this.#state[BYTES_ASKED] += bytes;
  }

  /** The pages in use that lie in a range, wholly or partly, in address order. */
  *inUse(start = 0, end = Infinity): Generator<{ page: number; use: Use; at: number }> {
    const { geometry, table, frames, records } = this.kernel;
    for (let page = geometry.base(start); page < Math.min(end, geometry.space);) {
      let at = this.entryFor(page);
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
    throw new OutOfMemory(
      `out of virtual address space: the heap's ${byteSize(this.window.size * pageSize)} ` +
        `hold no free run of ${plural(count, "page")}`,
      "out-of-address-space",
    );
  }

  /** The frame that holds `va`, or -1. */
  frameOf(va: number): number {
    const at = this.entryFor(va);
    const entry = at < 0 ? EMPTY_ENTRY : this.kernel.table.read(at);
    return isResident(entry) ? targetOf(entry) : -1;
  }

  /** Records a new page, whose entry is at `at`. */
  record(at: number, use: Use, asked: number): void {
    this.kernel.records.setUse(at, use);
    this.addAsked(at, asked);
    this.#state[PAGES]++;
  }

  forget(at: number): void {
    this.#state[PAGES]--;
    this.#state[BYTES_ASKED] -= this.kernel.records.asked(at);
    this.kernel.records.clear(at);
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
