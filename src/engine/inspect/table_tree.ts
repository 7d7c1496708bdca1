/** A copy of the page table as a tree, for `table`. */

import { targetOf } from "../hardware/entry.ts";
import type { Table } from "../hardware/page_table.ts";
import type { Kernel } from "../kernel/kernel.ts";
import { Use } from "../kernel/page_records.ts";
import { type PageState, pageState } from "./page_state.ts";

/** Neighbouring pages of one table, all in the same state. */
export interface PageRun extends PageState {
  /** The index of the first page's entry. */
  index: number;
  /** The virtual address of the first page. */
  address: number;
  /** How many pages it has. */
  pages: number;
  /** The first page's frame; 0 unless it is in RAM. */
  frame: number;
  /** Whether the frames, or the slots in swap, follow each other as the pages do. */
  contiguous: boolean;
  /** The frame of each page, if they are in RAM and not contiguous. */
  frames?: number[];
  /** The slot of each page, if they are in swap and not contiguous. */
  swapSlots?: number[];
}

/** A table and all that is under it. */
export interface TableNode {
  /** Its physical address. */
  table: number;
  /** 1 for the root. */
  level: number;
  /** The index of its entry in the table above; 0 for the root. */
  index: number;
  /** The lowest virtual address under it. */
  address: number;
  /** How many bytes of address space it covers. */
  span: number;
  /** The size of the table itself. */
  bytes: number;
  /** The pages in use under it. */
  pages: number;
  /** The tables of the next level, in address order. */
  children: TableNode[];
  /** Its pages: small ones in the last level, and large ones in the level before. */
  runs: PageRun[];
}

/** A copy of the page table, with the pages folded into runs. Needs the kernel lock. */
export function tableTree(kernel: Kernel, from: Table): TableNode {
  const { geometry, table } = kernel;
  const level = geometry.levels[from.depth];
  const children = [...table.children(from)].map((child) => tableTree(kernel, child));
  const runs = from.depth >= table.leaf - 1 ? pageRuns(kernel, from) : [];
  return {
    table: from.address,
    level: from.depth + 1,
    index: from.depth === 0 ? 0 : table.index(from.va, from.depth - 1),
    address: from.va,
    span: level.span * level.entries,
    bytes: level.tableBytes,
    pages: [...children, ...runs].reduce((sum, { pages }) => sum + pages, 0),
    children,
    runs,
  };
}

function pageRuns(kernel: Kernel, { address, depth, va }: Table): PageRun[] {
  const { geometry: { entryBytes, levels }, table, records } = kernel;
  const pageSize = levels[depth].span;
  const runs: PageRun[] = [];
  for (let index = 0; index < levels[depth].entries; index++) {
    const at = address + index * entryBytes;
    if (records.use(at) === Use.free) continue;
    const run = runs.at(-1);
    const state = pageState(kernel, at);
    const frame = state.where === "ram" ? targetOf(table.read(at)) : 0;
    if (run === undefined || run.index + run.pages !== index || !isAlike(run, state)) {
      const page = va + index * pageSize;
      runs.push({ index, address: page, pages: 1, frame, contiguous: true, ...state });
      continue;
    }
    const isSwapped = state.where === "swap";
    const place = isSwapped ? state.swapSlot ?? 0 : frame;
    const first = isSwapped ? run.swapSlot ?? 0 : run.frame;
    const step = isSwapped ? 1 : pageSize;
    run.contiguous &&= place === first + run.pages * step;
    if (!run.contiguous && state.where !== "nowhere") {
      const list = isSwapped ? "swapSlots" : "frames";
      run[list] ??= Array.from({ length: run.pages }, (_, i) => first + i * step);
      run[list].push(place);
    }
    run.pages++;
  }
  return runs;
}

function isAlike(a: PageState, b: PageState): boolean {
  return a.where === b.where && a.rights === b.rights && a.accessed === b.accessed &&
    a.dirty === b.dirty && a.sharers === b.sharers && a.copyOnWrite === b.copyOnWrite &&
    a.pinned === b.pinned;
}
