/** Copying an address space, for `fork`. */

import * as format from "../hardware/entry.ts";
import type { AddressSpace } from "./address_space.ts";
import type { Kernel } from "./kernel.ts";

const { entryTo, writeProtected } = format;

/**
 * Makes `child` a copy of `parent` that has tables of its own, and shares every frame and slot.
 * Both are left read-only. If there is no room, nothing has changed.
 */
export function copySpace(kernel: Kernel, parent: AddressSpace, child: AddressSpace): void {
  const { geometry: { levels }, ram, table, entries, frames, frameRecords, records } = kernel;
  const originals = [...table.tables(parent.root)];
  const sizes = originals.map(({ depth }) => levels[depth].tableBytes);
  kernel.paging.admitChild(parent.pages, sizes);
  const copies = sizes.map((bytes) => frames.takeTable(bytes));
  const share = (entry: number): number => {
    frameRecords.share(entry, 1);
    return writeProtected(entry);
  };
  entries.editAll(parent, share);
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
}
