import type { Hardware, Mmu } from "../hardware/mmu.ts";
import * as types from "../hardware/number_types.ts";
import { AccessMode } from "../rights.ts";
import type { VirtualMemory } from "./virtual_memory.ts";

// The JIT folds a module's own constants, but loads and checks an import at every use.
const { I8, U8, I16, U16, I32, U32, I64, U64, F32, F64 } = types;
const { read: READ, write: WRITE } = AccessMode;

// Each method names its own `DataView` call, so that the JIT compiles a hit into the caller's loop.
// All else (a fault, threads, a number across two pages) is one call to `VirtualMemory`.

/**
 * The part of {@link Machine} that reads and writes one number, little-endian, at any alignment. A
 * value that does not fit its type is refused.
 */
export class NumberAccess {
  /** @ignore */
  declare isOpen: boolean;
  declare private firstStop: Mmu["firstStop"];
  declare private quickMiss: Mmu["miss"];
  declare private view: DataView;
  declare private slowLoad: VirtualMemory["load"];
  declare private slowStore: VirtualMemory["store"];

  /** Reads a signed byte. */
  readI8(va: number): number {
    const pa = this.isOpen ? this.quickLookUp(va, 1, READ) : -1;
    return pa < 0 ? this.slowLoad(va, I8) : this.view.getInt8(pa);
  }

  /** Writes a signed byte. */
  writeI8(va: number, value: number): void {
    const pa = this.isOpen && I8.fits(value) ? this.quickLookUp(va, 1, WRITE) : -1;
    return pa < 0 ? this.slowStore(va, I8, value) : this.view.setInt8(pa, value);
  }

  /** Reads an unsigned byte. */
  readU8(va: number): number {
    const pa = this.isOpen ? this.quickLookUp(va, 1, READ) : -1;
    return pa < 0 ? this.slowLoad(va, U8) : this.view.getUint8(pa);
  }

  /** Writes an unsigned byte. */
  writeU8(va: number, value: number): void {
    const pa = this.isOpen && U8.fits(value) ? this.quickLookUp(va, 1, WRITE) : -1;
    return pa < 0 ? this.slowStore(va, U8, value) : this.view.setUint8(pa, value);
  }

  /** Reads a signed 16-bit integer. */
  readI16(va: number): number {
    const pa = this.isOpen ? this.quickLookUp(va, 2, READ) : -1;
    return pa < 0 ? this.slowLoad(va, I16) : this.view.getInt16(pa, true);
  }

  /** Writes a signed 16-bit integer. */
  writeI16(va: number, value: number): void {
    const pa = this.isOpen && I16.fits(value) ? this.quickLookUp(va, 2, WRITE) : -1;
    return pa < 0 ? this.slowStore(va, I16, value) : this.view.setInt16(pa, value, true);
  }

  /** Reads an unsigned 16-bit integer. */
  readU16(va: number): number {
    const pa = this.isOpen ? this.quickLookUp(va, 2, READ) : -1;
    return pa < 0 ? this.slowLoad(va, U16) : this.view.getUint16(pa, true);
  }

  /** Writes an unsigned 16-bit integer. */
  writeU16(va: number, value: number): void {
    const pa = this.isOpen && U16.fits(value) ? this.quickLookUp(va, 2, WRITE) : -1;
    return pa < 0 ? this.slowStore(va, U16, value) : this.view.setUint16(pa, value, true);
  }

  /** Reads a signed 32-bit integer. */
  readI32(va: number): number {
    const pa = this.isOpen ? this.quickLookUp(va, 4, READ) : -1;
    return pa < 0 ? this.slowLoad(va, I32) : this.view.getInt32(pa, true);
  }

  /** Writes a signed 32-bit integer. */
  writeI32(va: number, value: number): void {
    const pa = this.isOpen && I32.fits(value) ? this.quickLookUp(va, 4, WRITE) : -1;
    return pa < 0 ? this.slowStore(va, I32, value) : this.view.setInt32(pa, value, true);
  }

  /** Reads an unsigned 32-bit integer. */
  readU32(va: number): number {
    const pa = this.isOpen ? this.quickLookUp(va, 4, READ) : -1;
    return pa < 0 ? this.slowLoad(va, U32) : this.view.getUint32(pa, true);
  }

  /** Writes an unsigned 32-bit integer. */
  writeU32(va: number, value: number): void {
    const pa = this.isOpen && U32.fits(value) ? this.quickLookUp(va, 4, WRITE) : -1;
    return pa < 0 ? this.slowStore(va, U32, value) : this.view.setUint32(pa, value, true);
  }

  /** Reads a signed 64-bit integer. */
  readI64(va: number): bigint {
    const pa = this.isOpen ? this.quickLookUp(va, 8, READ) : -1;
    return pa < 0 ? this.slowLoad(va, I64) : this.view.getBigInt64(pa, true);
  }

  /** Writes a signed 64-bit integer. */
  writeI64(va: number, value: bigint): void {
    const pa = this.isOpen && I64.fits(value) ? this.quickLookUp(va, 8, WRITE) : -1;
    return pa < 0 ? this.slowStore(va, I64, value) : this.view.setBigInt64(pa, value, true);
  }

  /** Reads an unsigned 64-bit integer. */
  readU64(va: number): bigint {
    const pa = this.isOpen ? this.quickLookUp(va, 8, READ) : -1;
    return pa < 0 ? this.slowLoad(va, U64) : this.view.getBigUint64(pa, true);
  }

  /** Writes an unsigned 64-bit integer. */
  writeU64(va: number, value: bigint): void {
    const pa = this.isOpen && U64.fits(value) ? this.quickLookUp(va, 8, WRITE) : -1;
    return pa < 0 ? this.slowStore(va, U64, value) : this.view.setBigUint64(pa, value, true);
  }

  /** Reads a 32-bit float. */
  readF32(va: number): number {
    const pa = this.isOpen ? this.quickLookUp(va, 4, READ) : -1;
    return pa < 0 ? this.slowLoad(va, F32) : this.view.getFloat32(pa, true);
  }

  /** Writes a 32-bit float. */
  writeF32(va: number, value: number): void {
    const pa = this.isOpen && F32.fits(value) ? this.quickLookUp(va, 4, WRITE) : -1;
    return pa < 0 ? this.slowStore(va, F32, value) : this.view.setFloat32(pa, value, true);
  }

  /** Reads a 64-bit float. */
  readF64(va: number): number {
    const pa = this.isOpen ? this.quickLookUp(va, 8, READ) : -1;
    return pa < 0 ? this.slowLoad(va, F64) : this.view.getFloat64(pa, true);
  }

  /** Writes a 64-bit float. */
  writeF64(va: number, value: number): void {
    const pa = this.isOpen && F64.fits(value) ? this.quickLookUp(va, 8, WRITE) : -1;
    return pa < 0 ? this.slowStore(va, F64, value) : this.view.setFloat64(pa, value, true);
  }

  /** @ignore */
  protected connect({ mmu, ram, virtual }: Hardware & { mmu: Mmu; virtual: VirtualMemory }): void {
    this.firstStop = mmu.firstStop;
    mmu.onNewFirstStop = (): void => {
      this.firstStop = mmu.firstStop;
    };
    this.quickMiss = mmu.miss;
    this.view = ram.view;
    this.slowLoad = virtual.load;
    this.slowStore = virtual.store;
  }

  /** @ignore -2 is `Missed.absent`, which as an import would be loaded at every use. */
  protected quickLookUp(va: number, size: number, access: AccessMode): number {
    const pa = this.firstStop.hit(va, size, access);
    return pa < -1 ? this.quickMiss.call(undefined, va, access) : pa;
  }
}
