import type { Watcher } from "../events.ts";
import { AssociativeTlb } from "./associative_tlb.ts";
import { lineOf, NO_LINE, SPACE_STRIDE, type TlbShape } from "./tlb.ts";

/** The positions, within a line of `links`, of the next line in its bucket and of that bucket. */
const NEXT = 2;
const BUCKET = 3;
const LINE_SIZE = 4;
/** Ends a chain. A copy, since an import is loaded at every use. */
const NONE = NO_LINE;

/**
 * An associative TLB of any shape and policy. Hardware compares all the ways at once; here a hash
 * table does, so a lookup costs the same with 65,536 ways as with 16.
 */
export class HashedTlb extends AssociativeTlb {
  /** Where in `links` the first line of each bucket is kept. The last link is the random state. */
  declare private readonly buckets: number;
  declare private readonly hashShift: number;
  declare private readonly canMask: boolean;

  static override bytes(shape: TlbShape): number {
    return AssociativeTlb.bytes(shape) + 4 * (2 ** bucketBits(shape) + 1);
  }

  constructor(shape: TlbShape, buffer: SharedArrayBuffer, at: number, watcher: Watcher) {
    super(shape, buffer, at, watcher);
    this.buckets = this.heads + this.setMask + 1;
    this.hashShift = 32 - bucketBits(shape);
    this.canMask = canMask(shape);
  }

  override setOf(address: number): number {
    if (this.canMask === true) return super.setOf(address);
    // An invalid address, such as NaN, must still get a set, in which it then misses.
    return Math.abs(address % SPACE_STRIDE / this.shape.pageSize % (this.setMask + 1)) | 0;
  }

  /** It also starts the random sequence again. */
  override clear(): void {
    // Only new storage has a 0 where the first bucket starts.
    if (this.links[this.buckets] === 0) this.links.fill(NONE);
    super.clear();
    this.links[this.links.length - 1] = this.shape.seed;
  }

  protected override cleared(firstLine: number, endLine: number): void {
    super.cleared(firstLine, endLine);
    for (let line = firstLine; line < endLine; line += LINE_SIZE) this.#unhash(line);
  }

  protected override lineFor(address: number, page: number): number {
    let line = this.links[this.#bucketOf(address)];
    while (line !== NONE && this.cells[line] !== page) line = this.links[line | NEXT];
    return line;
  }

  override place(page: number): number {
    const bucket = this.#bucketOf(page);
    if (this.shape.tlbPolicy === "random") this.#chooseAtRandom(this.setOf(page));
    const line = super.place(page);
    this.#unhash(line);
    this.links[line | NEXT] = this.links[bucket];
    this.links[line | BUCKET] = bucket;
    this.links[bucket] = line;
    return line;
  }

  protected override emptied(line: number, page: number): void {
    super.emptied(line, page);
    this.#unhash(line);
  }

  /** Makes any line of a full set the oldest. */
  #chooseAtRandom(set: number): void {
    const { links, heads, shape: { tlbWays } } = this;
    if (Number.isNaN(this.cells[links[heads + set]])) return;
    // A 32-bit linear congruential generator, of which only the high bits are any good.
    const random = Math.imul(links[links.length - 1], 1_664_525) + 1_013_904_223;
    links[links.length - 1] = random;
    const way = Math.floor((random >>> 0) / 2 ** 32 * tlbWays);
    this.makeOldest(lineOf(set * tlbWays + way), heads + set);
  }

  #unhash(line: number): void {
    const links = this.links;
    let link = links[line | BUCKET];
    if (link === NONE) return;
    while (links[link] !== line) link = links[link] | NEXT;
    links[link] = links[line | NEXT];
    links[line | BUCKET] = NONE;
  }

  /** Multiplicative hashing of the page number's two halves. */
  #bucketOf(address: number): number {
    const hash = Math.imul(address >>> this.offsetBits, 0x9e3779b9) +
      Math.imul(address * 2 ** -32, 0x85ebca6b);
    return this.buckets + (hash >>> this.hashShift);
  }
}

/** Whether a shift and a mask of an address's low 32 bits give its set. */
export function canMask({ tlbEntries, tlbWays, pageSize }: TlbShape): boolean {
  const sets = tlbEntries / tlbWays;
  return (sets & (sets - 1)) === 0 && sets * pageSize <= 2 ** 32;
}

/** More than two buckets for each entry keep the chains short. */
function bucketBits({ tlbEntries }: TlbShape): number {
  return 33 - Math.clz32(tlbEntries);
}
