/** A translation, described step by step, for `walk`. */

import { isPresent, targetOf } from "../hardware/entry.ts";
import { tagOf } from "../hardware/tlb.ts";
import { Use } from "../kernel/page_records.ts";
import type { Parts } from "../parts.ts";
import { type PageState, pageState } from "./page_state.ts";

/** One level of a walk. */
export interface WalkStep {
  /** 1 for the root. */
  level: number;
  /** The physical address of this level's table. */
  table: number;
  /** Which of its entries the address picks. */
  index: number;
  /** The physical address of that entry. */
  entryAddress: number;
  /** The entry as it is stored. */
  raw: number;
  /** Whether the hardware would follow it. */
  present: boolean;
  /** The next table or the frame; null if the entry is absent. */
  target: number | null;
}

/** How an address translates. */
export interface Walk {
  /** The virtual address. */
  address: number;
  /** The address's index fields, from the root's down. */
  fields: { bits: number; index: number }[];
  /** The width of the offset within a page. */
  offsetBits: number;
  /** The address's offset within its page. */
  offset: number;
  /** The page's set in this thread's TLB, its slot if it is there, and its number ÷ `sets`. */
  tlb: { set: number; slot: number | null; tag: number; sets: number };
  /** Up to the frame or the absent entry. */
  steps: WalkStep[];
  /** Null unless the page is in RAM. */
  physical: number | null;
  /** Null unless the page is in use. */
  page: PageState | null;
}

/** Each step of translating `va`, which is inside the address space. Needs the kernel lock. */
export function describeWalk(parts: Parts, va: number): Walk {
  const { geometry, table, mmu, processes: { current: { space } } } = parts;
  const fields = geometry.levels.map(({ bits }, depth) => ({
    bits,
    index: table.index(va, depth),
  }));
  const steps = fields.flatMap(({ index }, depth): WalkStep[] => {
    const at = table.walk(space.root, va, depth);
    if (at < 0) return [];
    const raw = table.read(at);
    const present = isPresent(raw);
    return [{
      level: depth + 1,
      table: at - index * geometry.entryBytes,
      index,
      entryAddress: at,
      raw,
      present,
      target: present ? targetOf(raw) : null,
    }];
  });
  const { config } = geometry;
  const page = geometry.base(va);
  const offset = geometry.offset(va);
  const slot = mmu.slotOf(page);
  const frame = space.frameOf(va);
  return {
    address: va,
    fields,
    offsetBits: geometry.offsetBits,
    offset,
    tlb: {
      set: mmu.tlb.setOf(page),
      slot: slot < 0 ? null : slot,
      tag: tagOf(page, config),
      sets: config.tlbEntries / config.tlbWays,
    },
    steps,
    physical: frame < 0 ? null : frame + offset,
    page: space.useOf(va) === Use.free ? null : pageState(parts, space.entryFor(va)),
  };
}
