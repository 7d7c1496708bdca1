import type { Cores } from "../sync/cores.ts";
import type { Mmu } from "../hardware/mmu.ts";
import { I32 } from "../hardware/number_types.ts";
import { Access } from "../hardware/tlb.ts";
import type { VirtualMemory } from "./virtual_memory.ts";

const { read: READ, write: WRITE } = Access;
/** About how many elements are multiplied between two pauses: a few milliseconds' worth. */
const STEP = 2 ** 16;

/** What a multiplication reads and writes through. */
export interface Unit {
  mmu: Mmu;
  view: DataView;
  cores: Cores;
  virtual: VirtualMemory;
}

/**
 * Multiplies two n×n row-major int32 matrices into `product`, with the lookups of the textbook's
 * loop: 2n³ reads, and n² writes to `c` that store nothing. It passes the gate once for each step,
 * and then yields whether that ended a row.
 */
export function* multiply(
  unit: Unit,
  [a, b, c]: [number, number, number],
  n: number,
  product: Int32Array,
): Generator<boolean> {
  const columnsPerStep = Math.ceil(STEP / n);
  for (let i = 0; i < n; i++) {
    for (let first = 0; first < n; first += columnsPerStep) {
      const end = Math.min(first + columnsPerStep, n);
      unit.cores.inside(() => {
        for (let j = first; j < end; j++) {
          product[i * n + j] = dot(unit, a + 4 * i * n, b + 4 * j, n);
          touch(unit, c + 4 * (i * n + j));
        }
      });
      yield end === n;
    }
  }
}

function dot(unit: Unit, row: number, column: number, n: number): number {
  const { cores: { quickTlb }, view } = unit;
  let sum = 0;
  for (let k = 0; k < n; k++) {
    const left = quickTlb.hit(row + 4 * k, 4, READ);
    const x = left >= 0 ? view.getInt32(left, true) : load(unit, row + 4 * k);
    const right = quickTlb.hit(column + 4 * k * n, 4, READ);
    const y = right >= 0 ? view.getInt32(right, true) : load(unit, column + 4 * k * n);
    sum = (sum + Math.imul(x, y)) | 0;
  }
  return sum;
}

function load({ mmu, view, cores, virtual }: Unit, va: number): number {
  const pa = mmu.translate(va, 4, READ);
  return pa >= 0 ? view.getInt32(pa, true) : cores.outside(() => Number(virtual.load(va, I32)));
}

function touch({ mmu, cores, virtual }: Unit, va: number): void {
  if (mmu.translate(va, 4, WRITE) < 0) cores.outside(() => virtual.access(va, 4, WRITE, () => {}));
}
