/**
 * RISC-V's page tables, by "Virtual Address Translation Process" in its privileged specification.
 */

import { byteSize, hex } from "../base/format.ts";
import {
  type AccessType,
  type Cpu,
  type Entry,
  type Family,
  type FaultCause,
  fieldsFrom,
  flagsNamed,
  type Mode,
  Right,
  type Slip,
  withFlaw,
} from "./family.ts";
import { bitsOf, shiftAt, spanAt } from "./formats.ts";

const enum RiscvFlag {
  V = 1,
  R = 2,
  W = 4,
  X = 8,
  U = 16,
  A = 64,
  D = 128,
}

/** The values of `scause` for a page fault. */
export const PAGE_FAULTS: Record<AccessType, number> = { fetch: 12, read: 13, write: 15 };
/** And for an access fault: there is no memory at the physical address, or PMP forbids it. */
export const ACCESS_FAULTS: Record<AccessType, number> = { fetch: 1, read: 5, write: 7 };

const flagsIn = (raw: bigint): number => Number(raw & 0xffn);

function read(raw: bigint, depth: number, { format }: Cpu): Entry {
  const flags = flagsIn(raw);
  const target = bitsOf(raw, 10, 44) << 12n;
  const isLeaf = (flags & (RiscvFlag.R | RiscvFlag.W | RiscvFlag.X)) !== 0;
  // R, W, X and U lie in the order of `Right`. A pointer limits nothing.
  const rights = isLeaf ? flags >> 1 & Right.all : Right.all;
  const entry: Entry = { raw, kind: isLeaf ? "page" : "table", target, rights };

  if (!(flags & RiscvFlag.V)) return withFlaw(entry, "not-present", "is not valid: V is clear");
  if (raw >> 54n !== 0n) {
    const isDoubtful = isLeaf && bitsOf(raw, 54, 7) === 0n && bitsOf(raw, 61, 2) !== 3n;
    return { ...withFlaw(entry, "reserved-bits", "has one of the bits 54 to 63 set"), isDoubtful };
  }
  if (flags & RiscvFlag.W && !(flags & RiscvFlag.R)) {
    return withFlaw(entry, "write-only", "has W without R");
  }
  if (isLeaf) {
    if (bitsOf(target, 0, shiftAt(format, depth)) === 0n) return entry;
    const size = byteSize(spanAt(format, depth));
    return withFlaw(
      entry,
      "misaligned",
      `maps ${size} at ${hex(target)}, which is no multiple of ${size}`,
    );
  }
  if (flags & (RiscvFlag.A | RiscvFlag.D | RiscvFlag.U)) {
    return withFlaw(
      entry,
      "reserved-bits",
      "points to a table, and so must not have A, D or U set",
    );
  }
  const isLast = depth === format.levels.length - 1;
  return isLast
    ? withFlaw(entry, "no-leaf", "has none of R, W and X, though no level is left")
    : entry;
}

function refusal(
  { raw, rights }: Entry,
  access: AccessType,
  mode: Mode,
  { controls, needsMarks }: Cpu,
): FaultCause | undefined {
  const isUserPage = (rights & Right.user) !== 0;
  if (mode === "user" && !isUserPage) {
    return { reason: "kernel-page", what: "a kernel page: U is clear" };
  }
  if (mode === "kernel" && isUserPage && access === "fetch") {
    return { reason: "user-page", what: "a user page, whose code the kernel may never run" };
  }
  if (mode === "kernel" && isUserPage && !controls.SUM) {
    return { reason: "user-page", what: "a user page, and SUM is clear" };
  }
  const readable = controls.MXR ? Right.read | Right.execute : Right.read;
  if (access === "read" && !(rights & readable)) {
    return { reason: "not-readable", what: "a page that is only executable: R and MXR are clear" };
  }
  if (access === "write" && !(rights & Right.write)) {
    return { reason: "not-writable", what: "a page that is not writable: W is clear" };
  }
  if (access === "fetch" && !(rights & Right.execute)) {
    return { reason: "not-executable", what: "a page that is not executable: X is clear" };
  }
  const leaves = "is clear, and this processor leaves it to the kernel to set that";
  if (needsMarks && !(flagsIn(raw) & RiscvFlag.A)) {
    return { reason: "not-accessed", what: `a page whose A bit ${leaves}` };
  }
  if (needsMarks && access === "write" && !(flagsIn(raw) & RiscvFlag.D)) {
    return { reason: "not-dirty", what: `a page whose D bit ${leaves}` };
  }
}

function doubts(path: Entry[], access: AccessType): string[] {
  const { raw, kind, isDoubtful } = path[path.length - 1];
  if (isDoubtful) {
    return ["A processor with Svnapot or Svpbmt gives bits 61 to 63 a meaning, and may not fault."];
  }
  const needed = access === "write" ? RiscvFlag.A | RiscvFlag.D : RiscvFlag.A;
  const clear = needed & ~flagsIn(raw);
  if (kind !== "page" || clear === 0) return [];
  return [
    `${clear & RiscvFlag.A ? "A" : "D"} is clear: QEMU sets it, but a processor with Svade faults.`,
  ];
}

export const RISCV: Family = {
  rootRegister: "satp",
  usualBase: 0x8000_0000n,
  pointersLimit: false,
  rootIn: (satp, { wordBits }) => bitsOf(satp, 0, wordBits === 64 ? 44 : 22) << 12n,
  rootDoubts: (_, root, isInMemory) =>
    !isInMemory(root) && isInMemory(root >> 12n)
      ? [`satp may hold the root's address, ${hex(root >> 12n)}, and needs that \`>> 12\`.`]
      : [],
  codeText: (code) => `scause ${code}`,
  likelyDepth: (_, { format }) => format.levels.length - 1,
  read,
  fieldsOf: (_, __, { wordBits }) =>
    fieldsFrom([
      ...wordBits === 64 ? [["N", 1], ["PBMT", 2], ["reserved", 7]] as [string, number][] : [],
      ["PPN", wordBits === 64 ? 44 : 22],
      ["RSW", 2],
      ...flagsNamed("D A G U X W R V"),
    ]),
  indexName: (depth, { levels }) => `VPN[${levels.length - 1 - depth}]`,
  refusal(path, access, mode, cpu): ReturnType<Family["refusal"]> {
    const depth = path.length - 1;
    const cause = refusal(path[depth], access, mode, cpu);
    return cause && { ...cause, depth };
  },
  codeFor: (reason, access) => (reason === "no-memory" ? ACCESS_FAULTS : PAGE_FAULTS)[access],
  doubts,
  remarks: () => [],
  slipIn({ raw }, isInMemory): Slip | undefined {
    const meant = raw & ~0xfffn;
    if (meant === 0n || !isInMemory(meant)) return undefined;
    const text = `it would lead to ${
      hex(meant)
    } if that address had been stored with \`>> 12 << 10\``;
    return { text, isCertain: false };
  },
  isTakenOnPurpose: () => false,
  suspects: ({ code }, cpu) =>
    Object.values(ACCESS_FAULTS).some((known) => known === code)
      ? [{ ...cpu, findsNoMemory: true }]
      : [cpu, { ...cpu, needsMarks: true }],
  gives: (trap, code) => trap.code === code,
};
