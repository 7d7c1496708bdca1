import type { SharedMemory } from "../hardware/shared_memory.ts";

/** A node of the tree covers 2⁴ words, or 2⁴ nodes of the level below. */
const FAN_BITS = 4;
/**
 * Not `2 ** FAN_BITS`, which V8 stores as a float. The addresses that malloc returns would be
 * floats too, and a loop over them, such as matmul's, would take a sixth longer.
 */
const FAN = 1 << FAN_BITS;
const WORD_BITS = 32;
/** The words below this bound are full. Most searches end in the next one, without the tree. */
const FULL = 0;
/** The words from this bound on have never had a bit set. */
const TOUCHED = 1;

/**
 * The fields of a node: its clear bits at the start and at the end, and its longest clear run. Each
 * is stored as the node's bits less that run, so a node of zeros is all clear and up to date.
 */
const enum Node {
  isStale = 0,
  head = 1,
  tail = 2,
  longest = 3,
  size = 4,
}

/**
 * One bit for each page or frame (set means in use), with a search for the lowest clear run.
 *
 * A tree of summaries lets the search skip what is full or too fragmented. Each node has the
 * lengths of three clear runs, from which its parent's follow:
 *
 *     parent     |             head 0, tail 4, longest 5                 |
 *     children   | head 0, tail 2, longest 2 | head 3, tail 4, longest 4 |
 *     bits       |     1 1 1 0 1 1 1 0 0     |     0 0 0 1 1 0 0 0 0     |
 *
 * A change only marks the nodes above it as stale. A search renews those that it needs. Every node
 * above a stale one is stale too.
 */
export class Bitmap {
  readonly #words: Int32Array;
  readonly #bounds: Int32Array;
  readonly #levels: Uint32Array[] = [];

  /** `size` is at most 2³¹. */
  constructor(memory: SharedMemory, name: string, readonly size: number) {
    let nodes = Math.ceil(size / WORD_BITS);
    // The spare word lets a search always read the word after the one it is in.
    this.#words = memory.ints(name, nodes + 1);
    this.#bounds = memory.ints(`${name} bounds`, 2);
    // The root has no summary, since nothing lies beside it.
    while (nodes > FAN) {
      nodes = Math.ceil(nodes / FAN);
      // The spare nodes let the last parent look at a full set of children.
      const bytes = 4 * Node.size * (nodes + FAN);
      const buffer = memory.buffer(`${name} level ${this.#levels.length}`, bytes);
      this.#levels.push(new Uint32Array(buffer));
    }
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
    this.#outdate(start >>> 5, last >>> 5);
  }

  clear(start: number, count: number): void {
    const last = start + count - 1;
    for (let word = start >>> 5; word <= last >>> 5; word++) {
      this.#words[word] &= ~maskWithin(word, start, last);
    }
    this.#bounds[FULL] = Math.min(this.#bounds[FULL], start >>> 5);
    this.#outdate(start >>> 5, last >>> 5);
  }

  /** Sets every bit that is set in `other`, which has the same size. This one has no others. */
  copyFrom(other: Bitmap): void {
    const touched = other.#bounds[TOUCHED];
    if (touched === 0) return;
    this.#words.set(other.#words.subarray(0, touched));
    this.#bounds[TOUCHED] = Math.max(this.#bounds[TOUCHED], touched);
    this.#outdate(0, touched - 1);
  }

  /** The first set bit from `start` on, or `end` if there is none before that. */
  nextSet(start: number, end: number = this.size): number {
    const words = Math.min(this.#bounds[TOUCHED], Math.ceil(end / WORD_BITS));
    for (let word = start >>> 5; word < words; word++) {
      const bits = this.#words[word] & maskWithin(word, start, end - 1);
      if (bits !== 0) return word * WORD_BITS + trailingZeros(bits);
    }
    return end;
  }

  /** Calls `visit` for every set bit, in order. */
  forEachSet(visit: (bit: number) => void): void {
    const words = this.#words;
    const end = this.#bounds[TOUCHED];
    for (let word = 0; word < end; word++) {
      for (let bits = words[word]; bits !== 0; bits &= bits - 1) {
        visit(word * WORD_BITS + trailingZeros(bits));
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
    let start = count <= WORD_BITS ? this.#searchWord(this.#bounds[FULL], count) : -1;
    if (start < 0) start = this.#search(this.#levels.length, 0, count);
    if (start < 0 || start + count > this.size) return -1;
    if (count === 1) this.#bounds[FULL] = start >>> 5;
    return start;
  }

  /**
   * The start of the lowest run of `count` clear bits that starts at a multiple of `step`, or -1.
   */
  findAligned(count: number, step: number): number {
    for (let from = this.findClear(count); from >= 0;) {
      const start = Math.ceil(from / step) * step;
      if (start + count > this.size) break;
      const obstacle = this.nextSet(start, start + count);
      if (obstacle === start + count) return start;
      from = obstacle + 1;
    }
    return -1;
  }

  /** Marks the nodes above some words as stale. Usually the lowest is so already. */
  #outdate(firstWord: number, lastWord: number): void {
    const levels = this.#levels;
    for (let lowest = firstWord >>> FAN_BITS; lowest <= lastWord >>> FAN_BITS; lowest++) {
      for (let level = 0, node = lowest; level < levels.length; level++, node >>>= FAN_BITS) {
        if (levels[level][node * Node.size + Node.isStale] === 1) break;
        levels[level][node * Node.size + Node.isStale] = 1;
      }
    }
  }

  /** The lowest start of `count` clear bits that lie wholly under a node, or -1. */
  #search(level: number, node: number, count: number): number {
    const childBits = WORD_BITS << FAN_BITS * level;
    // How many clear bits end where the child begins.
    let run = 0;
    for (let child = node * FAN; child < (node + 1) * FAN; child++) {
      const head = this.#measure(level - 1, child, Node.head);
      if (run + head >= count) return child * childBits - run;
      if (this.#measure(level - 1, child, Node.longest) >= count) {
        return level === 0 ? this.#searchWord(child, count) : this.#search(level - 1, child, count);
      }
      run = head === childBits ? run + head : this.#measure(level - 1, child, Node.tail);
    }
    return -1;
  }

  /** One of the three runs of a node. Level -1 is the words. */
  #measure(level: number, node: number, field: Node): number {
    if (level < 0) return runIn(node < this.#bounds[TOUCHED] ? this.#words[node] : 0, field);
    const nodes = this.#levels[level];
    const at = node * Node.size;
    if (nodes[at + Node.isStale] === 1) this.#renew(level, node);
    return FAN * (WORD_BITS << FAN_BITS * level) - nodes[at + field];
  }

  #renew(level: number, node: number): void {
    const childBits = WORD_BITS << FAN_BITS * level;
    let head = -1;
    let longest = 0;
    let run = 0;
    for (let child = node * FAN; child < (node + 1) * FAN; child++) {
      const childHead = this.#measure(level - 1, child, Node.head);
      run += childHead;
      if (childHead === childBits) continue;
      if (head < 0) head = run;
      longest = Math.max(longest, run, this.#measure(level - 1, child, Node.longest));
      run = this.#measure(level - 1, child, Node.tail);
    }
    const nodes = this.#levels[level];
    const at = node * Node.size;
    const bits = FAN * childBits;
    nodes[at + Node.head] = bits - (head < 0 ? run : head);
    nodes[at + Node.tail] = bits - run;
    nodes[at + Node.longest] = bits - Math.max(longest, run);
    nodes[at + Node.isStale] = 0;
  }

  /** The lowest start of `count` clear bits in a word. The run may go on into the next word. */
  #searchWord(word: number, count: number): number {
    const starts = runStarts(~this.#words[word], ~this.#words[word + 1], count);
    return starts === 0 ? -1 : word * WORD_BITS + trailingZeros(starts);
  }
}

/** The bits of word number `word` that lie in `first`..`last`, both included. */
function maskWithin(word: number, first: number, last: number): number {
  const fromFirst = word === first >>> 5 ? -1 << first : -1;
  const toLast = word === last >>> 5 ? ~(-2 << last) : -1;
  return fromFirst & toLast;
}

function trailingZeros(bits: number): number {
  return bits === 0 ? WORD_BITS : 31 - Math.clz32(bits & -bits);
}

/** One of the three clear runs of a word. */
function runIn(word: number, field: Node): number {
  if (field === Node.head) return trailingZeros(word);
  if (field === Node.tail) return Math.clz32(word);
  // Each round shortens every run by one.
  let longest = 0;
  for (let clear = ~word; clear !== 0; clear &= clear >>> 1) longest++;
  return longest;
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
