import { PagewalkError } from "../../base/errors.ts";

const { compareExchange, notify, sub } = Atomics;
const BUSY = 1;
const CLOSED = 2;
const LEASE = 4;
/** A word is usually held for less time than it takes to fall asleep and wake. */
const SPINS = 50;

/** Returns when a shared word may have changed from `value`. */
export function awaitChange(word: Int32Array, value: number): void {
  for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(word, 0) !== value) return;
  Atomics.wait(word, 0, value);
}

/** What a thread gets from the machine once its run has ended. */
export function stopped(): PagewalkError {
  return new PagewalkError("stopped", "this thread was stopped, because its run has ended");
}

/**
 * One thread's private lock. The owner passes through it for each access. The holder of the heap
 * lock closes it to halt that thread, and so waits for an access that is under way.
 *
 *     31                  2      1       0
 *     +--------------------+--------+------+
 *     |       lease        | CLOSED | BUSY |
 *     +--------------------+--------+------+
 *
 * The owner can enter only while the word holds its lease, so a new lease shuts it out for good.
 */
export class Gate {
  declare private readonly word: Int32Array;

  constructor(word: Int32Array) {
    this.word = word;
  }

  get lease(): number {
    return Atomics.load(this.word, 0) & -LEASE;
  }

  /** Enters, if the gate is open and the lease has not ended. Only then may the owner `leave`. */
  tryEnter(lease: number): boolean {
    return compareExchange(this.word, 0, lease, lease | BUSY) === lease;
  }

  enter(lease: number): void {
    while (!this.tryEnter(lease)) {
      if (this.lease !== lease) throw stopped();
      awaitChange(this.word, lease | CLOSED);
    }
  }

  leave(): void {
    if (sub(this.word, 0, BUSY) & CLOSED) notify(this.word, 0);
  }

  /** Keeps the owner from entering. */
  close(): void {
    Atomics.or(this.word, 0, CLOSED);
  }

  /** Waits until the owner is out. The gate must be closed. */
  awaitEmpty(): void {
    for (let seen; ((seen = Atomics.load(this.word, 0)) & BUSY) !== 0;) {
      awaitChange(this.word, seen);
    }
  }

  open(): void {
    Atomics.and(this.word, 0, ~CLOSED);
    notify(this.word, 0);
  }

  /** Ends the owner's lease. The gate must be closed. */
  revoke(): void {
    Atomics.add(this.word, 0, LEASE);
  }
}
