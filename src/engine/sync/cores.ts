import { ArgumentError, PagewalkError } from "../../base/errors.ts";
import { Watcher } from "../events.ts";
import { tlbClass } from "../hardware/make_tlb.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";
import type { Tlb, TlbShape } from "../hardware/tlb.ts";
import { Gate, type Seat } from "./gate.ts";
import { Lock } from "./lock.ts";

/** How many threads may run on a machine at once, besides the one that made it. */
export const MAX_THREADS = 128;
/** The core of the thread that made the machine. Thread n runs on core n + 1. */
export const MAIN = 0;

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

/** Gates and TLBs are written at every access, so they lie this many bytes apart. */
const CACHE_LINES = 128;

/**
 * The TLB and the gate of every thread, and the kernel lock, as one thread sees them. A call to the
 * machine runs either `inside` or `locked`, and its events are delivered when it has left.
 */
export class Cores {
  /** Whether other threads may be running. While they are not, nothing is locked. */
  shared = false;
  declare readonly seat: Seat;
  declare readonly ownTlb: Tlb;
  declare readonly ownGate: Gate;

  declare private readonly watcher: Watcher;
  declare private readonly health: Uint8Array;
  readonly #lock: Lock;
  /** Guarded by the kernel lock. */
  readonly #states: Uint8Array;
  readonly #tlbStorage: SharedArrayBuffer;
  readonly #gates: Gate[];
  readonly #tlbs: Tlb[] = [];
  #isChanging = false;
  /** How many groups of threads this thread has started and not yet stopped. */
  #runs = 0;

  constructor(
    memory: SharedMemory,
    private readonly shape: TlbShape,
    watcher: Watcher,
    seat: Seat,
    private readonly shortcut: Shortcut,
  ) {
    const cores = MAX_THREADS + 1;
    this.seat = seat;
    this.watcher = watcher;
    this.health = memory.bytes("health", 1);
    this.#states = memory.bytes("core states", cores);
    const words = memory.ints("gates", cores * CACHE_LINES / 4);
    this.#gates = Array.from(this.#states, (_, n) => new Gate(words.subarray(n * CACHE_LINES / 4)));
    this.#tlbStorage = memory.buffer("TLBs", cores * tlbStride(shape));
    this.ownGate = this.#gates[seat.core];
    this.ownTlb = this.tlb(seat.core);
    this.#lock = new Lock(memory.ints("kernel lock", 1), this.#gates, seat);
  }

  /** Another thread's TLB may be used only while that is halted. */
  tlb(core: number): Tlb {
    return this.#tlbs[core] ??= new (tlbClass(this.shape))(
      this.shape,
      this.#tlbStorage,
      core * tlbStride(this.shape),
      core === this.seat.core ? this.watcher : new Watcher(),
    );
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
   * Returns the running cores.
   */
  halt(): readonly number[] {
    if (!this.shared) return ONLY_MAIN;
    return this.#lock.halted ?? this.#lock.halt(this.#where((state) => state === RUNNING));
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
    this.tlb(core).clear();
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

function tlbStride(shape: TlbShape): number {
  return (Math.ceil(tlbClass(shape).bytes(shape) / CACHE_LINES) + 1) * CACHE_LINES;
}
