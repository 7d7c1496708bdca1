import { requireAddress, requireCount } from "../../base/arguments.ts";
import { ArgumentError, OutOfMemory } from "../../base/errors.ts";
import { byteSize, hex, plural } from "../../base/format.ts";
import type { TlbEntry } from "../hardware/tlb.ts";
import type { TlbStats } from "../hardware/tlb_stats.ts";
import type { Allocation } from "../heap/allocator.ts";
import { pageFault } from "../kernel/faults.ts";
import type { Process } from "../kernel/processes.ts";
import { locked, type Parts } from "../parts.ts";
import { MAIN } from "../sync/cores.ts";
import { type FrameMap, frameMap } from "./frame_map.ts";
import { countPlaces, type PageState, pageState, type Whereabouts } from "./page_state.ts";
import { type TableNode, tableTree } from "./table_tree.ts";
import { describeWalk, type Walk } from "./walk.ts";

/** A thread's number, or the thread that made the machine. */
export type ThreadName = number | "main";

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
  /** Its pages that another process has too. */
  shared: number;
  /** Its pages that are in swap. */
  swapped: number;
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
        return { pid, parent, resident: ram, shared, swapped: swap };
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

  /**
   * The valid entries of one thread's TLB, by default the caller's, in slot order. After a fork
   * each has a pid.
   */
  tlbEntries(thread: ThreadName = this.thread): (TlbEntry & { pid?: number })[] {
    if (thread !== "main") requireCount("thread", thread, 0);
    return this.#look(({ cores, spaces, processes }) => {
      const core = cores.used().find((core) => threadOn(core) === thread);
      if (core === undefined) {
        throw new ArgumentError(`no thread ${thread} has run on this machine`);
      }
      cores.halt();
      // A finished thread gets no shootdowns, so its TLB may list pages that were freed since.
      return cores.tlb(core).entries().flatMap(({ space: id, access: _, ...entry }) => {
        const space = spaces.find((space) => space.id === id);
        if (space?.frameOf(entry.page) !== entry.frame) return [];
        return processes.hasForked ? { ...entry, pid: processes.pidOf(space) } : entry;
      });
    });
  }

  /** The thread that is asking. */
  get thread(): ThreadName {
    return threadOn(this.parts().cores.seat.core);
  }

  /** Each thread's counters. Threads of different runs with one number share a line. */
  tlbShares(): (TlbStats & { thread: ThreadName })[] {
    return this.#look(({ cores }) => {
      cores.halt();
      return cores.used().map((core) => ({ thread: threadOn(core), ...cores.tlb(core).stats() }));
    });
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

function threadOn(core: number): ThreadName {
  return core === MAIN ? "main" : core - 1;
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
