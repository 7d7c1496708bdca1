import * as batches from "../batch.ts";
import type { ReadAccess } from "./reading.ts";

const { BATCH, Batch, AccessKind } = batches;
const { write: WRITE, fetch: FETCH } = AccessKind;

export interface CollectOptions {
  /** Whether instruction fetches count as accesses. */
  fetches?: boolean;
  /** Whether they are handed on all the same, for an instruction TLB. */
  hasItlb?: boolean;
  /** How many accesses to take. */
  limit?: number;
  /** How many data accesses come before those, and only warm the TLBs. */
  skip?: number;
}

/** Enough to see a wrong reading, and few enough for a line or two. */
const FIRST_ACCESSES = 6;

/** Counts what a reader finds, and hands it on in batches. */
export class Collector {
  accesses = 0;
  writes = 0;
  fetches = 0;
  /** Unless it `takesFetches`, the reader counts them here. */
  fetchesLeftOut = 0;
  /** Whether the limit has been reached. The reader must then stop. */
  isFull = false;
  /** The first few that it was given. It has them once it has been flushed. */
  readonly first: ReadAccess[] = [];
  declare readonly takesFetches: boolean;
  declare readonly batch: batches.Batch;

  readonly #options: CollectOptions;
  readonly #consume: (batch: batches.Batch) => void;
  #countsFetches = false;
  /** The count at which the warm-up ends, or else the trace. */
  #end: number;

  constructor(options: CollectOptions, consume: (batch: batches.Batch) => void) {
    this.takesFetches = options.fetches === true || options.hasItlb === true;
    this.batch = new Batch();
    this.#options = options;
    this.#consume = consume;
    this.#end = options.skip ?? 0;
    this.batch.isWarmUp = true;
    if (this.#end === 0) this.#reachEnd();
  }

  add(kind: batches.AccessKind, address: number, size: number, pid: number, pc: number): void {
    const batch = this.batch;
    const at = batch.length;
    batch.kinds[at] = kind;
    batch.addresses[at] = address;
    batch.sizes[at] = size;
    batch.pids[at] = pid;
    batch.pcs[at] = pc;
    if (++batch.length === BATCH) this.flush();
    this.count(kind, 1);
  }

  flush(): void {
    if (this.first.length < FIRST_ACCESSES) this.#keepFirst();
    if (this.batch.length > 0) this.#consume(this.batch);
    this.batch.length = 0;
  }

  /** For accesses that are replayed in some other way. */
  count(kind: batches.AccessKind, count: number): void {
    if (kind === WRITE) this.writes += count;
    if (kind === FETCH) this.fetches += count;
    if (kind === FETCH && !this.#countsFetches) return;
    this.accesses += count;
    if (this.accesses === this.#end) this.#reachEnd();
  }

  #keepFirst(): void {
    const { length, kinds, addresses, sizes, pids, hasPids } = this.batch;
    for (let i = 0; i < length && this.first.length < FIRST_ACCESSES; i++) {
      const op = (["read", "write", "fetch"] as const)[kinds[i]];
      this.first.push({
        op,
        address: addresses[i],
        size: sizes[i],
        ...hasPids && { pid: pids[i] },
      });
    }
  }

  #reachEnd(): void {
    this.isFull = !this.batch.isWarmUp;
    if (this.isFull) return;
    this.flush();
    this.accesses = 0;
    this.writes = 0;
    this.fetches = 0;
    this.fetchesLeftOut = 0;
    this.#countsFetches = this.#options.fetches === true;
    this.#end = this.#options.limit ?? Infinity;
    this.batch.isWarmUp = false;
    // Even if no batch follows, the simulations must hear that the warm-up is over.
    if (this.#options.skip) this.#consume(this.batch);
  }
}
