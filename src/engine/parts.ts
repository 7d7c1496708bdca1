/** Builds a machine out of its parts. */

import { needs } from "./policies.ts";
import { VirtualMemory } from "./access/virtual_memory.ts";
import { capacity, type Config } from "./config.ts";
import { Watcher } from "./events.ts";
import { Geometry } from "./hardware/geometry.ts";
import { Mmu } from "./hardware/mmu.ts";
import { PageTable, WidePageTable } from "./hardware/page_table.ts";
import { Ram } from "./hardware/ram.ts";
import { type Buffers, SharedMemory } from "./hardware/shared_memory.ts";
import type { Allocator } from "./heap/allocator.ts";
import { Blocks } from "./heap/blocks.ts";
import { PackedAllocator } from "./heap/packed_allocator.ts";
import { PagedAllocator } from "./heap/paged_allocator.ts";
import type { AddressSpace } from "./kernel/address_space.ts";
import { DemandPaging } from "./kernel/demand_paging.ts";
import { EagerPaging } from "./kernel/eager_paging.ts";
import { Entries } from "./kernel/entries.ts";
import { FaultCounter } from "./kernel/fault_stats.ts";
import { FrameRecords } from "./kernel/frame_records.ts";
import { Frames } from "./kernel/frames.ts";
import type { Kernel } from "./kernel/kernel.ts";
import { PageRecords } from "./kernel/page_records.ts";
import { FIRST_PID, type Process, Processes } from "./kernel/processes.ts";
import { Swap } from "./kernel/swap.ts";
import { Tables } from "./kernel/tables.ts";
import { Cores, MAIN, type Shortcut } from "./sync/cores.ts";
import type { Seat } from "./sync/gate.ts";

/** What a worker needs to join a machine. It can be posted. */
export interface Ticket {
  config: Config;
  buffers: Buffers;
  seat: Seat;
  /** The process that the thread starts in. */
  pid: number;
}

/** A whole machine, as one thread sees it. All its state is in `memory`. */
export interface Parts extends Kernel {
  readonly memory: SharedMemory;
  readonly mmu: Mmu;
  readonly virtual: VirtualMemory;
  readonly processes: Processes;
  heapOf(process: Process): Allocator;
}

/** Runs `action` under the kernel lock, with the process that this thread is in. */
export function locked<T>(parts: Parts, action: (parts: Parts, process: Process) => T): T {
  return parts.cores.locked(() => action(parts, parts.processes.current));
}

/** Builds a new machine from the bottom up, or with a ticket joins an existing one. */
export function assemble(config: Config, shortcut: Shortcut, ticket?: Ticket): Parts {
  const { pageSize } = config;
  const isDemand = config.paging === "demand";
  const memory = new SharedMemory(ticket?.buffers);
  const watcher = new Watcher();
  const geometry = new Geometry(config);
  geometry.requireWalkable();
  const ram = new Ram(memory, geometry.ramBytes, pageSize);
  const Table = geometry.ramBytes > 2 ** 31 ? WidePageTable : PageTable;
  const table = new Table(geometry, ram, isDemand);
  const hardware = { geometry, ram, table, watcher };
  const seat = ticket?.seat ?? { core: MAIN, lease: 0 };
  const cores = new Cores(memory, geometry, watcher, seat, shortcut);

  const spaces: AddressSpace[] = [];
  const entries = new Entries(hardware, cores);
  const frames = new Frames(memory, ram, config.memory / pageSize);
  const swap = new Swap(memory, isDemand ? Math.floor(config.swap / pageSize) : 0, pageSize);
  const parts = {
    ...hardware,
    cores,
    spaces,
    entries,
    frames,
    swap,
    frameRecords: new FrameRecords(memory, hardware, swap, spaces),
    records: new PageRecords(memory, ram.bytes.length, geometry.entryBytes),
    tables: new Tables(hardware, entries, frames),
    counters: memory.doubles("fault counters", Object.keys(FaultCounter).length),
  };
  const demand = isDemand ? new DemandPaging(parts, memory) : undefined;
  const kernel = { ...parts, paging: demand ?? new EagerPaging(frames) };

  const uses = needs(config.replace, "uses") ? demand : undefined;
  const mmu = new Mmu(hardware, cores.ownTlb, cores.ownLargeTlb, uses);
  const processes = new Processes(kernel, memory, mmu);
  const virtual = new VirtualMemory(mmu, ram, cores, () => processes.current.pager);

  const heaps: Allocator[] = [];
  const makeHeap = ({ space: { id }, mapper, backdoor }: Process): Allocator => {
    if (config.allocator === "paged") return new PagedAllocator(geometry, mapper);
    const blocks = new Blocks(memory.of(id), capacity(config), pageSize);
    return new PackedAllocator(geometry, mapper, backdoor, blocks);
  };
  const heapOf = (process: Process): Allocator => heaps[process.space.id] ??= makeHeap(process);

  if (ticket === undefined) {
    cores.start(MAIN);
    processes.powerOn();
  }
  // Every heap's storage must exist before a thread is given the buffers.
  processes.live().forEach(heapOf);
  cores.chooseMode();
  cores.locked(() => processes.switchTo(ticket?.pid ?? FIRST_PID));
  return { ...kernel, memory, mmu, virtual, processes, heapOf };
}
