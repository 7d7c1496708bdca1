import { verify } from "../../base/errors.ts";
import { hex, plural } from "../../base/format.ts";
import type { Geometry } from "../hardware/geometry.ts";
import { whyUnaligned, whyUnmapped } from "../kernel/faults.ts";
import type { Mapper } from "../kernel/mapper.ts";
import { Use } from "../kernel/page_records.ts";
import { type Allocation, type Allocator, cannotFree, insideAllocation } from "./allocator.ts";
import { whyCut } from "../kernel/placement.ts";

/**
 * Hands out whole pages. It needs no records of its own: an allocation is a page marked `first`,
 * and the pages marked `later` that follow it.
 */
export class PagedAllocator implements Allocator {
  constructor(private readonly geometry: Geometry, private readonly mapper: Mapper) {}

  malloc(bytes: number): number {
    return this.mapper.allocate(this.geometry.pagesFor(bytes), bytes, Use.first);
  }

  free(va: number, bytes: number | undefined): number {
    const { space } = this.mapper;
    const end = bytes === undefined ? va + this.allocationAt(va).held : this.#endOfRange(va, bytes);
    const count = this.mapper.unmap(va, end);
    // What is left of an allocation after a freed range becomes an allocation of its own.
    if (space.useOf(end) === Use.later) space.makeFirst(end);
    return count;
  }

  /** The allocation that starts at `va`. Throws, as `free` does, if none does. */
  allocationAt(va: number): Allocation {
    const { space } = this.mapper;
    this.#requireMapped(va);
    const size = space.sizeOf(va);
    let start = space.startOf(va);
    while (space.useOf(start) === Use.later) start -= size;
    if (start !== va) throw insideAllocation(va, start);
    const allocation = { address: va, bytes: 0, held: 0 };
    do {
      allocation.bytes += space.asked(va + allocation.held);
      allocation.held += size;
    } while (space.useOf(va + allocation.held) === Use.later);
    return allocation;
  }

  *allocations(): Generator<Allocation> {
    for (const { page, use } of this.mapper.space.inUse()) {
      if (use === Use.first) yield this.allocationAt(page);
    }
  }

  // These have nothing to do, since all its state is in the address space.
  inherit(): void {}
  clear(): void {}
  unprotected(): void {}

  count(): number {
    let count = 0;
    for (const { use } of this.mapper.space.inUse()) if (use === Use.first) count++;
    return count;
  }

  check(): void {
    let continues = -1;
    for (const { page, use } of this.mapper.space.inUse()) {
      verify(use !== Use.later || page === continues, () => `${hex(page)} is in no allocation`);
      continues = use === Use.packed ? -1 : page + this.mapper.space.sizeOf(page);
    }
  }

  /** Where the last page of a range ends. Throws unless all its pages can be freed. */
  #endOfRange(va: number, bytes: number): number {
    const { geometry, mapper: { space } } = this;
    this.#requireMapped(va);
    if (geometry.offset(va) !== 0) throw cannotFree(va, whyUnaligned(geometry, va));
    let page = space.startOf(va) + space.sizeOf(va);
    for (; page - va < bytes; page += space.sizeOf(page)) {
      if (space.useOf(page) !== Use.free) continue;
      const range = `the range of ${plural(bytes, "byte")} at ${hex(va)}`;
      throw cannotFree(page, `${range} has a hole: ${hex(page)} is not mapped`);
    }
    const cut = space.largePages > 0 ? whyCut(space, va, bytes) : undefined;
    if (cut !== undefined) throw cannotFree(va, cut);
    return page;
  }

  #requireMapped(va: number): void {
    if (this.mapper.space.useOf(va) !== Use.free) return;
    const possible = va >= this.geometry.firstPage && va < this.geometry.space;
    throw cannotFree(va, whyUnmapped(this.geometry, va) + (possible ? " (a double free?)" : ""));
  }
}
