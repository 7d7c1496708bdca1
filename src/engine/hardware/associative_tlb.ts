import type { Watcher } from "../events.ts";
import { Tlb, type TlbShape } from "./tlb.ts";

/** Where a slot's two neighbours in the ring are kept. */
const NEWER = 0;
const OLDER = 1;

/**
 * A TLB whose sets are `tlbWays` neighbouring slots, any of which may hold a page of the set.
 *
 * The slots of each set form a ring from the oldest to the newest, with empty slots as the oldest
 * of all. A fill makes a slot the newest. Under LRU so does a hit, and that is the only
 * difference from FIFO.
 */
export class AssociativeTlb extends Tlb {
  /** Two neighbours for each slot, then the oldest slot of each set. */
  declare protected readonly words: Int32Array;
  declare protected readonly heads: number;
  declare protected readonly ways: number;
  declare private readonly isLru: boolean;

  static override bytes(shape: TlbShape): number {
    return Tlb.bytes(shape) + 4 * wordsFor(shape);
  }

  constructor(shape: TlbShape, buffer: SharedArrayBuffer, at: number, watcher: Watcher) {
    super(shape, buffer, at, watcher);
    this.words = new Int32Array(buffer, at + Tlb.bytes(shape), wordsFor(shape));
    this.heads = shape.tlbEntries << 1;
    this.ways = shape.tlbWays | 0;
    this.isLru = shape.tlbPolicy === "lru";
  }

  override clear(): void {
    super.clear();
    const { words, ways, shape: { tlbEntries } } = this;
    for (let first = 0; first < tlbEntries; first += ways) {
      words[this.heads + first / ways] = first;
      for (let slot = first, older = first + ways - 1; slot < first + ways; older = slot++) {
        words[older << 1 | NEWER] = slot;
        words[slot << 1 | OLDER] = older;
      }
    }
  }

  protected override slotFor(address: number, page: number): number {
    const ways = this.ways;
    for (let slot = this.setOf(address) * ways, end = slot + ways; slot < end; slot++) {
      if (this.pageIn(slot) === page) return slot;
    }
    return -1;
  }

  /** The oldest slot. Turning the ring makes it the newest. */
  override place(page: number): number {
    const words = this.words;
    const head = this.heads + this.setOf(page);
    const slot = words[head];
    words[head] = words[slot << 1];
    return slot;
  }

  protected override used(slot: number): void {
    const words = this.words;
    const isNewest = words[slot << 1] === words[this.heads + (slot / this.ways | 0)];
    if (this.isLru && !isNewest) this.moveToEnd(slot, false);
  }

  protected override emptied(slot: number): void {
    this.moveToEnd(slot, true);
  }

  /** Makes a slot the oldest or the newest. In a ring, the newest stands just before the oldest. */
  protected moveToEnd(slot: number, isOldest: boolean): void {
    const words = this.words;
    const head = this.heads + ((slot / this.ways) | 0);
    const oldest = words[head];
    const newer = words[slot << 1 | NEWER];
    if (slot !== oldest && newer !== oldest) {
      const older = words[slot << 1 | OLDER];
      const newest = words[oldest << 1 | OLDER];
      words[older << 1 | NEWER] = newer;
      words[newer << 1 | OLDER] = older;
      words[newest << 1 | NEWER] = words[oldest << 1 | OLDER] = slot;
      words[slot << 1 | OLDER] = newest;
      words[slot << 1 | NEWER] = oldest;
    }
    words[head] = isOldest ? slot : words[slot << 1 | NEWER];
  }
}

function wordsFor({ tlbEntries, tlbWays }: TlbShape): number {
  return 2 * tlbEntries + tlbEntries / tlbWays;
}
