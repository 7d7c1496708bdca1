import { awaitChange } from "./gate.ts";

const FREE = 0;
const HELD = 1;
const WANTED = 2;

/** A lock for a few instructions. Unlike the kernel lock, it may be taken inside a gate. */
export class Mutex {
  constructor(private readonly word: Int32Array) {}

  hold<T>(action: (argument: T) => void, argument: T): void {
    const word = this.word;
    if (Atomics.compareExchange(word, 0, FREE, HELD) !== FREE) {
      while (Atomics.exchange(word, 0, WANTED) !== FREE) awaitChange(word, WANTED);
    }
    let last: number;
    try {
      action(argument);
      last = Atomics.exchange(word, 0, FREE);
    } catch (error) {
      word[0] = FREE; // It may be a stack overflow, so this makes no call.
      throw error;
    }
    if (last === WANTED) Atomics.notify(word, 0, 1);
  }
}
