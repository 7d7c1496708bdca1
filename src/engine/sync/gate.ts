import { PagewalkError } from "../../base/errors.ts";

const { compareExchange, notify, sub } = Atomics;
const BUSY = 1;
const CLOSED = 2;
const LEASE = 4;
/** The mask that opens a gate. */
export const OPEN = ~CLOSED;
/** A word is usually held for less time than it takes to fall asleep and wake. */
const SPINS = 50;
/** A thread that has run out of stack wakes nobody, so a sleeper looks again after this long. */
const SLEEP_MS = 50;

/** A thread's right to use one core. */
export interface Seat {
  core: number;
  lease: number;
}

/** Returns when a shared word may have changed from `value`. */
export function awaitChange(word: Int32Array, value: number): void {
  for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(word, 0) !== value) return;
  Atomics.wait(word, 0, value, SLEEP_MS);
}

/** What a thread gets from the machine once its run has ended. */
export function stopped(): PagewalkError {
  return new PagewalkError("stopped", "this thread was stopped, because its run has ended");
}

/**
 * One thread's private lock. The owner passes through it for each access. The holder of the kernel
 * lock closes it to halt that thread, and so waits for an access that is under way.
 *
 *     31                  2      1       0
 *     +--------------------+--------+------+
 *     |       lease        | CLOSED | BUSY |
 *     +--------------------+--------+------+
 *
 * The owner can enter only while the word holds its lease, so a new lease shuts it out for good.
 *
 * After a stack overflow any call may fail, even one to `Atomics`, so the owner then leaves by a
 * plain store of its lease. That store wakes nobody, and may reopen a closed gate. So a waiting
 * thread looks again every 50 ms, and a halt closes the gate again each time. On ARM, that one
 * access is not ordered with the halt.
 */
export class Gate {
  declare readonly word: Int32Array;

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

  /** If it throws, the owner is still inside. */
  leave(): void {
    if ((sub(this.word, 0, BUSY) & CLOSED) === 0) return;
    try {
      notify(this.word, 0);
    } catch { /* No stack is left. */ }
  }

  /** Keeps the owner from entering. Returns the word as it then is. */
  close(): number {
    return Atomics.or(this.word, 0, CLOSED) | CLOSED;
  }

  /** Waits until the owner is out. Each look closes again, since a plain store may undo that. */
  awaitEmpty(): void {
    for (;;) {
      const seen = this.close();
      if ((seen & BUSY) === 0) return;
      awaitChange(this.word, seen);
    }
  }

  /** Ends the owner's lease. The gate must be closed. */
  revoke(): void {
    Atomics.add(this.word, 0, LEASE);
  }
}
