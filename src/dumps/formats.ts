/** The formats of real page tables, from the RISC-V privileged specification and Intel's manual. */

export type PagingFormatName = "sv32" | "sv39" | "sv48" | "sv57" | "x86-32" | "x86-64";

export interface PagingFormat {
  name: PagingFormatName;
  family: "riscv" | "x86";
  /** The width of a register, and of an entry. */
  wordBits: 32 | 64;
  /** The bits of an address that choose an entry in each table. */
  indexBits: number;
  /** The architecture's names for its tables, from the root. */
  levels: string[];
}

export const OFFSET_BITS = 12;
export const TABLE_BYTES = 4096;

function riscv(name: PagingFormatName, wordBits: 32 | 64, count: number): PagingFormat {
  const levels = Array.from({ length: count }, (_, depth) => `level ${count - 1 - depth}`);
  return { name, family: "riscv", wordBits, indexBits: wordBits === 32 ? 10 : 9, levels };
}

export const FORMATS: Record<PagingFormatName, PagingFormat> = {
  "sv32": riscv("sv32", 32, 2),
  "sv39": riscv("sv39", 64, 3),
  "sv48": riscv("sv48", 64, 4),
  "sv57": riscv("sv57", 64, 5),
  "x86-32": { name: "x86-32", family: "x86", wordBits: 32, indexBits: 10, levels: ["PD", "PT"] },
  "x86-64": {
    name: "x86-64",
    family: "x86",
    wordBits: 64,
    indexBits: 9,
    levels: ["PML4", "PDPT", "PD", "PT"],
  },
};

export const FORMAT_NAMES = Object.keys(FORMATS) as PagingFormatName[];

/** Says that a format is known but not read. */
export function notSupported(name: "PAE" | "five-level x86 (LA57)" | "ARM"): string {
  return `${name} page tables are not supported; the formats are ${FORMAT_NAMES.join(", ")}`;
}

/** `notSupported`, if `word` names such a format. */
export function whyNotSupported(word: string): string | undefined {
  if (/pae/i.test(word)) return notSupported("PAE");
  if (/la57|pml5|x86.*(?:57|5-?level)/i.test(word)) return notSupported("five-level x86 (LA57)");
  if (/^(?:arm|aarch)/i.test(word)) return notSupported("ARM");
}

/** How many low bits of an address an entry at this depth leaves over. The root's depth is 0. */
export function shiftAt({ indexBits, levels }: PagingFormat, depth: number): number {
  return OFFSET_BITS + indexBits * (levels.length - 1 - depth);
}

/** The bytes that an entry at this depth maps. */
export function spanAt(format: PagingFormat, depth: number): number {
  return 2 ** shiftAt(format, depth);
}

/** An address whose unused high bits repeat the highest one that is used. */
export function canonical(format: PagingFormat, address: bigint): bigint {
  return BigInt.asUintN(format.wordBits, BigInt.asIntN(shiftAt(format, -1), address));
}

/** `count` bits of a value, from bit `low` up. */
export function bitsOf(value: bigint, low: number, count = 1): bigint {
  return BigInt.asUintN(count, value >> BigInt(low));
}

export function hasBit(value: bigint, bit: number): boolean {
  return bitsOf(value, bit) === 1n;
}
