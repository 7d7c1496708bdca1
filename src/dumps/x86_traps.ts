/** x86's registers and exceptions, from `info registers` and from the `-d int` log. */

import { hex } from "../base/format.ts";
import type { AccessType } from "./family.ts";
import {
  type Capture,
  type RegisterName,
  type Registers,
  type TakenFault,
  valueOf,
} from "./registers.ts";
import { ErrorBit } from "./x86.ts";

export const enum Vector {
  doubleFault = 8,
  pageFault = 14,
}

/** The exceptions that are faults of an instruction, by their vector. */
export const FAULTS: Record<number, string> = {
  0: "#DE, a division error",
  5: "#BR, an index out of bounds",
  6: "#UD, an invalid instruction",
  8: "#DF, a double fault",
  10: "#TS, an invalid TSS",
  11: "#NP, a segment that is not present",
  12: "#SS, a fault of the stack's segment",
  13: "#GP, a general protection fault",
  14: "#PF, a page fault",
  16: "#MF, a floating-point error",
  17: "#AC, a misaligned access",
  19: "#XM, a floating-point error",
};

/** An interrupt's first line in the log, with the line before it if that says what it cut short. */
const INTERRUPT = /^(?=check_exception old|(?<!check_exception.*\n) *\d+: v=)/m;
/** In the error code of a #GP or a #NP: it came from a gate of the IDT. */
const FROM_IDT = 2;
/** An IDT has at most so many bytes. */
const IDT_BYTES = 4096n;
/** So many like faults in a row, each deeper in the stack, are a handler that faults itself. */
const RECURSION = 3;

/** One interrupt or exception of the log. */
interface Logged {
  text: string;
  vector: number;
  code: number;
  /** Whether it is an exception, and not a device's interrupt or an `int`. */
  isException: boolean;
  /** Whether the processor says that it came while it delivered the one before. */
  isNested: boolean;
  pc: bigint | undefined;
  sp: bigint;
}

export function exceptionName(vector: number): string {
  const number = `exception 0x${vector.toString(16).padStart(2, "0")}`;
  return vector in FAULTS ? `${number} (${FAULTS[vector]})` : number;
}

export function fromX86(text: string): Capture {
  const names: RegisterName[] = ["cr0", "cr3", "cr4", "efer"];
  const registers: Registers = Object.fromEntries(names.map((name) => [name, valueOf(name, text)]));
  // EFER always has 16 digits, so with 8 it was cut.
  if (/\befer=[\da-f]{8}\s*$/.test(text)) registers.efer = undefined;
  registers.eflags = valueOf("(?:[er]fl|eflags)", text);
  return { registers, missing: names.filter((name) => registers[name] === undefined), notes: [] };
}

export function pageFaultOf(address: bigint, code: number, pc: bigint | undefined): TakenFault {
  // Without NXE or SMEP, the code of a fetch is that of a read.
  let access: AccessType = code & ErrorBit.fetch || address === pc ? "fetch" : "read";
  if (code & ErrorBit.write) access = "write";
  const mode = code & ErrorBit.user ? "user" : "kernel";
  return { address, access, mode, pc, trap: { code, vector: Vector.pageFault } };
}

/** The last fault, since the kernel has dealt with any before it; or else what began its chain. */
export function fromX86Log(text: string): Capture {
  const hasChecks = text.includes("check_exception");
  const log = text.split(INTERRUPT).filter((block) => /^ *\d+: v=/m.test(block))
    .map((block) => logged(block, hasChecks));
  const double = log.findLastIndex(({ isNested, vector }) =>
    isNested && vector === Vector.doubleFault
  );
  const last = double >= 0
    ? double
    : log.findLastIndex((one) => one.isException && one.vector in FAULTS);
  if (last < 0) {
    const capture = fromX86(log[log.length - 1].text);
    return { ...capture, notes: ["The log has no page fault, so these are its last registers."] };
  }
  let start = last;
  while (start > 0 && isInDelivery(log[start])) start--;
  const first = beforeRecursion(log, start) ?? start;
  const capture = { ...fromX86(log[first].text), fault: faultOf(log[first]) };
  const { vector, isException, pc = 0n } = log[first];
  const what = `${
    isException ? exceptionName(vector) : `interrupt ${hex(vector)}`
  }, by the instruction at ${hex(pc)}`;
  if (capture.fault === undefined) {
    capture.notes.push(
      double >= 0 ? `The double fault began with ${what}.` : `The last exception is ${what}.`,
    );
  }
  if (first < start) capture.notes.push(recursionNote(log[start], double >= 0));
  else if (capture.fault !== undefined && double >= 0) {
    capture.notes.push("This page fault led to a double fault.");
  }
  const next = capture.fault === undefined
    ? log.slice(first + 1, last + 1).map(faultOf).find(Boolean)
    : undefined;
  return { ...capture, nextFault: next };
}

function logged(text: string, hasChecks: boolean): Logged {
  const [, vector, code = "0", isSoftware] = /: v=(\w+)(?: e=([\da-f]+))?(?: i=(\d))?/.exec(text) ??
    [];
  return {
    text,
    vector: parseInt(vector, 16),
    code: parseInt(code, 16),
    isException: hasChecks
      ? text.startsWith("check_exception")
      : isSoftware === "0" && parseInt(vector, 16) < 32,
    isNested: /^check_exception old: 0x(?!ffffffff)/.test(text),
    pc: valueOf("pc", text),
    sp: BigInt(`0x${/\bsp=\w+:([\da-f]+)/.exec(text)?.[1] ?? 0}`),
  };
}

function faultOf({ text, vector, code, isException, pc }: Logged): TakenFault | undefined {
  const address = valueOf("cr2", text);
  const isPageFault = isException && vector === Vector.pageFault && address !== undefined;
  return isPageFault ? pageFaultOf(address, code, pc) : undefined;
}

/**
 * The processor does not call it nested if the first was harmless, as an invalid instruction is.
 */
function isInDelivery(one: Logged): boolean {
  const { text, vector, code, isException, isNested } = one;
  if (isNested || !isException) return isNested;
  if (vector === 11 || vector === 13) return (code & FROM_IDT) !== 0;
  const offset = (faultOf(one)?.address ?? -1n) - (valueOf("idt", text) ?? 0n);
  // With the IDT at 0, this would be any null pointer.
  return offset >= 0n && offset < IDT_BYTES && (valueOf("idt", text) ?? 0n) !== 0n &&
    !(code & (ErrorBit.user | ErrorBit.write));
}

/**
 * If the fault at `index` ends a run of faults of a handler in itself, the exception before that
 * run.
 */
function beforeRecursion(log: Logged[], index: number): number | undefined {
  const { pc, vector } = log[index];
  let first = index;
  const goesOn = (earlier: Logged): boolean =>
    earlier.pc === pc && earlier.vector === vector && earlier.sp > log[first].sp;
  while (first > 0 && goesOn(log[first - 1])) first--;
  // A program that recurses while its stack is paged in faults so too, but a page deeper each time.
  const isHandler = index - first + 1 >= RECURSION && log[first].sp - log[first + 1].sp < 2048n;
  return isHandler && log[first - 1]?.isException ? first - 1 : undefined;
}

function recursionNote(repeated: Logged, isFatal: boolean): string {
  const address = faultOf(repeated)?.address;
  const how = address === undefined
    ? `raises ${exceptionName(repeated.vector)}`
    : `faults at ${hex(address)}`;
  return `Its handler then ${how}, by the instruction at ${
    hex(repeated.pc ?? 0)
  }, again and again` +
    (isFatal ? ", until the stack is gone." : ".");
}
