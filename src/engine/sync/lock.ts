import { awaitChange, type Gate, stopped } from "./gate.ts";

const STACK_PADDING: number[] = Array(256).fill(0);

/**
 * Overflows the stack now, while that is harmless, if too little is left to work under the lock.
 */
export function requireStack(): void {
  Reflect.apply(Function.prototype, undefined, STACK_PADDING);
}

/**
 * The heap lock, which guards the tables, the bitmaps and the allocator. Its word counts every
 * acquire and release, so it is odd while held.
 *
 * Leases are revoked under this lock. A thread that saw its lease intact and then moves the count
 * on from the value it read before has therefore missed no revocation: a stopped thread never
 * gets the lock, and cannot die holding it.
 */
export class Lock {
  constructor(private readonly word: Int32Array) {}

  acquire(gate: Gate, lease: number): void {
    for (;;) {
      const count = Atomics.load(this.word, 0);
      if (gate.lease !== lease) throw stopped();
      if ((count & 1) !== 0) awaitChange(this.word, count);
      else if (Atomics.compareExchange(this.word, 0, count, count + 1) === count) return;
    }
  }

  release(): void {
    Atomics.add(this.word, 0, 1);
    Atomics.notify(this.word, 0, 1);
  }

  /** For after a revocation: a stopped thread that is woken alone would not wake the next. */
  wakeAll(): void {
    Atomics.notify(this.word, 0);
  }
}
