import type { SharedMemory } from "../hardware/shared_memory.ts";

/** A summary node covers 2⁴ words, or 2⁴ nodes of the level below. */
const FAN_BITS = 4;
const WORD_BITS = 32;
/** The words below this bound are full. Most searches end in the next one, without the tree. */
const FULL = 0;
/** The words from this bound on have never had a bit set. */
const TOUCHED = 1;

/**
 * One bit for each page or frame (set means in use), with a search for the lowest clear run.
 *
 * A tree of summaries lets the search skip what is full or too fragmented:
 *
 *     summaries[1]   |               0               |
 *     summaries[0]   |   1   |   2   |   0   |  ...  |   n: no run of n clear bits starts here
 *     words          |1111111|1011011|1110000|  ...  |   0: not known
 *
 * A search that fails in a node records the length that it wanted. Setting bits cannot make such
 * a record false, and clearing bits erases the records over them.
 */
export class Bitmap {
  readonly #words: Int32Array;
  readonly #bounds: Int32Array;
  readonly #summaries: Uint8Array[] = [];

  /** `size` is at most 2³¹. */
  constructor(memory: SharedMemory, name: string, readonly size: number) {
    let nodes = Math.ceil(size / WORD_BITS);
    // The spare word lets a search always read the word after the one it is in.
    this.#words = memory.ints(name, nodes + 1);
    this.#bounds = memory.ints(`${name} bounds`, 2);
    do {
      nodes = Math.ceil(nodes / 2 ** FAN_BITS);
      this.#summaries.push(memory.bytes(`${name} summary ${this.#summaries.length}`, nodes));
    } while (nodes > 1);
  }

  /** No bit from here on has ever been set. */
  get highWater(): number {
    return Math.min(this.#bounds[TOUCHED] * WORD_BITS, this.size);
  }

  get(bit: number): boolean {
    return (this.#words[bit >>> 5] & (1 << bit)) !== 0;
  }

  set(start: number, count: number): void {
    const last = start + count - 1;
    for (let word = start >>> 5; word <= last >>> 5; word++) {
      this.#words[word] |= maskWithin(word, start, last);
    }
    this.#bounds[TOUCHED] = Math.max(this.#bounds[TOUCHED], (last >>> 5) + 1);
  }

  clear(start: number, count: number): void {
    const last = start + count - 1;
    for (let word = start >>> 5; word <= last >>> 5; word++) {
      this.#words[word] &= ~maskWithin(word, start, last);
    }
    this.#bounds[FULL] = Math.min(this.#bounds[FULL], start >>> 5);
    // A run that starts in the word before may have grown too.
    let low = Math.max((start >>> 5) - 1, 0);
    let high = last >>> 5;
    for (const summary of this.#summaries) {
      low >>>= FAN_BITS;
      high >>>= FAN_BITS;
      // A node has a record only if all its children do, so there is none above either.
      if (low === high && summary[low] === 0) break;
      for (let node = low; node <= high; node++) summary[node] = 0;
    }
  }

  /** Sets every bit that is set in `other`, which has the same size. This one has no others. */
  copyFrom(other: Bitmap): void {
    const touched = other.#bounds[TOUCHED];
    this.#words.set(other.#words.subarray(0, touched));
    this.#bounds[TOUCHED] = Math.max(this.#bounds[TOUCHED], touched);
  }

  /** The first set bit from `start` on, or `limit` if there is none before that. */
  nextSet(start: number, limit: number = this.size): number {
    const end = Math.min(Math.ceil(limit / WORD_BITS), this.#bounds[TOUCHED]);
    for (let word = start >>> 5; word < end; word++) {
      const bits = this.#words[word] & maskWithin(word, start, limit - 1);
      if (bits !== 0) return word * WORD_BITS + lowestBit(bits);
    }
    return limit;
  }

  /** Calls `visit` for every set bit, in order. */
  forEachSet(visit: (bit: number) => void): void {
    for (let word = 0, words = this.#words, end = this.#bounds[TOUCHED]; word < end; word++) {
      for (let bits = words[word]; bits !== 0; bits &= bits - 1) {
        visit(word * WORD_BITS + lowestBit(bits));
      }
    }
  }

  countSet(): number {
    let count = 0;
    this.forEachSet(() => count++);
    return count;
  }

  /** The start of the lowest run of `count` clear bits, or -1. */
  findClear(count: number): number {
    // The summaries know runs of up to a word. A longer run begins with one of those.
    const run = Math.min(count, WORD_BITS);
    for (let fromWord = 0;;) {
      let start = fromWord === 0 ? this.#searchWord(this.#bounds[FULL], run) : -1;
      if (start < 0) start = this.#search(this.#summaries.length - 1, 0, run, fromWord);
      if (start < 0 || start + count > this.size) return -1;
      if (count === 1) this.#bounds[FULL] = start >>> 5;
      if (count === run) return start;
      const end = this.nextSet(start, start + count);
      if (end === start + count) return start;
      fromWord = end >>> 5;
    }
  }

  /** The lowest start of `run` clear bits under a summary node, from `fromWord` on. */
  #search(level: number, node: number, run: number, fromWord: number): number {
    const below = level === 0 ? undefined : this.#summaries[level - 1];
    const first = Math.max(node << FAN_BITS, fromWord >>> (FAN_BITS * level));
    const end = Math.min((node + 1) << FAN_BITS, below?.length ?? this.#words.length - 1);
    for (let child = first; child < end; child++) {
      if (below === undefined) {
        const start = this.#searchWord(child, run);
        if (start >= 0) return start;
      } else if (below[child] === 0 || below[child] > run) {
        const start = this.#search(level - 1, child, run, fromWord);
        if (start >= 0) return start;
      }
    }
    const searchedAll = fromWord <= node << (FAN_BITS * (level + 1));
    if (searchedAll) this.#summaries[level][node] = run;
    return -1;
  }

  #searchWord(word: number, run: number): number {
    const starts = runStarts(~this.#words[word], ~this.#words[word + 1], run);
    return starts === 0 ? -1 : word * WORD_BITS + lowestBit(starts);
  }
}

/** The bits of word number `word` that lie in `first`..`last`, both included. */
function maskWithin(word: number, first: number, last: number): number {
  const fromFirst = word === first >>> 5 ? -1 << first : -1;
  const toLast = word === last >>> 5 ? ~(-2 << last) : -1;
  return fromFirst & toLast;
}

function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}

/** The bits of `low` at which `run` ones in a row start, where `high` continues `low`. */
function runStarts(low: number, high: number, run: number): number {
  for (let known = 1; known < run && low !== 0;) {
    const step = Math.min(known, run - known);
    low &= (low >>> step) | (high << (WORD_BITS - step));
    high &= high >>> step;
    known += step;
  }
  return low;
}
