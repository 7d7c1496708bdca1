/**
 * The fast path for a TLB miss. V8 keeps it and the hit fast only while they keep these habits:
 *
 * - Fields on the path are `declare`d and assigned once, so that their types are known. That holds
 *   for the kernel's records that a page fault reads, too.
 * - The root and the tag are stored only when they change, so that they count as constants.
 * - Constants on the path are the module's own. An imported or global one is loaded at every use.
 * - The miss is a closure, reached through `call`. Where the machine is a parameter, V8 does not
 *   inline that, and compiles the closure for its one machine, with every part a constant.
 * - Where the machine is a constant, as with `const vm` at the top of a module, V8 does inline it,
 *   up to 920 bytes of bytecode for the whole loop. A miss that fits only in part is slower than
 *   one that is called. One accessor, the hit and the miss just fit, with up to 8 ways.
 *   `--v8-flags=--trace-turbo-inlining` shows the sizes.
 * - In a thread, `load` and `store` in virtual_memory.ts put the same hit between the gate's two
 *   `Atomics` operations, and always call the miss. Its address goes in a field, which unlike an
 *   argument is not boxed. An accessor that V8 has compiled first is inlined only if it took in
 *   less than 766 bytes, five sixths of the 920. So each accessor tests `isOpen` itself, which
 *   leaves the other path out of that sum.
 */

import type { AccessMode } from "../rights.ts";
import * as format from "./entry.ts";
import type { PageTable } from "./page_table.ts";
import type { Ram } from "./ram.ts";
import type { Tlb } from "./tlb.ts";

const { targetOf } = format;
const { floor } = Math;

interface QuickMissParts {
  mmu: { readonly root: number };
  table: PageTable;
  ram: Ram;
  tlb: Tlb;
  /** The size of the address space. */
  space: number;
  offsetMask: number;
  /** Whether an entry allows an access, and needs no accessed or dirty bit set for it. */
  isReady: (entry: number, access: AccessMode) => boolean;
}

/**
 * The commonest case of `Mmu.lookUp`: an access to a page that is not in the TLB, with an entry
 * that `isReady`. Any other gives a negative number, with nothing done.
 *
 * V8 compiles it into a caller's loop only while it and all that it calls are under about 500 bytes
 * of bytecode. So it reports no event, and is a closure: a variable takes less code than a field.
 */
export function quickMiss(
  { mmu, table, ram, tlb, space, offsetMask, isReady, table: { leaf } }: QuickMissParts,
): (va: number, access: AccessMode) => number {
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
