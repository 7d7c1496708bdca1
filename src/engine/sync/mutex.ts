import { awaitChange } from "./gate.ts";

const FREE = 0;
const HELD = 1;
const WANTED = 2;

/** A lock for a few instructions. Unlike the heap lock, it may be taken inside a gate. */
export class Mutex {
  constructor(private readonly word: Int32Array) {}

  hold<T>(action: (argument: T) => void, argument: T): void {
    const word = this.word;
    if (Atomics.compareExchange(word, 0, FREE, HELD) !== FREE) {
      while (Atomics.exchange(word, 0, WANTED) !== FREE) awaitChange(word, WANTED);
    }
    try {
      action(argument);
    } finally {
      if (Atomics.exchange(word, 0, FREE) === WANTED) Atomics.notify(word, 0, 1);
    }
  }
}
