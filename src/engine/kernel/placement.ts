/**
 * The checks on the addresses that a caller chooses: for a new page, its frame, or a range of
 * pages.
 */

import { InvalidMap } from "../../base/errors.ts";
import { byteSize, hex } from "../../base/format.ts";
import type { AddressSpace } from "./address_space.ts";
import { whyUnaligned, whyUnmapped } from "./faults.ts";
import type { Kernel } from "./kernel.ts";

/** Throws unless `bytes` from `first` on are free, and `first` can start a page of `size`. */
export function requireFreePages(
  space: AddressSpace,
  first: number,
  bytes: number,
  size: number,
  verb = "map",
): void {
  const { geometry } = space.kernel;
  const refuse = (cause: string, va = first): InvalidMap =>
    new InvalidMap(`cannot ${verb}: ${cause}`, va);
  if (first < geometry.firstPage || first >= geometry.space) {
    throw refuse(whyUnmapped(geometry, first));
  }
  if (first % size !== 0) {
    throw refuse(
      size === geometry.pageSize ? whyUnaligned(geometry, first) : whyNotLarge(first, size),
    );
  }
  if (first + bytes > geometry.space) throw refuse(whyUnmapped(geometry, geometry.space));
  for (const { page } of space.inUse(first, first + bytes)) {
    const va = Math.max(page, first);
    const frame = space.frameOf(va);
    throw refuse(`${hex(va)} is already ${frame < 0 ? "in use" : `mapped, to ${hex(frame)}`}`, va);
  }
}

/** Throws unless the frames for a page of `size` at `frame` are free. */
export function requireFreeFrames(kernel: Kernel, frame: number, size: number): void {
  const { geometry, geometry: { pageSize, config: { memory } }, frames, frameRecords } = kernel;
  const refuse = (cause: string, pa = frame): InvalidMap =>
    new InvalidMap(`cannot map: physical address ${hex(pa)} ${cause}`, pa);
  const outside = `is outside the ${byteSize(memory)} of memory`;
  if (frame >= memory) throw refuse(outside);
  if (size > pageSize && frame % size !== 0) {
    throw new InvalidMap(`cannot map: physical address ${whyNotLarge(frame, size)}`, frame);
  }
  if (frame % size !== 0) {
    throw refuse(`is not page-aligned; its frame is ${hex(geometry.base(frame))}`);
  }
  if (frame + size > memory) throw refuse(outside, memory);
  const taken = frames.bitmap.nextSet(frame / pageSize, (frame + size) / pageSize) * pageSize;
  if (taken === frame + size) return;
  const pinning = frameRecords.pinning(taken);
  const data = pinning === undefined ? "data" : `a ${pinning} page`;
  const hint = pinning === "shared" && size === pageSize ? "; map it as shared too" : "";
  throw refuse(
    `is in use for ${frameRecords.references(taken) > 0 ? data : "a page table"}${hint}`,
    taken,
  );
}

/**
 * Why a range of pages that are in use cannot be freed or protected, if it cuts a large page. It
 * may end where the bytes that were asked for do.
 */
export function whyCut(space: AddressSpace, first: number, bytes: number): string | undefined {
  const { geometry } = space.kernel;
  const cuts = (page: number): string =>
    `the range cuts the large page at ${hex(page)}, of ${byteSize(geometry.largePageSize)}`;
  if (space.startOf(first) !== geometry.base(first)) return cuts(space.startOf(first));
  const last = first + bytes - 1;
  const page = space.startOf(last);
  const covered = geometry.base(last) + geometry.pageSize - page;
  const isWhole = covered === space.sizeOf(last) || last + 1 - page === space.asked(last);
  return isWhole ? undefined : cuts(page);
}

function whyNotLarge(address: number, size: number): string {
  const start = hex(address - address % size);
  return `${hex(address)} is not aligned to a large page of ${byteSize(size)}; try ${start}`;
}
