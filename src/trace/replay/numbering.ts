/**
 * Numbers whole numbers from 0, in the order in which they are first seen. It is a hash table in
 * typed arrays, since a `Map` holds only 2²⁴ keys and boxes the large ones.
 */
export class Numbering {
  size = 0;
  #keys = new Float64Array(64);
  /** A key's number plus 1, or 0 in an empty bucket. At most half are in use. */
  #buckets = new Int32Array(128);
  #shift = 32 - 7;

  keyOf(number: number): number {
    return this.#keys[number];
  }

  /** The number of `key`, which is `size - 1` afterwards if it is new. */
  numberOf(key: number): number {
    const bucket = this.#find(key);
    if (this.#buckets[bucket] !== 0) return this.#buckets[bucket] - 1;
    this.#keys[this.size] = key;
    this.#buckets[bucket] = ++this.size;
    if (this.size === this.#keys.length) this.#grow();
    return this.size - 1;
  }

  #find(key: number): number {
    const buckets = this.#buckets;
    const keys = this.#keys;
    const hash = Math.imul(key, 0x9e3779b9) + Math.imul(key * 2 ** -32, 0x85ebca6b);
    let bucket = hash >>> this.#shift;
    while (buckets[bucket] !== 0 && keys[buckets[bucket] - 1] !== key) {
      bucket = (bucket + 1) & (buckets.length - 1);
    }
    return bucket;
  }

  #grow(): void {
    this.#keys = withRoom(this.#keys, this.size);
    this.#buckets = new Int32Array(2 * this.#keys.length);
    this.#shift--;
    for (let i = 0; i < this.size; i++) this.#buckets[this.#find(this.#keys[i])] = i + 1;
  }
}

/** `array` if it has `index`, or else a copy that is twice as long as need be. */
export function withRoom<T extends Uint8Array | Int32Array | Float64Array>(
  array: T,
  index: number,
): T {
  if (index < array.length) return array;
  const larger = new (array.constructor as new (length: number) => T)(2 * index);
  larger.set(array);
  return larger;
}
