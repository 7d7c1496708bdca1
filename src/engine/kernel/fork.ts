/** Copying an address space, for `fork`. */

import { OutOfMemory } from "../../base/errors.ts";
import { grouped, hex } from "../../base/format.ts";
import * as format from "../hardware/entry.ts";
import type { AddressSpace, PageInUse } from "./address_space.ts";
import { MAX_MAPPINGS } from "./frame_records.ts";
import type { Kernel } from "./kernel.ts";

const { entryTo, targetOf, writeProtected } = format;

/**
 * Makes `child` a copy of `parent` that has tables and large pages of its own, and every other
 * frame and slot in common. Those are left read-only, but for shared pages. If there is no room,
 * nothing has changed.
 */
export function copySpace(kernel: Kernel, parent: AddressSpace, child: AddressSpace): void {
  const { geometry: { levels, pageSize, largePageSize }, ram, table } = kernel;
  const { entries, frames, frameRecords, records } = kernel;
  const originals = [...table.tables(parent.root)];
  const sizes = originals.map(({ depth }) => levels[depth].tableBytes);
  const large = parent.largePages === 0
    ? []
    : parent.inUse().filter(({ at }) => records.isLarge(at)).toArray();
  const pinned = { pages: large.length, frames: largePageSize / pageSize };
  if (parent.sharedPages > 0) requireFewMappings(kernel, parent);
  kernel.paging.admitChild(parent.unpinnedPages, { tables: sizes, pinned });
  const copies = sizes.map((bytes) => frames.takeTable(bytes));
  const largeCopies = large.map(() => frames.takePinned(pinned.frames));
  entries.editAll(parent, (entry) => {
    frameRecords.share(entry, 1);
    return frameRecords.pinningOf(entry) === undefined ? writeProtected(entry) : entry;
  });
  child.open(copies[0], parent);
  for (const [i, { address, depth, va }] of originals.entries()) {
    frames.addEntries(copies[i], frames.entriesIn(address));
    // No entry leads to the copy yet, so it can be filled directly.
    if (depth === table.leaf) {
      ram.bytes.copyWithin(copies[i], address, address + sizes[i]);
      records.copy(address, copies[i], sizes[i]);
    }
    if (depth > 0) {
      entries.set(child, va, table.walk(child.root, va, depth - 1), entryTo(copies[i]));
    }
  }
  for (const [i, page] of large.entries()) copyLarge(kernel, page, child, largeCopies[i]);
}

/** Gives the child its own copy of a large page, in the frames from `frame` on. */
function copyLarge(
  kernel: Kernel,
  { page, at }: PageInUse,
  child: AddressSpace,
  frame: number,
): void {
  const { geometry: { pageSize, largePageSize, entryBytes }, ram, table } = kernel;
  const { entries, frameRecords, records } = kernel;
  const from = targetOf(table.read(at));
  if (ram.isWritten(from)) {
    ram.willWrite(frame);
    ram.bytes.copyWithin(frame, from, from + largePageSize);
  }
  frameRecords.pin(frame, largePageSize / pageSize, "large", frameRecords.askedInLarge(from));
  const childsAt = table.walk(child.root, page, table.leaf - 1);
  records.copy(at, childsAt, entryBytes);
  entries.setLarge(child, page, childsAt, table.read(at) - from + frame);
}

/** The child would have each of the parent's mappings of a shared frame once more. */
function requireFewMappings({ table, frameRecords }: Kernel, parent: AddressSpace): void {
  const mappings = new Map<number, number>();
  for (const { at } of parent.inUse()) {
    if (frameRecords.pinningOf(table.read(at)) !== "shared") continue;
    const frame = targetOf(table.read(at));
    const count = (mappings.get(frame) ?? frameRecords.references(frame)) + 1;
    mappings.set(frame, count);
    if (count <= MAX_MAPPINGS) continue;
    throw new OutOfMemory(
      `cannot fork: frame ${hex(frame)} would pass the limit of ${grouped(MAX_MAPPINGS)} mappings`,
    );
  }
}
