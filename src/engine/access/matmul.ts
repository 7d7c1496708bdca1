import type { Mmu } from "../hardware/mmu.ts";
import { I32 } from "../hardware/number_types.ts";
import type { Ram } from "../hardware/ram.ts";
import { Access } from "../rights.ts";
import type { Cores } from "../sync/cores.ts";
import type { VirtualMemory } from "./virtual_memory.ts";

const { read: READ, write: WRITE } = Access;
/** About how many elements are multiplied between two pauses: a few milliseconds' worth. */
const STEP = 2 ** 16;

/** What a multiplication reads and writes through. */
interface Unit {
  mmu: Mmu;
  ram: Ram;
  cores: Cores;
  virtual: VirtualMemory;
}

/**
 * Multiplies two n×n row-major int32 matrices into `product`, with the lookups of the textbook's
 * loop: 2n³ reads, and n² writes to `c` that store nothing. It pauses after each step, and yields
 * whether that ended a row.
 */
export function* multiply(
  unit: Unit,
  [a, b, c]: [number, number, number],
  n: number,
  product: Int32Array,
): Generator<boolean> {
  const { mmu, cores, virtual } = unit;
  // The cell that is being worked out, how many of its 2n reads are made, and the last one's value.
  let [cell, reads, left] = [0, 0, 0];
  const nextRead = (): number =>
    reads % 2 === 0 ? a + 4 * (cell - cell % n + reads / 2) : b + 4 * (cell % n + (reads >> 1) * n);

  /** Inside the gate: goes on until cell `end`, or up to an access that needs the kernel. */
  const advance = (end: number): void => {
    for (; cell < end; cell++, reads = 0) {
      const [row, column] = [a + 4 * (cell - cell % n), b + 4 * (cell % n)];
      const { quickTlb } = cores;
      let [done, x, sum] = [reads, left, product[cell]];
      for (; done < 2 * n; done++) {
        const va = (done & 1) === 0 ? row + 2 * done : column + 4 * n * (done >> 1);
        let pa = quickTlb.hit(va, 4, READ);
        if (pa < 0 && (pa = mmu.translate(va, 4, READ)) < 0) break;
        const value = unit.ram.readInt(pa);
        if ((done & 1) === 0) x = value;
        else sum = (sum + Math.imul(x, value)) | 0;
      }
      [reads, left, product[cell]] = [done, x, sum];
      if (done < 2 * n || mmu.translate(c + 4 * cell, 4, WRITE) < 0) return;
    }
  };

  /** Outside the gate: makes that one access. */
  const trap = (): void => {
    if (reads === 2 * n) {
      virtual.access(c + 4 * cell, 4, WRITE, () => {});
      return void ([cell, reads] = [cell + 1, 0]);
    }
    const value = Number(virtual.load(nextRead(), I32));
    if (reads++ % 2 === 0) left = value;
    else product[cell] += Math.imul(left, value);
  };

  while (cell < n * n) {
    const end = cell + Math.min(Math.ceil(STEP / n), n - cell % n);
    while (cores.inside(() => advance(end)), cell < end) trap();
    yield cell % n === 0;
  }
}
