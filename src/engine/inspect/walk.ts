/** A translation, described step by step, for `walk`. */

import { isPresent, isResident, targetOf } from "../hardware/entry.ts";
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
  /** The size of the page: more than the machine's, if it is a large one. */
  pageSize: number;
  /** Whether it is a shared page, which stays shared at a fork. */
  shared: boolean;
  /** For a shared page, the other addresses of its frame. */
  aliases?: { pid: number; page: number }[];
}

/** Each step of translating `va`, which is inside the address space. Needs the kernel lock. */
export function describeWalk(parts: Parts, va: number): Walk {
  const { geometry, table, mmu, processes: { current: { space } } } = parts;
  const at = space.entryFor(va);
  const pageSize = space.sizeOf(va);
  const isLarge = pageSize > geometry.pageSize;
  const fields = geometry.levels.slice(0, isLarge ? -1 : undefined).map(({ bits }, depth) => ({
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
  const shape = isLarge ? geometry.largeTlbShape : geometry.config;
  const { page, tlb } = mmu.placeOf(va, isLarge);
  const slot = tlb.find(page + mmu.tag);
  const frame = space.frameOf(page);
  const state = space.useOf(va) === Use.free ? null : pageState(parts, at);
  const shared = state?.pinned === "shared";
  return {
    address: va,
    fields,
    offsetBits: Math.log2(pageSize),
    offset: va - page,
    tlb: {
      set: tlb.setOf(page),
      slot: slot < 0 ? null : slot,
      tag: tagOf(page, shape),
      sets: shape.tlbEntries / shape.tlbWays,
    },
    steps,
    physical: frame < 0 ? null : frame + (va - page),
    page: state,
    pageSize,
    shared,
    ...shared && { aliases: aliasesOf(parts, at) },
  };
}

/** The other pages, in any process, whose entries lead to the same frame as the one at `own`. */
function aliasesOf({ table, processes }: Parts, own: number): Walk["aliases"] {
  const frame = targetOf(table.read(own));
  const isAlias = (at: number): boolean =>
    at !== own && isResident(table.read(at)) && targetOf(table.read(at)) === frame;
  return processes.live().flatMap(({ space }) =>
    space.inUse().filter(({ at }) => isAlias(at))
      .map(({ page }) => ({ pid: processes.pidOf(space), page })).toArray()
  );
}
