/** x86's page tables, by the chapter "Paging" in volume 3 of Intel's manual. */

import { hex } from "../base/format.ts";
import {
  type AccessType,
  type BitField,
  type Cpu,
  type Entry,
  type Family,
  fieldsFrom,
  flagsNamed,
  type IsInMemory,
  type Mode,
  type Reason,
  Right,
  type Slip,
  type Trap,
  withFlaw,
} from "./family.ts";
import { bitsOf, hasBit, type PagingFormat, shiftAt } from "./formats.ts";

const enum X86Flag {
  P = 1,
  RW = 2,
  US = 4,
  PS = 128,
}
const NX_BIT = 63;

/** The bits of a page fault's error code. */
export const enum ErrorBit {
  present = 1,
  write = 2,
  user = 4,
  reserved = 8,
  fetch = 16,
}

/** Every processor with 64-bit tables has at least this many bits of physical address. */
const LEAST_PHYSICAL_BITS = 36;
const MOST_PHYSICAL_BITS = 52;
/** In CR4. With it, the low bits of CR3 are the number of an address space. */
const PCIDE_BIT = 17;

function read(raw: bigint, depth: number, { format, controls, physicalBits }: Cpu): Entry {
  const flags = Number(raw & 0xffn);
  const isWide = format.wordBits === 64;
  const isLast = depth === format.levels.length - 1;
  const isLarge = !isLast && (flags & X86Flag.PS) !== 0 && (isWide || controls.PSE);
  const shift = isLarge ? shiftAt(format, depth) : 12;
  // A 4 MiB page has bits 32 to 39 of its address in bits 13 to 20.
  const high = isLarge && !isWide ? bitsOf(raw, 13, 8) << 32n : 0n;
  const target = bitsOf(raw, shift, 52 - shift) << BigInt(shift) | high;
  const hasNx = hasBit(raw, NX_BIT);
  const rights = Right.read | (flags & X86Flag.RW ? Right.write : 0) |
    (flags & X86Flag.US ? Right.user : 0) | (hasNx ? 0 : Right.execute);
  const entry: Entry = { raw, kind: isLast || isLarge ? "page" : "table", target, rights };

  if (!(flags & X86Flag.P)) return withFlaw(entry, "not-present", "is not present: P is clear");
  if (hasNx && !controls.NXE) {
    return withFlaw(entry, "reserved-bits", "has NX set, though NXE is clear");
  }
  if (physicalBits !== undefined && target >> BigInt(physicalBits) !== 0n) {
    const bits = target.toString(2).length;
    return withFlaw(
      entry,
      "reserved-bits",
      `has an address of ${bits} bits, more than this processor has`,
    );
  }
  if (!isLarge) return entry;
  if (isWide && depth === 0) {
    return withFlaw(entry, "reserved-bits", "has PS set, which is reserved there");
  }
  const lowest = isWide ? 13 : 21;
  if (bitsOf(raw, lowest, shift - lowest) === 0n) return entry;
  return withFlaw(entry, "reserved-bits", "maps a large page at an address that is not aligned");
}

/** A right holds only if every entry of the path gives it. */
function refusal(
  path: Entry[],
  access: AccessType,
  mode: Mode,
  { format, controls }: Cpu,
): ReturnType<Family["refusal"]> {
  const lacking = (right: Right, reason: Reason, what: string): ReturnType<Family["refusal"]> => {
    const depth = path.findIndex(({ rights }) => !(rights & right));
    return depth < 0
      ? undefined
      : { reason, depth, what: `${what} in its ${format.levels[depth]} entry` };
  };
  const kernelPage = lacking(Right.user, "kernel-page", "a kernel page: US is clear");
  if (mode === "user" && kernelPage) return kernelPage;
  const guard = access === "fetch" ? "SMEP" : "SMAP";
  const isGuarded = controls[guard] && !(guard === "SMAP" && controls.AC);
  if (mode === "kernel" && !kernelPage && isGuarded) {
    return {
      reason: "user-page",
      depth: path.length - 1,
      what: `a user page, and ${guard} is set`,
    };
  }
  if (access === "write" && (mode === "user" || controls.WP)) {
    return lacking(Right.write, "not-writable", "a page that is not writable: RW is clear");
  }
  if (access === "fetch") {
    return lacking(Right.execute, "not-executable", "a page that is not executable: NX is set");
  }
}

function codeFor(
  reason: Reason,
  access: AccessType,
  mode: Mode,
  { format, controls }: Cpu,
): number | null {
  if (reason === "non-canonical") return null;
  const tellsFetches = controls.SMEP || (format.wordBits === 64 && controls.NXE);
  return (reason === "not-present" ? 0 : ErrorBit.present) |
    (access === "write" ? ErrorBit.write : 0) |
    (mode === "user" ? ErrorBit.user : 0) |
    (reason === "reserved-bits" ? ErrorBit.reserved : 0) |
    (access === "fetch" && tellsFetches ? ErrorBit.fetch : 0);
}

/** Bit 7 is PS in a directory and PAT in the last table. A large page has its PAT in bit 12. */
function fieldsOf(raw: bigint, depth: number, { wordBits, levels }: PagingFormat): BitField[] {
  const isLast = depth === levels.length - 1;
  const isLarge = !isLast && hasBit(raw, 7);
  const addressBits = wordBits === 64 ? 40 : 20;
  return fieldsFrom([
    ["NX", wordBits === 64 ? 1 : 0],
    ["ignored", wordBits === 64 ? 11 : 0],
    ["address", isLarge ? addressBits - 1 : addressBits],
    ["PAT", isLarge ? 1 : 0],
    ["ignored", 3],
    ...flagsNamed(`G ${isLast ? "PAT" : "PS"} D A PCD PWT US RW P`),
  ]);
}

function rootDoubts(cr3: bigint, root: bigint, isInMemory: IsInMemory, cr4 = 0n): string[] {
  const meant = isInMemory(root) ? undefined : physicalFor(root, isInMemory);
  // Of the low bits, only PWT and PCD have a meaning.
  const isUnaligned = (cr3 & 0xfe7n) !== 0n && !hasBit(cr4, PCIDE_BIT);
  return [
    meant !== undefined &&
    `CR3 may hold the kernel's virtual address for ${hex(meant)}, and needs the physical one.`,
    isUnaligned &&
    `CR3 is ${hex(cr3)}, but the processor drops its low 12 bits and reads the root at ${
        hex(root)
      }: ` +
      "a table must be aligned to 4 KiB.",
  ].filter((doubt) => doubt !== false);
}

/** Kernels mostly map the RAM from a multiple of 1 GiB on, in the upper half of their addresses. */
function physicalFor(address: bigint, isInMemory: IsInMemory): bigint | undefined {
  const meant = bitsOf(address, 0, 30);
  return address >= 2n ** 31n && isInMemory(meant) ? meant : undefined;
}

function slipIn({ kind, target }: Entry, isInMemory: IsInMemory): Slip | undefined {
  // The upper half of a 64-bit address space has all its high bits set.
  const isUpperHalf = target >> 47n === 0x1fn;
  // Devices have high addresses, so a page may well be meant to lie outside the RAM.
  if (kind === "page" && !isUpperHalf) return undefined;
  const meant = physicalFor(target, isUpperHalf ? () => true : isInMemory);
  if (meant === undefined) return undefined;
  const text = `it may hold the kernel's virtual address for ${
    hex(meant)
  }, and needs the physical one`;
  return { text, isCertain: true };
}

/** With RSVD, a processor with ever fewer physical bits, so that the widest address is blamed. */
function suspects({ code }: Trap, cpu: Cpu): Cpu[] {
  if (code === null || !(code & ErrorBit.reserved)) return [cpu];
  const length = MOST_PHYSICAL_BITS - LEAST_PHYSICAL_BITS + 1;
  return Array.from({ length }, (_, i) => ({ ...cpu, physicalBits: MOST_PHYSICAL_BITS - i }));
}

function gives(trap: Trap, code: number | null): boolean {
  if (trap.code === null || code === null) return code !== null;
  // QEMU leaves P clear where RSVD is set, and real processors set it.
  const open = code & ErrorBit.reserved ? ErrorBit.present : 0;
  return (trap.code | open) === (code | open);
}

export const X86: Family = {
  rootRegister: "cr3",
  usualBase: 0n,
  pointersLimit: true,
  rootIn: (cr3, { wordBits }) => bitsOf(cr3, 12, wordBits === 64 ? 40 : 20) << 12n,
  rootDoubts,
  codeText: (code) => `error code ${hex(code)}`,
  likelyDepth(raw, cpu): number {
    // Bit 7 is more often PS than PAT.
    const last = cpu.format.levels.length - 1;
    return hasBit(raw, 7) && read(raw, last - 1, cpu).kind === "page" ? last - 1 : last;
  },
  read,
  fieldsOf,
  indexName: (depth, { levels }) => levels[depth],
  refusal,
  codeFor,
  doubts: (path) =>
    path.some(({ kind, target }) =>
        kind !== "absent" && target >> BigInt(LEAST_PHYSICAL_BITS) !== 0n
      )
      ? ["An address has more than 36 bits. A processor with fewer physical bits than that faults."]
      : [],
  remarks: ([first], { format, controls }) =>
    format.wordBits === 32 && !controls.PSE && first?.kind === "table" && hasBit(first.raw, 7)
      ? [
        "The PD entry has PS set, but PSE is clear in CR4. So PS is ignored, and it leads to a table.",
      ]
      : [],
  slipIn,
  // Linux's page-table isolation keeps the kernel's own root from running any user code.
  isTakenOnPurpose: (right, { rights }, depth, index) =>
    right === Right.execute && depth === 0 && index < 256 && (rights & Right.user) !== 0,
  suspects,
  gives,
};
