import { isPresent } from "../hardware/entry.ts";
import type { Geometry } from "../hardware/geometry.ts";
import type { PageTable } from "../hardware/page_table.ts";
import type { Ram } from "../hardware/ram.ts";
import type { Cores } from "../sync/cores.ts";

/** An address space, as the hardware knows it. */
export interface Tree {
  readonly id: number;
  readonly root: number;
}

/** Gives the entry to store in place of `entry`, which is at `at` and stands for `page`. */
export type Edit = (entry: number, at: number, page: number) => number;

/** The only code that stores an entry, so that no other need know what that means for threads. */
export class Entries {
  constructor(
    private readonly geometry: Geometry,
    private readonly ram: Ram,
    private readonly table: PageTable,
    private readonly cores: Cores,
  ) {}

  /**
   * Halts every thread, edits the entries of `count` pages in address order, and drops those pages
   * from every TLB. Pages without a table are passed over, and `Infinity` means all.
   */
  change(tree: Tree, first: number, count: number, edit: Edit, depth = this.table.leaf): void {
    const { geometry: { levels, entryBytes, pageSize, space }, ram, table, cores } = this;
    const end = Math.min(first + count * pageSize, space);
    let mayBeCached = false;
    cores.halt();
    for (let va = first; va < end;) {
      let at = table.walk(tree.root, va, depth);
      const { span, entries } = levels[at < 0 ? ~at : depth];
      const tableEnd = (Math.floor(va / (span * entries)) + 1) * span * entries;
      for (; at >= 0 && va < end && va < tableEnd; at += entryBytes, va += span) {
        const before = table.read(at);
        const after = edit(before, at, va);
        mayBeCached ||= isPresent(before);
        if (after === before) continue;
        ram.view.setUint32(at, after, true);
        if (entryBytes === 8) ram.view.setUint32(at + 4, after / 2 ** 32, true);
      }
      va = tableEnd;
    }
    if (mayBeCached && depth === table.leaf) cores.shootDown(tree.id, first, count);
  }
}
