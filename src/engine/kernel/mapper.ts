import { ArgumentError, PageFault } from "../../base/errors.ts";
import * as format from "../hardware/entry.ts";
import { AccessMode, type Rights } from "../rights.ts";
import type { AddressSpace } from "./address_space.ts";
import { whyUnaligned, whyUnmapped } from "./faults.ts";
import type { Kernel } from "./kernel.ts";
import { Use } from "./page_records.ts";
import { PinnedPages } from "./pinned.ts";
import { requireFreeFrames, requireFreePages, whyCut } from "./placement.ts";

const { entryTo, isResident, targetOf, withRights } = format;

/**
 * Adds pages to an address space, takes them away and protects them, keeping the tables and the
 * kernel's records in step. An operation is done whole or not at all. The caller holds the kernel
 * lock.
 */
export class Mapper {
  readonly pinned: PinnedPages;

  constructor(private readonly kernel: Kernel, readonly space: AddressSpace) {
    this.pinned = new PinnedPages(kernel, space);
  }

  /** Takes the lowest free run of `count` pages, of which `asked` bytes were asked for. */
  allocate(count: number, asked: number, firstUse: Use): number {
    const first = this.space.findFree(count);
    this.#add(first, count, asked, firstUse);
    return first;
  }

  /** Maps one chosen page, to the `chosen` frame or else to any. Returns the frame. */
  map(page: number, chosen: number | undefined): number {
    const { pageSize } = this.kernel.geometry;
    requireFreePages(this.space, page, pageSize, pageSize);
    if (chosen !== undefined) requireFreeFrames(this.kernel, chosen, pageSize);
    this.#add(page, 1, pageSize, Use.first, { chosen });
    return this.space.frameOf(page);
  }

  /**
   * Takes the chosen pages that hold `bytes`, and gives them no frame. Returns how many they are.
   */
  reserve(first: number, bytes: number): number {
    const { geometry } = this.kernel;
    if (geometry.config.paging !== "demand") {
      throw new ArgumentError(
        "cannot reserve: a page without a frame needs demand paging; try --paging demand or --frames",
      );
    }
    const count = geometry.pagesFor(bytes);
    requireFreePages(this.space, first, count * geometry.pageSize, geometry.pageSize, "reserve");
    this.#add(first, count, bytes, Use.first);
    return count;
  }

  /**
   * Takes away the pages from `first` up to `end`, which are all in use. Returns how many they are.
   */
  unmap(first: number, end: number): number {
    if (this.space.largePages > 0) return this.#unmapMixed(first, end);
    const count = (end - first) / this.kernel.geometry.pageSize;
    this.#unmapSmall(first, count);
    return count;
  }

  /** Gives every page of a range new rights. Returns how many pages that is. */
  protect(first: number, bytes: number, rights: Rights): number {
    const { table, entries, frameRecords, records, watcher } = this.kernel;
    const count = this.#pagesToProtect(first, bytes);
    for (let page = first; page - first < bytes; page += this.space.sizeOf(page)) {
      const at = this.space.entryFor(page);
      if (records.rights(at) === rights) continue;
      records.setRights(at, rights);
      watcher.record?.({ kind: "protect", page, rights });
      const entry = table.read(at);
      if (!isResident(entry)) continue;
      const changed = withRights(entry, frameRecords.entryRights(targetOf(entry), rights));
      if (records.isLarge(at)) entries.setLarge(this.space, page, at, changed);
      else entries.set(this.space, page, at, changed);
    }
    return count;
  }

  #unmapMixed(first: number, end: number): number {
    const { geometry: { pageSize, largePageSize }, records } = this.kernel;
    const before = this.space.pages;
    let rest = first;
    for (
      const { page } of this.space.inUse(first, end).filter(({ at }) => records.isLarge(at))
        .toArray()
    ) {
      this.#unmapSmall(rest, (page - rest) / pageSize);
      this.pinned.unmapLarge(page);
      rest = page + largePageSize;
    }
    this.#unmapSmall(rest, (end - rest) / pageSize);
    return before - this.space.pages;
  }

  #unmapSmall(first: number, count: number): void {
    const { table, entries, frameRecords, tables } = this.kernel;
    const inEmptyTables: number[] = [];
    entries.clear(this.space, first, count, (entry, at, page) => {
      const pinning = this.space.sharedPages > 0 ? frameRecords.pinningOf(entry) : undefined;
      if (pinning === undefined) this.#release(page, entry);
      else this.pinned.releaseShared(page, entry);
      this.space.forget(at, pinning);
      if (tables.count(page, at, table.leaf, -1) === 0) inEmptyTables.push(page);
    });
    for (const page of inEmptyTables) tables.prune(this.space, page);
    this.space.markWindow(first, count, false);
  }

  /** Adds `count` pages. With `map`, the page gets its frame at once, even under demand paging. */
  #add(first: number, count: number, asked: number, use: Use, map?: { chosen?: number }): void {
    const chosen = map?.chosen;
    const {
      geometry: { pageSize },
      table,
      table: { leaf },
      cores: { ownTlb },
      frames,
      paging,
      tables,
    } = this.kernel;
    paging.admitPages(
      count,
      () => tables.lacking(this.space, first, count * pageSize, leaf),
      chosen,
    );
    // A chosen frame is taken first, or a new table might be put there.
    if (chosen !== undefined) paging.takeFrame(chosen);
    let done = 0;
    try {
      for (; done < count; done++) {
        const page = first + done * pageSize;
        const at = tables.grow(this.space, page, leaf);
        if (!paging.defer(page) || map) this.#load(page, at, chosen ?? paging.takeFrame());
        tables.count(page, at, leaf, 1);
        const askedHere = Math.min(asked - done * pageSize, pageSize);
        this.space.record(at, done === 0 ? use : Use.later, askedHere);
      }
    } catch (error) {
      if (chosen !== undefined) frames.releaseData(chosen);
      if (done > 0) this.#unmapSmall(first, done);
      tables.prune(this.space, first + done * pageSize);
      throw error;
    }
    // The rest cannot fail. A new page with a frame makes its compulsory miss.
    frames.notePeaks();
    this.space.markWindow(first, count, true);
    for (let page = first; page < first + count * pageSize; page += pageSize) {
      const entry = table.read(table.walk(this.space.root, page, leaf));
      if (!isResident(entry)) return;
      ownTlb.miss(ownTlb.keyOf(this.space.id, page), targetOf(entry), AccessMode.read, true);
    }
  }

  /** Puts a new page in `frame`. */
  #load(page: number, at: number, frame: number): void {
    const { ram, table, entries, frameRecords, records, paging, watcher } = this.kernel;
    ram.clear(frame);
    frameRecords.load(frame, page);
    paging.loaded(frame);
    records.touch(at);
    watcher.record?.({ kind: "map", page, frame });
    entries.set(this.space, page, at, entryTo(frame) + table.marksOf(AccessMode.read));
  }

  /** Gives back the frame or the slot that an entry holds. */
  #release(page: number, entry: number): void {
    const { frames, frameRecords, paging, watcher } = this.kernel;
    const frame = targetOf(entry);
    const others = frameRecords.share(entry, -1);
    if (!isResident(entry)) return watcher.record?.({ kind: "unreserve", page });
    if (others > 0) return watcher.record?.({ kind: "unshare", page, frame });
    frameRecords.unload(frame);
    paging.removed(frame);
    frames.releaseData(frame);
    watcher.record?.({ kind: "unmap", page, frame });
  }

  #pagesToProtect(first: number, bytes: number): number {
    const { space, kernel: { geometry } } = this;
    if (geometry.offset(first) !== 0) {
      throw new ArgumentError(`cannot protect: ${whyUnaligned(geometry, first)}`, first);
    }
    let count = 0;
    for (let page = first; page - first < bytes; page = space.startOf(page) + space.sizeOf(page)) {
      if (space.useOf(page) === Use.free) {
        throw new PageFault(`cannot protect: ${whyUnmapped(geometry, page)}`, page);
      }
      count++;
    }
    const cut = whyCut(space, first, bytes);
    if (cut !== undefined) throw new ArgumentError(`cannot protect: ${cut}`, first);
    return count;
  }
}
