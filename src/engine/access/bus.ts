import { copy, type Ram } from "../hardware/ram.ts";

/** How many bytes cross at a time. */
const WIDTH = 4096;

/**
 * Carries bytes between the RAM and a buffer of this thread's own, so that no other thread sees
 * half of an aligned integer of up to 32 bits. JavaScript promises that only for an element of an
 * integer typed array: a `DataView`, `set` and `copyWithin` may all move one byte at a time.
 *
 * A byte at `pa` lies in the buffer at the same offset from a word's start.
 */
export class Bus {
  declare readonly view: DataView;
  declare private readonly ram: Ram;
  declare private readonly bytes: Uint8Array;
  declare private readonly halves: Int16Array;
  declare private readonly words: Int32Array;

  constructor(ram: Ram) {
    this.ram = ram;
    this.bytes = new Uint8Array(WIDTH);
    this.view = new DataView(this.bytes.buffer);
    this.halves = new Int16Array(this.bytes.buffer);
    this.words = new Int32Array(this.bytes.buffer);
  }

  /** Brings in the words that hold `size` bytes at `pa`. */
  fetch(pa: number, size: number): void {
    const [from, to, first] = [this.ram.words, this.words, (pa - (pa & 3)) / 4];
    for (let i = 0, count = ((pa & 3) + size + 3) >> 2; i < count; i++) to[i] = from[first + i];
  }

  /** Sends `size` bytes to `pa`, each in the widest aligned piece that holds no other byte. */
  send(pa: number, size: number): void {
    const { ram } = this;
    const [base, end] = [pa - (pa & 3), (pa & 3) + size];
    for (let at = pa & 3; at < end;) {
      if ((at & 3) === 0 && at + 4 <= end) {
        ram.words[(base + at) / 4] = this.words[at >> 2];
        at += 4;
      } else if ((at & 1) === 0 && at + 2 <= end) {
        ram.halves[(base + at) / 2] = this.halves[at >> 1];
        at += 2;
      } else ram.bytes[base + at] = this.bytes[at++];
    }
  }

  /** As `Ram.read`. */
  read(pa: number, into: Uint8Array, at: number, size: number): void {
    for (let step; size > 0; pa += step, at += step, size -= step) {
      step = Math.min(size, WIDTH - (pa & 3));
      this.fetch(pa, step);
      copy(this.bytes, pa & 3, into, at, step);
    }
  }

  /** As `Ram.write`. */
  write(pa: number, from: Uint8Array, at: number, size: number): void {
    for (let step; size > 0; pa += step, at += step, size -= step) {
      step = Math.min(size, WIDTH - (pa & 3));
      copy(from, at, this.bytes, pa & 3, step);
      this.send(pa, step);
    }
  }
}
