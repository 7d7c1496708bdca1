import { awaitChange, type Gate, OPEN, type Seat, stopped } from "./gate.ts";

const STACK_PADDING: number[] = Array(256).fill(0);

/**
 * The kernel lock, which guards the tables, the bitmaps and the allocator. Its word counts every
 * acquire and release, so it is odd while held.
 *
 * Leases are revoked under this lock. A thread that saw its lease intact and then moves the count
 * on from the value it read before has therefore missed no revocation: a stopped thread never
 * gets the lock, and cannot die holding it.
 *
 * A stack overflow can cut a call off anywhere. So `hold` first checks that there is enough stack,
 * and usually fails before it has begun. If it is cut off later, it still releases the lock.
 */
export class Lock {
  /** The cores whose gates this thread has closed while it holds the lock. */
  halted: readonly number[] | undefined;

  constructor(private word: Int32Array, private gates: readonly Gate[], private seat: Seat) {}

  hold<T>(action: () => T): T {
    const { word, gates, seat } = this;
    // Overflows the stack now, while that is harmless, if too little is left to work and release.
    Reflect.apply(Function.prototype, undefined, STACK_PADDING);
    for (;;) {
      const count = Atomics.load(word, 0);
      if (gates[seat.core].lease !== seat.lease) throw stopped();
      if ((count & 1) !== 0) awaitChange(word, count);
      else if (Atomics.compareExchange(word, 0, count, count + 1) === count) break;
    }
    try {
      return action();
    } finally {
      // Only `Atomics` is called: V8 may have to compile any other function, on far more stack.
      for (const core of this.halted ?? []) {
        Atomics.and(gates[core].word, 0, OPEN);
        Atomics.notify(gates[core].word, 0);
      }
      this.halted = undefined;
      Atomics.add(word, 0, 1);
      Atomics.notify(word, 0, 1);
    }
  }

  /** Closes the gates of these cores, and waits until they are empty. Once at most in a `hold`. */
  halt(cores: readonly number[]): readonly number[] {
    this.halted = cores;
    for (const core of cores) this.gates[core].close();
    for (const core of cores) this.gates[core].awaitEmpty();
    return cores;
  }
}
