/** The state of one virtual page, gathered from its entry and the kernel's records. */

import * as entries from "../hardware/entry.ts";
import type { Kernel } from "../kernel/kernel.ts";
import type { Rights } from "../rights.ts";
import type { Pinning } from "../events.ts";

/** Where the bytes of a page in use are, and what its entry says. */
export interface PageState {
  /** A page that is `nowhere` reads as zeros. */
  where: "ram" | "swap" | "nowhere";
  /** The slot that holds it, or a copy of it. */
  swapSlot: number | null;
  /** What `protect` has allowed. */
  rights: Rights;
  /** The accessed bit of its entry. Only demand paging keeps it. */
  accessed: boolean;
  /** The dirty bit of its entry. Only demand paging keeps it. */
  dirty: boolean;
  /** How many pages, in all processes, have its frame or its slot. */
  sharers: number;
  /** Whether it may be written, but its entry is read-only since a fork. */
  copyOnWrite: boolean;
  /** Only a shared or a large page has this. */
  pinned?: Pinning;
}

/** The state of the page whose entry is at `at`. Needs the kernel lock. */
export function pageState({ table, records, frameRecords }: Kernel, at: number): PageState {
  const entry = table.read(at);
  const isResident = entries.isResident(entry);
  const slot = frameRecords.slotOf(entry);
  const elsewhere = slot === 0 ? "nowhere" : "swap";
  const pinned = frameRecords.pinningOf(entry);
  return {
    where: isResident ? "ram" : elsewhere,
    swapSlot: slot || null,
    rights: records.rights(at),
    accessed: pinned !== "large" && entries.isAccessed(entry),
    dirty: entries.isDirty(entry),
    sharers: frameRecords.sharers(entry),
    copyOnWrite: records.rights(at) === "rw" && isResident && entries.rightsIn(entry) === "r",
    ...pinned && { pinned },
  };
}

/** How many pages are in each place, and how many are shared: for good, or since a fork. */
export type Whereabouts = Record<PageState["where"] | "shared", number>;

export function countPlaces(kernel: Kernel, pages: Iterable<{ at: number }>): Whereabouts {
  const counts = { ram: 0, swap: 0, nowhere: 0, shared: 0 };
  for (const { at } of pages) {
    const { where, sharers, pinned } = pageState(kernel, at);
    counts[where]++;
    if (sharers > 1 || pinned === "shared") counts.shared++;
  }
  return counts;
}
