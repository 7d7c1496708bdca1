/** Which page loses its frame. The live machine and trace replay both use these. */

import { randomFraction } from "../../base/random.ts";
import type { Replacement } from "../config.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";

/** A policy knows frames by their numbers. Every step takes constant time, on average. */
export interface Policy {
  loaded(frame: number): void;
  /** For each access to a page that was resident. Only some policies care. */
  used(frame: number): void;
  removed(frame: number): void;
  /**
   * The frame to take next. `takeAccessed` clears a frame's accessed bit, and tells if it was set.
   */
  victim(takeAccessed: (frame: number) => boolean): number;
}

export interface LivePolicy extends Policy {
  /** The frames, from the one that is looked at first. */
  order(): Generator<number>;
  /** The victims that it would choose, were no page touched meanwhile. It changes nothing. */
  victims(isAccessed: (frame: number) => boolean): Generator<number>;
}

/** A policy over frames 0 to `frames - 1`. */
export function makePolicy(
  name: Replacement,
  memory: SharedMemory,
  frames: number,
  seed: number,
): LivePolicy {
  const words = memory.ints("replacement", 2 * (frames + 1));
  if (name === "random") return new Random(words, seed);
  return new { fifo: Fifo, lru: Lru, clock: Clock }[name](words);
}

const NEWER = 0;
const OLDER = 1;
/** The node that closes the ring: after the newest frame, and before the oldest. */
const ENDS = 0;

/** A queue in load order, as a ring of nodes. Frame n is node n + 1, so zeros are an empty ring. */
class Fifo implements LivePolicy {
  declare protected readonly links: Int32Array;

  constructor(links: Int32Array) {
    this.links = links;
  }

  loaded(frame: number): void {
    const links = this.links;
    const newest = links[ENDS + OLDER];
    links[2 * (frame + 1) + NEWER] = ENDS;
    links[2 * (frame + 1) + OLDER] = newest;
    links[2 * newest + NEWER] = links[ENDS + OLDER] = frame + 1;
  }

  used(_frame: number): void {}

  removed(frame: number): void {
    const links = this.links;
    const newer = links[2 * (frame + 1) + NEWER];
    const older = links[2 * (frame + 1) + OLDER];
    links[2 * older + NEWER] = newer;
    links[2 * newer + OLDER] = older;
  }

  victim(_takeAccessed: (frame: number) => boolean): number {
    return this.links[ENDS + NEWER] - 1;
  }

  *order(): Generator<number> {
    const links = this.links;
    for (let node = links[ENDS + NEWER]; node !== ENDS; node = links[2 * node + NEWER]) {
      yield node - 1;
    }
  }

  victims(_isAccessed: (frame: number) => boolean): Generator<number> {
    return this.order();
  }
}

/** Each use sends a page to the back of the queue. */
class Lru extends Fifo {
  override used(frame: number): void {
    if (this.links[ENDS + OLDER] === frame + 1) return;
    this.removed(frame);
    this.loaded(frame);
  }
}

/** The oldest page gets a second chance if it was accessed. The front of the queue is the hand. */
class Clock extends Fifo {
  override victim(takeAccessed: (frame: number) => boolean): number {
    for (;;) {
      const frame = super.victim(takeAccessed);
      if (!takeAccessed(frame)) return frame;
      this.removed(frame);
      this.loaded(frame);
    }
  }

  override *victims(isAccessed: (frame: number) => boolean): Generator<number> {
    yield* this.order().filter((frame) => !isAccessed(frame));
    yield* this.order().filter(isAccessed);
  }
}

const COUNT = 0;
const DRAWS = 1;
const IN_PLACE = 2;
const PLACE_OF = 3;

/** The frames in a row without gaps, and each one's place in it, after a count and a state. */
class Random implements LivePolicy {
  constructor(private readonly words: Int32Array, private readonly seed: number) {}

  loaded(frame: number): void {
    this.#put(frame, this.words[COUNT]++);
  }

  used(_frame: number): void {}

  removed(frame: number): void {
    const last = --this.words[COUNT];
    this.#put(this.words[2 * last + IN_PLACE], this.words[2 * frame + PLACE_OF]);
  }

  victim(): number {
    const place = Math.floor(randomFraction(this.seed, this.words[DRAWS]++) * this.words[COUNT]);
    return this.words[2 * place + IN_PLACE];
  }

  *order(): Generator<number> {
    for (let place = 0; place < this.words[COUNT]; place++) yield this.words[2 * place + IN_PLACE];
  }

  *victims(): Generator<number> {
    const copy = new Random(this.words.slice(), this.seed);
    for (let frame; copy.words[COUNT] > 0; copy.removed(frame)) yield frame = copy.victim();
  }

  #put(frame: number, place: number): void {
    this.words[2 * place + IN_PLACE] = frame;
    this.words[2 * frame + PLACE_OF] = place;
  }
}
