/** The TLBs of real processors. The manual gives the source of each figure. */

export interface TlbSize {
  entries: number;
  ways: number | "full";
}

/** What a processor has for one page size. */
export interface CpuPages {
  pageSize: number;
  /** The widths of the index fields: a huge page ends the walk early. */
  split: number[];
  data: TlbSize;
  itlb: TlbSize;
  l2: TlbSize;
}

const K = 2 ** 10;
const M = 2 ** 20;
const G = 2 ** 30;
const SPLITS = new Map([
  [4 * K, [9, 9, 9, 9]],
  [16 * K, [1, 11, 11, 11]],
  [64 * K, [6, 13, 13]],
  [2 * M, [9, 9, 9]],
  [512 * M, [6, 13]],
  [G, [9, 9]],
]);

const tlb = (entries: number, ways: TlbSize["ways"] = "full"): TlbSize => ({ entries, ways });

function pages(pageSize: number, data: TlbSize, itlb: TlbSize, l2: TlbSize): CpuPages {
  return { pageSize, split: SPLITS.get(pageSize) ?? [], data, itlb, l2 };
}

/** A real processor whose TLBs can be replayed. */
export type CpuName = "skylake" | "zen2" | "cortex-a76" | "zen4" | "zen5";

export const CPUS: Record<CpuName, CpuPages[]> = {
  "skylake": [
    pages(4 * K, tlb(64, 4), tlb(128, 8), tlb(1536, 12)),
    pages(2 * M, tlb(32, 4), tlb(8), tlb(1536, 12)),
    pages(G, tlb(4, 4), tlb(8), tlb(16, 4)),
  ],
  "zen2": [4 * K, 2 * M, G].map((size) => pages(size, tlb(64), tlb(64), tlb(2048, 16))),
  "cortex-a76": [4 * K, 16 * K, 64 * K, 2 * M, 512 * M]
    .map((size) => pages(size, tlb(48), tlb(48), tlb(1280, 5))),
  "zen4": [
    ...[4 * K, 2 * M].map((size) => pages(size, tlb(72), tlb(64), tlb(3072, 24))),
    pages(G, tlb(72), tlb(64), tlb(64)),
  ],
  "zen5": [
    ...[4 * K, 2 * M].map((size) => pages(size, tlb(96), tlb(64), tlb(4096, 16))),
    pages(G, tlb(96), tlb(64), tlb(1024, 4)),
  ],
};

export const CPU_NAMES = Object.keys(CPUS) as CpuName[];
