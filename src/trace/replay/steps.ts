import { PagewalkError } from "../../base/errors.ts";
import { grouped } from "../../base/format.ts";
import { SPACE_STRIDE } from "../../engine/hardware/tlb.ts";
import type { Footprint } from "./footprint.ts";
import type { PolicyState } from "./frame_pool.ts";
import type { Lookups } from "./lookups.ts";
import type { LookupOutcome, Observer } from "./observer.ts";
import type { Setup } from "../setup.ts";

/** The most steps that are kept, over all configurations. */
export const MAX_STEPS = 1_000_000;
/** By `AccessKind`. */
const OP_NAMES = ["read", "write", "fetch"] as const;

/** One lookup. Unlike elsewhere, pages are given by their numbers, as an exercise gives them. */
export interface ListedLookup extends PolicyState {
  /** The first byte of the access in this page. */
  address: number;
  /** What the access did. */
  op: "read" | "write" | "fetch";
  /** Its process, if the trace has pids. */
  pid: number | undefined;
  /** The page number. */
  page: number;
  /** The page's set in the TLB. */
  set: number;
  /** The page number divided by the number of sets. */
  tag: number;
  /** Whether the first-level TLB had the page. */
  hit: boolean;
  /** The page that lost its TLB slot to this one. */
  evicted: number | null;
  /** With a second level: whether that missed too. */
  walked?: boolean;
  /** With frames: whether the page had none. */
  fault?: boolean;
  /** With frames: the number of the page's frame. */
  frame?: number;
  /** With frames: the page that lost that frame. */
  victim?: number | null;
  /** With frames: whether the victim was dirty. */
  swapOut?: boolean;
  /** With a window: the size of the working set. */
  workingSet?: number;
}

/** Keeps every step of a simulation, up to `limit`. */
export class StepRecorder implements Observer<{ steps: ListedLookup[] }> {
  readonly #steps: ListedLookup[] = [];

  constructor(
    private readonly setup: Setup,
    private readonly footprint: Footprint,
    private readonly pidOf: (page: number) => number | undefined,
    private readonly limit: number,
    private readonly state: () => PolicyState | undefined,
  ) {}

  observe({ pages, addresses, kinds, isWarmUp }: Lookups, i: number, outcome: LookupOutcome): void {
    const { hit, evicted, fault, frameNumber, victim, swapOut, workingSet } = outcome;
    if (isWarmUp) return;
    if (this.#steps.length >= this.limit) {
      throw new PagewalkError(
        "trace",
        `--steps lists at most ${grouped(MAX_STEPS)} lookups over all configurations; pass --limit`,
      );
    }
    const { tlb, itlb = tlb, l2 } = this.setup;
    const { tlbEntries, tlbWays } = outcome.isData ? tlb : itlb;
    const sets = tlbEntries / tlbWays;
    const page = this.#number(pages[i]);
    this.#steps.push({
      address: addresses[i],
      op: OP_NAMES[kinds[i]],
      pid: this.pidOf(pages[i]),
      page,
      set: page % sets,
      tag: Math.floor(page / sets),
      hit,
      evicted: evicted < 0 ? null : this.#number(evicted),
      ...l2 && { walked: outcome.walked },
      ...this.setup.paging && {
        fault,
        frame: frameNumber,
        victim: victim < 0 ? null : this.#number(this.footprint.pageOf(victim)),
        swapOut,
      },
      ...workingSet && { workingSet },
      ...this.state(),
    });
  }

  findings(): { steps: ListedLookup[] } {
    return { steps: this.#steps };
  }

  #number(page: number): number {
    return page % SPACE_STRIDE / this.setup.pageSize;
  }
}
