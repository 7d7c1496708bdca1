import { OutOfMemory } from "../../base/errors.ts";
import { byteSize, plural } from "../../base/format.ts";
import type { Ram } from "../hardware/ram.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";
import { Bitmap } from "./bitmap.ts";

const DATA_FRAMES = 0;
const TABLE_FRAMES = 1;
const PINNED_FRAMES = 2;
const PEAK_DATA_FRAMES = 3;
const PEAK_TABLE_FRAMES = 4;

/** Frames that a call needs and that can never be evicted, in the order in which it takes them. */
export interface Needs {
  /** The free frames that `map` has chosen for a pinned page. */
  own?: { frame: number; count: number };
  /** The sizes of the tables, in bytes. */
  tables: number[];
  /** So many pinned pages, of so many frames each. */
  pinned?: { pages: number; frames: number };
}

export function pinnedFramesIn({ own, pinned }: Needs): number {
  return (own?.count ?? 0) + (pinned === undefined ? 0 : pinned.pages * pinned.frames);
}

/** What demand paging adds to a rehearsal. */
interface Rehearsal {
  /** The numbers of the frames that may be evicted, in turn. */
  victims?: Iterator<number>;
  /** A frame that `map` takes for data before any table is made. */
  chosen?: number;
  /** Whether a victim must leave before that frame is taken. */
  evictsFirst?: boolean;
}

/**
 * The frame allocator: a bitmap, outside the RAM. A free frame is all zeros, so new memory and new
 * tables need no clearing.
 */
export class Frames {
  readonly bitmap: Bitmap;
  /** Frees a frame, if it can, when none is left for a table. */
  reclaim: () => boolean = () => false;

  /** On a textbook machine, the frames above the memory, which are for tables. */
  readonly #above: Bitmap | undefined;
  /** For a table's first frame, how many of its entries are in use. */
  readonly #entries: Int32Array;
  readonly #totals: Int32Array;

  /** Data may use the first `forData` frames. If there are others, the tables use only those. */
  constructor(memory: SharedMemory, private readonly ram: Ram, readonly forData: number) {
    const count = ram.bytes.length / ram.frameSize;
    this.#above = count > forData ? new Bitmap(memory, "table frames", count - forData) : undefined;
    this.bitmap = new Bitmap(memory, "frame bitmap", count);
    this.#entries = memory.ints("table entries", count);
    this.#totals = memory.ints("frame totals", 5);
  }

  get dataFrames(): number {
    return this.#totals[DATA_FRAMES];
  }

  /** Those of the data frames that hold shared or large pages. */
  get pinnedFrames(): number {
    return this.#totals[PINNED_FRAMES];
  }

  get unpinnedFrames(): number {
    return this.dataFrames - this.pinnedFrames;
  }

  get tableFrames(): number {
    return this.#totals[TABLE_FRAMES];
  }

  get freeFrames(): number {
    return this.roomForData(0) - this.dataFrames;
  }

  /** The most frames that have held data at once, and the most that have held tables. */
  get peaks(): { data: number; tables: number } {
    return { data: this.#totals[PEAK_DATA_FRAMES], tables: this.#totals[PEAK_TABLE_FRAMES] };
  }

  /** Call it once frames have been taken for good. Those of a refused request make no peak. */
  notePeaks(): void {
    const totals = this.#totals;
    totals[PEAK_DATA_FRAMES] = Math.max(totals[PEAK_DATA_FRAMES], totals[DATA_FRAMES]);
    totals[PEAK_TABLE_FRAMES] = Math.max(totals[PEAK_TABLE_FRAMES], totals[TABLE_FRAMES]);
  }

  /** How many frames could hold data, if tables took `tableFrames` more than now. */
  roomForData(tableFrames: number): number {
    return this.forData - (this.#above ? 0 : this.tableFrames + tableFrames);
  }

  /** How many frames it takes to hold tables of these sizes. */
  framesFor(tables: number[]): number {
    return tables.reduce((sum, bytes) => sum + Math.ceil(bytes / this.ram.frameSize), 0);
  }

  /**
   * Throws if there is no room for what is needed, and changes nothing. Counting frames
   * cannot tell, as tables and large pages need neighbouring ones. So this takes the frames, evicts
   * victims in the bitmap alone when none are left, and then undoes it all.
   */
  rehearse({ own, tables, pinned }: Needs, { victims, chosen, evictsFirst }: Rehearsal = {}): void {
    const undo: (() => void)[] = [];
    const reclaim = (): boolean => {
      const number: number | undefined = victims?.next().value;
      if (number === undefined) return false;
      this.bitmap.clear(number, 1);
      undo.push(() => this.bitmap.set(number, 1));
      return true;
    };
    try {
      if (evictsFirst) reclaim();
      if (chosen !== undefined) {
        this.takeData(chosen);
        undo.push(() => this.releaseData(chosen));
      }
      if (own !== undefined) {
        this.takePinned(own.count, own.frame);
        undo.push(() => this.releasePinned(own.frame, own.count));
      }
      for (const bytes of tables) {
        const table = this.takeTable(bytes, reclaim);
        undo.push(() => this.releaseTable(table, bytes));
      }
      for (let page = 0; pinned !== undefined && page < pinned.pages; page++) {
        const frame = this.takePinned(pinned.frames, this.findPinned(pinned.frames, reclaim));
        undo.push(() => this.releasePinned(frame, pinned.frames));
      }
    } finally {
      for (const step of undo.reverse()) step();
    }
  }

  /** Takes the lowest free frame, or `frame`, which the caller knows to be free. */
  takeData(frame: number = this.#find(1, "data", undefined, this.reclaim)): number {
    this.bitmap.set(this.ram.frameNumber(frame), 1);
    this.#totals[DATA_FRAMES]++;
    return frame;
  }

  releaseData(frame: number): void {
    this.ram.clear(frame);
    this.bitmap.clear(this.ram.frameNumber(frame), 1);
    this.#totals[DATA_FRAMES]--;
  }

  /** The lowest `count` free frames whose first number is a multiple of `count`. */
  findPinned(count: number, reclaim: () => boolean = this.reclaim): number {
    do {
      const number = this.bitmap.findAligned(count, count);
      if (number >= 0 && number + count <= this.forData) return number * this.ram.frameSize;
    } while (reclaim());
    throw new OutOfMemory(
      count === 1 ? "out of physical memory: no free frame is left for a shared page" : (
        "out of physical memory: enough frames are free, but none lie together; a large page needs " +
        `${plural(count, "frame")} in a row, from a multiple of ${
          byteSize(count * this.ram.frameSize)
        }`
      ),
    );
  }

  /** Takes `count` frames for a pinned page: any, or those from `frame` on, which are free. */
  takePinned(count: number, frame: number = this.findPinned(count)): number {
    this.bitmap.set(this.ram.frameNumber(frame), count);
    this.#totals[DATA_FRAMES] += count;
    this.#totals[PINNED_FRAMES] += count;
    return frame;
  }

  /** The caller has cleared them. */
  releasePinned(frame: number, count: number): void {
    this.bitmap.clear(this.ram.frameNumber(frame), count);
    this.#totals[DATA_FRAMES] -= count;
    this.#totals[PINNED_FRAMES] -= count;
  }

  /** Takes the lowest run of frames that holds a table of `bytes`. */
  takeTable(bytes: number, reclaim: () => boolean = this.reclaim): number {
    const count = Math.ceil(bytes / this.ram.frameSize);
    const table = this.#find(count, "a page table", this.#above, reclaim);
    this.#above?.set(this.ram.frameNumber(table) - this.forData, count);
    this.bitmap.set(this.ram.frameNumber(table), count);
    this.#totals[TABLE_FRAMES] += count;
    return table;
  }

  /** The table must be empty, and so already all zeros. */
  releaseTable(table: number, bytes: number): void {
    const count = Math.ceil(bytes / this.ram.frameSize);
    this.bitmap.clear(this.ram.frameNumber(table), count);
    this.#above?.clear(this.ram.frameNumber(table) - this.forData, count);
    this.#totals[TABLE_FRAMES] -= count;
  }

  entriesIn(table: number): number {
    return this.#entries[this.ram.frameNumber(table)];
  }

  addEntries(table: number, change: number): number {
    const frameNumber = this.ram.frameNumber(table);
    this.#entries[frameNumber] += change;
    return this.#entries[frameNumber];
  }

  #find(count: number, purpose: string, above: Bitmap | undefined, reclaim: () => boolean): number {
    let number = (above ?? this.bitmap).findClear(count);
    while (number < 0 && !above && reclaim()) number = this.bitmap.findClear(count);
    if (above && number >= 0) return (this.forData + number) * this.ram.frameSize;
    if (number >= 0 && number < this.forData) return number * this.ram.frameSize;
    const wanted = count === 1 ? "frame" : `run of ${plural(count, "contiguous frame")}`;
    throw new OutOfMemory(`out of physical memory: no free ${wanted} is left for ${purpose}`);
  }
}
