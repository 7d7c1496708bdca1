import { requireAddress, requireCount } from "../../base/arguments.ts";
import { ArgumentError, OutOfMemory } from "../../base/errors.ts";
import { byteSize, hex, plural } from "../../base/format.ts";
import type { TlbEntry } from "../hardware/tlb.ts";
import { sumStats, type TlbStats } from "../hardware/tlb_stats.ts";
import type { Allocation } from "../heap/allocator.ts";
import { pageFault } from "../kernel/faults.ts";
import type { Process } from "../kernel/processes.ts";
import { locked, type Parts } from "../parts.ts";
import { threadOn } from "../sync/cores.ts";
import { type FrameMap, frameMap } from "./frame_map.ts";
import { countPlaces, type PageState, pageState, type Whereabouts } from "./page_state.ts";
import { type TableNode, tableTree } from "./table_tree.ts";
import { describeWalk, type Walk } from "./walk.ts";
import type { Pinning, ThreadName } from "../events.ts";

/** A page in a frame, and the processes that have it. */
export interface Resident extends PageState {
  /** The virtual address at which the page starts. */
  page: number;
  /** The physical address at which its frame starts. */
  frame: number;
  /** The processes that have it. */
  pids: number[];
}

/** A process, with counts of its pages. */
export interface ProcessInfo {
  /** Its number, from 1. */
  pid: number;
  /** 0 for the first. */
  parent: number;
  /** Its pages that are in RAM. */
  resident: number;
  /** Its shared pages, and those that another process has too since a fork. */
  shared: number;
  /** Its pages that are in swap. */
  swapped: number;
  /** Its large pages, if it has any. Each also counts as one resident page. */
  large?: number;
}

/** An entry of a TLB. After a fork it has a pid. */
export type CachedPage = TlbEntry & { pid?: number };

/** One thread's two TLBs, each in slot order. */
export interface ThreadTlbs {
  /** The entries for small pages. */
  entries: CachedPage[];
  /** The entries for large pages. */
  large: CachedPage[];
  /** A thread that has ended gets no shootdowns, so its entries are as it left them. */
  hasEnded: boolean;
}

/**
 * Looks at a machine without changing a TLB entry or a counter. It is `vm.inspect`.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { Machine } from "../../mod.ts";
 *
 * const vm = new Machine();
 * const walk = vm.inspect.walk(vm.malloc(1) + 8);
 * assert.deepEqual(walk.steps.map((step) => step.index), [0, 1]);
 * assert.equal(walk.physical, 0x2008);
 * ```
 */
export class Inspector {
  /** @ignore */
  constructor(private readonly parts: () => Parts) {}

  /** Each step of translating `va`. An unmapped address is no error here. */
  walk(va: number): Walk {
    requireAddress(va);
    return this.#look((parts) => {
      if (va >= parts.geometry.space) throw pageFault(parts.geometry, va);
      return describeWalk(parts, va);
    });
  }

  /** A copy of `size` bytes of virtual memory. */
  bytes(va: number, size: number): Uint8Array {
    requireAddress(va);
    requireCount("size", size, 0);
    return this.#look((_, { pager, backdoor }) => {
      pager.admit(va, size);
      const bytes = newBytes(size);
      backdoor.read(va, bytes);
      return bytes;
    });
  }

  /** A copy of `size` bytes of the RAM, page tables included. */
  physicalBytes(pa: number, size: number): Uint8Array {
    requireAddress(pa);
    requireCount("size", size, 0);
    return this.#look(({ ram: { bytes }, cores }) => {
      cores.halt();
      if (pa + size <= bytes.length) {
        const copy = newBytes(size);
        copy.set(bytes.subarray(pa, pa + size));
        return copy;
      }
      throw new ArgumentError(
        `the range of ${plural(size, "byte")} at physical address ${hex(pa)} ` +
          `goes outside the ${byteSize(bytes.length)} of memory`,
        pa,
      );
    });
  }

  /** The page table, as a tree. */
  tables(): TableNode {
    return this.#look((parts, { space }) =>
      tableTree(parts, { address: space.root, depth: 0, va: 0 })
    );
  }

  /** The live allocations in address order, or the first `limit`. A page from `map` is one. */
  allocations(limit?: number): Allocation[] {
    const most = checkedLimit(limit);
    return this.#look(({ heapOf }, process) => heapOf(process).allocations().take(most).toArray());
  }

  /** How many live allocations there are. */
  allocationCount(): number {
    return this.#look(({ heapOf }, process) => heapOf(process).count());
  }

  /** Of the pages in use in a range, how many are in each place. */
  whereabouts(va: number, size: number): Whereabouts {
    requireAddress(va);
    requireCount("size", size);
    return this.#look((parts, { space }) => countPlaces(parts, space.inUse(va, va + size)));
  }

  /** The live processes, in the order of their pids. */
  processes(): ProcessInfo[] {
    return this.#look((parts) =>
      parts.processes.live().map(({ space }) => {
        const { ram, shared, swap } = countPlaces(parts, space.inUse());
        const pid = parts.processes.pidOf(space);
        const parent = parts.processes.parentOf(space);
        const large = space.largePages;
        return { pid, parent, resident: ram, shared, swapped: swap, ...large > 0 && { large } };
      })
    );
  }

  /** How many processes are alive. */
  get processCount(): number {
    return this.parts().spaces.length;
  }

  /** Under demand paging, the resident pages in the policy's order: all, or the first `limit`. */
  residents(limit?: number): Resident[] {
    const most = checkedLimit(limit);
    return this.#look((parts) => {
      const { geometry, frameRecords, paging, processes } = parts;
      return Iterator.from(paging.order()).take(most).map((number) => {
        const frame = number * geometry.pageSize;
        const holders = frameRecords.holders(frame);
        const state = pageState(parts, holders[0].at);
        const accessed = frameRecords.isAccessed(holders);
        const pids = holders.map(({ space }) => processes.pidOf(space));
        return { page: frameRecords.pageIn(frame), frame, ...state, accessed, pids };
      }).toArray();
    });
  }

  /** The most bytes of frames that have held data at once, and the most that have held tables. */
  peaks(): { peakDataBytes: number; peakTableBytes: number } {
    return this.#look(({ frames: { peaks }, geometry: { pageSize } }) => ({
      peakDataBytes: peaks.data * pageSize,
      peakTableBytes: peaks.tables * pageSize,
    }));
  }

  /** How many slots the swap has, and how many are in use. Both are 0 under eager paging. */
  swap(): { slots: number; used: number } {
    return this.#look(({ swap: { slots, used } }) => ({ slots, used }));
  }

  /** The TLBs of one thread, by default the caller's. */
  tlbs(thread: ThreadName = this.thread): ThreadTlbs {
    if (thread !== "main") requireCount("thread", thread, 0);
    return this.#look(({ cores, processes }) => {
      const core = cores.used().find((core) => threadOn(core) === thread);
      if (core === undefined) {
        throw new ArgumentError(`no thread ${thread} has run on this machine`);
      }
      cores.halt();
      const [entries, large] = cores.bothTlbs(core).map((tlb) =>
        tlb.entries().map(({ space, access: _, ...entry }) =>
          processes.hasForked ? { ...entry, pid: processes.pidSeenBy(core, space) } : entry
        )
      );
      return { entries, large, hasEnded: cores.hasEnded(core) };
    });
  }

  /** The `entries` of those: the ones for small pages. */
  tlbEntries(thread: ThreadName = this.thread): CachedPage[] {
    return this.tlbs(thread).entries;
  }

  /** The thread that is asking. */
  get thread(): ThreadName {
    return threadOn(this.parts().cores.seat.core);
  }

  /** Each thread's counters. Threads of different runs with one number share a line. */
  tlbShares(): (TlbStats & { thread: ThreadName })[] {
    return this.tlbCounts().threads;
  }

  /** Those `threads`, the part of their sum that is for `large` pages, and the `shootdowns`. */
  tlbCounts(): {
    threads: (TlbStats & { thread: ThreadName })[];
    large: TlbStats;
    shootdowns: number;
  } {
    return this.#look(({ cores }) => {
      cores.halt();
      const threads = cores.used().map((core) => ({
        thread: threadOn(core),
        ...sumStats(cores.bothTlbs(core).map((tlb) => tlb.stats())),
      }));
      const large = sumStats(cores.used().map((core) => cores.largeTlb(core).stats()));
      return { threads, large, shootdowns: cores.shootdowns };
    });
  }

  /** Whether the page of `va` is a shared or a large one. */
  pinning(va: number): Pinning | undefined {
    requireAddress(va);
    return this.#look(({ frameRecords }, { space }) => {
      const frame = space.frameOf(va);
      return frame < 0 ? undefined : frameRecords.pinning(frame);
    });
  }

  /** How many of the data frames hold shared or large pages. */
  pinnedFrames(): number {
    return this.#look(({ frames }) => frames.pinnedFrames);
  }

  /** What the frames are used for, in at most `maxCells` cells. */
  frameMap(maxCells: number): FrameMap {
    requireCount("number of cells", maxCells);
    return this.#look((parts) => frameMap(parts, maxCells));
  }

  #look<T>(action: (parts: Parts, process: Process) => T): T {
    return locked(this.parts(), action);
  }
}

/** A limit as `take` accepts it, which is no finite one above 2⁵³. */
function checkedLimit(limit: number | undefined): number {
  if (limit === undefined) return Infinity;
  requireCount("limit", limit);
  return Math.min(limit, Number.MAX_SAFE_INTEGER);
}

function newBytes(size: number): Uint8Array {
  try {
    return new Uint8Array(size);
  } catch {
    throw new OutOfMemory(`this computer has no room for a copy of ${byteSize(size)}`);
  }
}
