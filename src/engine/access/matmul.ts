/** Matrix multiplication through the MMU. */

import type { Hardware, Mmu } from "../hardware/mmu.ts";
import { I32 } from "../hardware/number_types.ts";
import { AccessMode } from "../rights.ts";
import type { Cores } from "../sync/cores.ts";
import type { VirtualMemory } from "./virtual_memory.ts";

const { read: READ, write: WRITE } = AccessMode;
/** About how many elements are multiplied between two pauses: a few milliseconds' worth. */
const TERMS_PER_PAUSE = 2 ** 16;

/** The parts of a machine that a multiplication uses. */
type MatmulParts = Hardware & { mmu: Mmu; cores: Cores; virtual: VirtualMemory };

/** c = a × b: the virtual addresses of three n×n row-major int32 matrices. */
export interface Matrices {
  a: number;
  b: number;
  c: number;
  n: number;
}

/**
 * Multiplies into `product`, with the lookups of the textbook's loop: 2n³ reads, and n² writes to
 * `c` that store nothing. It pauses every few milliseconds, and yields whether a row has ended.
 */
export function* multiply(
  { mmu, ram, cores, virtual, watcher }: MatmulParts,
  { a, b, c, n }: Matrices,
  product: Int32Array,
): Generator<boolean> {
  // How far the work has come, so that it can go on after a page fault.
  let cell = 0;
  let term = 0;
  /** The term's left factor, if the fault came at the right one. It is not read twice. */
  let left: number | undefined;

  /** Inside the gate: goes on until cell `end`, or up to an access that needs the kernel. */
  const advance = (end: number): void => {
    // While a listener watches, each hit must be reported, and only `translate` does that.
    const tlb = watcher.record ? { hit: (): number => -1 } : mmu.firstStop;
    while (cell < end) {
      const row = a + 4 * (cell - cell % n);
      const column = b + 4 * (cell % n);
      let sum = product[cell];
      let k = term;
      for (; k < n; k++) {
        let leftPa = tlb.hit(row + 4 * k, 4, READ);
        if (leftPa < 0) {
          leftPa = mmu.translate(row + 4 * k, 4, READ);
          if (leftPa < 0) break;
        }
        let rightPa = tlb.hit(column + 4 * k * n, 4, READ);
        if (rightPa < 0) {
          rightPa = mmu.translate(column + 4 * k * n, 4, READ);
          if (rightPa < 0) {
            left = ram.readInt(leftPa);
            break;
          }
        }
        sum = (sum + Math.imul(ram.readInt(leftPa), ram.readInt(rightPa))) | 0;
      }
      term = k;
      product[cell] = sum;
      if (term < n || mmu.translate(c + 4 * cell, 4, WRITE) < 0) return;
      cell++;
      term = 0;
    }
  };

  /** Outside the gate: finishes the term, or the cell, at which `advance` stopped. */
  const trap = (): void => {
    if (term === n) {
      virtual.access(c + 4 * cell, 4, WRITE, () => {});
      cell++;
      term = 0;
      return;
    }
    left ??= virtual.load(a + 4 * (cell - cell % n + term), I32);
    const right = virtual.load(b + 4 * (cell % n + term * n), I32);
    product[cell] += Math.imul(left, right);
    term++;
    left = undefined;
  };

  while (cell < n * n) {
    const end = cell + Math.min(Math.ceil(TERMS_PER_PAUSE / n), n - cell % n);
    for (;;) {
      cores.inside(() => advance(end));
      if (cell === end) break;
      trap();
    }
    yield cell % n === 0;
  }
}
