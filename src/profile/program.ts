import { Blame } from "../trace/replay/blame.ts";
import type { Collector } from "../trace/read/collector.ts";
import { Run, type TraceOptions } from "../trace/mod.ts";
import type { MetLimit } from "./limits.ts";
import type { MemoryMap } from "./memory_map.ts";
import { PageFaults, type Toucher } from "./page_faults.ts";

/** One program that the command ran, with TLBs of its own. */
export class Program {
  /** All its data accesses, counted or not. */
  accesses = 0;
  /** All its instructions, likewise. */
  instructions = 0;
  /** Whether the recorder saw it end, which it does not after an exec, a kill or its own crash. */
  hasEnded = false;
  /** Whether it shares its memory with a parent until it writes. */
  isForked = false;
  readonly limits: MetLimit[] = [];
  readonly faults: PageFaults;
  readonly run: Run;
  readonly collector: Collector;
  blame!: Blame;

  constructor(
    /** The path by which it was started, and its whole command line. */
    readonly file: string,
    readonly command: string,
    readonly memoryMap: MemoryMap,
    /** Whether it may be the one to report on. */
    readonly isWanted: boolean,
    options: TraceOptions,
  ) {
    this.run = new Run({
      ...options,
      observeFirst: ({ pageSize }) => {
        const blame = new Blame(pageSize, () => undefined, memoryMap);
        this.blame = blame;
        return {
          observe: blame.observe.bind(blame),
          observeMisses: blame.observeMisses.bind(blame),
          findings: () => ({}),
        };
      },
    });
    this.collector = this.run.collector;
    this.faults = new PageFaults(this.run.bounds.pageSizes);
  }

  /** The kernel would fault here. `isRepeated` is for a write to a page that was only read. */
  fault(address: number, by: Toucher, isRepeated: boolean): void {
    const { memoryMap, collector } = this;
    const object = memoryMap.objectAt(address);
    // Shared memory gets a page of its own at the first read.
    if (object < 0 || (isRepeated && memoryMap.objects[object].kind === "shared")) return;
    const counts = !collector.batch.isWarmUp && !collector.isFull;
    this.faults.add(address, object, by, isRepeated, counts);
  }

  /** How busy it was. One that reached the limit is the busiest, even if it did so by fetches. */
  get weight(): number {
    return this.collector.isFull ? Infinity : this.accesses;
  }
}
