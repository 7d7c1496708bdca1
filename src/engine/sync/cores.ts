import { ArgumentError, PagewalkError } from "../../base/errors.ts";
import { Watcher } from "../events.ts";
import { tlbClass } from "../hardware/make_tlb.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";
import type { Tlb, TlbShape } from "../hardware/tlb.ts";
import { Gate } from "./gate.ts";
import { Lock, requireStack } from "./lock.ts";

/** How many threads may run on a machine at once, besides the one that made it. */
export const MAX_THREADS = 128;
/** The core of the thread that made the machine. Thread n runs on core n + 1. */
export const MAIN = 0;

/** A thread's right to use one core. */
export interface Seat {
  core: number;
  lease: number;
}

/** How single accesses get past `inside` when it has nothing to add: no gate, event or error. */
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
 * The TLB and the gate of every thread, and the heap lock, as one thread sees them. A call to the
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
  /** Guarded by the heap lock. */
  readonly #states: Uint8Array;
  readonly #gateWords: Int32Array;
  readonly #tlbStorage: SharedArrayBuffer;
  readonly #gates: Gate[] = [];
  readonly #tlbs: Tlb[] = [];
  /** The running cores, while this thread has them halted. */
  #halted: readonly number[] | undefined;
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
    this.#lock = new Lock(memory.ints("heap lock", 1));
    this.#states = memory.bytes("core states", cores);
    this.#gateWords = memory.ints("gates", cores * CACHE_LINES / 4);
    this.#tlbStorage = memory.buffer("TLBs", cores * tlbStride(shape));
    this.ownGate = this.#gate(seat.core);
    this.ownTlb = this.tlb(seat.core);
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
      if (this.shared) this.ownGate.leave();
      this.watcher.deliver();
    }
  }

  /** Does what `inside` does first, unless there is a wait, an error or a watcher to see to. */
  tryEnter(): boolean {
    return this.watcher.record === undefined && this.health[0] === SOUND &&
      (this.shared === false || this.ownGate.tryEnter(this.seat.lease));
  }

  /** Runs `action` under the heap lock, which one thread holds at a time. */
  locked<T>(action: () => T): T {
    try {
      return this.#hold(action, true);
    } finally {
      this.watcher.deliver();
    }
  }

  /**
   * Waits until no thread is in its gate, and keeps them all out until the lock is released.
   * Returns the running cores.
   */
  halt(): readonly number[] {
    if (this.#halted !== undefined) return this.#halted;
    if (!this.shared) return this.#halted = ONLY_MAIN;
    const running = this.#halted = this.#where((state) => state === RUNNING);
    for (const core of running) this.#gate(core).close();
    for (const core of running) this.#gate(core).awaitEmpty();
    return running;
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
    return { core, lease: this.#gate(core).lease };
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
    this.#hold(() => {
      this.halt();
      for (const { core } of seats) {
        this.#gate(core).revoke();
        this.#states[core] = FINISHED;
      }
    }, false);
    this.#lock.wakeAll();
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
    if (!this.shared) return;
    // V8 needs much stack to compile a function, so the ways out are taken once now.
    this.#hold(() => this.halt(), false);
    this.ownGate.enter(this.seat.lease);
    this.ownGate.leave();
  }

  #hold<T>(action: () => T, mustBeSound: boolean): T {
    const { shared } = this;
    if (shared) {
      requireStack();
      this.#lock.acquire(this.ownGate, this.seat.lease);
    }
    try {
      if (mustBeSound && this.health[0] !== SOUND) throw this.#unusable();
      return action();
    } catch (error) {
      // It may be a stack overflow, so this makes no call.
      if (this.#isChanging && !(error instanceof PagewalkError)) {
        this.health[0] = BROKEN;
        this.shortcut.isOpen = false;
      }
      throw error;
    } finally {
      const halted = this.#halted;
      this.#halted = undefined;
      this.#isChanging = false;
      if (shared) {
        if (halted !== undefined) { for (const core of halted) this.#gate(core).open(); }
        this.#lock.release();
      }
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

  #gate(core: number): Gate {
    return this.#gates[core] ??= new Gate(this.#gateWords.subarray(core * CACHE_LINES / 4));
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
