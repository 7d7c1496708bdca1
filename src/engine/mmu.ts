import { requireAddress } from "./arguments.ts";
import { NONE } from "./bitmap.ts";
import { ArgumentError } from "./errors.ts";
import { pageFault } from "./faults.ts";
import { hex } from "./format.ts";
import type { Frames } from "./frames.ts";
import type { Gate } from "./gate.ts";
import type { Geometry } from "./geometry.ts";
import type { Hardware } from "./hardware.ts";
import { type NumberType, requireFit } from "./number_types.ts";
import { ABSENT, type PageTable } from "./page_table.ts";
import type { Ram } from "./ram.ts";
import type { Tlb } from "./tlb.ts";

/** A physically contiguous part of an access: `size` bytes at `pa`, `at` bytes into the access. */
export interface Extent {
  pa: number;
  at: number;
  size: number;
}

/**
 * One thread's way to memory: ask the TLB, on a miss walk the table, then touch the RAM.
 *
 * A physical address is good only between `enter` and `leave`, since another thread may free the
 * frame at any other time. An access that faults changes nothing, not even a counter.
 */
export class Mmu {
  /** Whether accesses may use `Tlb.quickHit`, which neither keeps ages nor reports to a watcher. */
  quick = false;
  /** Whether other threads may be running. */
  shared = false;

  readonly #geometry: Geometry;
  readonly #ram: Ram;
  readonly #frames: Frames;
  readonly #table: PageTable;
  readonly #tlb: Tlb;
  readonly #gate: Gate;
  readonly #lease: number;
  /** Holds a number that lies across two pages. */
  readonly #bounce = new Uint8Array(8);
  readonly #bounceView = new DataView(this.#bounce.buffer);

  constructor({ geometry, ram, frames, table, cores }: Hardware) {
    this.#geometry = geometry;
    this.#ram = ram;
    this.#frames = frames;
    this.#table = table;
    this.#tlb = cores.tlb(cores.seat.core);
    this.#gate = cores.gate(cores.seat.core);
    this.#lease = cores.seat.lease;
  }

  enter(): void {
    if (this.shared) this.#gate.enter(this.#lease);
  }

  leave(): void {
    if (this.shared) this.#gate.leave();
  }

  /** Runs `access` inside the gate. */
  inside<T>(access: () => T): T {
    this.enter();
    try {
      return access();
    } finally {
      this.leave();
    }
  }

  /** One lookup: the physical address of `va`, which is a whole number from 0. */
  translate(va: number): number {
    const offset = this.#geometry.offset(va);
    const page = va - offset;
    let frame = this.#tlb.lookUp(page);
    if (frame === NONE) {
      frame = this.#walk(va, va, 1);
      this.#tlb.miss(page, frame, false);
    }
    return frame + offset;
  }

  /** One lookup for `size` bytes in one page. `NONE`, with nothing counted, if they span two. */
  locate(va: number, size: number): number {
    if (this.quick && typeof va === "number") {
      const pa = this.#tlb.quickHit(va, size);
      if (pa !== NONE) return pa;
    }
    return this.#isInOnePage(va, size) ? this.translate(va) : NONE;
  }

  /** Reads a number. The caller is inside the gate. */
  load<T extends number | bigint>(va: number, type: NumberType<T>): T {
    const pa = this.locate(va, type.size);
    if (pa !== NONE) return type.get(this.#ram.view, pa);
    this.read(va, this.#bounce, type.size);
    return type.get(this.#bounceView, 0);
  }

  /** Writes a number. The caller is inside the gate. */
  store<T extends number | bigint>(va: number, type: NumberType<T>, value: T): void {
    requireFit(type, value);
    const pa = this.locate(va, type.size);
    if (pa !== NONE) {
      this.#frames.markDirty(pa);
      return type.set(this.#ram.view, pa, value);
    }
    type.set(this.#bounceView, 0, value);
    this.write(va, this.#bounce, type.size);
  }

  /** Adds to an int32 atomically, and returns the new value. */
  add(va: number, amount: number): number {
    requireAddress(va);
    if (va % 4 !== 0) {
      throw new ArgumentError(`an atomic add needs an address aligned to 4, not ${hex(va)}`, va);
    }
    const pa = this.translate(va);
    this.#frames.markDirty(pa);
    return (Atomics.add(this.#ram.words, pa / 4, amount) + amount) | 0;
  }

  read(va: number, into: Uint8Array, size: number): void {
    if (this.#isInOnePage(va, size)) return this.#ram.read(this.translate(va), into, 0, size);
    this.copyOut(this.#access(va, size), into);
  }

  write(va: number, from: Uint8Array, size: number): void {
    if (!this.#isInOnePage(va, size)) return this.copyIn(this.#access(va, size), from);
    const pa = this.translate(va);
    this.#frames.markDirty(pa);
    this.#ram.write(pa, from, 0, size);
  }

  /** Writes `size` bytes that repeat `pattern`. */
  fill(va: number, pattern: Uint8Array, size: number): void {
    for (const extent of this.#access(va, size)) {
      this.#markDirty(extent);
      this.#ram.fill(extent.pa, extent.size, pattern, extent.at % pattern.length);
    }
  }

  /** Where a range lies in the RAM, from the table alone: the TLB is not involved. */
  extents(va: number, size: number): Extent[] {
    requireAddress(va);
    const extents: Extent[] = [];
    let last: Extent | undefined;
    for (let at = 0; at < size;) {
      const offset = this.#geometry.offset(va + at);
      const pa = this.#walk(va + at, va, size) + offset;
      const length = Math.min(size - at, this.#geometry.pageSize - offset);
      if (last !== undefined && last.pa + last.size === pa) last.size += length;
      else extents.push(last = { pa, at, size: length });
      at += length;
    }
    return extents;
  }

  copyOut(extents: Extent[], into: Uint8Array): void {
    for (const { pa, at, size } of extents) this.#ram.read(pa, into, at, size);
  }

  copyIn(extents: Extent[], from: Uint8Array): void {
    for (const extent of extents) {
      this.#markDirty(extent);
      this.#ram.write(extent.pa, from, extent.at, extent.size);
    }
  }

  /** Finds every page of a range first, so that a fault comes before any lookup or byte. */
  #access(va: number, size: number): Extent[] {
    const { pageSize } = this.#geometry;
    const extents = this.extents(va, size);
    for (const { pa, at, size } of extents) {
      let page = this.#geometry.base(va + at);
      for (let frame = this.#geometry.base(pa); frame < pa + size; frame += pageSize) {
        if (this.#tlb.lookUp(page) === NONE) this.#tlb.miss(page, frame, false);
        page += pageSize;
      }
    }
    return extents;
  }

  /** Counts the lookups of an access without making it. */
  touch(va: number, size: number): void {
    if (this.locate(va, size) === NONE) this.#access(va, size);
  }

  #isInOnePage(va: number, size: number): boolean {
    requireAddress(va);
    return size > 0 && this.#geometry.offset(va) + size <= this.#geometry.pageSize;
  }

  /** The frame of `va`, which is part of the access of `size` bytes from `start`. */
  #walk(va: number, start: number, size: number): number {
    const frame = va < this.#geometry.space ? this.#table.walk(va) : ABSENT;
    if (frame === ABSENT) throw pageFault(this.#geometry, va, start, size);
    return frame;
  }

  #markDirty({ pa, size }: Extent): void {
    const { pageSize } = this.#geometry;
    for (let frame = this.#geometry.base(pa); frame < pa + size; frame += pageSize) {
      this.#frames.markDirty(frame);
    }
  }
}
