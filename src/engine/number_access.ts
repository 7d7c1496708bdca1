import { NONE } from "./bitmap.ts";
import type { Frames } from "./frames.ts";
import type { Hardware } from "./hardware.ts";
import type { Mmu } from "./mmu.ts";
import { F32, F64, I16, I32, I64, I8, type NumberType, U16, U32, U64, U8 } from "./number_types.ts";

/**
 * The part of `Machine` that reads and writes one number, little-endian, at any alignment. A value
 * that does not fit its type is refused.
 *
 * Each method names its own `DataView` call, so that the JIT compiles a hit into the caller's
 * loop. What is out of the ordinary (threads, a number across two pages) goes through the `Mmu`.
 */
export class NumberAccess {
  readonly #mmu: Mmu;
  readonly #view: DataView;
  readonly #frames: Frames;

  /** @internal */
  constructor({ ram, frames }: Hardware, mmu: Mmu) {
    this.#mmu = mmu;
    this.#view = ram.view;
    this.#frames = frames;
  }

  /** Reads a signed byte. */
  readI8(va: number): number {
    const pa = this.#toRead(va, 1);
    return pa === NONE ? this.#load(va, I8) : this.#view.getInt8(pa);
  }

  /** Writes a signed byte. */
  writeI8(va: number, value: number): void {
    const pa = I8.fits(value) ? this.#toWrite(va, 1) : NONE;
    if (pa === NONE) this.#store(va, I8, value);
    else this.#view.setInt8(pa, value);
  }

  /** Reads an unsigned byte. */
  readU8(va: number): number {
    const pa = this.#toRead(va, 1);
    return pa === NONE ? this.#load(va, U8) : this.#view.getUint8(pa);
  }

  /** Writes an unsigned byte. */
  writeU8(va: number, value: number): void {
    const pa = U8.fits(value) ? this.#toWrite(va, 1) : NONE;
    if (pa === NONE) this.#store(va, U8, value);
    else this.#view.setUint8(pa, value);
  }

  /** Reads a signed 16-bit integer. */
  readI16(va: number): number {
    const pa = this.#toRead(va, 2);
    return pa === NONE ? this.#load(va, I16) : this.#view.getInt16(pa, true);
  }

  /** Writes a signed 16-bit integer. */
  writeI16(va: number, value: number): void {
    const pa = I16.fits(value) ? this.#toWrite(va, 2) : NONE;
    if (pa === NONE) this.#store(va, I16, value);
    else this.#view.setInt16(pa, value, true);
  }

  /** Reads an unsigned 16-bit integer. */
  readU16(va: number): number {
    const pa = this.#toRead(va, 2);
    return pa === NONE ? this.#load(va, U16) : this.#view.getUint16(pa, true);
  }

  /** Writes an unsigned 16-bit integer. */
  writeU16(va: number, value: number): void {
    const pa = U16.fits(value) ? this.#toWrite(va, 2) : NONE;
    if (pa === NONE) this.#store(va, U16, value);
    else this.#view.setUint16(pa, value, true);
  }

  /** Reads a signed 32-bit integer. */
  readI32(va: number): number {
    const pa = this.#toRead(va, 4);
    return pa === NONE ? this.#load(va, I32) : this.#view.getInt32(pa, true);
  }

  /** Writes a signed 32-bit integer. */
  writeI32(va: number, value: number): void {
    const pa = I32.fits(value) ? this.#toWrite(va, 4) : NONE;
    if (pa === NONE) this.#store(va, I32, value);
    else this.#view.setInt32(pa, value, true);
  }

  /** Reads an unsigned 32-bit integer. */
  readU32(va: number): number {
    const pa = this.#toRead(va, 4);
    return pa === NONE ? this.#load(va, U32) : this.#view.getUint32(pa, true);
  }

  /** Writes an unsigned 32-bit integer. */
  writeU32(va: number, value: number): void {
    const pa = U32.fits(value) ? this.#toWrite(va, 4) : NONE;
    if (pa === NONE) this.#store(va, U32, value);
    else this.#view.setUint32(pa, value, true);
  }

  /** Reads a signed 64-bit integer. */
  readI64(va: number): bigint {
    const pa = this.#toRead(va, 8);
    return pa === NONE ? this.#load(va, I64) : this.#view.getBigInt64(pa, true);
  }

  /** Writes a signed 64-bit integer. */
  writeI64(va: number, value: bigint): void {
    const pa = I64.fits(value) ? this.#toWrite(va, 8) : NONE;
    if (pa === NONE) this.#store(va, I64, value);
    else this.#view.setBigInt64(pa, value, true);
  }

  /** Reads an unsigned 64-bit integer. */
  readU64(va: number): bigint {
    const pa = this.#toRead(va, 8);
    return pa === NONE ? this.#load(va, U64) : this.#view.getBigUint64(pa, true);
  }

  /** Writes an unsigned 64-bit integer. */
  writeU64(va: number, value: bigint): void {
    const pa = U64.fits(value) ? this.#toWrite(va, 8) : NONE;
    if (pa === NONE) this.#store(va, U64, value);
    else this.#view.setBigUint64(pa, value, true);
  }

  /** Reads a 32-bit float. */
  readF32(va: number): number {
    const pa = this.#toRead(va, 4);
    return pa === NONE ? this.#load(va, F32) : this.#view.getFloat32(pa, true);
  }

  /** Writes a 32-bit float. */
  writeF32(va: number, value: number): void {
    const pa = F32.fits(value) ? this.#toWrite(va, 4) : NONE;
    if (pa === NONE) this.#store(va, F32, value);
    else this.#view.setFloat32(pa, value, true);
  }

  /** Reads a 64-bit float. */
  readF64(va: number): number {
    const pa = this.#toRead(va, 8);
    return pa === NONE ? this.#load(va, F64) : this.#view.getFloat64(pa, true);
  }

  /** Writes a 64-bit float. */
  writeF64(va: number, value: number): void {
    const pa = F64.fits(value) ? this.#toWrite(va, 8) : NONE;
    if (pa === NONE) this.#store(va, F64, value);
    else this.#view.setFloat64(pa, value, true);
  }

  #toRead(va: number, size: number): number {
    return this.#mmu.shared ? NONE : this.#mmu.locate(va, size);
  }

  #toWrite(va: number, size: number): number {
    const pa = this.#toRead(va, size);
    if (pa !== NONE) this.#frames.markDirty(pa);
    return pa;
  }

  #load<T extends number | bigint>(va: number, type: NumberType<T>): T {
    this.#mmu.enter();
    try {
      return this.#mmu.load(va, type);
    } finally {
      this.#mmu.leave();
    }
  }

  #store<T extends number | bigint>(va: number, type: NumberType<T>, value: T): void {
    this.#mmu.enter();
    try {
      this.#mmu.store(va, type, value);
    } finally {
      this.#mmu.leave();
    }
  }
}
