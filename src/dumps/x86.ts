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
  type Mode,
  type Reason,
  Right,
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
const LEAST_PHYSICAL_BITS = 36n;

function read(raw: bigint, depth: number, { format, controls }: Cpu): Entry {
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

export const X86: Family = {
  read,
  fieldsOf,
  indexName: (depth, { levels }) => levels[depth],
  refusal,
  codeFor,
  doubts: (path) =>
    path.some(({ kind, target }) => kind !== "absent" && target >> LEAST_PHYSICAL_BITS !== 0n)
      ? ["An address has more than 36 bits. A processor with fewer physical bits than that faults."]
      : [],
  slipIn({ target }, isInMemory): string | undefined {
    // Kernels mostly map the RAM from a multiple of 1 GiB on.
    const meant = bitsOf(target, 0, 30);
    if (target < 2n ** 31n || !isInMemory(meant)) return undefined;
    return `it may hold the kernel's virtual address for ${hex(meant)}, and needs the physical one`;
  },
};
