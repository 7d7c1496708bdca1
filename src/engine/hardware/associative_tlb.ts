import type { Watcher } from "../events.ts";
import { lineOf, Tlb, type TlbShape } from "./tlb.ts";

/** The positions, within a line of `links`, of a slot's two neighbours in the ring. */
const enum Link {
  newer = 0,
  older = 1,
}

/** `NO_LINE`, `lineOf(0)` and the length of a line, as literals, which take the least bytecode. */
const enum Line {
  none = 4,
  first = 8,
  size = 4,
}

/**
 * A TLB whose sets are `tlbWays` neighbouring slots, any of which may hold a page of the set.
 *
 * The slots of each set form a ring from the oldest to the newest, with empty slots as the oldest
 * of all. A fill makes a slot the newest. Under LRU so does a hit, and that is the only
 * difference from FIFO.
 */
export class AssociativeTlb extends Tlb {
  /** For each line of `cells`, its links. From `heads` on follows the oldest line of each set. */
  declare protected readonly links: Int32Array;
  declare protected readonly heads: number;
  /** How many cells one set takes. */
  declare protected readonly width: number;
  declare private readonly isLru: boolean;

  static override bytes(shape: TlbShape): number {
    return Tlb.bytes(shape) + 4 * (lineOf(shape.tlbEntries) + shape.tlbEntries / shape.tlbWays);
  }

  constructor(shape: TlbShape, buffer: SharedArrayBuffer, at: number, watcher: Watcher) {
    super(shape, buffer, at, watcher);
    const start = Tlb.bytes(shape);
    const end = new.target.bytes(shape);
    this.links = new Int32Array(buffer, at + start, (end - start) / 4);
    this.heads = lineOf(shape.tlbEntries);
    this.width = shape.tlbWays * Line.size | 0;
    this.isLru = shape.tlbPolicy === "lru";
  }

  /** Puts these lines in their first order. The lines that were never filled still have it. */
  protected override cleared(firstLine: number, endLine: number): void {
    const { links, heads, width } = this;
    for (let line = firstLine; line < endLine; line += Line.size) {
      const set = (line - Line.first) / width | 0;
      const first = Line.first + set * width;
      const last = first + width - Line.size;
      const newer = line === last ? first : line + Line.size;
      const older = line === first ? last : line - Line.size;
      links[line | Link.newer] = newer;
      links[line | Link.older] = older;
      links[newer | Link.older] = links[older | Link.newer] = line;
      links[heads + set] = first;
    }
  }

  protected override lineFor(address: number, page: number): number {
    const { cells, width } = this;
    let line = this.setOf(address) * width + Line.first;
    for (const end = line + width; line < end; line += Line.size) {
      if (cells[line] === page) return line;
    }
    return Line.none;
  }

  /** The oldest line. Turning the ring makes it the newest. */
  override place(page: number): number {
    const links = this.links;
    const head = this.heads + this.setOf(page);
    const line = links[head];
    links[head] = links[line]; // its newer neighbour
    return line;
  }

  protected override used(line: number, page: number): void {
    const links = this.links;
    const head = this.heads + this.setOf(page);
    if (this.isLru && links[line] !== links[head]) this.#makeNewest(line, head);
  }

  protected override emptied(line: number, page: number): void {
    this.makeOldest(line, this.heads + this.setOf(page));
  }

  protected makeOldest(line: number, head: number): void {
    this.#moveBeforeOldest(line, head);
    this.links[head] = line;
  }

  #makeNewest(line: number, head: number): void {
    this.#moveBeforeOldest(line, head);
    this.links[head] = this.links[line | Link.newer];
  }

  /** Puts a line where the ring closes: after the newest, and before the oldest. */
  #moveBeforeOldest(line: number, head: number): void {
    const links = this.links;
    const oldest = links[head];
    const newer = links[line | Link.newer];
    if (line !== oldest && newer !== oldest) {
      const older = links[line | Link.older];
      const newest = links[oldest | Link.older];
      links[older | Link.newer] = newer;
      links[newer | Link.older] = older;
      links[newest | Link.newer] = links[oldest | Link.older] = line;
      links[line | Link.older] = newest;
      links[line | Link.newer] = oldest;
    }
  }
}
