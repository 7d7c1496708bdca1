import type { Lookups } from "./lookups.ts";

/** What became of one lookup. A trial fills the same object for each. */
export interface Outcome {
  /** In the first-level TLB that it went to, which `isData` unless it takes only fetches. */
  hit: boolean;
  isData: boolean;
  /** Whether it missed in every TLB. */
  walked: boolean;
  /** Whether the data TLB has never had the page. */
  compulsory: boolean;
  /** The page that lost its TLB slot to this one, or -1. */
  evicted: number;
  /** Whether the TLB was emptied first, for a change of process or by a tick. */
  flushed: boolean;
  /** With frames: whether the page had none, and the number of the one that it now has. */
  fault: boolean;
  frame: number;
  /** The page that lost that frame, by its number in the footprint, or -1; and if it was dirty. */
  victim: number;
  swapOut: boolean;
  /** The pages that the fault took out of the TLBs. */
  dropped: number[];
  /** With a window: the size of the working set. */
  workingSet?: number;
}

export function blankOutcome(): Outcome {
  return {
    ...{ hit: false, isData: true, walked: false, compulsory: false, evicted: -1, flushed: false },
    ...{ fault: false, frame: 0, victim: -1, swapOut: false, dropped: [] },
  };
}

/** Takes back what a miss has noted. */
export function clearOutcome(outcome: Outcome): void {
  outcome.walked =
    outcome.compulsory =
    outcome.flushed =
    outcome.fault =
    outcome.swapOut =
      false;
  outcome.evicted = outcome.victim = -1;
  if (outcome.dropped.length > 0) outcome.dropped = [];
}

/** Follows a trial lookup by lookup, and adds what it finds to the result. */
export interface Observer<Findings> {
  /** False if it needs only the misses, and not the pages that those evict. */
  readonly needsHits?: boolean;
  observe(lookups: Lookups, i: number, outcome: Outcome): void;
  findings(): Findings;
}
