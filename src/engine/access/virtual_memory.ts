import { requireAddress } from "../../base/arguments.ts";
import type { Cores } from "../sync/cores.ts";
import type { Mmu } from "../hardware/mmu.ts";
import { NUMBER_TYPES, type NumberType, requireFit } from "../hardware/number_types.ts";
import type { Ram } from "../hardware/ram.ts";
import { Bus } from "./bus.ts";
import { Access } from "../rights.ts";

const { read: READ, write: WRITE } = Access;
/** `fill` writes this many bytes at a time. */
const FILL_STEP = 2 ** 14;

/** Where the hardware goes with an access that it cannot make. It is called under the heap lock. */
export interface FaultHandler {
  /** Throws, with nothing changed, unless every page of the range can be made to allow `access`. */
  admit(va: number, size: number, access: Access): void;
  /** Makes an admitted page allow `access`. Returns whether this is the page's first touch. */
  handle(page: number, access: Access): boolean;
}

type Value = number | bigint;
type Arrays = Record<string, ReturnType<NumberType["over"]>>;

const arraysOver = (buffer: ArrayBufferLike): Arrays =>
  Object.fromEntries(NUMBER_TYPES.map((type) => [type.name, type.over(buffer)]));

/** Moves a contiguous part of an access: `size` bytes at `address`, `done` bytes into it. */
export type Move = (address: number, done: number, size: number) => void;

/**
 * One thread's reads and writes. An access is first tried inside the thread's gate. If any page of
 * it would fault, it leaves the gate with nothing done or counted, goes to the kernel's handler,
 * and is retried under the heap lock, where no other thread can undo what the handler did.
 */
export class VirtualMemory {
  declare private readonly mmu: Mmu;
  declare private readonly cores: Cores;
  /** The RAM as an array of each type. An element of one is moved in one piece. */
  declare private readonly inRam: Arrays;
  /** The address that missed. As an argument it would be boxed and unboxed. */
  declare private missedAt: number;
  /** Not `declare`d, so that V8 calls it. Beside the gate only a part of it could be inlined. */
  readonly #miss = (access: Access): number => this.mmu.miss.call(undefined, this.missedAt, access);
  readonly #bus: Bus;
  /** Holds a number that goes as bytes. */
  readonly #bounce = new Uint8Array(8);
  readonly #inBounce = arraysOver(this.#bounce.buffer);

  constructor(mmu: Mmu, private ram: Ram, cores: Cores, private handler: () => FaultHandler) {
    this.mmu = mmu;
    this.missedAt = NaN;
    this.cores = cores;
    this.inRam = arraysOver(ram.bytes.buffer);
    this.#bus = new Bus(ram);
  }

  // V8 limits what it inlines into a function, but not the function, so these two share no helper.
  readonly load = <T extends Value>(va: number, type: NumberType<T>): T => {
    const { mmu, cores } = this, { size } = type;
    let pa = 0;
    if (typeof va === "number" && (va & size - 1) === 0 && cores.tryEnter()) {
      try {
        pa = mmu.firstStop.hit(va, size, READ);
        if (pa < -1) this.missedAt = va, pa = this.#miss.call(undefined, READ);
        const value = pa < 0 ? 0 : this.inRam[type.name][pa / size];
        cores.ownGate.leave();
        if (pa >= 0) return value as T;
      } catch (error) {
        cores.ownGate.word[0] = cores.seat.lease;
        throw error;
      }
    }
    return this.#slowly(va, type, READ, 0, pa < 0) as T;
  };

  readonly store = (va: number, type: NumberType, value: Value): void => {
    const { mmu, cores } = this, { size } = type;
    let pa = 0;
    if (typeof va === "number" && (va & size - 1) === 0 && type.fits(value) && cores.tryEnter()) {
      try {
        pa = mmu.firstStop.hit(va, size, WRITE);
        if (pa < -1) this.missedAt = va, pa = this.#miss.call(undefined, WRITE);
        if (pa >= 0) this.inRam[type.name][pa / size] = value;
        cores.ownGate.leave();
        if (pa >= 0) return;
      } catch (error) {
        cores.ownGate.word[0] = cores.seat.lease;
        throw error;
      }
    }
    this.#slowly(va, type, WRITE, value, pa < 0);
  };

  read(va: number, into: Uint8Array, size: number): void {
    this.access(va, size, READ, (pa, done, length) => this.#path.read(pa, into, done, length));
  }

  write(va: number, from: Uint8Array, size: number): void {
    this.access(va, size, WRITE, (pa, done, length) => this.#path.write(pa, from, done, length));
  }

  /** Writes `size` bytes that repeat `pattern`. */
  fill(va: number, pattern: Uint8Array, size: number): void {
    // The copies are made here, since in the RAM another thread may write to one.
    const copies = new Uint8Array(Math.min(size, FILL_STEP) + pattern.length);
    copies.set(pattern);
    for (let have = pattern.length; have < copies.length; have *= 2) {
      copies.copyWithin(have, 0, have);
    }
    this.access(va, size, WRITE, (pa, done, length) => {
      for (let step = 0; length > 0; pa += step, done += step, length -= step) {
        step = Math.min(length, FILL_STEP - pa % FILL_STEP);
        this.#path.write(pa, copies, done % pattern.length, step);
      }
    });
  }

  /** One lookup for each page of a range, in address order. It is done whole or not at all. */
  access(va: number, size: number, access: Access, move: Move): void {
    requireAddress(va);
    if (this.cores.inside(() => this.#run(va, size, access, move, false))) return;
    this.cores.locked(() => this.#run(va, size, access, move, true));
  }

  /** The way for bytes. Without other threads, nobody can see half of a number. */
  get #path(): Bus | Ram {
    return this.cores.shared ? this.#bus : this.ram;
  }

  /** Reads a number, or writes `value`: in one piece if a short cut `missed`, or else as bytes. */
  #slowly(va: number, type: NumberType, access: Access, value: Value, missed: boolean): Value {
    if (missed) return this.#inOnePiece(va, type, access, value);
    if (access === WRITE) requireFit(type, value);
    const [bytes, number] = [this.#bounce, this.#inBounce[type.name]];
    this.access(va, type.size, access, (pa, done, size) => {
      if (access === READ) this.#path.read(pa, bytes, done, size), value = number[0];
      else number[0] = value, this.#path.write(pa, bytes, done, size);
    });
    return value;
  }

  /** If another thread handles a fault before this one has the lock, the handler does nothing. */
  #inOnePiece(va: number, { name, size }: NumberType, access: Access, value: Value): Value {
    const { mmu, cores } = this, numbers = this.inRam[name];
    const move = (pa: number): Value | undefined =>
      pa < 0 ? undefined : access === READ ? numbers[pa / size] : numbers[pa / size] = value;
    return cores.inside(() => move(mmu.lookUp(va, size, access))) ?? cores.locked(() => {
      requireAddress(va);
      const handler = this.handler(), page = va - (va & this.ram.frameSize - 1);
      handler.admit(va, size, access);
      return move(mmu.retry(va, access, handler.handle(page, access)))!;
    });
  }

  /** Whether no page after the first will fault. A fault on the first finds nothing done. */
  #isReady(va: number, size: number, access: Access): boolean {
    const pageSize = this.ram.frameSize;
    for (let page = va - (va & (pageSize - 1)) + pageSize; page < va + size; page += pageSize) {
      if (this.mmu.entryAllowing(page, access) < 0) return false;
    }
    return true;
  }

  /** Moves each stretch of adjacent frames in one go. False at a fault, unless it `mayTrap`. */
  #run(va: number, size: number, access: Access, move: Move, mayTrap: boolean): boolean {
    const { mmu, ram: { frameSize: pageSize } } = this;
    if (mayTrap) this.handler().admit(va, size, access);
    else if (!this.#isReady(va, size, access)) return false;
    let [start, length] = [0, 0];
    for (let done = 0; done < size;) {
      const offset = (va + done) & (pageSize - 1);
      let pa = mayTrap ? mmu.lookUp(va + done, 1, access) : mmu.translate(va + done, 1, access);
      if (pa < 0 && !mayTrap) return false;
      // This comes before the handler, which may take the stretch's frames away.
      if (pa !== start + length && length > 0) move(start, done - length, length);
      if (pa !== start + length) length = 0;
      if (pa < 0) {
        pa = mmu.retry(va + done, access, this.handler().handle(va + done - offset, access));
      }
      if (length === 0) start = pa;
      const step = Math.min(size - done, pageSize - offset);
      length += step;
      done += step;
    }
    if (length > 0) move(start, size - length, length);
    return true;
  }
}
