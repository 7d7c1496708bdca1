import type { Watcher } from "../events.ts";
import { AssociativeTlb } from "./associative_tlb.ts";
import { SPACE_STRIDE, type TlbShape } from "./tlb.ts";

/** Where a slot keeps the next slot in its bucket, and the link that its bucket starts at. */
const NEXT = 0;
const BUCKET = 1;
const NONE = -1;

/**
 * An associative TLB of any shape and policy. Hardware compares all the ways at once; here a hash
 * table does, so a lookup costs the same with 65,536 ways as with 16.
 */
export class HashedTlb extends AssociativeTlb {
  /** Two links for each slot, then the first slot of each bucket, then the random state. */
  declare private readonly links: Int32Array;
  declare private readonly buckets: number;
  declare private readonly hashShift: number;
  declare private readonly canMask: boolean;

  static override bytes(shape: TlbShape): number {
    return AssociativeTlb.bytes(shape) + 4 * linksFor(shape);
  }

  constructor(shape: TlbShape, buffer: SharedArrayBuffer, at: number, watcher: Watcher) {
    super(shape, buffer, at, watcher);
    this.links = new Int32Array(buffer, at + AssociativeTlb.bytes(shape), linksFor(shape));
    this.buckets = shape.tlbEntries << 1;
    this.hashShift = 32 - bucketBits(shape);
    this.canMask = canMask(shape);
  }

  override setOf(address: number): number {
    if (this.canMask === true) return super.setOf(address);
    // What is no address must still have a set, to miss in.
    return Math.abs(address % SPACE_STRIDE / this.shape.pageSize % (this.setMask + 1)) | 0;
  }

  /** It also starts the random sequence again. */
  override clear(): void {
    super.clear();
    this.links.fill(NONE);
    this.links[this.links.length - 1] = this.shape.seed;
  }

  protected override slotFor(address: number, page: number): number {
    let slot = this.links[this.#bucketOf(address)];
    while (slot !== NONE && this.pageIn(slot) !== page) slot = this.links[slot << 1 | NEXT];
    return slot;
  }

  override place(page: number): number {
    const bucket = this.#bucketOf(page);
    if (this.shape.tlbPolicy === "random") this.#chooseAtRandom(this.setOf(page));
    const slot = super.place(page);
    this.#unhash(slot);
    this.links[slot << 1 | NEXT] = this.links[bucket];
    this.links[slot << 1 | BUCKET] = bucket;
    return this.links[bucket] = slot;
  }

  protected override emptied(slot: number): void {
    super.emptied(slot);
    this.#unhash(slot);
  }

  /** Makes any slot of a full set the oldest. */
  #chooseAtRandom(set: number): void {
    const { links, ways } = this;
    if (Number.isNaN(this.pageIn(this.words[this.heads + set]))) return;
    // A 32-bit linear congruential generator, of which only the high bits are any good.
    const random = Math.imul(links[links.length - 1], 1_664_525) + 1_013_904_223;
    links[links.length - 1] = random;
    this.moveToEnd(set * ways + Math.floor((random >>> 0) / 2 ** 32 * ways), true);
  }

  #unhash(slot: number): void {
    const links = this.links;
    let link = links[slot << 1 | BUCKET];
    if (link === NONE) return;
    while (links[link] !== slot) link = links[link] << 1 | NEXT;
    links[link] = links[slot << 1 | NEXT];
    links[slot << 1 | BUCKET] = NONE;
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

function linksFor(shape: TlbShape): number {
  return 2 * shape.tlbEntries + 2 ** bucketBits(shape) + 1;
}
