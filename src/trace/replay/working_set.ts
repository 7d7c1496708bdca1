import type { Footprint } from "./footprint.ts";
import type { Lookups } from "./lookups.ts";
import { withRoom } from "./numbering.ts";
import type { Observer, Outcome } from "./observer.ts";

export const MAX_WINDOW = 2 ** 24;

/** How many distinct pages the last `window` lookups had, over the whole trace. */
export interface WorkingSet {
  window: number;
  mean: number;
  max: number;
}

/** It leaves each size in the outcome, for the observers after it. */
export class WorkingSetMeter implements Observer<{ workingSet: WorkingSet }> {
  /** The window, as a ring of page numbers; and for each page, how often it is in there. */
  readonly #recent: Int32Array;
  #counts = new Int32Array(64);
  #now = 0;
  #size = 0;
  #max = 0;
  #sum = 0;
  #counted = 0;

  constructor(window: number, private readonly footprint: Footprint) {
    this.#recent = new Int32Array(window);
  }

  observe({ pages, isWarmUp }: Lookups, i: number, outcome: Outcome): void {
    const [recent, id] = [this.#recent, this.footprint.touch(pages[i])];
    const counts = this.#counts = withRoom(this.#counts, id);
    const at = this.#now % recent.length;
    if (this.#now++ >= recent.length && --counts[recent[at]] === 0) this.#size--;
    if (counts[recent[at] = id]++ === 0) this.#size++;
    outcome.workingSet = this.#size;
    if (isWarmUp) return;
    this.#max = Math.max(this.#max, this.#size);
    this.#sum += this.#size;
    this.#counted++;
  }

  findings(): { workingSet: WorkingSet } {
    const mean = this.#sum / Math.max(this.#counted, 1);
    return { workingSet: { window: this.#recent.length, mean, max: this.#max } };
  }
}
