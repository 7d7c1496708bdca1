import type { Hardware, Mmu } from "../hardware/mmu.ts";
import { I32 } from "../hardware/number_types.ts";
import { Access } from "../rights.ts";
import type { Cores } from "../sync/cores.ts";
import type { VirtualMemory } from "./virtual_memory.ts";

const { read: READ, write: WRITE } = Access;
/** About how many elements are multiplied between two pauses: a few milliseconds' worth. */
const STEP = 2 ** 16;

/** What a multiplication reads and writes through. */
type Unit = Hardware & { mmu: Mmu; cores: Cores; virtual: VirtualMemory };

/**
 * Multiplies two n×n row-major int32 matrices into `product`, with the lookups of the textbook's
 * loop: 2n³ reads, and n² writes to `c` that store nothing. It pauses after each step, and yields
 * whether that ended a row.
 */
export function* multiply(
  { mmu, ram, cores, virtual, watcher }: Unit,
  [a, b, c]: [number, number, number],
  n: number,
  product: Int32Array,
): Generator<boolean> {
  // The cell that is being worked out, its next term, and that term's left factor if it is read.
  let [cell, term, left]: [number, number, number?] = [0, 0];
  const read = (va: number): number => virtual.load(va, I32);

  /** Inside the gate: goes on until cell `end`, or up to an access that needs the kernel. */
  const advance = (end: number): void => {
    // A hit that is watched must be reported, which is left to `translate`.
    const stop = watcher.record ? { hit: (): number => -1 } : mmu.firstStop;
    for (; cell < end; cell++, term = 0) {
      const [row, column] = [a + 4 * (cell - cell % n), b + 4 * (cell % n)];
      let [k, sum] = [term, product[cell]];
      for (; k < n; k++) {
        let x = stop.hit(row + 4 * k, 4, READ);
        if (x < 0 && (x = mmu.translate(row + 4 * k, 4, READ)) < 0) break;
        let y = stop.hit(column + 4 * k * n, 4, READ);
        if (y < 0 && (y = mmu.translate(column + 4 * k * n, 4, READ)) < 0) {
          left = ram.readInt(x);
          break;
        }
        sum = (sum + Math.imul(ram.readInt(x), ram.readInt(y))) | 0;
      }
      [term, product[cell]] = [k, sum];
      if (k < n || mmu.translate(c + 4 * cell, 4, WRITE) < 0) return;
    }
  };

  /** Outside the gate: finishes the term, or the cell, at which `advance` stopped. */
  const trap = (): void => {
    if (term === n) {
      virtual.access(c + 4 * cell, 4, WRITE, () => {});
      [cell, term] = [cell + 1, 0];
      return;
    }
    left ??= read(a + 4 * (cell - cell % n + term));
    product[cell] += Math.imul(left, read(b + 4 * (cell % n + term * n)));
    [term, left] = [term + 1, undefined];
  };

  while (cell < n * n) {
    const end = cell + Math.min(Math.ceil(STEP / n), n - cell % n);
    while (cores.inside(() => advance(end)), cell < end) trap();
    yield cell % n === 0;
  }
}
