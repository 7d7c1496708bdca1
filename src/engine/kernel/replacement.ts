/** Which page loses its frame. The live machine and trace replay both use these. */

import { randomFraction } from "../../base/random.ts";
import type { Replacement } from "../policies.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";
import { Bitmap } from "./bitmap.ts";

/** A policy knows frames by their numbers. Every step takes constant time, on average. */
export interface Policy {
  loaded(frameNumber: number): void;
  /** Called for each access to a resident page, if the policy's row in `POLICIES` asks for that. */
  used(frameNumber: number): void;
  removed(frameNumber: number): void;
  /**
   * The frame to take next. `takeAccessed` clears a frame's accessed bit, and tells if it was set.
   */
  victim(takeAccessed: (frameNumber: number) => boolean): number;
}

export interface LivePolicy extends Policy {
  /** The frames, from the one that is looked at first. */
  order(): Generator<number>;
  /** The victims that it would choose, were no page touched meanwhile. It changes nothing. */
  victims(isAccessed: (frameNumber: number) => boolean): Generator<number>;
  /**
   * The first frame in that `order` which passes `test`, or -1. A frame that has failed must not
   * pass until it is loaded again: it is not asked twice, so a search takes constant time on
   * average.
   */
  first(test: (frameNumber: number) => boolean): number;
}

/** A policy over frames 0 to `frames - 1`. */
export function makePolicy(
  name: Replacement,
  memory: SharedMemory,
  frames: number,
  seed: number,
): LivePolicy {
  const classes: Record<
    Replacement,
    new (memory: SharedMemory, frames: number, seed: number) => LivePolicy
  > = {
    fifo: Fifo,
    lru: Lru,
    clock: Clock,
    random: Random,
  };
  return new classes[name](memory, frames, seed);
}

const NEWER = 0;
const OLDER = 1;
/** The node that closes the ring: after the newest frame, and before the oldest. */
const ENDS = 0;

/** A queue in load order, as a ring of nodes. Frame n is node n + 1, so zeros are an empty ring. */
class Fifo implements LivePolicy {
  declare protected readonly links: Int32Array;

  /** The newest of the nodes at the front that `first` has rejected, or `ENDS`. */
  declare private readonly rejected: Int32Array;

  constructor(memory: SharedMemory, frames: number) {
    this.links = memory.ints("replacement", 2 * (frames + 1));
    this.rejected = memory.ints("replacement rejected", 1);
  }

  loaded(frameNumber: number): void {
    const links = this.links;
    const newest = links[ENDS + OLDER];
    links[2 * (frameNumber + 1) + NEWER] = ENDS;
    links[2 * (frameNumber + 1) + OLDER] = newest;
    links[2 * newest + NEWER] = links[ENDS + OLDER] = frameNumber + 1;
  }

  used(_frameNumber: number): void {}

  removed(frameNumber: number): void {
    const links = this.links;
    const newer = links[2 * (frameNumber + 1) + NEWER];
    const older = links[2 * (frameNumber + 1) + OLDER];
    links[2 * older + NEWER] = newer;
    links[2 * newer + OLDER] = older;
    if (this.rejected[0] === frameNumber + 1) this.rejected[0] = older;
  }

  victim(_takeAccessed: (frameNumber: number) => boolean): number {
    return this.links[ENDS + NEWER] - 1;
  }

  *order(): Generator<number> {
    const links = this.links;
    for (let node = links[ENDS + NEWER]; node !== ENDS; node = links[2 * node + NEWER]) {
      yield node - 1;
    }
  }

  victims(_isAccessed: (frameNumber: number) => boolean): Generator<number> {
    return this.order();
  }

  first(test: (frameNumber: number) => boolean): number {
    for (;;) {
      const node = this.links[2 * this.rejected[0] + NEWER];
      if (node === ENDS || test(node - 1)) return node - 1;
      this.rejected[0] = node;
    }
  }
}

/** Each use sends a page to the back of the queue. */
class Lru extends Fifo {
  override used(frameNumber: number): void {
    if (this.links[ENDS + OLDER] === frameNumber + 1) return;
    this.removed(frameNumber);
    this.loaded(frameNumber);
  }
}

/** The oldest page gets a second chance if it was accessed. The front of the queue is the hand. */
class Clock extends Fifo {
  override victim(takeAccessed: (frameNumber: number) => boolean): number {
    for (;;) {
      const frameNumber = super.victim(takeAccessed);
      if (!takeAccessed(frameNumber)) return frameNumber;
      this.removed(frameNumber);
      this.loaded(frameNumber);
    }
  }

  override *victims(isAccessed: (frameNumber: number) => boolean): Generator<number> {
    yield* this.order().filter((frameNumber) => !isAccessed(frameNumber));
    yield* this.order().filter(isAccessed);
  }
}

const COUNT = 0;
const DRAWS = 1;
const IN_PLACE = 2;
const PLACE_OF = 3;

/**
 * Draws from a list of the frames that has no gaps. After the two counts, `words` interleaves two
 * arrays: the frame in each place of the list, and the place of each frame.
 */
class Random implements LivePolicy {
  declare private readonly words: Int32Array;
  /** The places whose frames `first` has rejected. */
  readonly #rejected: Bitmap;

  constructor(memory: SharedMemory, frames: number, private readonly seed: number) {
    this.words = memory.ints("replacement", 2 * (frames + 1));
    this.#rejected = new Bitmap(memory, "replacement rejected", frames);
  }

  loaded(frameNumber: number): void {
    this.#put(frameNumber, this.words[COUNT]++);
  }

  used(_frameNumber: number): void {}

  removed(frameNumber: number): void {
    const last = --this.words[COUNT];
    this.#put(this.words[2 * last + IN_PLACE], this.words[2 * frameNumber + PLACE_OF]);
  }

  victim(): number {
    const place = Math.floor(randomFraction(this.seed, this.words[DRAWS]++) * this.words[COUNT]);
    return this.words[2 * place + IN_PLACE];
  }

  *order(): Generator<number> {
    for (let place = 0; place < this.words[COUNT]; place++) yield this.words[2 * place + IN_PLACE];
  }

  *victims(): Generator<number> {
    // Only the places that would change are noted, since a copy of the list would take long.
    const changed = new Map<number, number>();
    const frameIn = (place: number): number =>
      changed.get(place) ?? this.words[2 * place + IN_PLACE];
    let draw = this.words[DRAWS];
    for (let count = this.words[COUNT]; count > 0; count--) {
      const place = Math.floor(randomFraction(this.seed, draw++) * count);
      yield frameIn(place);
      changed.set(place, frameIn(count - 1));
    }
  }

  first(test: (frameNumber: number) => boolean): number {
    for (;;) {
      const place = this.#rejected.findClear(1);
      if (place < 0 || place >= this.words[COUNT]) return -1;
      const frameNumber = this.words[2 * place + IN_PLACE];
      if (test(frameNumber)) return frameNumber;
      this.#rejected.set(place, 1);
    }
  }

  #put(frameNumber: number, place: number): void {
    if (this.#rejected.get(place)) this.#rejected.clear(place, 1);
    this.words[2 * place + IN_PLACE] = frameNumber;
    this.words[2 * frameNumber + PLACE_OF] = place;
  }
}
