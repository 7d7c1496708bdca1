import type { SharedMemory } from "./shared_memory.ts";

type Bytes = Uint8Array;

/** Below these many bytes a loop beats making a subarray, and calling `fill`. */
const SHORT_COPY = 32;
const SHORT_FILL = 1024;

/** Physical memory: one shared buffer, seen at several widths. */
export class Ram {
  readonly bytes: Uint8Array;
  declare readonly view: DataView;
  /** Every host that Deno runs on is little-endian. */
  declare readonly words: Int32Array;
  declare readonly halves: Int16Array;
  readonly #doubles: Float64Array;
  /** 1 for a frame that was written. Clearing any other would only make the host commit it. */
  declare private readonly written: Uint8Array;
  declare readonly frameSize: number;
  declare private readonly isWide: boolean;
  declare private readonly offsetBits: number;

  constructor(memory: SharedMemory, size: number, frameSize: number) {
    const buffer = memory.buffer("RAM", size);
    this.bytes = new Uint8Array(buffer);
    this.view = new DataView(buffer);
    this.words = new Int32Array(buffer);
    this.halves = new Int16Array(buffer);
    this.#doubles = new Float64Array(buffer);
    this.written = memory.bytes("written frames", size / frameSize);
    this.frameSize = frameSize;
    this.isWide = size > 2 ** 32;
    this.offsetBits = 31 - Math.clz32(frameSize);
  }

  /** The number of the frame that holds `pa`. */
  frameNumber(pa: number): number {
    // A shift is quicker, but stops at 32 bits.
    return this.isWide === true ? (pa / this.frameSize) | 0 : pa >>> this.offsetBits;
  }

  /** Must come before data is written. Racing threads store the same byte, so it needs no lock. */
  willWrite(frame: number): void {
    // Testing first keeps threads from fighting over the flags' cache line.
    this.written[frame >>> this.offsetBits] ||= 1;
  }

  isWritten(frame: number): boolean {
    return this.written[frame >>> this.offsetBits] === 1;
  }

  /** Makes a page's frames all zeros again. A large page has only the flag of its first. */
  clear(frame: number, size: number = this.frameSize): void {
    if (this.isWritten(frame)) this.zero(frame, size);
    // Frames that lie 4 GiB apart share a flag, so where there are such it must stay.
    if (!this.isWide) this.written[frame >>> this.offsetBits] = 0;
  }

  /** Copies a whole frame's bytes here, from `at` in `from`. */
  load(frame: number, from: Uint8Array, at: number): void {
    this.willWrite(frame);
    copy(from, at, this.bytes, frame, this.frameSize);
  }

  /** Copies `size` bytes from `pa` to `into[at]`. */
  read(pa: number, into: Uint8Array, at: number, size: number): void {
    copy(this.bytes, pa, into, at, size);
  }

  /** Copies `size` bytes from `from[at]` to `pa`. */
  write(pa: number, from: Uint8Array, at: number, size: number): void {
    copy(from, at, this.bytes, pa, size);
  }

  /** Reads an int32. If it is aligned, no thread can see half of it. */
  readInt(pa: number): number {
    return (pa & 3) === 0
      ? this.words[this.isWide === true ? pa / 4 : pa >>> 2]
      : this.view.getInt32(pa, true);
  }

  /** Both arguments are multiples of 8: shared memory fills fastest through the widest view. */
  zero(pa: number, size: number): void {
    const doubles = this.#doubles;
    const first = pa / 8;
    const end = (pa + size) / 8;
    if (size >= SHORT_FILL) doubles.fill(0, first, end);
    else for (let i = first; i < end; i++) doubles[i] = 0;
  }
}

export function copy(from: Bytes, start: number, to: Bytes, at: number, size: number): void {
  if (size >= SHORT_COPY) return to.set(from.subarray(start, start + size), at);
  for (let i = 0; i < size; i++) to[at + i] = from[start + i];
}
