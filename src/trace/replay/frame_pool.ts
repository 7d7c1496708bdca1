import { SharedMemory } from "../../engine/hardware/shared_memory.ts";
import { makePolicy, type Policy } from "../../engine/kernel/replacement.ts";
import { withRoom } from "./numbering.ts";
import type { Outcome } from "./observer.ts";
import { Opt } from "./opt.ts";
import type { Paging } from "../setup.ts";
import * as scanning from "./scanning.ts";

const { ACCESSED, DIRTY, isScanning, Scanner } = scanning;

/** What a policy goes by, as far as it does. The lists have an item for each frame in use. */
export interface PolicyState {
  /** 0 or 1. */
  accessed?: number[];
  dirty?: number[];
  uses?: number[];
  ages?: number[];
  /** The frame that a clock looks at next. */
  hand?: number;
  /** Whether a tick followed the reference. */
  ticked?: boolean;
}

/**
 * The frames of a replay. A trace has no data to move, so this keeps only which page is in which
 * frame, with its two bits, and leaves the choice of victims to a policy. Pages are known by their
 * numbers in the footprint.
 */
export class FramePool {
  faults = 0;
  swapOuts = 0;
  declare readonly policy: Policy;

  /** Under `clock-cold`, the access that loads a page leaves its bit clear. */
  readonly #bitsAtLoad: number;
  readonly #paging: Paging;
  readonly #drop: (id: number) => void;
  #inUse = 0;
  #hand = 0;
  #sinceTick = 0;
  /** For each page, its frame plus 1, or 0. */
  #frames = new Int32Array(64);
  /** For each frame. */
  #pages = new Int32Array(64);
  readonly #bits: Uint8Array;

  /** `drop` takes a page out of the TLBs. */
  constructor(paging: Paging, seed: number, drop: (id: number) => void) {
    const { frames, replace } = this.#paging = paging;
    const name = replace === "clock-cold" ? "clock" : replace;
    this.#bits = new Uint8Array(frames);
    if (isScanning(name)) this.policy = new Scanner(name, this.#bits, () => this.#hand);
    else if (name === "opt") this.policy = new Opt();
    else this.policy = makePolicy(name, new SharedMemory(), frames, seed);
    this.#bitsAtLoad = replace === "clock-cold" ? 0 : ACCESSED;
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
    frame = this.#inUse < this.#paging.frames ? this.#newFrame() : this.#evict(outcome);
    this.#frames[id] = frame + 1;
    this.#pages[frame] = id;
    this.#bits[frame] = this.#bitsAtLoad | (writes ? DIRTY : 0);
    this.policy.loaded(frame);
    return frame;
  }

  /** Ends a reference, for a policy with ticks. Tells whether one has cleared the accessed bits. */
  ticks(): boolean {
    this.#sinceTick = (this.#sinceTick + 1) % (this.#paging.tick ?? Infinity);
    if (this.#sinceTick === 0 && this.policy instanceof Scanner) this.policy.tick();
    return this.#sinceTick === 0;
  }

  state(): PolicyState {
    const { replace, tick } = this.#paging;
    const bit = (mask: number): number[] =>
      Array.from(this.#bits.subarray(0, this.#inUse), (bits) => bits & mask ? 1 : 0);
    const residents = this.policy instanceof Scanner ? this.policy.residents : [];
    return {
      ...replace.startsWith("clock") && { accessed: bit(ACCESSED), hand: this.#hand },
      ...tick && { accessed: bit(ACCESSED), ticked: this.#sinceTick === 0 },
      ...(replace === "clock-dirty" || replace === "nru") && { dirty: bit(DIRTY) },
      ...(replace === "lfu" || replace === "mfu") && { uses: residents.map(({ uses }) => uses) },
      ...replace === "aging" && { ages: residents.map(({ age }) => age) },
    };
  }

  #newFrame(): number {
    this.#pages = withRoom(this.#pages, this.#inUse);
    return this.#inUse++;
  }

  #evict(outcome: Outcome): number {
    const frame = this.policy.victim(this.#takeAccessed);
    const id = outcome.victim = this.#pages[frame];
    outcome.swapOut = (this.#bits[frame] & DIRTY) !== 0;
    if (outcome.swapOut) this.swapOuts++;
    this.policy.removed(frame);
    this.#hand = frame + 1 < this.#inUse ? frame + 1 : 0;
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
