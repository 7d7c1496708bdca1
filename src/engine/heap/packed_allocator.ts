import { type InvalidFree, verify } from "../../base/errors.ts";
import { hex, plural } from "../../base/format.ts";
import type { Geometry } from "../hardware/geometry.ts";
import type { AddressSpace } from "../kernel/address_space.ts";
import type { Backdoor } from "../kernel/backdoor.ts";
import type { Mapper } from "../kernel/mapper.ts";
import { Use } from "../kernel/page_records.ts";
import { type Allocation, type Allocator, cannotFree, insideAllocation } from "./allocator.ts";
import { type Blocks, Field, GRANULE, NO_BLOCK } from "./blocks.ts";
import { PagedAllocator } from "./paged_allocator.ts";

/**
 * Lets allocations of less than a page share pages, and gives larger ones whole pages.
 *
 *     one page:  | 400 | 8 |  hole  | 1024 |        hole        |
 *
 * Blocks tile each such page. `malloc` cuts its block from the best-fitting hole in any page,
 * and `free` merges it with the holes beside it, so no two holes touch. A hole that grows to be
 * its whole page is unmapped.
 */
export class PackedAllocator implements Allocator {
  readonly #space: AddressSpace;
  readonly #whole: PagedAllocator;

  constructor(
    private readonly geometry: Geometry,
    private readonly mapper: Mapper,
    private readonly backdoor: Backdoor,
    private readonly blocks: Blocks,
  ) {
    this.#space = mapper.space;
    this.#whole = new PagedAllocator(geometry, mapper);
  }

  malloc(bytes: number): number {
    const blocks = this.blocks;
    const size = Math.ceil(bytes / GRANULE) * GRANULE;
    if (size >= this.geometry.pageSize) return this.#whole.malloc(bytes);

    blocks.requireRoom(2);
    for (;;) {
      const hole = blocks.findHole(size);
      if (hole === NO_BLOCK) break;
      const at = this.#space.entryFor(blocks.address(hole));
      if (this.#space.kernel.records.rights(at) !== "rw") {
        // New memory must be writable, so the holes of a protected page are set aside.
        blocks.park(hole);
        continue;
      }
      // Cleared now and not at `free`, because a neighbour may overrun into a hole at any time.
      this.backdoor.zero(blocks.address(hole), size, at);
      blocks.unfile(hole);
      return this.#take(hole, at, size, bytes);
    }
    const page = this.mapper.allocate(1, 0, Use.packed);
    const block = blocks.create(page / this.geometry.pageSize, 0, this.geometry.pageSize);
    return this.#take(block, this.#space.entryFor(page), size, bytes);
  }

  free(va: number, bytes: number | undefined): number {
    const blocks = this.blocks;
    const at = this.#space.entryFor(va);
    if (this.#space.kernel.records.use(at) !== Use.packed) {
      requireSize(va, bytes, this.#whole.allocationAt(va).bytes);
      return this.#whole.free(va, bytes);
    }
    let block = blocks.findAllocation(va);
    if (block === NO_BLOCK) throw this.#noAllocationAt(va);
    const asked = blocks.get(block, Field.asked);
    requireSize(va, bytes, asked);

    this.#space.addAsked(at, -asked);
    blocks.unfile(block);
    blocks.set(block, Field.asked, 0);
    block = this.#mergeWithHoles(block);
    if (blocks.get(block, Field.size) < this.geometry.pageSize) {
      blocks.file(block);
      return 0;
    }
    this.mapper.unmap(blocks.address(block), blocks.address(block) + this.geometry.pageSize);
    blocks.destroy(block);
    return 1;
  }

  *allocations(): Generator<Allocation> {
    const blocks = this.blocks;
    for (const { page, use } of this.#space.inUse()) {
      if (use === Use.first) yield this.#whole.allocationAt(page);
      if (use !== Use.packed) continue;
      for (const block of this.#blocksIn(page)) {
        if (blocks.isHole(block)) continue;
        const bytes = blocks.get(block, Field.asked);
        yield { address: blocks.address(block), bytes, held: blocks.get(block, Field.size) };
      }
    }
  }

  inherit(parent: PackedAllocator): void {
    parent.blocks.compact();
    this.blocks.copyFrom(parent.blocks);
  }

  clear(): void {
    this.blocks.clear();
  }

  /**
   * Every parked hole goes back, also those of pages that are still protected. That decides which
   * hole is taken next, and saved scripts rely on those addresses.
   */
  unprotected(): void {
    this.blocks.unparkAll();
  }

  count(): number {
    return this.#whole.count() + this.blocks.allocations;
  }

  check(): void {
    const blocks = this.blocks;
    this.#whole.check();
    const pages = new Map<number, { size: number; asked: number }>();
    for (const block of blocks.all()) {
      const page = this.geometry.base(blocks.address(block));
      const sum = pages.get(page) ?? { size: 0, asked: 0 };
      sum.size += blocks.get(block, Field.size);
      sum.asked += blocks.isHole(block) ? 0 : blocks.get(block, Field.asked);
      pages.set(page, sum);
      this.#checkLinks(block);
    }
    for (const { page, use } of this.#space.inUse()) {
      if (use !== Use.packed) continue;
      const sum = pages.get(page);
      verify(
        sum?.size === this.geometry.pageSize && sum.asked === this.#space.asked(page) &&
          sum.asked > 0,
        () => `the blocks of page ${hex(page)} do not add up to it`,
      );
      pages.delete(page);
    }
    verify(pages.size === 0, () => `${plural(pages.size, "page")} with blocks are not mapped`);
  }

  /** Makes an allocation of the start of a hole that is on no list, in the page of entry `at`. */
  #take(hole: number, at: number, size: number, asked: number): number {
    this.#trim(hole, size);
    this.blocks.set(hole, Field.asked, asked);
    this.blocks.file(hole);
    this.#space.addAsked(at, asked);
    return this.blocks.address(hole);
  }

  /** The blocks of a packed page, in address order. */
  *#blocksIn(page: number): Generator<number> {
    const blocks = this.blocks;
    // The page has an allocation, or it would have been unmapped. At most one hole precedes that.
    let block = NO_BLOCK;
    for (let va = page; block === NO_BLOCK; va += GRANULE) block = blocks.findAllocation(va);
    const hole = blocks.get(block, Field.before);
    if (hole !== NO_BLOCK) yield hole;
    for (; block !== NO_BLOCK; block = blocks.get(block, Field.after)) yield block;
  }

  #checkLinks(block: number): void {
    const blocks = this.blocks;
    const va = blocks.address(block);
    const end = va + blocks.get(block, Field.size);
    const after = blocks.get(block, Field.after);
    const joined = after === NO_BLOCK
      ? this.geometry.offset(end) === 0
      : blocks.address(after) === end && blocks.get(after, Field.before) === block;
    verify(joined, () => `the block at ${hex(va)} does not end where the next one starts`);
    verify(!(blocks.isHole(block) && blocks.isHole(after)), () => `two holes meet at ${hex(end)}`);
    verify(blocks.isFiled(block), () => `the block at ${hex(va)} is not on its list`);
  }

  /** Cuts a block down to `size`. The rest becomes a hole. */
  #trim(block: number, size: number): void {
    const blocks = this.blocks;
    const extra = blocks.get(block, Field.size) - size;
    if (extra === 0) return;
    const offset = blocks.get(block, Field.offset) + size;
    const rest = blocks.create(blocks.get(block, Field.page), offset, extra);
    blocks.set(block, Field.size, size);
    this.#adjoin(rest, blocks.get(block, Field.after));
    this.#adjoin(block, rest);
    blocks.file(rest);
  }

  /** Returns the block that now covers `block` and the holes beside it. */
  #mergeWithHoles(block: number): number {
    const blocks = this.blocks;
    const after = blocks.get(block, Field.after);
    if (blocks.isHole(after)) {
      blocks.unfile(after);
      this.#absorb(block, after);
    }
    const before = blocks.get(block, Field.before);
    if (!blocks.isHole(before)) return block;
    blocks.unfile(before);
    blocks.set(before, Field.asked, 0);
    this.#absorb(before, block);
    return before;
  }

  #absorb(block: number, after: number): void {
    const blocks = this.blocks;
    blocks.set(block, Field.size, blocks.get(block, Field.size) + blocks.get(after, Field.size));
    this.#adjoin(block, blocks.get(after, Field.after));
    blocks.destroy(after);
  }

  #adjoin(block: number, after: number): void {
    this.blocks.set(block, Field.after, after);
    if (after !== NO_BLOCK) this.blocks.set(after, Field.before, block);
  }

  #noAllocationAt(va: number): InvalidFree {
    const page = this.geometry.base(va);
    for (let start = va - va % GRANULE; start >= page; start -= GRANULE) {
      const block = this.blocks.findAllocation(start);
      if (block === NO_BLOCK) continue;
      if (va < start + this.blocks.get(block, Field.size)) return insideAllocation(va, start);
      break;
    }
    const cause = `${hex(va)} was never allocated, or it is already freed (a double free?)`;
    return cannotFree(va, cause);
  }
}

function requireSize(va: number, given: number | undefined, asked: number): void {
  if (given === undefined || given === asked) return;
  throw cannotFree(
    va,
    `wrong size: the allocation at ${hex(va)} is ${plural(asked, "byte")}, not ${given}`,
  );
}
