import { EMPTY_ENTRY, entryTo, leadsToTable, tableOf } from "../hardware/entry.ts";
import type { Hardware } from "../hardware/mmu.ts";
import type { Entries, Tree } from "./entries.ts";
import type { Frames } from "./frames.ts";

/** Grows and prunes the trees: below a root, a table exists only while a page under it does. */
export class Tables {
  constructor(private hardware: Hardware, private entries: Entries, private frames: Frames) {}

  /** The sizes of the tables down to depth `last` that a range of addresses lacks, in order. */
  lacking({ root }: Tree, first: number, bytes: number, last: number): number[] {
    const { geometry, geometry: { levels }, table } = this.hardware;
    const sizes = [];
    for (let va = first; va < first + bytes; va = geometry.tableEnd(va, last)) {
      for (let depth = 1; depth <= last; depth++) {
        const isFirstUnder = va === first || va % levels[depth - 1].span === 0;
        if (isFirstUnder && table.walk(root, va, depth) < 0) sizes.push(levels[depth].tableBytes);
      }
    }
    return sizes;
  }

  /**
   * Makes the tables that are missing on the way to `page`, and finds its entry at depth `last`.
   */
  grow(tree: Tree, page: number, last: number): number {
    const { entries, frames, hardware: { geometry: { levels }, table, watcher } } = this;
    for (let depth = 0, parent = tree.root;; depth++) {
      const at = parent + table.offset(page, depth);
      if (depth === last) return at;
      if (table.read(at) === EMPTY_ENTRY) {
        const frame = frames.takeTable(levels[depth + 1].tableBytes);
        entries.set(tree, page, at, entryTo(frame));
        frames.addEntries(parent, 1);
        watcher.record?.({ kind: "table made", level: depth + 2, frame });
      }
      parent = tableOf(table.read(at));
    }
  }

  /** Counts a page in or out of the table that has its entry. Returns how many that has now. */
  count(page: number, at: number, depth: number, change: 1 | -1): number {
    const { table } = this.hardware;
    return this.frames.addEntries(at - table.offset(page, depth), change);
  }

  /** Releases the empty tables below `parent` on the way to `page`. */
  prune(tree: Tree, page: number, parent: number = tree.root, depth = 0): void {
    const { entries, frames, hardware: { geometry: { levels }, table, watcher } } = this;
    const at = parent + table.offset(page, depth);
    if (depth === table.leaf || !leadsToTable(table.read(at))) return;
    const frame = tableOf(table.read(at));
    this.prune(tree, page, frame, depth + 1);
    if (frames.entriesIn(frame) > 0) return;
    entries.set(tree, page, at, EMPTY_ENTRY);
    frames.addEntries(parent, -1);
    frames.releaseTable(frame, levels[depth + 1].tableBytes);
    watcher.record?.({ kind: "table released", level: depth + 2, frame });
  }
}
