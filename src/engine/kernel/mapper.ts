import { ArgumentError, InvalidMap, PageFault } from "../../base/errors.ts";
import { byteSize, hex } from "../../base/format.ts";
import * as format from "../hardware/entry.ts";
import { AccessMode, type Rights } from "../rights.ts";
import type { AddressSpace } from "./address_space.ts";
import { whyUnaligned, whyUnmapped } from "./faults.ts";
import type { Kernel } from "./kernel.ts";
import { Use } from "./page_records.ts";

const { entryTo, isResident, targetOf, withRights } = format;

/**
 * Adds pages to an address space, takes them away and protects them, keeping the tables and the
 * kernel's records in step. An operation is done whole or not at all. The caller holds the kernel
 * lock.
 */
export class Mapper {
  constructor(private readonly kernel: Kernel, readonly space: AddressSpace) {}

  /** Takes the lowest free run of `count` pages, of which `asked` bytes were asked for. */
  allocate(count: number, asked: number, firstUse: Use): number {
    const first = this.space.findFree(count);
    this.#add(first, count, asked, firstUse);
    return first;
  }

  /** Maps one chosen page, to the `chosen` frame or else to any. Returns the frame. */
  map(page: number, chosen: number | undefined): number {
    this.#requireFreePage(page);
    if (chosen !== undefined) this.#requireFreeFrame(chosen);
    this.#add(page, 1, this.kernel.geometry.pageSize, Use.first, { chosen });
    return this.space.frameOf(page);
  }

  /** Takes away `count` pages that are in use. */
  unmap(first: number, count: number): void {
    const { entries, tables } = this.kernel;
    const inEmptyTables: number[] = [];
    entries.clear(this.space, first, count, (entry, at, page) => {
      this.#release(page, entry);
      this.space.forget(at);
      if (tables.count(page, at, -1) === 0) inEmptyTables.push(page);
    });
    for (const page of inEmptyTables) tables.prune(this.space, page);
    this.space.markWindow(first, count, false);
  }

  /** Gives every page of a range new rights. Returns how many pages that is. */
  protect(first: number, bytes: number, rights: Rights): number {
    const { geometry, table, entries, frameRecords, records, watcher } = this.kernel;
    const count = this.#pagesToProtect(first, bytes);
    for (let i = 0; i < count; i++) {
      const page = first + i * geometry.pageSize;
      const at = this.space.entryFor(page);
      if (records.rights(at) === rights) continue;
      records.setRights(at, rights);
      watcher.record?.({ kind: "protect", page, rights });
      const entry = table.read(at);
      if (!isResident(entry)) continue;
      const allowed = frameRecords.entryRights(targetOf(entry), rights);
      entries.set(this.space, page, at, withRights(entry, allowed));
    }
    return count;
  }

  /** Adds `count` pages. With `map`, the page gets its frame at once, even under demand paging. */
  #add(first: number, count: number, asked: number, use: Use, map?: { chosen?: number }): void {
    const chosen = map?.chosen;
    const { geometry: { pageSize }, cores: { ownTlb }, frames, paging, tables } = this.kernel;
    paging.admitPages(count, () => tables.lacking(this.space, first, count), chosen);
    // A chosen frame is taken first, or a new table might be put there.
    if (chosen !== undefined) paging.takeFrame(chosen);
    let done = 0;
    try {
      for (; done < count; done++) {
        const page = first + done * pageSize;
        const at = tables.grow(this.space, page);
        if (!paging.defer(page) || map) this.#load(page, at, chosen ?? paging.takeFrame());
        tables.count(page, at, 1);
        const askedHere = Math.min(asked - done * pageSize, pageSize);
        this.space.record(at, done === 0 ? use : Use.later, askedHere);
      }
    } catch (error) {
      if (chosen !== undefined) frames.releaseData(chosen);
      if (done > 0) this.unmap(first, done);
      tables.prune(this.space, first + done * pageSize);
      throw error;
    }
    // The rest cannot fail. A new page with a frame makes its compulsory miss.
    frames.notePeaks();
    this.space.markWindow(first, count, true);
    for (let page = first; page < first + count * pageSize; page += pageSize) {
      const frame = this.space.frameOf(page);
      if (frame < 0) return;
      ownTlb.miss(ownTlb.keyOf(this.space.id, page), frame, AccessMode.read, true);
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
    const { geometry } = this.kernel;
    if (geometry.offset(first) !== 0) {
      throw new ArgumentError(`cannot protect: ${whyUnaligned(geometry, first)}`, first);
    }
    for (let page = first; page - first < bytes; page += geometry.pageSize) {
      if (this.space.useOf(page) !== Use.free) continue;
      throw new PageFault(`cannot protect: ${whyUnmapped(geometry, page)}`, page);
    }
    return geometry.pagesFor(bytes);
  }

  #requireFreePage(page: number): void {
    const { geometry } = this.kernel;
    const refuse = (cause: string): InvalidMap => new InvalidMap(`cannot map: ${cause}`, page);
    if (page < geometry.firstPage || page >= geometry.space) {
      throw refuse(whyUnmapped(geometry, page));
    }
    if (geometry.offset(page) !== 0) throw refuse(whyUnaligned(geometry, page));
    if (this.space.useOf(page) === Use.free) return;
    const frame = this.space.frameOf(page);
    throw refuse(`${hex(page)} is already ${frame < 0 ? "in use" : `mapped, to ${hex(frame)}`}`);
  }

  #requireFreeFrame(frame: number): void {
    const { geometry, frames, frameRecords } = this.kernel;
    const refuse = (cause: string): InvalidMap =>
      new InvalidMap(`cannot map: physical address ${hex(frame)} ${cause}`, frame);
    const { memory } = geometry.config;
    if (frame >= memory) throw refuse(`is outside the ${byteSize(memory)} of memory`);
    if (geometry.offset(frame) !== 0) {
      throw refuse(`is not page-aligned; its frame is ${hex(geometry.base(frame))}`);
    }
    if (!frames.bitmap.get(frame / geometry.pageSize)) return;
    throw refuse(`is in use for ${frameRecords.references(frame) > 0 ? "data" : "a page table"}`);
  }
}
