import { requireAddress } from "../../base/arguments.ts";
import type { Cores } from "../sync/cores.ts";
import type { Mmu } from "../hardware/mmu.ts";
import { NUMBER_TYPES, type NumberType, requireFit } from "../hardware/number_types.ts";
import type { Ram } from "../hardware/ram.ts";
import { Bus } from "./bus.ts";
import { AccessMode } from "../rights.ts";

const { read: READ, write: WRITE } = AccessMode;
/** `fill` writes this many bytes at a time. */
const FILL_STEP = 2 ** 14;

/** The kernel's page-fault handler, as an access sees it. It is called under the kernel lock. */
export interface FaultHandler {
  /** Throws, with nothing changed, unless every page of the range can be made to allow `access`. */
  admit(va: number, size: number, access: AccessMode): void;
  /** Makes an admitted page allow `access`. Returns whether this is the page's first touch. */
  handle(page: number, access: AccessMode): boolean;
}

type Numeric = number | bigint;
type Arrays = Record<string, ReturnType<NumberType["over"]>>;

const arraysOver = (buffer: ArrayBufferLike): Arrays =>
  Object.fromEntries(NUMBER_TYPES.map((type) => [type.name, type.over(buffer)]));

const isAligned = (va: number, size: number): boolean =>
  typeof va === "number" && (va & size - 1) === 0;

/** Moves a contiguous part of an access: `size` bytes at `address`, `done` bytes into it. */
export type Move = (address: number, done: number, size: number) => void;

/**
 * One thread's reads and writes. An access is first tried inside the thread's gate. If any page of
 * it would fault, it leaves the gate with nothing done or counted, goes to the kernel's handler,
 * and is retried under the kernel lock, where no other thread can undo what the handler did.
 */
export class VirtualMemory {
  declare private readonly mmu: Mmu;
  declare private readonly cores: Cores;
  /** The RAM as an array of each type. An element of one is moved in one piece. */
  declare private readonly inRam: Arrays;
  /** The address for `#miss`. V8 would box it on the heap if it were an argument. */
  declare private missedAt: number;
  /**
   * V8 calls this closure, and does not inline it. That is on purpose: beside the gate only a part
   * of the miss would fit into the caller, which is slower than a call.
   */
  readonly #miss = (access: AccessMode): number =>
    this.mmu.miss.call(undefined, this.missedAt, access);
  readonly #bus: Bus;
  /** Holds an unaligned number while it is copied as bytes. */
  readonly #bounce = new Uint8Array(8);
  readonly #inBounce = arraysOver(this.#bounce.buffer);

  constructor(mmu: Mmu, private ram: Ram, cores: Cores, private handler: () => FaultHandler) {
    this.mmu = mmu;
    this.missedAt = NaN;
    this.cores = cores;
    this.inRam = arraysOver(ram.bytes.buffer);
    this.#bus = new Bus(ram);
  }

  /**
   * Reads one number. V8 limits how much it inlines into a function (see quick_miss.ts), so `load`
   * and `store` share no helper, and leave all that is rare to one call. Two more calls in `store`
   * make a write in a thread a quarter slower.
   */
  readonly load = <T extends Numeric>(va: number, type: NumberType<T>): T => {
    const { mmu, cores } = this;
    const { size } = type;
    if (typeof va === "number" && (va & size - 1) === 0 && cores.tryEnter()) {
      try {
        let pa = mmu.firstStop.hit(va, size, READ);
        if (pa < -1) {
          this.missedAt = va;
          pa = this.#miss.call(undefined, READ);
        }
        const value = pa < 0 ? 0 : this.inRam[type.name][pa / size];
        cores.ownGate.leave();
        if (pa >= 0) return value as T;
      } catch (error) {
        // This may be a stack overflow, so the gate is left without a call.
        cores.ownGate.word[0] = cores.seat.lease;
        throw error;
      }
    }
    return this.#loadSlowly(va, type) as T;
  };

  /** Writes one number. */
  readonly store = (va: number, type: NumberType, value: Numeric): void => {
    const { mmu, cores } = this;
    const { size } = type;
    if (typeof va === "number" && (va & size - 1) === 0 && type.fits(value) && cores.tryEnter()) {
      try {
        let pa = mmu.firstStop.hit(va, size, WRITE);
        if (pa < -1) {
          this.missedAt = va;
          pa = this.#miss.call(undefined, WRITE);
        }
        if (pa >= 0) this.inRam[type.name][pa / size] = value;
        cores.ownGate.leave();
        if (pa >= 0) return;
      } catch (error) {
        cores.ownGate.word[0] = cores.seat.lease;
        throw error;
      }
    }
    this.#storeSlowly(va, type, value);
  };

  /** One lookup, as for a read. It is `load` without the number. */
  translate(va: number): number {
    const { mmu, cores } = this;
    if (cores.tryEnter()) {
      try {
        let pa = mmu.firstStop.hit(va, 1, READ);
        if (pa < -1) {
          this.missedAt = va;
          pa = this.#miss.call(undefined, READ);
        }
        cores.ownGate.leave();
        if (pa >= 0) return pa;
      } catch (error) {
        cores.ownGate.word[0] = cores.seat.lease;
        throw error;
      }
    }
    return this.#translateSlowly(va);
  }

  read(va: number, into: Uint8Array, size: number): void {
    this.access(va, size, READ, (pa, done, length) => this.#path.read(pa, into, done, length));
  }

  write(va: number, from: Uint8Array, size: number): void {
    this.access(va, size, WRITE, (pa, done, length) => this.#path.write(pa, from, done, length));
  }

  /** Writes `size` bytes that repeat `pattern`. */
  fill(va: number, pattern: Uint8Array, size: number): void {
    // The pattern is repeated in a private buffer: in the RAM, another thread could change it.
    const copies = new Uint8Array(Math.min(size, FILL_STEP) + pattern.length);
    copies.set(pattern);
    for (let have = pattern.length; have < copies.length; have *= 2) {
      copies.copyWithin(have, 0, have);
    }
    this.access(va, size, WRITE, (pa, done, length) => {
      for (let filled = 0; filled < length;) {
        const step = Math.min(length - filled, FILL_STEP - (pa + filled) % FILL_STEP);
        this.#path.write(pa + filled, copies, (done + filled) % pattern.length, step);
        filled += step;
      }
    });
  }

  /** One lookup for each page of a range, in address order. It is done whole or not at all. */
  access(va: number, size: number, access: AccessMode, move: Move): void {
    requireAddress(va);
    const isDone = this.cores.inside(() =>
      this.#isReady(va, size, access) && this.#run(va, size, access, move)
    );
    if (isDone) return;
    this.cores.locked(() => {
      const handler = this.handler();
      handler.admit(va, size, access);
      this.#run(va, size, access, move, handler);
    });
  }

  /** What copies bytes. The slower `Bus` is needed only while other threads could see half. */
  get #path(): Bus | Ram {
    return this.cores.shared ? this.#bus : this.ram;
  }

  #translateSlowly(va: number): number {
    let physical = 0;
    this.access(va, 1, READ, (pa) => physical = pa);
    return physical;
  }

  /** An aligned number is read in one piece, and any other as bytes. */
  #loadSlowly(va: number, { name, size }: NumberType): Numeric {
    let value: Numeric = 0;
    if (isAligned(va, size)) {
      this.#accessAligned(va, size, READ, (pa) => value = this.inRam[name][pa / size]);
    } else {
      this.access(va, size, READ, (pa, done, length) => {
        this.#path.read(pa, this.#bounce, done, length);
        // It is taken out at once, since a listener may use the buffer before `access` returns.
        value = this.#inBounce[name][0];
      });
    }
    return value;
  }

  #storeSlowly(va: number, type: NumberType, value: Numeric): void {
    requireFit(type, value);
    const { name, size } = type;
    if (isAligned(va, size)) {
      this.#accessAligned(va, size, WRITE, (pa) => this.inRam[name][pa / size] = value);
    } else {
      this.access(va, size, WRITE, (pa, done, length) => {
        this.#inBounce[name][0] = value;
        this.#path.write(pa, this.#bounce, done, length);
      });
    }
  }

  /**
   * `access` for an aligned number, which lies in one page. If another thread handles the fault
   * before this one has the lock, the handler finds nothing to do.
   */
  #accessAligned(va: number, size: number, access: AccessMode, move: (pa: number) => void): void {
    const { mmu, cores } = this;
    const isDone = cores.inside(() => {
      const pa = mmu.lookUp(va, size, access);
      if (pa >= 0) move(pa);
      return pa >= 0;
    });
    if (isDone) return;
    cores.locked(() => {
      requireAddress(va);
      const handler = this.handler();
      const page = va - (va & this.ram.frameSize - 1);
      handler.admit(va, size, access);
      move(mmu.retry(va, access, handler.handle(page, access)));
    });
  }

  /** Whether no page after the first will fault. The first needs no test: nothing precedes it. */
  #isReady(va: number, size: number, access: AccessMode): boolean {
    const pageSize = this.ram.frameSize;
    for (let page = va - (va & (pageSize - 1)) + pageSize; page < va + size; page += pageSize) {
      if (this.mmu.entryAllowing(page, access) < 0) return false;
    }
    return true;
  }

  /**
   * Looks up each page, and moves each stretch of adjacent frames in one go. Without a `handler`
   * it returns false at a fault.
   */
  #run(va: number, size: number, access: AccessMode, move: Move, handler?: FaultHandler): boolean {
    const { mmu, ram: { frameSize: pageSize } } = this;
    // The stretch of physical memory that has been translated, and not yet moved.
    let start = 0;
    let length = 0;
    for (let done = 0; done < size;) {
      const next = va + done;
      const offset = next & (pageSize - 1);
      let pa = handler ? mmu.lookUp(next, 1, access) : mmu.translate(next, 1, access);
      if (length > 0 && pa !== start + length) {
        // This comes before the handler, which may take the stretch's frames away.
        move(start, done - length, length);
        length = 0;
      }
      if (pa < 0) {
        if (handler === undefined) return false;
        pa = mmu.retry(next, access, handler.handle(next - offset, access));
      }
      if (length === 0) start = pa;
      const step = Math.min(size - done, mmu.restOfPage(next));
      length += step;
      done += step;
    }
    if (length > 0) move(start, size - length, length);
    return true;
  }
}
