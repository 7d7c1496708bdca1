import { ArgumentError, OutOfMemory } from "../../base/errors.ts";
import type { Mmu } from "../hardware/mmu.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";
import { AddressSpace } from "./address_space.ts";
import { Backdoor } from "./backdoor.ts";
import { copySpace } from "./fork.ts";
import type { Kernel } from "./kernel.ts";
import { Mapper } from "./mapper.ts";
import { Pager } from "./pager.ts";

/** How many processes may live at once. */
export const MAX_PROCESSES = 64;
export const FIRST_PID = 1;

/** The kernel's parts for one process. A later process may take them over. */
export interface Process {
  readonly space: AddressSpace;
  readonly mapper: Mapper;
  readonly pager: Pager;
  readonly backdoor: Backdoor;
}

/** The process table, and which process one thread is in. The caller holds the kernel lock. */
export class Processes {
  current: Process;

  /** By the id of the address space. A pid of 0 marks a free place. */
  readonly #pids: Float64Array;
  readonly #parents: Float64Array;
  /**
   * For each core whose thread has ended, `#pids` as it was then. Only the main thread has them.
   */
  readonly #pidsAtEnd: Float64Array[] = [];
  readonly #lastPid: Float64Array;
  readonly #processes: Process[] = [];

  constructor(private kernel: Kernel, private memory: SharedMemory, private mmu: Mmu) {
    this.#pids = memory.doubles("pids", MAX_PROCESSES);
    this.#parents = memory.doubles("parents", MAX_PROCESSES);
    this.#lastPid = memory.doubles("last pid", 1);
    this.current = this.#at(0);
    for (const [id, pid] of this.#pids.entries()) {
      if (pid !== 0) kernel.spaces.push(this.#at(id).space);
    }
  }

  /** Whether there has ever been a second process. */
  get hasForked(): boolean {
    return this.#lastPid[0] > FIRST_PID;
  }

  /** In the order of their pids. */
  live(): Process[] {
    return this.kernel.spaces.toSorted((a, b) => this.pidOf(a) - this.pidOf(b))
      .map(({ id }) => this.#at(id));
  }

  pidOf({ id }: AddressSpace): number {
    return this.#pids[id];
  }

  /** The pid that address space `id` has for the TLB of a core. */
  pidSeenBy(core: number, id: number): number {
    const atEnd = this.kernel.cores.hasEnded(core) ? this.#pidsAtEnd[core] : undefined;
    return (atEnd ?? this.#pids)[id];
  }

  /** Notes that the thread on a core has ended. Its TLB stays as it is, whatever happens later. */
  threadEnded(core: number): void {
    this.#pidsAtEnd[core] = this.#pids.slice();
  }

  /** 0 for the first process. */
  parentOf({ id }: AddressSpace): number {
    return this.#parents[id];
  }

  /** Makes the first process, on a new machine. */
  powerOn(): void {
    const { frames, geometry } = this.kernel;
    this.current.space.open(frames.takeTable(geometry.levels[0].tableBytes));
    this.#enrol(this.current.space, 0);
  }

  /** The parts for the next process, which is not alive until it is forked. */
  vacancy(): Process {
    this.#requireNoThreads("fork");
    const id = this.#pids.indexOf(0);
    if (id < 0) {
      throw new OutOfMemory(`cannot fork: at most ${MAX_PROCESSES} processes can live at once`);
    }
    return this.#at(id);
  }

  /** Makes the process that `vacancy` gave a child of the current one. Returns its pid. */
  fork({ space }: Process): number {
    copySpace(this.kernel, this.current.space, space);
    this.#enrol(space, this.pidOf(this.current.space));
    this.kernel.watcher.record?.({ kind: "fork", pid: this.pidOf(space), pages: space.pages });
    return this.pidOf(space);
  }

  switchTo(pid: number): void {
    this.current = this.#find(pid);
    const { space } = this.current;
    this.mmu.switchTo(space.id, space.root);
  }

  /** Returns the process that has ended. */
  kill(pid: number): Process {
    const { geometry: { levels }, frames, spaces } = this.kernel;
    this.#requireNoThreads("kill");
    const process = this.#find(pid);
    if (process === this.current) {
      throw new ArgumentError(`cannot kill process ${pid}: it is the current one; switch first`);
    }
    const { space, mapper } = process;
    const runs: { first: number; end: number }[] = [];
    for (const { page } of space.inUse()) {
      const run = runs.at(-1);
      const end = page + space.sizeOf(page);
      if (run?.end === page) run.end = end;
      else runs.push({ first: page, end });
    }
    for (const { first, end } of runs) mapper.unmap(first, end);
    frames.releaseTable(space.root, levels[0].tableBytes);
    spaces.splice(spaces.indexOf(space), 1);
    this.#pids[space.id] = 0;
    return process;
  }

  #enrol(space: AddressSpace, parent: number): void {
    this.#pids[space.id] = ++this.#lastPid[0];
    this.#parents[space.id] = parent;
    this.kernel.spaces.push(space);
    this.kernel.frames.notePeaks();
  }

  #find(pid: number): Process {
    const id = this.#pids.indexOf(pid);
    if (id >= 0) return this.#at(id);
    const pids = this.live().map(({ space }) => this.pidOf(space)).join(", ");
    throw new ArgumentError(`there is no process ${pid}, only ${pids}`);
  }

  #at(id: number): Process {
    if (this.#processes[id] !== undefined) return this.#processes[id];
    const kernel = this.kernel;
    const space = new AddressSpace(kernel, this.memory.of(id), id);
    const pager = new Pager(kernel, space);
    const mapper = new Mapper(kernel, space);
    const backdoor = new Backdoor(kernel, pager);
    this.#processes[id] = { space, mapper, pager, backdoor };
    return this.#processes[id];
  }

  #requireNoThreads(verb: string): void {
    if (this.kernel.cores.shared) {
      throw new ArgumentError(`cannot ${verb} while threads are running`);
    }
  }
}
