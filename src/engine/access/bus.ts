import { copy, type Ram } from "../hardware/ram.ts";

/** How many bytes cross at a time. */
const WIDTH = 4096;

/**
 * Copies as `Ram` does, but so that no thread sees half of an aligned integer of up to 32 bits.
 * JavaScript promises that only for an element of an integer typed array: a `DataView`, `set` and
 * `copyWithin` may all move one byte at a time. So bytes go by way of a buffer of this thread's own.
 */
export class Bus {
  readonly #bytes = new Uint8Array(WIDTH);
  readonly #halves = new Int16Array(this.#bytes.buffer);
  readonly #words = new Int32Array(this.#bytes.buffer);

  constructor(private readonly ram: Ram) {}

  read(pa: number, into: Uint8Array, at: number, size: number): void {
    const [from, to] = [this.ram.words, this.#words];
    for (let step = 0; size > 0; pa += step, at += step, size -= step) {
      const [skip, first] = [pa & 3, Math.floor(pa / 4)];
      step = Math.min(size, WIDTH - skip);
      for (let i = 0, end = (skip + step + 3) >> 2; i < end; i++) to[i] = from[first + i];
      copy(this.#bytes, skip, into, at, step);
    }
  }

  /** Each byte goes in the widest aligned piece that lies within the range. */
  write(pa: number, from: Uint8Array, at: number, size: number): void {
    const [{ words, halves, bytes }, ownWords] = [this.ram, this.#words];
    for (let step = 0; size > 0; pa += step, at += step, size -= step) {
      const [skip, first] = [pa & 3, Math.floor(pa / 4)];
      step = Math.min(size, WIDTH - skip);
      copy(from, at, this.#bytes, skip, step);
      for (let i = skip, end = skip + step; i < end;) {
        if ((i & 3) === 0 && i + 4 <= end) {
          for (; i + 4 <= end; i += 4) words[first + (i >> 2)] = ownWords[i >> 2];
        } else if ((i & 1) === 0 && i + 2 <= end) {
          halves[2 * first + (i >> 1)] = this.#halves[i >> 1];
          i += 2;
        } else bytes[4 * first + i] = this.#bytes[i++];
      }
    }
  }
}
