/** Reads registers from what QEMU prints for `info registers`, or logs with `-d int`. */

import { PagewalkError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { detectEncoding, requireText } from "../io/encoding.ts";
import { fileError } from "../io/files.ts";
import { requireAccess } from "../io/permissions.ts";
import type { AccessType, Mode } from "./family.ts";
import { bitsOf, hasBit, notSupported } from "./formats.ts";
import { PAGE_FAULTS } from "./riscv.ts";
import { ErrorBit } from "./x86.ts";

/** Of a longer log, only the end is read. */
const MAX_BYTES = 2 ** 24;
/** An interrupt's first line in the log, with the line before it if that says what it cut short. */
const INTERRUPT = /^(?=check_exception old|(?<!check_exception.*\n) *\d+: v=)/m;

export type RegisterName = "satp" | "sstatus" | "cr0" | "cr3" | "cr4" | "efer" | "eflags";
export type Registers = Partial<Record<RegisterName, bigint>>;

/** A page fault that the processor took. */
export interface TakenFault {
  address: bigint;
  access: AccessType;
  mode: Mode;
  /** The address of the instruction. */
  pc?: bigint;
}

export interface Capture {
  registers: Registers;
  /** The registers that belong to its processor, but that it lacks. */
  missing: RegisterName[];
  /** On RISC-V, whether the registers have 64 bits. */
  isWide?: boolean;
  fault?: TakenFault;
  notes: string[];
}

export function readCapture(path: string): Capture {
  const text = readEnd(path).toLowerCase().replace(/[\r\n]+/g, "\n");
  if (/\b(?:pstate|psr)=|\bttbr/.test(text)) throw new PagewalkError("file", notSupported("ARM"));
  if (/^ *\d+: v=/m.test(text)) return fromLog(text);
  // Where one processor was shown twice, its later registers count.
  const byCpu = new Map(
    text.split(/^(?=cpu#)/m).map((part) => [/^cpu#(\d+)/.exec(part)?.[1], part]),
  );
  if (byCpu.size > 1) byCpu.delete(undefined);
  const captures = [...byCpu].flatMap(([cpu, part]) => {
    const capture = fromBlock(part);
    return capture === undefined ? [] : [{ cpu, capture }];
  });
  if (captures.length === 0) {
    throw new PagewalkError(
      "file",
      `${path} has no registers; save all that QEMU's monitor prints for \`info registers\``,
    );
  }
  if (captures.length === 1) return captures[0].capture;
  const faulted = captures.filter(({ capture }) => capture.fault !== undefined);
  const candidates = faulted.length > 0 ? faulted : captures;
  const stateOf = ({ registers, fault }: Capture): string =>
    `${registers.satp ?? registers.cr3} ${fault?.address} ${fault?.access}`;
  if (new Set(candidates.map(({ capture }) => stateOf(capture))).size > 1) {
    throw new PagewalkError(
      "file",
      `${path} has CPUs ${candidates.map(({ cpu }) => cpu).join(", ")}, which differ; choose one ` +
        "in the monitor with `cpu N`, and save its `info registers` alone",
    );
  }
  const [{ cpu, capture }] = candidates;
  capture.notes.push(`Of ${captures.length} CPUs, this is CPU ${cpu}.`);
  return capture;
}

function readEnd(path: string): string {
  let text: string;
  try {
    requireAccess("read", path);
    const { isFile, size } = Deno.statSync(path);
    if (!isFile) throw new Error("it is not a file");
    using file = Deno.openSync(path);
    const bytes = new Uint8Array(Math.min(size, MAX_BYTES + size % 2));
    file.seekSync(size - bytes.length, Deno.SeekMode.Start);
    for (let done = 0; done < bytes.length;) done += file.readSync(bytes.subarray(done)) ?? size;
    text = new TextDecoder(detectEncoding(bytes)).decode(bytes);
  } catch (error) {
    throw fileError("read", path, error);
  }
  requireText(path, text, "; --registers takes what `info registers` prints");
  // deno-lint-ignore no-control-regex
  return text.replace(/\x1b\[[\d;]*[a-zA-Z]/g, "");
}

/** A register's digits: 8 or 16 as QEMU prints them, or any number after 0x, as gdb does. */
function digitsOf(name: string, text: string): string | undefined {
  const value = String.raw`(?:0x([\da-f]{1,16})|([\da-f]{16}|[\da-f]{8}))(?![\da-z])`;
  const [, prefixed, bare] =
    new RegExp(String.raw`\b${name}(?:\s*=\s*|[^\S\n]+)${value}`).exec(text) ?? [];
  return prefixed ?? bare;
}

function valueOf(name: string, text: string): bigint | undefined {
  const digits = digitsOf(name, text);
  return digits === undefined ? undefined : BigInt(`0x${digits}`);
}

function fromBlock(text: string): Capture | undefined {
  if (/\b(?:satp|[ms]status|mhartid)\b/.test(text)) return fromRiscv(text);
  if (!/\b(?:cr[03]|[er]ax)\b/.test(text)) return undefined;
  const capture = fromX86(text);
  const address = valueOf("cr2", text) ?? 0n;
  if (address !== 0n) {
    capture.notes.push(
      `CR2 shows a page fault at ${hex(address)}, but only QEMU's \`-d int\` log has its error ` +
        `code. Try \`walk ${hex(address)} write\`.`,
    );
  }
  return capture;
}

function fromRiscv(text: string): Capture {
  const isWide = /\bpc +[\da-f]{16}/.test(text) || undefined;
  // A value of 16 digits may have been cut after 8.
  const isCut = isWide && /\bsatp +[\da-f]{8}\s*$/.test(text);
  const satp = isCut ? undefined : valueOf("satp", text);
  const mstatus = valueOf("mstatus", text);
  const sstatus = valueOf("sstatus", text) ?? mstatus;
  // A fault goes to machine mode unless it is delegated. SPP and MPP have the mode before it.
  const faultIn = (prefix: "s" | "m", isUsers: boolean): TakenFault | undefined => {
    const cause = Number(valueOf(`${prefix}cause`, text));
    const access = (Object.keys(PAGE_FAULTS) as AccessType[]).find((one) =>
      PAGE_FAULTS[one] === cause
    );
    const address = valueOf(`${prefix}tval`, text);
    if (access === undefined || address === undefined) return undefined;
    return {
      address,
      access,
      mode: isUsers ? "user" : "kernel",
      pc: valueOf(`${prefix}epc`, text),
    };
  };
  const fault = faultIn("s", sstatus !== undefined && !hasBit(sstatus, 8)) ??
    faultIn("m", mstatus !== undefined && bitsOf(mstatus, 11, 2) === 0n);
  const notes = fault?.mode === "user"
    ? ["If the trap handler has changed satp, as xv6's does, give the process's table with --satp."]
    : [];
  return {
    registers: { satp, sstatus },
    missing: satp === undefined ? ["satp"] : [],
    isWide,
    fault,
    notes,
  };
}

function fromX86(text: string): Capture {
  const names: RegisterName[] = ["cr0", "cr3", "cr4", "efer"];
  const registers: Registers = Object.fromEntries(names.map((name) => [name, valueOf(name, text)]));
  // EFER always has 16 digits, so with 8 it was cut.
  if (/\befer=[\da-f]{8}\s*$/.test(text)) registers.efer = undefined;
  registers.eflags = valueOf("(?:[er]fl|eflags)", text);
  return { registers, missing: names.filter((name) => registers[name] === undefined), notes: [] };
}

/**
 * After a double fault, the cause is the first of the exceptions that led to it. Otherwise it is
 * the last page fault, since the kernel has dealt with any before it.
 */
function fromLog(text: string): Capture {
  const blocks = text.split(INTERRUPT).filter((block) => /^ *\d+: v=/m.test(block));
  const isNested = (block: string): boolean => /^check_exception old: 0x(?!ffffffff)/.test(block);
  const isPageFault = (block: string): boolean => /: v=0e e=\w+ i=0/.test(block);
  const double = blocks.findLastIndex((block) => isNested(block) && /: v=08/.test(block));
  let first = double;
  while (first > 0 && isNested(blocks[first])) first--;
  const block = (double >= 0 ? blocks[first] : blocks.findLast(isPageFault)) ??
    blocks[blocks.length - 1];
  const capture = fromX86(block);
  const [, vector, code = "0"] = /: v=(\w+)(?: e=([\da-f]+))?/.exec(block) ?? [];
  const address = valueOf("cr2", block);
  if (!isPageFault(block) || address === undefined) {
    capture.notes.push(
      double >= 0
        ? `The double fault began with exception 0x${vector}, which is no page fault.`
        : "The log has no page fault, so these are its last registers.",
    );
    return capture;
  }
  const bits = parseInt(code, 16);
  const pc = valueOf("pc", block);
  // Without NXE or SMEP, the code of a fetch is that of a read.
  let access: AccessType = bits & ErrorBit.fetch || address === pc ? "fetch" : "read";
  if (bits & ErrorBit.write) access = "write";
  if (double >= 0) capture.notes.push("This page fault led to a double fault.");
  return {
    ...capture,
    fault: { address, access, mode: bits & ErrorBit.user ? "user" : "kernel", pc },
  };
}
