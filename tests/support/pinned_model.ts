// @ts-nocheck: tests need no types
/**
 * What a program can see of processes with small, shared and large pages. It knows no frames, tables
 * or swap: a page is an object, and two pages are one memory if they have the same `bytes`.
 */

import { ModelTlb, Refusal } from "./model.ts";

export class PinnedModel {
  /** By pid, and then by the page's first address. */
  processes = new Map([[1, new Map()]]);
  pid = 1;
  lastPid = 1;
  compulsory = 0;

  constructor(readonly config, readonly largeSize: number) {
    this.small = new ModelTlb(config.tlbEntries, config.tlbWays, "lru");
    this.large = new ModelTlb(config.largeTlbEntries, config.largeTlbEntries, "lru");
  }

  get pages() {
    return this.processes.get(this.pid);
  }

  pageAt(va: number) {
    return [...this.pages.values()].find(({ start, size }) => va >= start && va < start + size);
  }

  malloc(kind: string, bytes: number) {
    const size = this.#sizeOf(kind);
    const count = Math.ceil(bytes / size);
    let first = size;
    while (!this.#isFree(first, count * size)) first += size;
    if (first + count * size > 2 ** this.config.addressBits) {
      throw new Refusal("out-of-address-space");
    }
    for (let i = 0; i < count; i++) {
      this.#add(kind, first + i * size, {
        isFirst: i === 0,
        asked: Math.min(bytes - i * size, size),
      });
    }
    return first;
  }

  /** `other` is a shared page whose frame the new one gets. */
  map(kind: string, va: number, other?) {
    const size = this.#sizeOf(kind);
    const isInside = va > 0 && va < 2 ** this.config.addressBits;
    if (!isInside || va % size !== 0 || !this.#isFree(va, size)) throw new Refusal("invalid-map");
    this.#add(kind, va, { isFirst: true, asked: size, ...other && { bytes: other.bytes } });
  }

  free(va: number, bytes?: number) {
    if (bytes === undefined) {
      if (!this.pages.get(va)?.isFirst) throw new Refusal("invalid-free");
      bytes = this.pages.get(va).size;
      while (this.pages.get(va + bytes)?.isFirst === false) bytes += this.pages.get(va).size;
    }
    const pages = this.#whole(va, bytes, "invalid-free", "invalid-free");
    for (const page of pages) this.#drop(page), this.pages.delete(page.start);
    const after = this.pages.get(pages.at(-1).start + pages.at(-1).size);
    if (after) after.isFirst = true;
    return pages.length;
  }

  protect(va: number, bytes: number, rights: string) {
    const pages = this.#whole(va, bytes, "page-fault", "argument");
    for (const page of pages.filter((page) => page.rights !== rights)) {
      page.rights = rights;
      this.#drop(page);
    }
    return pages.length;
  }

  access(va: number, length: number, data?: number[]) {
    const addresses = Array.from({ length }, (_, i) => va + i);
    const pages = addresses.map((address) => this.pageAt(address));
    for (const page of pages) {
      if (page === undefined) throw new Refusal("page-fault");
      if (page.rights === "none" || (data && page.rights === "r")) {
        throw new Refusal("protection-fault");
      }
    }
    for (const page of new Set(pages)) {
      // The first write after a fork is a fault, and so a miss.
      if (data && page.isForked) this.#drop(page), page.isForked = false;
      this.#tlbOf(page).lookUp(this.#keyOf(page));
    }
    data?.forEach((byte, i) => pages[i].bytes.set(va + i - pages[i].start, byte));
    return pages.map((page, i) => page.bytes.get(va + i - page.start) ?? 0);
  }

  fork() {
    const copies = [...this.pages].map(([start, page]) => {
      this.#drop(page);
      page.isForked = page.kind === "small";
      return [start, { ...page, bytes: page.kind === "shared" ? page.bytes : new Map(page.bytes) }];
    });
    this.processes.set(++this.lastPid, new Map(copies));
    return this.lastPid;
  }

  switchTo(pid: number) {
    if (pid !== this.pid && this.config.tlbSwitch === "flush") {
      this.small.sets.clear(), this.large.sets.clear();
    }
    this.pid = pid;
  }

  kill(pid: number) {
    for (const page of this.processes.get(pid).values()) this.#drop(page, pid);
    this.processes.delete(pid);
  }

  /** The frames of shared and large pages. */
  pinnedFrames() {
    const pinned = [...this.processes.values()].flatMap((pages) => [...pages.values()])
      .filter(({ kind }) => kind !== "small");
    const sizes = new Map(pinned.map(({ bytes, size }) => [bytes, size / this.config.pageSize]));
    return [...sizes.values()].reduce((sum, frames) => sum + frames, 0);
  }

  #whole(va: number, bytes: number, ifHole: string, ifCut: string) {
    if (va % this.config.pageSize !== 0) throw new Refusal(ifCut);
    const pages = new Set();
    for (let at = va; at < va + bytes; at += this.config.pageSize) pages.add(this.pageAt(at));
    if (pages.has(undefined)) throw new Refusal(ifHole);
    const [first, last] = [[...pages][0], [...pages].at(-1)];
    const reach = va + bytes - last.start;
    const endsWell = reach > last.size - this.config.pageSize || reach === last.asked;
    if (first.start !== va || !endsWell) throw new Refusal(ifCut);
    return [...pages];
  }

  #add(kind: string, start: number, fields) {
    const page = {
      kind,
      start,
      size: this.#sizeOf(kind),
      rights: "rw",
      bytes: new Map(),
      ...fields,
    };
    this.pages.set(start, page);
    this.#tlbOf(page).lookUp(this.#keyOf(page));
    this.compulsory++;
  }

  #isFree(first: number, bytes: number) {
    return [...this.pages.values()].every(({ start, size }) =>
      start >= first + bytes || start + size <= first
    );
  }

  #sizeOf(kind: string) {
    return kind === "large" ? this.largeSize : this.config.pageSize;
  }

  #tlbOf({ kind }) {
    return kind === "large" ? this.large : this.small;
  }

  /** The pid's part is a multiple of the number of sets, and so does not change the set. */
  #keyOf({ start, size }, pid = this.pid) {
    return start / size + pid * 2 ** 40;
  }

  #drop(page, pid = this.pid) {
    this.#tlbOf(page).drop(this.#keyOf(page, pid));
  }
}
