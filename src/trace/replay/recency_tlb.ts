/** A TLB under LRU that has no frames, only the pages of each set in the order of their use. */

import type { TlbShape } from "../../engine/hardware/tlb.ts";
import type { Stage } from "./observer.ts";

/** A mask for a page's number. One more than this stands for an empty slot. */
const LOW_BITS = 2 ** 13 - 1;

/** The lookups from `start` up to `end`, between which the process does not change. */
interface Stretch {
  pages: Float64Array;
  stages: Uint8Array;
  start: number;
  end: number;
}

/** Each set is a ring of pages, in which the least recently used follows the one used last. */
export class RecencyTlb {
  lookups = 0;
  misses = 0;
  readonly #pages: Float64Array;
  /** For each set, where in `#pages` its newest page is. */
  readonly #newest: Int32Array;
  /** For each slot, the low bits of its page's number. */
  readonly #lowBits: Int32Array;
  /** How many slots have each value of those bits. At 0 a lookup misses without a search. */
  readonly #holders = new Int32Array(LOW_BITS + 2);
  readonly #ways: number;
  readonly #setMask: number;
  readonly #offsetBits: number;

  constructor({ tlbEntries, tlbWays, pageSize }: TlbShape) {
    this.#offsetBits = 31 - Math.clz32(pageSize);
    this.#pages = new Float64Array(tlbEntries);
    this.#lowBits = new Int32Array(tlbEntries);
    this.#ways = tlbWays | 0;
    this.#setMask = (tlbEntries / tlbWays - 1) | 0;
    this.#newest = new Int32Array(tlbEntries / tlbWays).map((_, set) => set * tlbWays);
    this.clear();
  }

  /** Looks up the pages at one stage, and gives each the stage of a hit or of a miss. */
  take(
    { pages, stages, start, end }: Stretch,
    stage: Stage,
    ifHit: Stage,
    ifMissed: Stage,
  ): void {
    const held = this.#pages;
    const newest = this.#newest;
    const lowBits = this.#lowBits;
    const holders = this.#holders;
    const ways = this.#ways;
    const setMask = this.#setMask;
    const offsetBits = this.#offsetBits;
    let hits = 0;
    let misses = 0;
    for (let i = start; i < end; i++) {
      if (stages[i] !== stage) continue;
      const page = pages[i];
      const number = page >>> offsetBits;
      const set = number & setMask;
      const own = number & LOW_BITS;
      // Most misses need no search.
      if (holders[own] !== 0 && this.#finds(page, set)) {
        stages[i] = ifHit;
        hits++;
        continue;
      }
      const next = newest[set] + 1;
      const oldest = next === (set + 1) * ways ? set * ways : next;
      holders[lowBits[oldest]]--;
      holders[own]++;
      lowBits[oldest] = own;
      held[oldest] = page;
      newest[set] = oldest;
      stages[i] = ifMissed;
      misses++;
    }
    this.lookups += hits + misses;
    this.misses += misses;
  }

  clear(): void {
    for (const lowBits of this.#lowBits) this.#holders[lowBits] = 0;
    this.#lowBits.fill(LOW_BITS + 1);
    this.#pages.fill(-1);
  }

  /** Makes the page the newest, if it is there. */
  #finds(page: number, set: number): boolean {
    const pages = this.#pages;
    const lowBits = this.#lowBits;
    const newest = this.#newest[set];
    if (pages[newest] === page) return true;
    let slot = set * this.#ways;
    const end = slot + this.#ways;
    while (slot < end && pages[slot] !== page) slot++;
    if (slot === end) return false;
    const own = lowBits[slot];
    while (slot !== newest) {
      const next = slot + 1 === end ? end - this.#ways : slot + 1;
      pages[slot] = pages[next];
      lowBits[slot] = lowBits[next];
      slot = next;
    }
    pages[newest] = page;
    lowBits[newest] = own;
    return true;
  }
}
