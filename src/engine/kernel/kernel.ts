/** The parts of the kernel, as the interfaces through which they reach each other. */

import type { Hardware } from "../hardware/mmu.ts";
import type { Cores } from "../sync/cores.ts";
import type { AddressSpace } from "./address_space.ts";
import type { Entries } from "./entries.ts";
import type { FrameRecords } from "./frame_records.ts";
import type { Frames, Needs } from "./frames.ts";
import type { PageRecords } from "./page_records.ts";
import type { Swap } from "./swap.ts";
import type { Tables } from "./tables.ts";

/** What all address spaces share: the hardware that the kernel drives, and its records. */
export interface KernelParts extends Hardware {
  readonly cores: Cores;
  readonly entries: Entries;
  readonly frames: Frames;
  readonly frameRecords: FrameRecords;
  readonly records: PageRecords;
  readonly swap: Swap;
  readonly tables: Tables;
  /** By `FaultCounter`. */
  readonly counters: Float64Array;
  /** The address spaces of the live processes. The list changes only while no threads run. */
  readonly spaces: AddressSpace[];
}

export interface Kernel extends KernelParts {
  readonly paging: Paging;
}

/** All that differs between eager and demand paging. Tables are given by their sizes in bytes. */
export interface Paging {
  /** Throws if there is no room for `count` new pages. `chosen` is the frame that `map` wants. */
  admitPages(count: number, tables: () => number[], chosen?: number): void;
  /** Throws if there is no room for new pinned pages. */
  admitPinned(needs: Needs): void;
  /** Throws if there is no room for a child with these needs, and so many other pages. */
  admitChild(pages: number, needs: Needs): void;
  /** Throws if there is no room for the copies that a write at `va` needs. */
  admitCopies(va: number, copies: number): void;
  /** Notes a new page, and returns whether that waits for its frame until it is touched. */
  defer(page: number): boolean;
  /** A frame for one more page. It may still have a victim's bytes in it. */
  takeFrame(chosen?: number): number;
  loaded(frame: number): void;
  removed(frame: number): void;
  /** The numbers of the frames that may be evicted, from the one that is looked at first. */
  order(): Iterable<number>;
  /** Throws unless its own records are right, and `away` pages may be without a frame. */
  check(away: number): void;
}
