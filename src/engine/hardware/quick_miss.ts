import type { Access } from "../rights.ts";
import * as format from "./entry.ts";
import type { PageTable } from "./page_table.ts";
import type { Ram } from "./ram.ts";
import type { Tlb } from "./tlb.ts";

const { targetOf } = format;
const { floor } = Math;

/**
 * The commonest case of `Mmu.lookUp`: an access to a page that is not in the TLB, with an entry
 * that `isReady`. Any other gives a negative number, with nothing done.
 *
 * V8 compiles it into a caller's loop only while it and all that it calls are under about 500 bytes
 * of bytecode. So it reports no event, and its parts are parameters, which take less than fields.
 */
export function quickMiss(
  mmu: { readonly root: number },
  [table, ram, tlb]: [PageTable, Ram, Tlb],
  [space, offsetMask, leaf]: number[],
  isReady: (entry: number, access: Access) => boolean,
): (va: number, access: Access) => number {
  return (va, access) => {
    if (!(floor(va) === va && va >= 0 && va < space)) return -1;
    const at = table.walk(mmu.root, va, leaf);
    if (at < 0) return at;
    const entry = table.read(at);
    const frame = targetOf(entry);
    const offset = va & offsetMask;
    const page = va - offset;
    // As in hardware, a read caches a dirty page for writing too. 1 and 0 are write and read.
    let writablePage = page;
    if (!(isReady(entry, 1) && ram.isWritten(frame))) {
      if (access || !isReady(entry, 0)) return -1;
      writablePage = NaN;
    }
    tlb.fill(tlb.place(va), page, writablePage, frame);
    return frame + offset;
  };
}
