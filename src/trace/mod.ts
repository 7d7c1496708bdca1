/** Replays a trace on several machines: joins a reader to the replay, and makes the report. */

import { ConfigError, OutOfMemory, PagewalkError } from "../base/errors.ts";
import { byteSize, grouped } from "../base/format.ts";
import type { CpuName } from "./cpus.ts";
import { type CollectOptions, Collector } from "./read/collector.ts";
import type { Chunks } from "./read/input.ts";
import { EmptyTrace, readTrace } from "./read/mod.ts";
import type { Bounds, Reading, ReadOptions } from "./read/reading.ts";
import { Replay, type ReplayOptions, type TraceResult } from "./replay/replay.ts";
import { resolveSetups, type TraceMachine } from "./setup.ts";
import type { Totals } from "./replay/counts.ts";
import type { Lookups } from "./replay/lookups.ts";

export interface TraceOptions extends ReadOptions, CollectOptions, ReplayOptions {
  /** The machines to try. They have the same address bits and memory. */
  machines: readonly TraceMachine[];
}

export interface TraceReport extends Reading {
  file: string;
  cpu: CpuName | undefined;
  addressBits: number;
  accesses: number;
  /** A fetch that counts is a read. */
  reads: number;
  writes: number;
  fetchesLeftOut: number;
  /** How many data accesses came first, and were not counted. */
  warmUp?: number;
  /** Whether the results are for only the start of the trace, and why. */
  partial: boolean;
  stoppedBy: "limit" | "interrupt" | undefined;
  /** Why some of the machines cannot exist. */
  leftOut: string[];
  results: TraceResult[];
  /** For `refs`: the letters that page numbers stand for. */
  names?: Record<number, string>;
}

/** One stream of accesses, which goes to `collector`, on every machine. */
export class Run {
  readonly collector: Collector;
  readonly bounds: Bounds;
  readonly leftOut: string[];
  readonly #replay: Replay;
  readonly #lookups = new Map<number, Totals>();

  constructor(private readonly options: TraceOptions) {
    const { setups, leftOut } = resolveSetups(options.machines);
    const replay = new Replay(setups, options);
    this.#replay = replay;
    const hasItlb = setups[0].itlb !== undefined;
    const pageSizes = [...new Set(setups.map(({ pageSize }) => pageSize))];
    this.collector = new Collector({ ...options, hasItlb }, (batch) => replay.consume(batch));
    this.bounds = { addressBits: setups[0].addressBits, pageSizes };
    this.leftOut = leftOut;
  }

  /** For a recorder that leaves out hits: what it has kept for one page size. */
  replayPart(pageSize: number, lookups: Lookups): void {
    lookups.isWarmUp = this.collector.batch.isWarmUp;
    this.#replay.consumeLookups(lookups, pageSize);
  }

  /** For such a recorder too: how many lookups there really were. */
  addLookups(pageSize: number, data: number, fetches: number): void {
    if (this.collector.batch.isWarmUp) return;
    const totals = this.#lookups.getOrInsert(pageSize, { data: 0, fetches: 0 });
    totals.data += data;
    totals.fetches += fetches;
  }

  /** Ends the run. `hasMore` tells whether the limit left anything unread. */
  report(file: string, reading: Reading, hasMore: boolean): TraceReport {
    const { collector, leftOut, options: { machines: [{ memory, cpu }], signal, skip = 0 } } = this;
    const { accesses, writes, fetchesLeftOut } = collector;
    if (skip > 0 && (collector.batch.isWarmUp || accesses === 0)) {
      signal?.throwIfAborted();
      const count = grouped(collector.batch.isWarmUp ? accesses : skip);
      throw new PagewalkError(
        "trace",
        `${file} has only ${count} data accesses, so --skip leaves none`,
      );
    }
    collector.flush();
    const results = this.#replay.results(this.#lookups);
    if (memory !== undefined) results.forEach((result) => requireMemory(result, memory));
    let stoppedBy: TraceReport["stoppedBy"];
    if (hasMore) stoppedBy = "limit";
    else if (signal?.aborted) stoppedBy = "interrupt";
    return {
      file,
      ...reading,
      cpu,
      addressBits: this.bounds.addressBits,
      accesses,
      reads: accesses - writes,
      writes,
      fetchesLeftOut,
      partial: stoppedBy !== undefined,
      stoppedBy,
      leftOut,
      results,
      ...skip > 0 && { warmUp: skip },
    };
  }
}

/** Replays the trace in `chunks` on every machine, reading it once. */
export async function replayTrace(
  file: string,
  chunks: Chunks | Iterable<Uint8Array>,
  options: TraceOptions,
): Promise<TraceReport> {
  const run = new Run(options);
  const { reading, hasMore } = await readTrace(file, chunks, options, run.bounds, run.collector)
    .catch((error) => {
      // An empty trace gets no report, so the error must say that a machine was left out.
      const hidesNote = error instanceof EmptyTrace && run.leftOut.length > 0;
      throw hidesNote ? new ConfigError(`${run.leftOut[0]}; and ${error.message}`) : error;
    });
  return run.report(file, reading, hasMore);
}

function requireMemory(result: TraceResult, memory: number): void {
  const { pages, frames = pages, tableFrames, pageSize } = result;
  const needed = (Math.min(pages, frames) + tableFrames) * pageSize;
  if (needed <= memory) return;
  throw new OutOfMemory(
    `out of physical memory: with ${byteSize(pageSize)} pages the trace needs ` +
      `${byteSize(needed)}, not ${byteSize(memory)}; leave out --memory, and it is sized to fit`,
  );
}
