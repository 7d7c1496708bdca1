import { SharedMemory } from "../../engine/hardware/shared_memory.ts";
import { makePolicy, type Policy } from "../../engine/kernel/replacement.ts";
import { withRoom } from "./numbering.ts";
import type { Outcome } from "./observer.ts";
import { Opt } from "./opt.ts";
import type { Paging } from "../setup.ts";

const ACCESSED = 1;
const DIRTY = 2;

/**
 * The frames of a replay. A trace has no data to move, so this keeps only which page is in which
 * frame, with its two bits, and leaves the choice of victims to the kernel's policies. Pages are
 * known by their numbers in the footprint.
 */
export class FramePool {
  faults = 0;
  swapOuts = 0;
  declare readonly policy: Policy;

  /** Under `clock-cold`, the access that loads a page leaves its bit clear. */
  readonly #bitsAtLoad: number;
  readonly #limit: number;
  readonly #drop: (id: number) => void;
  #inUse = 0;
  /** For each page, its frame plus 1, or 0. */
  #frames = new Int32Array(64);
  /** For each frame. */
  #pages = new Int32Array(64);
  #bits = new Uint8Array(64);

  /** `drop` takes a page out of the TLBs. */
  constructor({ frames, replace }: Paging, seed: number, drop: (id: number) => void) {
    const name = replace === "clock-cold" ? "clock" : replace;
    this.policy = name === "opt" ? new Opt() : makePolicy(name, new SharedMemory(), frames, seed);
    this.#bitsAtLoad = replace === "clock-cold" ? 0 : ACCESSED;
    this.#limit = frames;
    this.#drop = drop;
  }

  /** An access to the page in `frame`. */
  use(frame: number, writes: boolean): void {
    this.#bits[frame] |= writes ? ACCESSED | DIRTY : ACCESSED;
    this.policy.used(frame);
  }

  /** An access to a page that no TLB holds. Returns its frame, and notes a fault in `outcome`. */
  reach(id: number, writes: boolean, outcome: Outcome): number {
    this.#frames = withRoom(this.#frames, id);
    let frame = this.#frames[id] - 1;
    if (frame >= 0) {
      this.use(frame, writes);
      return frame;
    }
    this.faults++;
    outcome.fault = true;
    frame = this.#inUse < this.#limit ? this.#newFrame() : this.#evict(outcome);
    this.#frames[id] = frame + 1;
    this.#pages[frame] = id;
    this.#bits[frame] = this.#bitsAtLoad | (writes ? DIRTY : 0);
    this.policy.loaded(frame);
    return frame;
  }

  #newFrame(): number {
    this.#pages = withRoom(this.#pages, this.#inUse);
    this.#bits = withRoom(this.#bits, this.#inUse);
    return this.#inUse++;
  }

  #evict(outcome: Outcome): number {
    const frame = this.policy.victim(this.#takeAccessed);
    const id = outcome.victim = this.#pages[frame];
    outcome.swapOut = (this.#bits[frame] & DIRTY) !== 0;
    if (outcome.swapOut) this.swapOuts++;
    this.policy.removed(frame);
    this.#frames[id] = 0;
    this.#drop(id);
    return frame;
  }

  readonly #takeAccessed = (frame: number): boolean => {
    if ((this.#bits[frame] & ACCESSED) === 0) return false;
    this.#bits[frame] &= ~ACCESSED;
    this.#drop(this.#pages[frame]);
    return true;
  };
}
