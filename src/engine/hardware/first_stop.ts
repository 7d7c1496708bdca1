/** What an access asks first. On a plain machine that is the TLB itself, so it pays for no more. */

import type { Geometry } from "./geometry.ts";
import { Missed, type Tlb } from "./tlb.ts";
import type { Access } from "../rights.ts";

export type FirstStop = Pick<Tlb, "hit">;

/** Is told of every access, which no real processor does: LRU needs it. */
export interface UseListener {
  used(pa: number): void;
}

/** Tells a listener of each hit. */
export class TellingStop implements FirstStop {
  declare private readonly next: FirstStop;
  declare private readonly uses: UseListener;

  constructor(next: FirstStop, uses: UseListener) {
    this.next = next;
    this.uses = uses;
  }

  hit(va: number, size: number, access: Access): number {
    const pa = this.next.hit(va, size, access);
    if (pa >= 0) this.uses.used(pa);
    return pa;
  }
}

/** Adds the tag of the address space. It checks the address, or that might reach into another. */
export class TaggingStop implements FirstStop {
  constructor(
    private readonly tlb: Tlb,
    private readonly geometry: Geometry,
    private readonly mmu: { readonly tag: number },
  ) {}

  hit(va: number, size: number, access: Access): number {
    if (!this.geometry.isInOnePage(va, size)) return Missed.odd;
    const offset = this.geometry.offset(va);
    const frame = this.tlb.hit(va - offset + this.mmu.tag, 1, access);
    return frame < 0 ? frame : frame + offset;
  }
}
