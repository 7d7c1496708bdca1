import * as format from "../hardware/entry.ts";
import type { Hardware } from "../hardware/mmu.ts";
import type { Cores } from "../sync/cores.ts";

const { isPresent } = format;

/** An address space, as the hardware knows it. */
export interface Tree {
  readonly id: number;
  readonly root: number;
}

/**
 * The only code that stores an entry, so that halting threads and the TLB shootdown are in one
 * place. Each method halts every thread first, and leaves no TLB with an entry that is out of date.
 */
export class Entries {
  constructor(private readonly hardware: Hardware, private readonly cores: Cores) {}

  /** Stores `entry` at `at`, which is on the way to `page`. */
  set(tree: Tree, page: number, at: number, entry: number): void {
    const running = this.cores.halt();
    if (!this.#store(at, entry)) return;
    for (const core of running) this.cores.tlb(core).dropPages(tree.id, page, 1);
  }

  /** Stores the entry of a large page. */
  setLarge(tree: Tree, page: number, at: number, entry: number): void {
    const running = this.cores.halt();
    if (!this.#store(at, entry)) return;
    for (const core of running) this.cores.largeTlb(core).dropPages(tree.id, page, 1);
  }

  /**
   * Empties the entries of `count` small pages that are in use. `release` is called with each entry
   * before it goes.
   */
  clear(
    tree: Tree,
    first: number,
    count: number,
    release: (entry: number, at: number, page: number) => void,
  ): void {
    const { geometry: { pageSize, entryBytes }, table } = this.hardware;
    const running = this.cores.halt();
    let mayBeCached = false;
    for (let i = 0, at = 0; i < count; i++) {
      const page = first + i * pageSize;
      const isInSameTable = i > 0 && table.offset(page, table.leaf) > 0;
      at = isInSameTable ? at + entryBytes : table.walk(tree.root, page, table.leaf);
      release(table.read(at), at, page);
      if (this.#store(at, format.EMPTY_ENTRY)) mayBeCached = true;
    }
    if (!mayBeCached) return;
    for (const core of running) this.cores.tlb(core).dropPages(tree.id, first, count);
  }

  /** Replaces every entry of a tree's leaf tables with what `edit` gives for it. */
  editAll(tree: Tree, edit: (entry: number) => number): void {
    const { geometry: { entryBytes, levels }, table } = this.hardware;
    const running = this.cores.halt();
    for (const { address, depth } of table.tables(tree.root)) {
      if (depth !== table.leaf) continue;
      for (let at = address; at < address + levels[depth].tableBytes; at += entryBytes) {
        const entry = table.read(at);
        if (entry !== format.EMPTY_ENTRY) this.#store(at, edit(entry));
      }
    }
    for (const tlb of running.flatMap((core) => this.cores.bothTlbs(core))) tlb.dropSpace(tree.id);
  }

  /** Returns whether the old entry was present, so that a TLB may hold it. */
  #store(at: number, entry: number): boolean {
    const { table } = this.hardware;
    const wasPresent = isPresent(table.read(at));
    table.write(at, entry);
    return wasPresent;
  }
}
