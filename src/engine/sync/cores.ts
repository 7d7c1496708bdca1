import { ArgumentError, PagewalkError } from "../../base/errors.ts";
import { type MachineEvent, type ThreadName, Watcher } from "../events.ts";
import type { Geometry } from "../hardware/geometry.ts";
import { type Buffers, SharedMemory } from "../hardware/shared_memory.ts";
import type { Tlb } from "../hardware/tlb.ts";
import { Gate, type Seat } from "./gate.ts";
import { Lock } from "./lock.ts";
import { CACHE_LINES, TlbBank } from "./tlb_bank.ts";

/** How many threads may run on a machine at once, besides the one that made it. */
export const MAX_THREADS = 128;
/** The core of the thread that made the machine. Thread n runs on core n + 1. */
export const MAIN = 0;

/** The name of a buffer with a 1 for each running core whose job has returned. */
const RETURNED = "returned threads";

export function threadOn(core: number): ThreadName {
  return core === MAIN ? "main" : core - 1;
}

/**
 * Notes that the job of the thread in `seat` has returned. It gets no more shootdowns, so the
 * caller must have seen to it that its TLB is trusted no more.
 */
export function noteReturn(buffers: Buffers, { core }: Seat): void {
  Atomics.store(new SharedMemory(buffers).bytes(RETURNED, MAX_THREADS + 1), core, 1);
}

/**
 * While this is open, an access may skip `inside`: no other thread runs, nobody watches, and the
 * machine is sound.
 */
export interface Shortcut {
  isOpen: boolean;
}

/** The states of a core. */
const UNUSED = 0;
const RUNNING = 1;
const FINISHED = 2;
/** The states of the machine. */
const SOUND = 0;
const BROKEN = 1;
const RELEASED = 2;

/**
 * The TLB and the gate of every thread, and the kernel lock, as one thread sees them. A call to the
 * machine runs either `inside` or `locked`, and its events are delivered when it has left.
 */
export class Cores {
  /** Whether other threads may be running. While they are not, nothing is locked. */
  shared = false;
  declare readonly seat: Seat;
  declare readonly ownTlb: Tlb;
  declare readonly ownLargeTlb: Tlb;
  declare readonly ownGate: Gate;

  declare private readonly watcher: Watcher;
  declare private readonly health: Uint8Array;
  readonly #lock: Lock;
  /** Guarded by the kernel lock. */
  readonly #states: Uint8Array;
  readonly #returned: Uint8Array;
  readonly #gates: Gate[];
  readonly #tlbs: TlbBank;
  readonly #largeTlbs: TlbBank;
  /** One count, guarded by the kernel lock. */
  readonly #shootdowns: Float64Array;
  #isChanging = false;
  /** How many groups of threads this thread has started and not yet stopped. */
  #runs = 0;

  constructor(
    memory: SharedMemory,
    { config, largeTlbShape }: Geometry,
    watcher: Watcher,
    seat: Seat,
    private readonly shortcut: Shortcut,
  ) {
    const cores = MAX_THREADS + 1;
    this.seat = seat;
    this.watcher = watcher;
    this.health = memory.bytes("health", 1);
    this.#states = memory.bytes("core states", cores);
    this.#returned = memory.bytes(RETURNED, cores);
    const words = memory.ints("gates", cores * CACHE_LINES / 4);
    this.#gates = Array.from(this.#states, (_, n) => new Gate(words.subarray(n * CACHE_LINES / 4)));
    const watcherOf = (core: number): Watcher =>
      core === seat.core ? watcher : this.#watcherOf(core);
    this.#tlbs = new TlbBank(memory, "TLBs", config, cores, watcherOf);
    this.#largeTlbs = new TlbBank(memory, "large TLBs", largeTlbShape, cores, watcherOf);
    this.#shootdowns = memory.doubles("shootdowns", 1);
    this.ownGate = this.#gates[seat.core];
    this.ownTlb = this.tlb(seat.core);
    this.ownLargeTlb = this.largeTlb(seat.core);
    this.#lock = new Lock(memory.ints("kernel lock", 1), this.#gates, seat);
  }

  /** Another thread's TLB may be used only while that is halted. */
  tlb(core: number): Tlb {
    return this.#tlbs.of(core);
  }

  largeTlb(core: number): Tlb {
    return this.#largeTlbs.of(core);
  }

  bothTlbs(core: number): Tlb[] {
    return [this.tlb(core), this.largeTlb(core)];
  }

  /** How many entries have been dropped from the TLB of a thread other than the one that did it. */
  get shootdowns(): number {
    return this.#shootdowns[0];
  }

  /** Zeroes the counters of every TLB. */
  resetStats(): void {
    this.halt();
    for (const tlb of this.used().flatMap((core) => this.bothTlbs(core))) tlb.resetStats();
    this.#shootdowns[0] = 0;
  }

  /** Empties the TLB of every running thread. No page has changed, so this is no shootdown. */
  flush(): void {
    for (const core of this.halt()) {
      for (const tlb of this.bothTlbs(core)) {
        if (core === this.seat.core) tlb.flush();
        else tlb.clear();
      }
    }
  }

  hasEnded(core: number): boolean {
    return this.#states[core] === FINISHED || Atomics.load(this.#returned, core) === 1;
  }

  /** Runs an access inside this thread's gate, where no entry and no TLB changes under it. */
  inside<T>(action: () => T): T {
    if (this.health[0] !== SOUND) throw this.#unusable();
    if (this.shared) this.ownGate.enter(this.seat.lease);
    try {
      return action();
    } finally {
      try {
        if (this.shared) this.ownGate.leave();
      } catch {
        this.ownGate.word[0] = this.seat.lease;
      }
      this.watcher.deliver();
    }
  }

  /**
   * Enters the gate, shared or not, unless it is closed, the machine is broken or a listener
   * watches.
   */
  tryEnter(): boolean {
    return this.watcher.record === undefined && this.health[0] === SOUND &&
      this.ownGate.tryEnter(this.seat.lease);
  }

  /** Runs `action` under the kernel lock, which one thread holds at a time. */
  locked<T>(action: () => T): T {
    try {
      return this.shared ? this.#lock.hold(() => this.#attempt(action)) : this.#attempt(action);
    } finally {
      this.watcher.deliver();
    }
  }

  /**
   * Waits until no thread is in its gate, and keeps them all out until the lock is released.
   * Returns the cores whose TLBs are in use: those of the threads that have not ended.
   */
  halt(): readonly number[] {
    if (!this.shared) return ONLY_MAIN;
    const halted = this.#lock.halted ?? this.#lock.halt(this.#where((state) => state === RUNNING));
    return halted.filter((core) => !this.hasEnded(core));
  }

  /**
   * Announces that the holder of the lock is about to change the machine. From here on it must
   * finish, or undo its work and throw a `PagewalkError`. Any other error breaks the machine.
   */
  willChange(): void {
    this.#isChanging = true;
  }

  /** The cores that have ever run a thread. They keep their counters. */
  used(): number[] {
    return this.#where((state) => state !== UNUSED);
  }

  /** Sets an idle core running. */
  start(core: number): Seat {
    this.#states[core] = RUNNING;
    this.#returned[core] = 0;
    for (const tlb of this.bothTlbs(core)) tlb.clear();
    return { core, lease: this.#gates[core].lease };
  }

  /** Takes the lowest `count` idle cores for threads. The machine is shared until `revoke`. */
  claim(count: number): Seat[] {
    const seats = this.locked(() => {
      const idle = this.#where((state) => state !== RUNNING);
      if (count <= idle.length) return idle.slice(0, count).map((core) => this.start(core));
      const others = MAX_THREADS - idle.length;
      throw new ArgumentError(
        `at most ${MAX_THREADS} threads can run at once, not ${count}` +
          (others > 0 ? ` beside the ${others} that are running` : ""),
      );
    });
    this.#runs++;
    this.chooseMode();
    return seats;
  }

  /** Takes cores back. Afterwards their threads are outside the machine and cannot get in. */
  revoke(seats: readonly Seat[]): void {
    this.#lock.hold(() => {
      for (const core of this.#lock.halt(seats.map(({ core }) => core))) {
        this.#gates[core].revoke();
        this.#states[core] = FINISHED;
      }
    });
    this.#runs--;
    this.chooseMode();
  }

  /** Makes every later call fail, in every thread. */
  release(): void {
    this.health[0] = RELEASED;
    this.shortcut.isOpen = false;
  }

  /** Locks and events are paid for only while they are needed. Call it when either changes. */
  chooseMode(): void {
    this.shared = this.#runs > 0 || this.seat.core !== MAIN;
    this.shortcut.isOpen = !this.shared && this.health[0] === SOUND && !this.watcher.record;
  }

  /** What this thread drops from another core's TLB is a shootdown. */
  #watcherOf(core: number): Watcher {
    const watcher = new Watcher();
    watcher.record = (event: MachineEvent): void => {
      if (event.kind !== "drop") return;
      this.#shootdowns[0]++;
      const by = threadOn(this.seat.core);
      this.watcher.record?.({ ...event, kind: "shootdown", thread: threadOn(core), by });
    };
    return watcher;
  }

  #attempt<T>(action: () => T): T {
    try {
      if (this.health[0] !== SOUND) throw this.#unusable();
      return action();
    } catch (error) {
      // It may be a stack overflow, so this makes no call.
      if (this.#isChanging && !(error instanceof PagewalkError)) {
        this.health[0] = BROKEN;
        this.shortcut.isOpen = false;
      }
      throw error;
    } finally {
      this.#isChanging = false;
    }
  }

  #unusable(): PagewalkError {
    return this.health[0] === RELEASED
      ? new ArgumentError("this machine has been released")
      : new PagewalkError(
        "inconsistent",
        "this machine is inconsistent: an earlier call was cut off part-way, as by a stack " +
          "overflow, and could not be undone; start a new machine",
      );
  }

  #where(test: (state: number) => boolean): number[] {
    const cores: number[] = [];
    for (let core = 0; core <= MAX_THREADS; core++) if (test(this.#states[core])) cores.push(core);
    return cores;
  }
}

const ONLY_MAIN = [MAIN];
