import type { FaultHandler } from "../access/virtual_memory.ts";
import * as format from "../hardware/entry.ts";
import { AccessMode } from "../rights.ts";
import type { AddressSpace } from "./address_space.ts";
import { FaultCounter } from "./fault_stats.ts";
import { pageFault, protectionFault } from "./faults.ts";
import type { Kernel } from "./kernel.ts";
import { Use } from "./page_records.ts";

const { allows, entryTo, isResident, slotIn, targetOf, withRights } = format;

/** The page-fault handler. The caller holds the kernel lock. */
export class Pager implements FaultHandler {
  declare private readonly kernel: Kernel;

  constructor(kernel: Kernel, readonly space: AddressSpace) {
    this.kernel = kernel;
  }

  /** Without `access`, as when inspecting, the pages need only be in use. */
  admit(va: number, size: number, access?: AccessMode): void {
    const { geometry, table, records, frameRecords, paging } = this.kernel;
    let copies = 0;
    // This compares `next - va`, since for a huge address `va + size` may round to `va`.
    for (let next = va; next - va < size; next = geometry.base(next) + geometry.pageSize) {
      const at = this.space.entryFor(next);
      if (records.use(at) === Use.free) throw pageFault(geometry, next, va, size);
      const rights = records.rights(at);
      const isAllowed = rights === "rw" || (rights === "r" && access === AccessMode.read);
      if (access !== undefined && !isAllowed) throw protectionFault(geometry, next, access, rights);
      if (access === AccessMode.write && frameRecords.needsCopy(table.read(at))) copies++;
    }
    paging.admitCopies(va, copies);
  }

  handle(page: number, access: AccessMode): boolean {
    const { table, frames, records, cores } = this.kernel;
    const at = this.space.entryFor(page);
    cores.willChange();
    if (!isResident(table.read(at))) this.#bringIn(page, at, access);
    if (!allows(table.read(at), access)) this.#copyOnWrite(page, at);
    frames.notePeaks();
    return records.touch(at);
  }

  /** Gives a page a frame, filled from swap or with zeros, for all the processes that share it. */
  #bringIn(page: number, at: number, access: AccessMode): void {
    const { ram, table, entries, records, frameRecords, swap, paging, counters, watcher } =
      this.kernel;
    const swapped = table.read(at);
    const swapSlot = slotIn(swapped);
    const cause = swapSlot === 0 ? "no frame" : "in swap";
    watcher.record?.({ kind: "fault", page, write: access === AccessMode.write, cause });
    const frame = paging.takeFrame();
    if (swapSlot === 0) {
      ram.clear(frame);
      counters[FaultCounter.zeroFills]++;
      watcher.record?.({ kind: "zero fill", page, frame });
    } else {
      ram.load(frame, swap.bytes, swap.start(swapSlot));
      counters[FaultCounter.swapIns]++;
      watcher.record?.({ kind: "swap in", page, frame, swapSlot });
    }
    frameRecords.load(frame, page, swapSlot);
    paging.loaded(frame);
    const entry = (at: number): number =>
      withRights(entryTo(frame), frameRecords.entryRights(frame, records.rights(at)));
    if (frameRecords.references(frame) === 1) {
      // Setting the accessed and dirty bits now spares the retry an atomic operation.
      return entries.set(this.space, page, at, entry(at) + table.marksOf(access));
    }
    for (const { space, at } of frameRecords.holders(frame, swapped)) {
      entries.set(space, page, at, entry(at));
    }
  }

  /** Makes a page writable that is read-only for the sake of a fork, by a copy if need be. */
  #copyOnWrite(page: number, at: number): void {
    const { ram, table, entries, frameRecords, paging, counters, watcher } = this.kernel;
    const from = targetOf(table.read(at));
    watcher.record?.({ kind: "fault", page, write: true, cause: "copy-on-write" });
    counters[FaultCounter.cowFaults]++;
    // The copy reads the page, so the clock must not take it for one that is unused.
    table.mark(at, AccessMode.read);
    if (frameRecords.references(from) === 1) {
      watcher.record?.({ kind: "keep", page, frame: from });
      return entries.set(this.space, page, at, withRights(table.read(at), "rw"));
    }
    const frame = paging.takeFrame();
    // If the shared frame was itself the victim, the others have it in swap and the bytes are here.
    if (frame !== from) ram.load(frame, ram.bytes, from);
    frameRecords.share(table.read(at), -1);
    frameRecords.load(frame, page);
    paging.loaded(frame);
    counters[FaultCounter.cowCopies]++;
    watcher.record?.({ kind: "copy", page, frame, from });
    entries.set(this.space, page, at, entryTo(frame));
  }
}
