/** What an access asks first. On a plain machine that is the TLB itself, so it pays for no more. */

import type { Geometry } from "./geometry.ts";
import { Missed, type Tlb } from "./tlb.ts";

export type FirstStop = Pick<Tlb, "hit">;

/** Is told of every access, which no real processor does: LRU needs it. */
export interface UseListener {
  used(pa: number): void;
}

/** Tells a listener of each hit. */
export const telling = (next: FirstStop, uses: UseListener): FirstStop => ({
  hit(va, size, access): number {
    const pa = next.hit(va, size, access);
    if (pa >= 0) uses.used(pa);
    return pa;
  },
});

/** Adds the tag of the address space. It checks the address, or that might reach into another. */
export const tagging = (tlb: Tlb, geometry: Geometry, mmu: { tag: number }): FirstStop => ({
  hit(va, size, access): number {
    if (!geometry.isInOnePage(va, size)) return Missed.odd;
    const offset = geometry.offset(va);
    const frame = tlb.hit(va - offset + mmu.tag, 1, access);
    return frame < 0 ? frame : frame + offset;
  },
});
