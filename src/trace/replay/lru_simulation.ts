/**
 * A quicker `Simulation` for a processor's TLBs: two levels under LRU, and no limit on the frames.
 * It takes a batch of lookups through one TLB at a time, which is 1.6 to 1.9 times as fast.
 */

import { SPACE_STRIDE, type TlbShape } from "../../engine/hardware/tlb.ts";
import { canMask } from "../../engine/hardware/hashed_tlb.ts";
import { AccessKind, BATCH } from "../batch.ts";
import type { Setup } from "../setup.ts";
import { type Counts, countsOf, type Totals } from "./counts.ts";
import type { Footprint } from "./footprint.ts";
import type { Lookups } from "./lookups.ts";
import { withRoom } from "./numbering.ts";
import { type BatchOutcome, type Observer, Stage } from "./observer.ts";
import { RecencyTlb } from "./recency_tlb.ts";

/** A hit may move every page of its set, so with more ways a hash table is quicker. */
const MAX_WAYS = 24;
/** The pages that are known to be seen without a look at the footprint. A power of two. */
const KNOWN_PAGES = 2 ** 16;
const FETCH = AccessKind.fetch;

export class LruSimulation {
  readonly pool = undefined;
  readonly #data: RecencyTlb;
  readonly #itlb: RecencyTlb | undefined;
  readonly #l2: RecencyTlb;
  readonly #all: RecencyTlb[];
  readonly #outcome: BatchOutcome;
  /** For each page of the footprint, 1 once the data TLB has had it; and a cache of those. */
  #seen = new Uint8Array(64);
  readonly #known = new Float64Array(KNOWN_PAGES).fill(-1);
  #compulsory = 0;

  #switches: number | undefined;
  #isWarmUp = false;
  #space = 0;

  static suits({ tlb, itlb, l2, paging }: Setup, observers: readonly Observer<object>[]): boolean {
    const isSimple = (shape: TlbShape | undefined): boolean =>
      shape === undefined ||
      (shape.tlbPolicy === "lru" && shape.tlbWays <= MAX_WAYS && canMask(shape));
    // With one level, most lookups hit, and the engine's TLB is as quick.
    return paging === undefined && l2 !== undefined && [tlb, itlb, l2].every(isSimple) &&
      observers.every((observer) => observer.observeMisses !== undefined);
  }

  constructor(
    private readonly setup: Setup,
    private readonly footprint: Footprint,
    private readonly observers: readonly Observer<object>[],
  ) {
    this.#data = new RecencyTlb(setup.tlb);
    this.#itlb = setup.itlb && new RecencyTlb(setup.itlb);
    this.#l2 = new RecencyTlb(setup.l2 as TlbShape);
    this.#all = [this.#data, this.#itlb, this.#l2].filter((tlb) => tlb !== undefined);
    this.#outcome = {
      stages: new Uint8Array(BATCH),
      compulsory: new Uint8Array(BATCH),
      hasItlb: setup.itlb !== undefined,
    };
  }

  replay(lookups: Lookups): void {
    const { length, pages, kinds, hasPids } = lookups;
    const { stages, hasItlb } = this.#outcome;
    if (this.#isWarmUp && !lookups.isWarmUp) this.#forgetCounts();
    this.#isWarmUp = lookups.isWarmUp;
    if (hasPids) this.#switches ??= 0;
    stages.fill(Stage.data, 0, length);
    const hasFetches = hasItlb && kinds.subarray(0, length).includes(FETCH);
    for (let i = 0; hasFetches && i < length; i++) if (kinds[i] === FETCH) stages[i] = Stage.fetch;
    for (let start = 0; start < length;) {
      const end = hasPids ? this.#switchTo(lookups, start) : length;
      const stretch = { pages, stages, start, end };
      this.#data.take(stretch, Stage.data, Stage.hit, Stage.missed);
      if (hasFetches) this.#itlb?.take(stretch, Stage.fetch, Stage.hit, Stage.missed);
      this.#l2.take(stretch, Stage.missed, Stage.missed, Stage.walked);
      start = end;
    }
    this.#findFirstTouches(lookups);
    for (const observer of this.observers) observer.observeMisses?.(lookups, this.#outcome);
  }

  #findFirstTouches({ length, pages, kinds }: Lookups): void {
    const { stages, compulsory, hasItlb } = this.#outcome;
    const known = this.#known;
    const offsetBits = 31 - Math.clz32(this.setup.pageSize);
    compulsory.fill(0, 0, length);
    for (let i = 0; i < length; i++) {
      const page = pages[i];
      const slot = page >>> offsetBits & (KNOWN_PAGES - 1);
      if (stages[i] === Stage.hit || known[slot] === page) continue;
      if (this.#meet(page, slot, kinds[i] !== FETCH || !hasItlb)) compulsory[i] = 1;
    }
  }

  counts(totals: Map<number, Totals>): Counts {
    return countsOf(this.setup, this.footprint, totals, {
      data: this.#data,
      itlb: this.#itlb,
      l2: this.#l2,
      compulsory: this.#compulsory,
      walks: this.#l2.misses,
      switches: this.#switches,
    });
  }

  /** Returns whether the data TLB has never had the page. */
  #meet(page: number, slot: number, isData: boolean): boolean {
    const id = this.footprint.touch(page);
    this.#seen = withRoom(this.#seen, id);
    const isNew = this.#seen[id] === 0;
    if (!isData) return isNew;
    if (isNew) this.#compulsory++;
    this.#seen[id] = 1;
    this.#known[slot] = page;
    return isNew;
  }

  #forgetCounts(): void {
    for (const tlb of this.#all) tlb.lookups = tlb.misses = 0;
    this.#compulsory = 0;
    this.#switches &&= 0;
  }

  /** Changes to the process of the lookup at `start`, and returns where its lookups end. */
  #switchTo({ length, pages }: Lookups, start: number): number {
    const space = pages[start] - pages[start] % SPACE_STRIDE;
    if (space !== this.#space) {
      this.#space = space;
      this.#switches = (this.#switches ?? 0) + 1;
      if (this.setup.tlb.tlbSwitch !== "tagged") {
        for (const tlb of this.#all) tlb.clear();
      }
    }
    let end = start + 1;
    while (end < length && pages[end] >= space && pages[end] < space + SPACE_STRIDE) end++;
    return end;
  }
}
