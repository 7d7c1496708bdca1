/**
 * The first step of every lookup. Usually that is the TLB itself. Three wrappers add to it, and
 * only a machine that needs one pays for it.
 */

import type { Geometry } from "./geometry.ts";
import { Missed, type Tlb } from "./tlb.ts";

export type FirstStop = Pick<Tlb, "hit">;

/** Hears of every access. No real processor offers that, but exact LRU replacement needs it. */
export interface UseListener {
  used(pa: number): void;
}

/** Tells a listener of each hit. */
export const reportingUses = (next: FirstStop, uses: UseListener): FirstStop => ({
  hit(va, size, access): number {
    const pa = next.hit(va, size, access);
    if (pa >= 0) uses.used(pa);
    return pa;
  },
});

/**
 * Adds the tag of the address space. An address that is too large is refused first, since with the
 * tag it could name another process's page.
 */
export const tagging = (tlb: Tlb, geometry: Geometry, mmu: { tag: number }): FirstStop => ({
  hit(va, size, access): number {
    if (!geometry.isInOnePage(va, size)) return Missed.odd;
    const offset = geometry.offset(va);
    const frame = tlb.hit(va - offset + mmu.tag, 1, access);
    return frame < 0 ? frame : frame + offset;
  },
});

/** Asks the TLB for large pages about a page that `small` does not have. */
export function thenLarge(
  small: FirstStop,
  large: Tlb,
  geometry: Geometry,
  mmu: { tag: number },
): FirstStop {
  const offsetMask = geometry.largePageSize - 1 | 0;
  return {
    hit(va, size, access): number {
      const pa = small.hit(va, size, access);
      if (pa >= Missed.odd) return pa;
      const offset = va & offsetMask;
      const frame = large.hit(va - offset + mmu.tag, 1, access);
      return frame < 0 ? frame : frame + offset;
    },
  };
}
