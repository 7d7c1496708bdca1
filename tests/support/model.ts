// @ts-nocheck: tests need no types
/** A slow, obvious machine that shares no code with the engine: maps, sets and lists. */

export class Refusal extends Error {
  constructor(readonly kind: string) {
    super(kind);
  }
}

/** Each set is a list of page numbers, oldest first. */
export class ModelTlb {
  sets = new Map<number, number[]>();
  hits = 0;
  misses = 0;

  constructor(readonly entries: number, readonly ways: number, readonly policy: string) {}

  lookUp(page: number): boolean {
    const index = page % (this.entries / this.ways);
    const set = this.sets.get(index) ?? [];
    const hit = set.includes(page);
    if (hit) this.hits++;
    else this.misses++;
    if (!hit || this.policy === "lru") {
      this.sets.set(index, [...set.filter((other) => other !== page), page].slice(-this.ways));
    }
    return hit;
  }

  drop(page: number) {
    for (const [index, set] of this.sets) {
      this.sets.set(
        index,
        set.filter((other) => other !== page),
      );
    }
  }

  pages() {
    return [...this.sets.values()].flat().sort((a, b) => a - b);
  }
}

export class Model {
  bytes = new Map<number, number>();
  /** By page number. */
  pages = new Map<number, { frame: number; starts: boolean; asked: number; shared: boolean }>();
  /** By "depth:prefix of the page number". */
  tables = new Map<string, number[]>();
  /** The packed allocator's small allocations: address to size. */
  small = new Map<number, number>();
  compulsory = 0;
  tlb: ModelTlb;
  bits: number[];
  size: number;

  constructor(readonly config) {
    this.size = config.pageSize;
    this.tlb = new ModelTlb(config.tlbEntries, config.tlbWays, config.tlbPolicy);
    this.bits = Array(config.levels).fill(0);
    const indexBits = config.addressBits - Math.log2(this.size);
    for (let bit = 0; bit < indexBits; bit++) this.bits[config.levels - 1 - bit % config.levels]++;
    this.tables.set("0:0", this.#takeRun(this.#tableFrames(0), new Set()));
  }

  /** `got` is the engine's answer, which the model follows only where the design leaves it free. */
  malloc(bytes: number, got?: number) {
    const rounded = Math.ceil(bytes / 8) * 8;
    if (this.config.allocator === "packed" && rounded < this.size) {
      return this.#mallocSmall(bytes, got);
    }
    const count = Math.ceil(bytes / this.size);
    const first = this.#freePages(count);
    this.#mapAll(first, count, bytes);
    return first * this.size;
  }

  free(va: number, bytes?: number) {
    const first = Math.floor(va / this.size);
    if (this.pages.get(first)?.shared) return this.#freeSmall(va, bytes);
    if (va % this.size !== 0 || !this.pages.has(first)) throw new Refusal("invalid-free");
    let count = 1;
    while (this.pages.get(first + count)?.starts === false) count++;
    if (bytes === undefined || this.config.allocator === "packed") {
      const asked = span(first, count).reduce((sum, page) => sum + this.pages.get(page).asked, 0);
      if (!this.pages.get(first).starts || (bytes ?? asked) !== asked) {
        throw new Refusal("invalid-free");
      }
    } else {
      count = Math.ceil(bytes / this.size);
      if (!span(first, count).every((page) => this.pages.has(page))) {
        throw new Refusal("invalid-free");
      }
    }
    this.#unmap(first, count);
    if (this.pages.has(first + count)) this.pages.get(first + count).starts = true;
    return count;
  }

  map(va: number, pa?: number) {
    const page = va / this.size;
    const frame = pa === undefined ? undefined : pa / this.size;
    const badPage = !Number.isInteger(page) || page === 0 || va >= 2 ** this.config.addressBits;
    const badFrame = pa !== undefined && (pa >= this.config.memory || this.#used().has(frame));
    if (badPage || badFrame || this.pages.has(page)) throw new Refusal("invalid-map");
    this.#mapAll(page, 1, this.size, frame);
    return this.pages.get(page).frame * this.size;
  }

  translate(va: number) {
    this.#access(va, 1);
    return this.pages.get(Math.floor(va / this.size)).frame * this.size + va % this.size;
  }

  read(va: number, length: number) {
    this.#access(va, length);
    return this.peek(va, length);
  }

  write(va: number, data: number[]) {
    this.#access(va, data.length);
    data.forEach((byte, i) => this.bytes.set(va + i, byte));
  }

  matMult(a: number, b: number, n: number, c: number) {
    for (const matrix of [a, b, c]) this.#pagesOf(matrix, 4 * n * n);
    const int = (va) => BigInt(new Int32Array(Uint8Array.from(this.read(va, 4)).buffer)[0]);
    const product = span(0, n * n).map((cell) => {
      const [i, j] = [Math.floor(cell / n), cell % n];
      let sum = 0n;
      for (let k = 0; k < n; k++) sum += int(a + 4 * (i * n + k)) * int(b + 4 * (k * n + j));
      this.#access(c + 4 * cell, 4);
      return Number(BigInt.asIntN(32, sum));
    });
    new Uint8Array(Int32Array.from(product).buffer).forEach((byte, i) =>
      this.bytes.set(c + i, byte)
    );
  }

  usage() {
    const tableFrames = [...this.tables.values()].flat().length;
    const asked = [...[...this.pages.values()].map((page) => page.asked), ...this.small.values()];
    return {
      dataFrames: this.pages.size,
      tableFrames,
      freeFrames: this.config.memory / this.size - this.pages.size - tableFrames,
      bytesAsked: asked.reduce((sum, bytes) => sum + bytes, 0),
      bytesHeld: this.pages.size * this.size,
    };
  }

  allocations() {
    const found = [...this.small].map(([address, bytes]) => (
      { address, bytes, held: Math.ceil(bytes / 8) * 8 }
    ));
    for (const [page, { starts, asked, shared }] of [...this.pages].sort((a, b) => a[0] - b[0])) {
      if (shared) continue;
      if (starts) found.push({ address: page * this.size, bytes: 0, held: 0 });
      found.at(-1).bytes += asked;
      found.at(-1).held += this.size;
    }
    return found.sort((a, b) => a.address - b.address);
  }

  /** The tables on the way to `va`, and the raw entry that is read in each. */
  walk(va: number) {
    const page = Math.floor(va / this.size);
    const frames = [
      ...this.#keys(page).map((key) => this.tables.get(key)?.[0]),
      this.pages.get(page)?.frame,
    ];
    return this.bits.flatMap((_, depth) => {
      const [table, next] = frames.slice(depth);
      if (table === undefined) return [];
      return { table: table * this.size, raw: next === undefined ? 0 : next * this.size + 1 };
    });
  }

  peek(va: number, length: number) {
    this.#pagesOf(va, length);
    return span(va, length).map((address) => this.bytes.get(address) ?? 0);
  }

  #mallocSmall(bytes: number, got?: number) {
    const rounded = (size) => Math.ceil(size / 8) * 8;
    const fits = (va) =>
      va % 8 === 0 && va % this.size + bytes <= this.size &&
      this.pages.get(Math.floor(va / this.size))?.shared &&
      [...this.small].every(([other, size]) => va + bytes <= other || other + size <= va);
    if (got === undefined || !fits(got)) {
      const starts = [...this.small].flatMap((
        [va, size],
      ) => [va - va % this.size, va + rounded(size)]);
      // Larger holes are binned by approximate size, so one that only just fits may be passed over.
      if (bytes <= 1000 && starts.some(fits)) throw new Error("a hole was not reused");
      const page = this.#freePages(1);
      this.#mapAll(page, 1, 0);
      this.pages.get(page).shared = true;
      got = page * this.size;
    }
    this.small.set(got, bytes);
    this.#forget(got, rounded(bytes));
    return got;
  }

  #freeSmall(va: number, bytes?: number) {
    const asked = this.small.get(va);
    if (asked === undefined || (bytes ?? asked) !== asked) throw new Refusal("invalid-free");
    this.small.delete(va);
    const page = Math.floor(va / this.size);
    if ([...this.small.keys()].some((other) => Math.floor(other / this.size) === page)) return 0;
    this.#unmap(page, 1);
    return 1;
  }

  #freePages(count: number) {
    let first = 1;
    while (span(first, count).some((page) => this.pages.has(page))) first++;
    if ((first + count) * this.size > 2 ** this.config.addressBits) {
      throw new Refusal("out-of-address-space");
    }
    return first;
  }

  #mapAll(first: number, count: number, bytes: number, chosen?: number) {
    const used = this.#used();
    if (chosen !== undefined) used.add(chosen);
    const before = { pages: new Map(this.pages), tables: new Map(this.tables) };
    try {
      for (const [i, page] of span(first, count).entries()) {
        const asked = Math.min(bytes - i * this.size, this.size);
        const record = { frame: chosen, starts: i === 0, asked, shared: false };
        this.pages.set(page, record);
        for (const [depth, key] of this.#keys(page).entries()) {
          if (!this.tables.has(key)) {
            this.tables.set(key, this.#takeRun(this.#tableFrames(depth), used));
          }
        }
        record.frame ??= this.#takeRun(1, used)[0];
      }
    } catch (error) {
      Object.assign(this, before);
      throw error;
    }
    for (const page of span(first, count)) this.tlb.lookUp(page);
    this.compulsory += count;
  }

  #unmap(first: number, count: number) {
    for (const page of span(first, count)) {
      this.pages.delete(page);
      this.tlb.drop(page);
    }
    this.#forget(first * this.size, count * this.size);
    const needed = new Set([
      "0:0",
      ...[...this.pages.keys()].flatMap((other) => this.#keys(other)),
    ]);
    for (const key of this.tables.keys()) if (!needed.has(key)) this.tables.delete(key);
  }

  #forget(va: number, length: number) {
    for (const address of this.bytes.keys()) {
      if (address >= va && address < va + length) this.bytes.delete(address);
    }
  }

  #access(va: number, length: number) {
    for (const page of this.#pagesOf(va, length)) this.tlb.lookUp(page);
  }

  #pagesOf(va: number, length: number) {
    const pages = [...new Set(span(va, length).map((address) => Math.floor(address / this.size)))];
    if (!pages.every((page) => this.pages.has(page))) throw new Refusal("page-fault");
    return pages;
  }

  #keys(page: number) {
    return this.bits.map((_, depth) => {
      const below = this.bits.slice(depth).reduce((sum, bits) => sum + bits);
      return `${depth}:${BigInt(page) >> BigInt(below)}`;
    });
  }

  #tableFrames(depth: number) {
    return Math.ceil(2 ** this.bits[depth] * (this.config.addressBits > 32 ? 8 : 4) / this.size);
  }

  #used() {
    return new Set([
      ...[...this.tables.values()].flat(),
      ...[...this.pages.values()].map((page) => page.frame),
    ]);
  }

  /** Adds the lowest free run of frames to `used`, and returns it. */
  #takeRun(count: number, used: Set<number>) {
    for (let frame = 0, run = 0; frame < this.config.memory / this.size; frame++) {
      run = used.has(frame) ? 0 : run + 1;
      if (run < count) continue;
      const frames = span(frame - count + 1, count);
      for (const taken of frames) used.add(taken);
      return frames;
    }
    throw new Refusal("out-of-memory");
  }
}

export function span(first: number, count: number) {
  return Array.from({ length: count }, (_, i) => first + i);
}
