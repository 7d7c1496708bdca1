import { bytesOf, requireAddress, requireCount, requireFunction } from "../base/arguments.ts";
import { ArgumentError, PageFault } from "../base/errors.ts";
import { hex, quoted } from "../base/format.ts";
import { type Config, type MachineOptions, resolveConfig } from "./config.ts";
import type { Listener, Pinning } from "./events.ts";
import { AccessMode, RIGHTS, type Rights } from "./rights.ts";
import { type Matrices, multiply } from "./access/matmul.ts";
import { NumberAccess } from "./access/number_access.ts";
import { I32, requireFit } from "./hardware/number_types.ts";
import { noteGarbage } from "./hardware/shared_memory.ts";
import { sumStats, type TlbStats } from "./hardware/tlb_stats.ts";
import { check } from "./inspect/check.ts";
import { Inspector } from "./inspect/inspector.ts";
import { type FaultStats, faultStats } from "./kernel/fault_stats.ts";
import type { Process } from "./kernel/processes.ts";
import { assemble, locked, type Parts, type Ticket } from "./parts.ts";
import { MAIN } from "./sync/cores.ts";

/** The JIT folds a module's own constant, but loads and checks an import at every use. */
const READ = AccessMode.read;

/** What the frames are used for. */
export interface Usage {
  /** The frames that hold pages. */
  dataFrames: number;
  /** The frames that hold page tables. */
  tableFrames: number;
  /** The frames that could still hold pages. */
  freeFrames: number;
  /** What the current process's allocations asked for. */
  bytesAsked: number;
  /** The size of the pages that hold those allocations. */
  bytesHeld: number;
}

/** What a released machine is left with: the parts of a tiny one, on which every call fails. */
let remains: Parts | undefined;

/**
 * Emulated RAM with page tables in it, a TLB and an allocator. A call that fails throws a
 * {@link PagewalkError} and changes nothing.
 *
 * It inherits `readI32`, `writeF64` and the other methods for one number from
 * {@link NumberAccess}.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { Machine } from "../mod.ts";
 *
 * const vm = new Machine({ pageSize: 4096, tlbEntries: 64 });
 * const a = vm.malloc(4097); // two pages, so two compulsory misses
 * vm.writeI32(a, 42); // a hit
 * assert.equal(vm.tlbStats().missRate, 2 / 3);
 * assert.equal(vm.readI32(a), 42);
 * vm.free(a);
 * ```
 */
export class Machine extends NumberAccess {
  /** The options, with the defaults filled in. */
  readonly config: Config;
  /** Ways to inspect the machine, which change no counter. */
  readonly inspect: Inspector;

  #parts: Parts;

  /**
   * Starts a new machine. Throws a {@link ConfigError} if the options describe none that can work.
   */
  constructor(options?: MachineOptions);
  /** @ignore This is how a worker of `runThreads` joins an existing machine. */
  constructor(options: MachineOptions, ticket: Ticket);
  constructor(options: MachineOptions = {}, ticket?: Ticket) {
    super();
    this.config = resolveConfig(options);
    this.inspect = new Inspector(() => this.#parts);
    this.#parts = assemble(this.config, this, ticket);
    this.connect(this.#parts);
  }

  /** The process that this thread is in. The first is 1. */
  get pid(): number {
    const { processes } = this.#parts;
    return processes.pidOf(processes.current.space);
  }

  /** The physical address of its root table. */
  get root(): number {
    return this.#parts.mmu.root;
  }

  /** Allocates `size` bytes, which read as zero, and returns their address. */
  malloc(size: number): number {
    return this.allocate(size).address;
  }

  /** `malloc` of whole pages that stay shared, and writable, at a fork. */
  mallocShared(size: number): number {
    return this.allocate(size, "shared").address;
  }

  /** `malloc` of whole large pages, each of which is one entry of the last level but one. */
  mallocLarge(size: number): number {
    return this.allocate(size, "large").address;
  }

  /** Any of those three, which also tells how many pages it took: none, if it found room in one. */
  allocate(size: number, pinning?: Pinning): { address: number; pages: number } {
    requireCount("size", size);
    return this.#change(({ heapOf }, process) => {
      const before = process.space.pages;
      const address = pinning === "shared" || pinning === "large"
        ? process.mapper.pinned.allocate(pinning, size)
        : heapOf(process).malloc(size);
      return { address, pages: process.space.pages - before };
    });
  }

  /**
   * Frees the allocation that starts at `va`, and returns how many pages that unmapped. With a
   * size, the paged allocator frees every page of that range, and the packed one checks the size.
   */
  free(va: number, size?: number): number {
    requireAddress(va);
    if (size !== undefined) requireCount("size", size);
    return this.#change(({ heapOf }, process) => heapOf(process).free(va, size));
  }

  /** Maps the page at `va` to the free frame at `pa`, or to any. Returns the frame's address. */
  map(va: number, pa?: number): number {
    requireAddress(va);
    if (pa !== undefined) requireAddress(pa);
    return this.#change((_, { mapper }) => mapper.map(va, pa));
  }

  /** `map` of a shared page. `pa` may also be the frame of any process's shared page. */
  mapShared(va: number, pa?: number): number {
    return this.#mapPinned("shared", va, pa);
  }

  /** `map` of a large page. Both addresses are multiples of its size. */
  mapLarge(va: number, pa?: number): number {
    return this.#mapPinned("large", va, pa);
  }

  /**
   * Allocates the pages of `size` bytes from `va`, by default one, and gives them no frame until
   * they are touched. Returns how many they are. It needs demand paging.
   */
  reserve(va: number, size: number = this.config.pageSize): number {
    requireAddress(va);
    requireCount("size", size);
    return this.#change((_, { mapper }) => mapper.reserve(va, size));
  }

  /**
   * Sets what may be done with the pages of `size` bytes from `va`, which is page-aligned, and
   * returns how many they are. Once it has returned, no thread can do what it forbade.
   */
  protect(va: number, size: number, rights: Rights): number {
    requireAddress(va);
    requireCount("size", size);
    if (!RIGHTS.includes(rights)) {
      throw new ArgumentError(`the rights must be ${RIGHTS.join(", ")}, not ${quoted(rights)}`);
    }
    return this.#change(({ heapOf }, process) => {
      const pages = process.mapper.protect(va, size, rights);
      if (rights === "rw") heapOf(process).unprotected();
      return pages;
    });
  }

  /** Where the lowest free run of `pages` virtual pages starts. It is not reserved. */
  nextFree(pages: number): number {
    requireCount("number of pages", pages);
    return this.#look((_, { space }) => space.findFree(pages));
  }

  /** The physical address of `va`, through the TLB. */
  translate(va: number): number {
    const pa = this.isOpen ? this.quickLookUp(va, 1, READ) : -1;
    return pa < 0 ? this.#parts.virtual.translate(va) : pa;
  }

  /** Copies memory into `into`: its first `size` bytes, by default all of it. */
  read(va: number, into: ArrayBufferView, size?: number): void {
    const bytes = bytesOf(into, size);
    this.#parts.virtual.read(va, bytes, size ?? bytes.length);
  }

  /** Copies `from` into memory: its first `size` bytes, by default all of it. */
  write(va: number, from: ArrayBufferView, size?: number): void {
    const bytes = bytesOf(from, size);
    this.#parts.virtual.write(va, bytes, size ?? bytes.length);
  }

  /** Writes `count` copies of `pattern`, as one access. */
  fill(va: number, pattern: ArrayBufferView, count: number): void {
    const bytes = bytesOf(pattern);
    requireCount("count", count, 0);
    this.#parts.virtual.fill(va, bytes, count * bytes.length);
  }

  /** Adds to the aligned int32 at `va` atomically, with wrap-around. Returns the new value. */
  add(va: number, amount: number): number {
    const { virtual, ram } = this.#parts;
    requireFit(I32, amount);
    requireAddress(va);
    if (va % 4 !== 0) {
      throw new ArgumentError(`an atomic add needs an address aligned to 4, not ${hex(va)}`, va);
    }
    let before = 0;
    virtual.access(
      va,
      4,
      AccessMode.write,
      (pa) => before = Atomics.add(ram.words, pa / 4, amount),
    );
    return (before + amount) | 0;
  }

  /** c = a × b, for n×n row-major int32 matrices, with wrap-around and 2n³ + n² lookups. */
  matMult(a: number, b: number, n: number, c: number): void {
    this.#inCalls(this.#multiply({ a, b, c, n }), () => false).next();
  }

  /** `matMult`, pausing after each row. Abandoned before the end, it leaves `c` as it was. */
  *matMultRows(a: number, b: number, n: number, c: number): Generator<void> {
    for (const _ of this.#inCalls(this.#multiply({ a, b, c, n }), (endsRow) => endsRow)) yield;
  }

  /**
   * `matMultRows`, pausing every few milliseconds too, and yielding whether a row has ended. The
   * product is held back until the end, so `c` may overlap an input.
   */
  matMultSteps(a: number, b: number, n: number, c: number): Generator<boolean> {
    return this.#inCalls(this.#multiply({ a, b, c, n }), () => true);
  }

  /**
   * Copies the current process, and returns the child's pid. They share frames until one writes.
   */
  fork(): number {
    return this.#change(({ processes, heapOf }, parent) => {
      // The host may refuse the child's storage, so it is allocated before anything changes.
      const child = processes.vacancy();
      const heap = heapOf(child);
      const pid = processes.fork(child);
      heap.inherit(heapOf(parent));
      return pid;
    });
  }

  /** Moves this thread to another process. */
  switchTo(pid: number): void {
    requireCount("pid", pid);
    this.#change(({ processes }) => processes.switchTo(pid));
  }

  /** Ends a process other than the current one, and gives back what only it had. */
  kill(pid: number): void {
    requireCount("pid", pid);
    this.#change(({ processes, heapOf }) => heapOf(processes.kill(pid)).clear());
  }

  /** The counters, summed over both TLBs of all threads, finished ones included. */
  tlbStats(): TlbStats {
    return sumStats(this.inspect.tlbShares());
  }

  /** Zeroes every thread's counters. */
  tlbReset(): void {
    this.#change(({ cores }) => cores.resetStats());
  }

  /** Drops every running thread's entries. */
  tlbFlush(): void {
    this.#change(({ cores }) => cores.flush());
  }

  /** Puts the page of `va` in this thread's TLB, without counting a lookup. */
  tlbPreload(va: number): void {
    requireAddress(va);
    this.#look(({ mmu }, { pager }) => {
      pager.admit(va, 1, READ);
      if (mmu.preload(va)) return;
      throw new PageFault(`${hex(va)} has no frame at present, so there is nothing to cache`, va);
    });
  }

  /** What the fault handler has counted, for all threads. */
  faultStats(): FaultStats {
    return this.#look(({ counters }) => faultStats(counters));
  }

  /** Zeroes those counts. */
  faultReset(): void {
    this.#look(({ counters }) => counters.fill(0));
  }

  /** How many frames hold data, hold tables and are free. */
  usage(): Usage {
    return this.#look(({ frames }, { space: { bytesAsked, bytesHeld } }) => {
      const { dataFrames, tableFrames, freeFrames } = frames;
      return { dataFrames, tableFrames, freeFrames, bytesAsked, bytesHeld };
    });
  }

  /** Throws unless the tables, the bitmaps, the TLBs and the allocator agree. */
  check(): void {
    this.#look(check);
  }

  /**
   * Reports each step that this thread's calls take to `listener`, or with none stops doing so.
   * A call's steps are reported in order once it is complete, so the listener may do anything. If
   * the listener throws, the error comes out of the call that it was watching. That call has
   * already taken effect.
   */
  watch(listener?: Listener): void {
    if (listener !== undefined && listener !== null) requireFunction("listener", listener);
    this.#parts.watcher.listen(listener ?? undefined);
    this.#parts.cores.chooseMode();
  }

  /**
   * Like `watch`, but each step is reported at once, so a huge call's events take no memory.
   *
   * @ignore The recorder runs in mid-operation. It must not throw, nor call the machine.
   */
  tap(recorder?: Listener): void {
    this.#parts.watcher.record = recorder;
    this.#parts.cores.chooseMode();
  }

  /** Gives the machine's memory back to the computer. Every later call fails, in threads too. */
  release(): void {
    noteGarbage(this.#dropParts());
  }

  /** `release`, for `using`. */
  [Symbol.dispose](): void {
    this.release();
  }

  /**
   * Makes room for `threads` workers. The machine is shared until `stop` is called, and from then
   * on the tickets are void.
   *
   * @ignore Use `runThreads`.
   */
  share(threads: number): { tickets: Ticket[]; stop(): void } {
    const { cores, processes, memory: { buffers } } = this.#parts;
    requireCount("number of threads", threads);
    if (cores.seat.core !== MAIN) throw new ArgumentError("a thread cannot start threads");
    const seats = cores.claim(threads);
    return {
      tickets: seats.map((seat) => ({ config: this.config, buffers, seat, pid: this.pid })),
      stop(): void {
        cores.revoke(seats);
        for (const { core } of seats) processes.threadEnded(core);
      },
    };
  }

  /** Pauses after the steps that `pauses` picks. A listener hears nothing between two pauses. */
  *#inCalls(steps: Generator<boolean>, pauses: (endsRow: boolean) => boolean): Generator<boolean> {
    const calls = steps.filter(pauses);
    for (;;) {
      const call = this.#parts.watcher.asOneCall(() => calls.next());
      if (call.done) return;
      yield call.value;
    }
  }

  *#multiply(matrices: Matrices): Generator<boolean> {
    const { a, b, c, n } = matrices;
    requireCount("matrix size", n);
    [a, b, c].forEach(requireAddress);
    const bytes = 4 * n * n;
    const pid = this.pid;
    this.#look((_, { pager }) => {
      pager.admit(a, bytes, READ);
      pager.admit(b, bytes, READ);
      pager.admit(c, bytes, AccessMode.write);
    });
    const product = new Int32Array(n * n);
    for (const endsRow of multiply(this.#parts, matrices, product)) {
      yield endsRow;
      if (this.pid !== pid) throw new ArgumentError(`the multiplication began in process ${pid}`);
    }
    this.#look((_, { pager, backdoor }) => {
      pager.admit(c, bytes, AccessMode.write);
      backdoor.write(c, new Uint8Array(product.buffer));
    });
  }

  /** Lets go of the machine's parts, and returns how many bytes of RAM and swap they had used. */
  #dropParts(): number {
    const { cores, frames, geometry, swap } = this.#parts;
    if (cores.seat.core !== MAIN) throw new ArgumentError("a thread cannot release the machine");
    remains ??= new Machine({ addressBits: 8, pageSize: 16, memory: 256 }).#parts;
    remains.cores.release();
    cores.release();
    this.#parts = remains;
    this.connect(remains);
    return Math.min(frames.bitmap.highWater, frames.forData) * geometry.pageSize + swap.highWater;
  }

  #look<T>(action: (parts: Parts, process: Process) => T): T {
    return locked(this.#parts, action);
  }

  #change<T>(action: (parts: Parts, process: Process) => T): T {
    const parts = this.#parts;
    return parts.cores.locked(() => {
      parts.cores.willChange();
      return action(parts, parts.processes.current);
    });
  }

  #mapPinned(pinning: Pinning, va: number, pa: number | undefined): number {
    requireAddress(va);
    if (pa !== undefined) requireAddress(pa);
    return this.#change((_, { mapper }) => mapper.pinned.map(pinning, va, pa));
  }
}
