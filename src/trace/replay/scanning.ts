/** The policies that a book has and a kernel does not: each looks at every frame for a victim. */

import { BOOK_POLICIES } from "../../engine/config.ts";
import type { Policy } from "../../engine/kernel/replacement.ts";

export const ACCESSED = 1;
export const DIRTY = 2;
/** A fault, and a tick, take time for each frame. */
export const MAX_SCANNED = 4096;

/** What is known of the page in a frame. Times count references. */
interface Resident {
  loadedAt: number;
  usedAt: number;
  uses: number;
  age: number;
}

/** The page of the lowest rank is the victim, and of several the one loaded longest ago. */
const RANKS = {
  lifo: ({ loadedAt }) => -loadedAt,
  mru: ({ usedAt }) => -usedAt,
  lfu: ({ uses }) => uses,
  mfu: ({ uses }) => -uses,
  nru: (_, bits) => (bits & ACCESSED ? 2 : 0) + (bits & DIRTY ? 1 : 0),
  aging: ({ age }, bits) => (bits & ACCESSED ? 256 : 0) + age,
} satisfies Record<string, (page: Resident, bits: number) => number>;

export type Scanning = typeof BOOK_POLICIES[number];

export function isScanning(name: string): name is Scanning {
  return BOOK_POLICIES.some((known) => known === name);
}

export class Scanner implements Policy {
  /** By frame. */
  readonly residents: Resident[] = [];
  #now = 0;

  /** `bits` has each frame's two, and `hand` gives the frame after the last victim. */
  constructor(
    private readonly name: Scanning,
    private readonly bits: Uint8Array,
    private readonly hand: () => number,
  ) {}

  loaded(frame: number): void {
    this.residents[frame] = { loadedAt: this.#now, usedAt: this.#now++, uses: 1, age: 0 };
  }

  used(frame: number): void {
    this.residents[frame].usedAt = this.#now++;
    this.residents[frame].uses++;
  }

  /** The frame is loaded again at once. */
  removed(): void {}

  victim(takeAccessed: (frame: number) => boolean): number {
    if (this.name === "clock-dirty") return this.#sweep(takeAccessed);
    const [{ residents, bits }, rankOf] = [this, RANKS[this.name]];
    let [victim, lowest] = [0, Infinity];
    for (let frame = 0; frame < residents.length; frame++) {
      const rank = rankOf(residents[frame], bits[frame]);
      const isOlder = residents[frame].loadedAt < residents[victim].loadedAt;
      if (rank < lowest || (rank === lowest && isOlder)) [victim, lowest] = [frame, rank];
    }
    return victim;
  }

  /** Moves each accessed bit into the top of its page's age. */
  tick(): void {
    for (const [frame, page] of this.residents.entries()) {
      page.age = page.age >> 1 | (this.bits[frame] & ACCESSED) << 7;
      this.bits[frame] &= ~ACCESSED;
    }
  }

  /** The hand's rounds alternate: one looks for a clean page, and the next clears bits. */
  #sweep(takeAccessed: (frame: number) => boolean): number {
    const [{ length }, first] = [this.residents, this.hand()];
    for (let step = 0;; step++) {
      const frame = (first + step) % length;
      const clears = Math.floor(step / length) % 2 === 1;
      if (clears ? takeAccessed(frame) : this.bits[frame] !== 0) continue;
      return frame;
    }
  }
}
