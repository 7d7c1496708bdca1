import { Bitmap } from "../kernel/bitmap.ts";
import { OutOfMemory } from "../../base/errors.ts";
import { grouped } from "../../base/format.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";

/** Blocks start and end at multiples of this, which aligns them for every number type. */
export const GRANULE = 8;
/** Blocks are numbered from 1, so that zeroed memory holds empty lists. */
export const NO_BLOCK = 0;

/** The fields of a block's record, an int32 each. */
export const Field = {
  /** Where it starts, as a page number and an offset. */
  page: 0,
  offset: 1,
  /** Its length in bytes; 0 in a spare record. */
  size: 2,
  /** The bytes that were asked for; 0 in a hole, or -1 if that is parked. */
  asked: 3,
  /** Its neighbours in the page. */
  before: 4,
  after: 5,
  /** Its neighbours in the one list that it is on. */
  previous: 6,
  next: 7,
} as const;
type Field = typeof Field[keyof typeof Field];
const FIELDS = 8;
/** Each field that names a neighbour, with the neighbour's field that points back. */
const LINKS = [
  [Field.before, Field.after],
  [Field.after, Field.before],
  [Field.previous, Field.next],
  [Field.next, Field.previous],
] as const;

/** The indexes of the three counts of records. */
const EVER_USED = 0;
const IN_USE = 1;
const ALLOCATIONS = 2;

const MAX_BLOCKS = 2 ** 24;
/** Blocks that start within this many bytes share a bucket, which keeps the table dense. */
const BUCKET_SPAN = 64;
/** Holes of under 2⁷ granules have a bin for each size. Above, each doubling has 2⁶ bins. */
const EXACT_BITS = 7;
const BINS = 1024;

/**
 * The lists, by their index in `heads`: spare records, the bins, the buckets, and last the parked
 * holes.
 */
const SPARE = 0;
const FIRST_BIN = 1;
const FIRST_BUCKET = FIRST_BIN + BINS;

/**
 * The packed allocator's records, outside the RAM. A block is a piece of a page: an allocation,
 * found by address through a hash bucket, or a hole, found by size through a bin. Neither search
 * depends on how many blocks there are.
 */
export class Blocks {
  readonly #pageSize: number;
  readonly #capacity: number;
  readonly #bucketMask: number;
  readonly #parked: number;
  readonly #records: Int32Array;
  readonly #heads: Int32Array;
  readonly #filledBins: Bitmap;
  readonly #counts: Int32Array;

  constructor(memory: SharedMemory, bytes: number, pageSize: number) {
    // Two more than can ever be in use, so that `requireRoom` never refuses too early.
    this.#capacity = Math.min(Math.floor(bytes / GRANULE) + 2, MAX_BLOCKS);
    const buckets = 2 ** Math.ceil(Math.log2(this.#capacity));
    this.#pageSize = pageSize;
    this.#bucketMask = buckets - 1;
    this.#records = memory.ints("block records", (this.#capacity + 1) * FIELDS);
    this.#heads = memory.ints("block lists", FIRST_BUCKET + buckets + 1);
    this.#parked = FIRST_BUCKET + buckets;
    this.#filledBins = new Bitmap(memory, "filled bins", BINS);
    this.#counts = memory.ints("block counts", 3);
  }

  get allocations(): number {
    return this.#counts[ALLOCATIONS];
  }

  get(block: number, field: Field): number {
    return this.#records[block * FIELDS + field];
  }

  set(block: number, field: Field, value: number): void {
    this.#records[block * FIELDS + field] = value;
  }

  address(block: number): number {
    return this.get(block, Field.page) * this.#pageSize + this.get(block, Field.offset);
  }

  isHole(block: number): boolean {
    return block !== NO_BLOCK && this.get(block, Field.asked) <= 0;
  }

  /** Throws unless `count` more records can be made. */
  requireRoom(count: number): void {
    if (this.#counts[IN_USE] + count <= this.#capacity) return;
    throw new OutOfMemory(
      `out of allocator records: the limit is ${grouped(MAX_BLOCKS)} small allocations and holes`,
    );
  }

  /** A new hole without neighbours, on no list. */
  create(page: number, offset: number, size: number): number {
    let block = this.#heads[SPARE];
    if (block === NO_BLOCK) block = ++this.#counts[EVER_USED];
    else this.#unlink(SPARE, block);
    this.#counts[IN_USE]++;
    this.set(block, Field.page, page);
    this.set(block, Field.offset, offset);
    this.set(block, Field.size, size);
    this.set(block, Field.asked, 0);
    this.set(block, Field.before, NO_BLOCK);
    this.set(block, Field.after, NO_BLOCK);
    return block;
  }

  /** Gives back the record of a hole that is on no list. */
  destroy(block: number): void {
    this.set(block, Field.size, 0);
    this.#link(SPARE, block);
    this.#counts[IN_USE]--;
  }

  /** Every block, in no order. */
  *all(): Generator<number> {
    for (let block = 1; block <= this.#counts[EVER_USED]; block++) {
      if (this.get(block, Field.size) !== 0) yield block;
    }
  }

  /** Puts a block where searches find it. Its size and `asked` must not change until `unfile`. */
  file(block: number): void {
    const list = this.#listOf(block);
    this.#link(list, block);
    if (list < FIRST_BUCKET) this.#filledBins.set(list - FIRST_BIN, 1);
    else this.#counts[ALLOCATIONS]++;
  }

  unfile(block: number): void {
    const list = this.#listOf(block);
    this.#unlink(list, block);
    if (list === this.#parked) return;
    if (list >= FIRST_BUCKET) this.#counts[ALLOCATIONS]--;
    else if (this.#heads[list] === NO_BLOCK) this.#filledBins.clear(list - FIRST_BIN, 1);
  }

  /** Whether a block is linked into the list that it belongs on. */
  isFiled(block: number): boolean {
    const list = this.#listOf(block);
    if (list < FIRST_BUCKET && !this.#filledBins.get(list - FIRST_BIN)) return false;
    const previous = this.get(block, Field.previous);
    if (previous === NO_BLOCK) return this.#heads[list] === block;
    return this.get(previous, Field.next) === block && this.#listOf(previous) === list;
  }

  /** The allocation that starts at `va`, or `NO_BLOCK`. */
  findAllocation(va: number): number {
    let block = this.#heads[this.#bucketOf(va)];
    while (block !== NO_BLOCK && this.address(block) !== va) block = this.get(block, Field.next);
    return block;
  }

  /** A hole of at least `size` bytes from the smallest bin that offers one, or `NO_BLOCK`. */
  findHole(size: number): number {
    const bin = binOf(size);
    const nearest = this.#heads[FIRST_BIN + bin];
    if (nearest !== NO_BLOCK && this.get(nearest, Field.size) >= size) return nearest;
    const larger = this.#filledBins.nextSet(bin + 1);
    return larger === BINS ? NO_BLOCK : this.#heads[FIRST_BIN + larger];
  }

  /** Moves the blocks into the lowest records, so that a copy need not include the spare ones. */
  compact(): void {
    const inUse = this.#counts[IN_USE];
    let spare = 1;
    for (let block = inUse + 1; block <= this.#counts[EVER_USED]; block++) {
      if (this.get(block, Field.size) === 0) continue;
      while (this.get(spare, Field.size) !== 0) spare++;
      this.#move(block, spare);
    }
    this.#heads[SPARE] = NO_BLOCK;
    this.#counts[EVER_USED] = inUse;
  }

  /** Makes this, which is empty, a copy. Of the many lists, only those in use are touched. */
  copyFrom(other: Blocks): void {
    this.#records.set(other.#records.subarray(0, (other.#counts[EVER_USED] + 1) * FIELDS));
    this.#counts.set(other.#counts);
    this.#filledBins.copyFrom(other.#filledBins);
    this.#forEachList((list) => this.#heads[list] = other.#heads[list]);
  }

  clear(): void {
    this.#forEachList((list) => this.#heads[list] = NO_BLOCK);
    this.#filledBins.clear(0, BINS);
    this.#counts.fill(0);
  }

  #forEachList(visit: (list: number) => void): void {
    visit(SPARE);
    for (const block of this.all()) {
      if (this.get(block, Field.previous) === NO_BLOCK) visit(this.#listOf(block));
    }
  }

  /** Takes a hole out of its bin, until it is unparked or merged. */
  park(block: number): void {
    this.unfile(block);
    this.set(block, Field.asked, -1);
    this.#link(this.#parked, block);
  }

  /** The holes return to their bins in the order that they had there. */
  unparkAll(): void {
    while (this.#heads[this.#parked] !== NO_BLOCK) {
      const block = this.#heads[this.#parked];
      this.unfile(block);
      this.set(block, Field.asked, 0);
      this.file(block);
    }
  }

  /** Gives a block the record `to`, which is spare, and points its neighbours there. */
  #move(block: number, to: number): void {
    this.#records.copyWithin(to * FIELDS, block * FIELDS, (block + 1) * FIELDS);
    for (const [side, back] of LINKS) {
      const neighbour = this.get(to, side);
      if (neighbour !== NO_BLOCK) this.set(neighbour, back, to);
    }
    if (this.get(to, Field.previous) === NO_BLOCK) this.#heads[this.#listOf(to)] = to;
  }

  #listOf(block: number): number {
    if (this.get(block, Field.asked) < 0) return this.#parked;
    return this.isHole(block)
      ? FIRST_BIN + binOf(this.get(block, Field.size))
      : this.#bucketOf(this.address(block));
  }

  #bucketOf(va: number): number {
    return FIRST_BUCKET + ((va / BUCKET_SPAN) & this.#bucketMask);
  }

  #link(list: number, block: number): void {
    const next = this.#heads[list];
    this.set(block, Field.previous, NO_BLOCK);
    this.set(block, Field.next, next);
    if (next !== NO_BLOCK) this.set(next, Field.previous, block);
    this.#heads[list] = block;
  }

  #unlink(list: number, block: number): void {
    const previous = this.get(block, Field.previous);
    const next = this.get(block, Field.next);
    if (previous === NO_BLOCK) this.#heads[list] = next;
    else this.set(previous, Field.next, next);
    if (next !== NO_BLOCK) this.set(next, Field.previous, previous);
  }
}

/** Like a floating-point number: an exponent, then the leading bits of the size in granules. */
function binOf(size: number): number {
  const granules = size / GRANULE;
  const exponent = Math.max(32 - Math.clz32(granules) - EXACT_BITS, 0);
  return (exponent << (EXACT_BITS - 1)) + (granules >>> exponent);
}
