import { OutOfMemory } from "../../base/errors.ts";
import { hex, plural } from "../../base/format.ts";
import * as entries from "../hardware/entry.ts";
import { Access } from "../hardware/tlb.ts";
import type { FaultHandler } from "../access/virtual_memory.ts";
import type { AddressSpace } from "./address_space.ts";
import { Count } from "./fault_stats.ts";
import { pageFault, protectionFault } from "./faults.ts";
import type { Kernel } from "./kernel.ts";
import { Use } from "./page_records.ts";
import type { Residents } from "./residents.ts";

const { allows, EMPTY_ENTRY, entryTo, isResident, slotIn, targetOf, withRights } = entries;

/** The page-fault handler. The caller holds the heap lock. */
export class Pager implements FaultHandler {
  readonly #kernel: Kernel;

  constructor(kernel: Kernel, readonly space: AddressSpace) {
    this.#kernel = kernel;
  }

  /** Without `access`, for looking, the pages need only be in use. */
  admit(va: number, size: number, access?: Access): void {
    const { geometry, records, frames, residents } = this.#kernel;
    let copies = 0;
    // A difference, since a size added to a huge address may be rounded away.
    for (let next = va; next - va < size; next = geometry.base(next) + geometry.pageSize) {
      const at = this.space.entryFor(next);
      if (records.use(at) === Use.free) throw pageFault(geometry, next, va, size);
      const rights = records.rights(at);
      const isAllowed = rights === "rw" || (rights === "r" && access === Access.read);
      if (access !== undefined && !isAllowed) throw protectionFault(geometry, next, access, rights);
      if (access === Access.write && this.space.sharers(at) > 1) copies++;
    }
    // Under demand paging, room for the copies was promised at the fork.
    if (residents !== undefined || copies <= frames.freeFrames) return;
    throw new OutOfMemory(
      `out of physical memory: the write at ${hex(va)} must copy ` +
        `${plural(copies, "shared page")}, with ${plural(frames.freeFrames, "frame")} free`,
    );
  }

  handle(page: number, access: Access): boolean {
    const { table, records, residents, cores } = this.#kernel;
    const at = this.space.entryFor(page);
    cores.halt();
    cores.willChange();
    if (residents && !isResident(table.read(at))) this.#bringIn(page, at, access, residents);
    if (!allows(table.read(at), access)) this.#copyOnWrite(page, at);
    return residents !== undefined && records.touch(at);
  }

  /** Gives a page a frame, and fills it from swap or with zeros. */
  #bringIn(page: number, at: number, access: Access, residents: Residents): void {
    const { ram, table, counters, watcher } = this.#kernel;
    const swapSlot = slotIn(table.read(at));
    const cause = swapSlot === 0 ? "no frame" : "in swap";
    watcher.record?.({ kind: "fault", page, write: access === Access.write, cause });
    const frame = residents.takeFrame();
    if (swapSlot === 0) {
      ram.clear(frame);
      counters.add(Count.zeroFills);
      watcher.record?.({ kind: "zero fill", page, frame });
    } else {
      ram.load(frame, residents.swap.bytes, residents.swap.start(swapSlot));
      counters.add(Count.swapIns);
      watcher.record?.({ kind: "swap in", page, frame, swapSlot });
    }
    residents.add(page, frame, swapSlot);
    if (this.space.sharers(at) > 1) this.#mapForAll(page, frame, table.read(at), residents);
    else table.write(at, withRights(entryTo(frame), this.space.entryRights(at, frame)));
  }

  /** The processes that shared a slot now share the frame, and the slot is that frame's copy. */
  #mapForAll(page: number, frame: number, swapped: number, { swap }: Residents): void {
    const { table, frames, spaces } = this.#kernel;
    const others = swap.references(slotIn(swapped)) - 1;
    frames.addReferences(frame, others);
    swap.addReferences(slotIn(swapped), -others);
    for (const space of spaces) {
      const at = space.entryFor(page);
      if (at < 0 || table.read(at) !== swapped) continue;
      table.write(at, withRights(entryTo(frame), space.entryRights(at, frame)));
    }
  }

  /** Makes a page writable that is read-only for the sake of a fork, by a copy if need be. */
  #copyOnWrite(page: number, at: number): void {
    const { table, frames, residents, counters, cores, watcher } = this.#kernel;
    const frame = targetOf(table.read(at));
    watcher.record?.({ kind: "fault", page, write: true, cause: "copy-on-write" });
    counters.add(Count.cowFaults);
    // The copy reads the page, so the clock must not take it for one that is unused.
    if (residents !== undefined) table.mark(at, Access.read);
    if (frames.references(frame) > 1) this.#copy(page, at, frame);
    else {
      table.write(at, withRights(table.read(at), "rw"));
      watcher.record?.({ kind: "keep", page, frame });
    }
    cores.shootDown(this.space.id, page, 1);
  }

  #copy(page: number, at: number, from: number): void {
    const { ram, table, frames, residents, counters, watcher } = this.#kernel;
    const frame = residents === undefined ? frames.takeData() : residents.takeFrame();
    if (frame !== from) {
      ram.load(frame, ram.bytes, from);
      frames.addReferences(from, -1);
    } else if (table.read(at) !== EMPTY_ENTRY) {
      // The shared frame was itself the victim. The others have it in swap, and the bytes are here.
      residents?.swap.addReferences(slotIn(table.read(at)), -1);
    }
    residents?.add(page, frame, 0);
    table.write(at, entryTo(frame));
    counters.add(Count.cowCopies);
    watcher.record?.({ kind: "copy", page, frame, from });
  }
}
