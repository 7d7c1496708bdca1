import type { Move } from "../access/virtual_memory.ts";
import { isDirty, isResident, targetOf } from "../hardware/entry.ts";
import { AccessMode } from "../rights.ts";
import type { Kernel } from "./kernel.ts";
import type { Pager } from "./pager.ts";

/**
 * The kernel's own way to a page's bytes, wherever they lie. It makes no lookup, and brings nothing
 * in. The caller holds the kernel lock, and has had the range admitted.
 */
export class Backdoor {
  constructor(private readonly kernel: Kernel, private readonly pager: Pager) {}

  /** `into` must be all zeros, since a page that has no bytes yet is skipped. */
  read(va: number, into: Uint8Array): void {
    this.#eachPage(va, into.length, (next, done, size) => {
      const [place] = this.#places(next, size);
      if (place !== undefined) into.set(place, done);
    });
  }

  /** A page that has been written before, and needs no copy, takes no fault. */
  write(va: number, from: Uint8Array): void {
    this.#eachPage(va, from.length, (next, done, size) => {
      this.#own(next);
      for (const place of this.#places(next, size)) place.set(from.subarray(done, done + size));
    });
  }

  /** Zeroes whole words of the page of entry `at`. Throws if that needs a copy, and none fits. */
  zero(va: number, size: number, at: number): void {
    const { geometry, ram, table, frameRecords } = this.kernel;
    const entry = table.read(at);
    if (frameRecords.slotOf(entry) === 0 && frameRecords.sharers(entry) === 1) {
      return ram.zero(targetOf(entry) + geometry.offset(va), size);
    }
    const [place] = this.#places(va, size);
    if (!place?.some((byte) => byte !== 0)) return;
    this.pager.admit(va, size, AccessMode.write);
    this.write(va, new Uint8Array(size));
  }

  /** Makes a page private and dirty, so that bytes written to it directly are not lost. */
  #own(va: number): void {
    const { geometry, ram, table, frameRecords } = this.kernel;
    const at = this.pager.space.entryFor(va);
    const isOwn = frameRecords.sharers(table.read(at)) > 0 &&
      !frameRecords.needsCopy(table.read(at));
    if (!isOwn) this.pager.handle(geometry.base(va), AccessMode.write);
    const entry = table.read(at);
    if (!isResident(entry)) return;
    ram.willWrite(targetOf(entry));
    if (frameRecords.slotOf(entry) === 0 && !isDirty(entry)) table.mark(at, AccessMode.write);
  }

  /** The bytes in the page's frame, then those in its slot, as far as it has them. */
  #places(va: number, size: number): Uint8Array[] {
    const { geometry, ram, table, frameRecords, swap } = this.kernel;
    const entry = table.read(this.pager.space.entryFor(va));
    const part = (bytes: Uint8Array, start: number): Uint8Array =>
      bytes.subarray(start + geometry.offset(va), start + geometry.offset(va) + size);
    const places = isResident(entry) ? [part(ram.bytes, this.pager.space.frameOf(va))] : [];
    const slot = frameRecords.slotOf(entry);
    if (slot !== 0) places.push(part(swap.bytes, swap.start(slot)));
    return places;
  }

  /** Bytes are copied here one by one, so no thread may be reading or writing a number. */
  #eachPage(va: number, size: number, visit: Move): void {
    const { geometry, cores } = this.kernel;
    cores.halt();
    for (let done = 0, length; done < size; done += length) {
      length = Math.min(size - done, geometry.pageSize - geometry.offset(va + done));
      visit(va + done, done, length);
    }
  }
}
