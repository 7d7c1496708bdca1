import type { Watcher } from "../events.ts";
import { EMPTY_ENTRY, entryTo, targetOf } from "../hardware/entry.ts";
import type { Geometry } from "../hardware/geometry.ts";
import type { PageTable } from "../hardware/page_table.ts";
import type { Entries, Tree } from "./entries.ts";
import type { Frames } from "./frames.ts";

/** Grows and prunes the trees: below a root, a table exists only while a page under it does. */
export class Tables {
  constructor(
    private readonly geometry: Geometry,
    private readonly table: PageTable,
    private readonly entries: Entries,
    private readonly frames: Frames,
    private readonly watcher: Watcher,
  ) {}

  /** The sizes of the tables that `count` pages from `first` on lack, in the order of their making. */
  lacking({ root }: Tree, first: number, count: number): number[] {
    const { geometry: { levels, pageSize }, table } = this;
    const sizes = [];
    for (let va = first; va < first + count * pageSize; va = this.leafEnd(va)) {
      for (let depth = 1; depth <= table.leaf; depth++) {
        const isFirstUnder = va === first || va % levels[depth - 1].span === 0;
        if (isFirstUnder && table.walk(root, va, depth) < 0) sizes.push(levels[depth].tableBytes);
      }
    }
    return sizes;
  }

  /** The first address after those under the leaf table of `va`. */
  leafEnd(va: number): number {
    const { entries, span } = this.geometry.levels[this.table.leaf];
    return (Math.floor(va / (entries * span)) + 1) * entries * span;
  }

  /** Makes the tables that are missing on the way to `page`. */
  grow(tree: Tree, page: number): void {
    const { geometry: { levels }, table, entries, frames, watcher } = this;
    for (let walked; (walked = table.walk(tree.root, page, table.leaf)) < 0;) {
      const missing = ~walked;
      const frame = frames.takeTable(levels[missing].tableBytes);
      entries.change(tree, page, 1, (_, at) => {
        this.count(page, at, 1, missing - 1);
        return entryTo(frame);
      }, missing - 1);
      watcher.record?.({ kind: "table made", level: missing + 1, frame });
    }
  }

  /** Counts the entry for `page` at `at` in or out of its table. Returns how many that has left. */
  count(page: number, at: number, change: 1 | -1, depth: number = this.table.leaf): number {
    const { geometry, frames } = this;
    return frames.addEntries(at - geometry.index(page, depth) * geometry.entryBytes, change);
  }

  /** Releases the empty tables on the way to `page`. */
  prune(tree: Tree, page: number): void {
    const { geometry: { levels }, table, entries, frames, watcher } = this;
    for (let depth = table.leaf - 1; depth >= 0; depth--) {
      entries.change(tree, page, 1, (entry, at) => {
        const frame = targetOf(entry);
        if (entry === EMPTY_ENTRY || frames.entriesIn(frame) > 0) return entry;
        this.count(page, at, -1, depth);
        frames.releaseTable(frame, levels[depth + 1].tableBytes);
        watcher.record?.({ kind: "table released", level: depth + 2, frame });
        return EMPTY_ENTRY;
      }, depth);
    }
  }
}
