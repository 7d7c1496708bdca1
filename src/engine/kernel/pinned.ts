import { ArgumentError, InvalidMap } from "../../base/errors.ts";
import { byteSize, grouped, hex } from "../../base/format.ts";
import type { Pinning } from "../events.ts";
import { EMPTY_ENTRY, entryTo, largeEntryTo, targetOf } from "../hardware/entry.ts";
import { MAX_LARGE_PAGE } from "../hardware/geometry.ts";
import { AccessMode } from "../rights.ts";
import type { AddressSpace } from "./address_space.ts";
import { MAX_MAPPINGS } from "./frame_records.ts";
import type { Kernel } from "./kernel.ts";
import { Use } from "./page_records.ts";
import { requireFreeFrames, requireFreePages } from "./placement.ts";

/**
 * Makes shared and large pages. Both are pinned, as a page table is: they get their frames at once,
 * and replacement never hears of them. The caller holds the kernel lock.
 */
export class PinnedPages {
  constructor(private readonly kernel: Kernel, private readonly space: AddressSpace) {}

  /** Takes the lowest free run of such pages that holds `bytes`. */
  allocate(pinning: Pinning, bytes: number): number {
    const count = Math.ceil(bytes / this.#sizeOf(pinning));
    const first = pinning === "large"
      ? this.space.findFreeLarge(count)
      : this.space.findFree(count);
    this.#add(pinning, first, count, bytes);
    return first;
  }

  /** Maps one chosen page, to the `chosen` frame or else to any. Returns the frame. */
  map(pinning: Pinning, page: number, chosen: number | undefined): number {
    const size = this.#sizeOf(pinning);
    requireFreePages(this.space, page, size, size);
    if (chosen !== undefined && !this.#isAlias(pinning, chosen)) {
      requireFreeFrames(this.kernel, chosen, size);
    }
    this.#add(pinning, page, 1, size, chosen);
    return this.space.frameOf(page);
  }

  /** Takes away a large page. */
  unmapLarge(page: number): void {
    const { geometry: { pageSize, largePageSize }, table, entries, tables, watcher } = this.kernel;
    const at = this.space.entryFor(page);
    const frame = targetOf(table.read(at));
    this.space.forget(at, "large");
    watcher.record?.({ kind: "unmap", page, frame, pinned: "large" });
    entries.setLarge(this.space, page, at, EMPTY_ENTRY);
    this.#release(frame, largePageSize);
    tables.count(page, at, table.leaf - 1, -1);
    tables.prune(this.space, page);
    this.space.markWindow(page, largePageSize / pageSize, false);
  }

  /**
   * For a shared page whose entry is about to go. The frame is free once its last page has gone.
   */
  releaseShared(page: number, entry: number): void {
    const { ram, frameRecords, watcher } = this.kernel;
    const frame = targetOf(entry);
    const isLast = frameRecords.share(entry, -1) === 0;
    if (isLast) this.#release(frame, ram.frameSize);
    watcher.record?.({ kind: isLast ? "unmap" : "unshare", page, frame, pinned: "shared" });
  }

  /** Gives back the frames of a pinned page of `size`. Every thread is halted. */
  #release(frame: number, size: number): void {
    const { ram, frames, frameRecords } = this.kernel;
    ram.clear(frame, size);
    frameRecords.unpin(frame, size / ram.frameSize);
    frames.releasePinned(frame, size / ram.frameSize);
  }

  /** Once the frames have been admitted, nothing can fail. */
  #add(pinning: Pinning, first: number, count: number, bytes: number, chosen?: number): void {
    const { geometry: { pageSize }, table, cores, frames, paging, tables } = this.kernel;
    const size = this.#sizeOf(pinning);
    const depth = pinning === "large" ? table.leaf - 1 : table.leaf;
    const each = size / pageSize;
    const isAlias = chosen !== undefined && this.#isAlias(pinning, chosen);
    const own = chosen === undefined || isAlias ? undefined : { frame: chosen, count: each };
    const pinned = { pages: chosen === undefined ? count : 0, frames: each };
    // First without the tables, since listing those of a huge request takes long.
    if (count > frames.forData) paging.admitPinned({ tables: [], pinned });
    paging.admitPinned({
      own,
      tables: tables.lacking(this.space, first, count * size, depth),
      pinned,
    });

    // A chosen frame is taken first, or a new table might be put there.
    if (own !== undefined) frames.takePinned(each, own.frame);
    const pages = Array.from({ length: count }, (_, i) => first + i * size);
    const places = pages.map((page) => tables.grow(this.space, page, depth));
    for (const [i, page] of pages.entries()) {
      const asked = Math.min(bytes - i * size, size);
      this.#load(pinning, page, places[i], chosen ?? frames.takePinned(each), asked);
      tables.count(page, places[i], depth, 1);
      this.space.record(places[i], i === 0 ? Use.first : Use.later, asked, pinning);
    }
    frames.notePeaks();
    this.space.markWindow(first, count * each, true);
    const tlb = pinning === "large" ? cores.ownLargeTlb : cores.ownTlb;
    for (const page of pages) {
      tlb.miss(tlb.keyOf(this.space.id, page), this.space.frameOf(page), AccessMode.read, true);
    }
  }

  /** Makes the entry at `at` lead to `frame`, which is new or else a shared page's. */
  #load(pinning: Pinning, page: number, at: number, frame: number, asked: number): void {
    const { geometry: { pageSize }, table, entries, frameRecords, records, watcher } = this.kernel;
    const entry = pinning === "large"
      ? largeEntryTo(frame)
      : entryTo(frame) + table.marksOf(AccessMode.read);
    if (frameRecords.references(frame) > 0) {
      frameRecords.share(entry, 1);
      watcher.record?.({ kind: "share", page, frame });
    } else {
      frameRecords.pin(frame, this.#sizeOf(pinning) / pageSize, pinning, asked);
      watcher.record?.({ kind: "map", page, frame, pinned: pinning });
    }
    records.touch(at);
    // The entry was empty, so no TLB has anything to drop.
    entries.set(this.space, page, at, entry);
  }

  /**
   * Whether a new shared page would be one more address of `frame`. Throws if that has too many.
   */
  #isAlias(pinning: Pinning, frame: number): boolean {
    const { geometry, frameRecords } = this.kernel;
    const isFrame = frame < geometry.config.memory && geometry.offset(frame) === 0;
    if (pinning !== "shared" || !isFrame || frameRecords.pinning(frame) !== "shared") return false;
    if (frameRecords.references(frame) < MAX_MAPPINGS) return true;
    const limit = `the limit of ${grouped(MAX_MAPPINGS)} mappings`;
    throw new InvalidMap(`cannot map: frame ${hex(frame)} has ${limit} already`, frame);
  }

  #sizeOf(pinning: Pinning): number {
    const { pageSize, largePageSize } = this.kernel.geometry;
    if (pinning === "shared") return pageSize;
    if (largePageSize === 0) {
      throw new ArgumentError(
        "a machine of one level has no large pages: one is an entry of the last level but one",
      );
    }
    if (largePageSize <= MAX_LARGE_PAGE) return largePageSize;
    throw new ArgumentError(
      `a large page would have ${byteSize(largePageSize)} here, and the limit is ` +
        `${byteSize(MAX_LARGE_PAGE)}; try smaller pages, or more levels`,
    );
  }
}
