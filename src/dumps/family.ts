/** What a walk asks of a family of processors. riscv.ts and x86.ts each answer it. */

import type { PagingFormat } from "./formats.ts";

export type AccessType = "read" | "write" | "fetch";
export type Mode = "user" | "kernel";

export type Reason =
  | "non-canonical"
  | "not-present"
  | "reserved-bits"
  | "write-only"
  | "no-leaf"
  | "misaligned"
  | "kernel-page"
  | "user-page"
  | "not-readable"
  | "not-writable"
  | "not-executable"
  | "no-memory"
  | "not-accessed"
  | "not-dirty";

/** The bits of the control registers that steer a walk, by the manuals' names. */
export type ControlBit = "SUM" | "MXR" | "WP" | "PSE" | "NXE" | "SMEP" | "SMAP" | "AC";

export interface Cpu {
  format: PagingFormat;
  controls: Record<ControlBit, boolean>;
  /** On x86, how many bits a physical address may have. Only a trap can show that there are few. */
  physicalBits?: number;
  /** On RISC-V, whether a clear A or D bit faults, as with Svade. */
  needsMarks?: boolean;
  /**
   * On RISC-V, whether the access is known to have found no memory, or to have been kept from it.
   */
  findsNoMemory?: boolean;
}

/** What the processor itself reported. */
export interface Trap {
  /** RISC-V's cause, or x86's error code. Null after a triple fault, which leaves none. */
  code: number | null;
  /** On x86. */
  vector?: number;
}

/** What may have been meant by an address that leads outside the memory. */
export interface Slip {
  text: string;
  /** Whether that is the cause, so that to save more of the memory would not help. */
  isCertain: boolean;
}

export type IsInMemory = (address: bigint) => boolean;

/** The bits of a set of rights. */
export const enum Right {
  read = 1,
  write = 2,
  execute = 4,
  user = 8,
  all = 15,
}

/** Why an access faults. `what` goes on from "the kernel wrote to". */
export interface FaultCause {
  reason: Reason;
  what: string;
}

/** An entry of a table, as the processor takes it. */
export interface Entry {
  raw: bigint;
  kind: "table" | "page" | "absent" | "broken";
  /** The physical address of the next table, or of the page. */
  target: bigint;
  /** What it allows, for itself and for everything under it. */
  rights: number;
  /** Why every walk faults at one that is absent or broken. `text` goes on from "the entry". */
  flaw?: { reason: Reason; text: string };
  /** Whether it is broken only on a processor that lacks some extension. */
  isDoubtful?: boolean;
}

/** Some bits of an entry or a register, under their name. */
export interface BitField {
  name: string;
  low: number;
  bits: number;
}

export interface Family {
  /** The register that has the root table. */
  rootRegister: "satp" | "cr3";
  /** Where the RAM of QEMU's usual machine starts. */
  usualBase: bigint;
  /** Whether a pointer limits the rights of the pages under it. */
  pointersLimit: boolean;
  /** The physical address of the root table, from its register. */
  rootIn(register: bigint, format: PagingFormat): bigint;
  /** What looks wrong with that register, in sentences. */
  rootDoubts(register: bigint, root: bigint, isInMemory: IsInMemory, cr4?: bigint): string[];
  /** A code of `codeFor`, as the manuals name it. */
  codeText(code: number): string;
  /** The depth at which an entry that is seen alone most likely stands. */
  likelyDepth(raw: bigint, cpu: Cpu): number;
  read(raw: bigint, depth: number, cpu: Cpu): Entry;
  /** The fields of an entry, from the highest. A flag is a field of one bit. */
  fieldsOf(raw: bigint, depth: number, format: PagingFormat): BitField[];
  /** The name of the bits of an address that choose an entry at a depth. */
  indexName(depth: number, format: PagingFormat): string;
  /** Whether the rights forbid an access. `path` goes from the root to a page. */
  refusal(
    path: Entry[],
    access: AccessType,
    mode: Mode,
    cpu: Cpu,
  ): (FaultCause & { depth: number }) | undefined;
  /** What the processor tells the kernel. Null if it is no page fault. */
  codeFor(reason: Reason, access: AccessType, mode: Mode, cpu: Cpu): number | null;
  /** Where processors differ about the last entry of a walk, or about any above it. */
  doubts(path: Entry[], access: AccessType): string[];
  /** What the processor ignores in these entries, though their writer probably counted on it. */
  remarks(path: Entry[], cpu: Cpu): string[];
  /** For an entry that leads outside the memory. */
  slipIn(entry: Entry, isInMemory: IsInMemory): Slip | undefined;
  /** Whether kernels take `right` from a pointer at this place on purpose. */
  isTakenOnPurpose(right: Right, entry: Entry, depth: number, index: number): boolean;
  /** The processors that could have reported a trap, from the likeliest. */
  suspects(trap: Trap, cpu: Cpu): Cpu[];
  /** Whether a walk's fault is the one that the processor reported. */
  gives(trap: Trap, code: number | null): boolean;
}

export function withFlaw(entry: Entry, reason: Reason, text: string): Entry {
  const kind = reason === "not-present" ? "absent" : "broken";
  return { ...entry, kind, flaw: { reason, text } };
}

/** Fields that lie side by side, from the highest: each a name and its number of bits. */
export function fieldsFrom(widths: [name: string, bits: number][]): BitField[] {
  const fields: BitField[] = [];
  let low = 0;
  for (const [name, bits] of widths.toReversed()) {
    if (bits > 0) fields.unshift({ name, low, bits });
    low += bits;
  }
  return fields;
}

/** Names with a space between them, as fields of one bit. */
export function flagsNamed(names: string): [name: string, bits: number][] {
  return names.split(" ").map((name) => [name, 1]);
}
