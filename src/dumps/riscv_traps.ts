/** RISC-V's registers and traps, from `info registers` and from the `-d int` log. */

import { hex } from "../base/format.ts";
import type { AccessType, Mode } from "./family.ts";
import { bitsOf, hasBit } from "./formats.ts";
import { type Capture, type TakenFault, valueOf } from "./registers.ts";
import { ACCESS_FAULTS, PAGE_FAULTS } from "./riscv.ts";

/** By their cause. */
export const EXCEPTIONS: Record<number, string> = {
  0: "a misaligned instruction address",
  1: "an instruction access fault",
  2: "an illegal instruction",
  3: "a breakpoint",
  4: "a misaligned load",
  5: "a load access fault",
  6: "a misaligned store",
  7: "a store access fault",
  8: "a system call (ecall) from user mode",
  9: "an ecall from supervisor mode",
  10: "an ecall from a guest's supervisor mode (VS)",
  11: "an ecall from machine mode",
  12: "an instruction page fault",
  13: "a load page fault",
  15: "a store page fault",
  16: "a double trap",
  18: "a software check",
  19: "a hardware error",
  20: "an instruction guest-page fault",
  21: "a load guest-page fault",
  22: "a virtual instruction",
  23: "a store guest-page fault",
};
const ECALLS = [8, 9, 10, 11];

const LOG_LINE =
  /^riscv_cpu_do_interrupt: hart:(\d+), async:(\d), cause:(?:0x)?([\da-f]+), epc:0x([\da-f]+), tval:0x([\da-f]+),/gm;
/** So many like traps in a row are a loop. */
const LOOP = 3;

/** A trap goes to machine mode unless it is delegated. Each mode has registers of its own. */
type Level = "s" | "m";

interface RiscvTrap {
  cause: number;
  pc: bigint | undefined;
  value: bigint | undefined;
}

function faultOf({ cause, pc, value }: RiscvTrap, mode: Mode | undefined): TakenFault | undefined {
  const access = (Object.keys(PAGE_FAULTS) as AccessType[]).find((one) =>
    PAGE_FAULTS[one] === cause || ACCESS_FAULTS[one] === cause
  );
  if (access === undefined || value === undefined) return undefined;
  return { address: value, access, mode, pc, trap: { code: cause } };
}

function trapIn(text: string, level: Level): RiscvTrap {
  const cause = Number(valueOf(`${level}cause`, text));
  return { cause, pc: valueOf(`${level}epc`, text), value: valueOf(`${level}tval`, text) };
}

/** SPP and MPP have the mode before the trap. */
function faultIn(text: string, level: Level): TakenFault | undefined {
  const mstatus = valueOf("mstatus", text);
  const sstatus = valueOf("sstatus", text) ?? mstatus;
  const isUsers = level === "s"
    ? sstatus !== undefined && !hasBit(sstatus, 8)
    : mstatus !== undefined && bitsOf(mstatus, 11, 2) === 0n;
  const fault = faultOf(trapIn(text, level), isUsers ? "user" : "kernel");
  // Machine mode's own accesses are not translated, and firmware probes for memory with them.
  const isFirmwares = level === "m" && bitsOf(mstatus ?? 0n, 11, 2) === 3n &&
    Object.values(ACCESS_FAULTS).includes(trapIn(text, level).cause);
  return isFirmwares ? undefined : fault;
}

function handlerOf(text: string, level: Level): bigint | undefined {
  const vector = valueOf(`${level}tvec`, text);
  return vector === undefined ? undefined : vector & ~3n;
}

function registersIn(text: string): Capture {
  const isWide = /\b(?:pc|mstatus|mhartid|mip) +[\da-f]{16}/.test(text) || undefined;
  // A value of 16 digits may have been cut after 8.
  const isCut = isWide && /\bsatp +[\da-f]{8}\s*$/.test(text);
  const satp = isCut ? undefined : valueOf("satp", text);
  const sstatus = valueOf("sstatus", text) ?? valueOf("mstatus", text);
  return {
    registers: { satp, sstatus },
    missing: satp === undefined ? ["satp"] : [],
    isWide,
    notes: [],
  };
}

export function fromRiscv(text: string): Capture {
  const capture = registersIn(text);
  const level = faultIn(text, "s") === undefined ? "m" : "s";
  const fault = faultIn(text, level);
  if (fault?.mode === "user") {
    capture.notes.push(
      "If the trap handler has changed satp, as xv6's does, give the process's table with --satp.",
    );
  }
  if (fault?.access === "fetch" && fault.pc === handlerOf(text, level)) {
    capture.notes.push(
      `That is the trap handler in ${level}tvec, which cannot be fetched. So each trap leads to another, ` +
        "and the first is lost. QEMU's `-d int` log has it.",
    );
  }
  return { ...capture, fault };
}

/**
 * If one step of the instruction at `pc` has just ended in a fault of any kind, the registers with
 * that.
 */
export function afterRiscvStep(text: string, pc: bigint): Capture | undefined {
  const now = BigInt(`0x${/\bpc +([\da-f]+)/.exec(text)?.[1] ?? 0}`);
  const level = (["s", "m"] as const).find((level) => {
    const trap = trapIn(text, level);
    const isFault = trap.cause in EXCEPTIONS && !ECALLS.includes(trap.cause);
    return isFault && trap.pc === pc && now === handlerOf(text, level);
  });
  if (level === undefined) return undefined;
  const capture = { ...registersIn(text), fault: faultIn(text, level) };
  if (capture.fault === undefined) capture.notes.push(noPageFault(trapIn(text, level)));
  return capture;
}

function noPageFault({ cause, pc = 0n }: RiscvTrap): string {
  return `The instruction at ${hex(pc)} raised ${
    EXCEPTIONS[cause] ?? "an exception"
  } (scause ${cause}).`;
}

/**
 * The trap that led to a loop in the handler, if the start of the log has one. Otherwise the last
 * fault, since the kernel has dealt with any before it. The registers may stand in the same file.
 */
export function fromRiscvLog(start: string, end: string): Capture {
  const capture = registersIn(end.includes("satp") ? end : start);
  const [first, loop] = loopIn(start) ?? [];
  const trap = first ?? loop ?? [...trapsIn(end)].findLast((one) => faultOf(one, undefined));
  const fault = trap && faultOf(trap, undefined);
  if (trap !== undefined && fault === undefined) capture.notes.push(noPageFault(trap));
  if (first !== undefined && loop !== undefined) {
    capture.notes.push(
      `Its handler, at ${hex(loop.pc ?? 0)}, then raises ${
        EXCEPTIONS[loop.cause]
      } again and again.`,
    );
  }
  return { ...capture, fault, isLogAlone: capture.missing.length > 0 };
}

function* trapsIn(log: string): Generator<RiscvTrap & { hart: string }> {
  for (const [, hart, isInterrupt, cause, pc, value] of log.matchAll(LOG_LINE)) {
    const number = isInterrupt === "1" ? -1 : parseInt(cause, 16);
    yield { hart, cause: number, pc: BigInt(`0x${pc}`), value: BigInt(`0x${value}`) };
  }
}

/**
 * A handler that cannot be fetched, or that faults at ever other addresses as its stack grows, with
 * the exception before that. A fault that only repeats was not mended by a handler that did return.
 */
function loopIn(log: string): [first: RiscvTrap | undefined, loop: RiscvTrap] | undefined {
  const recent = new Map<string, RiscvTrap[]>();
  for (const trap of trapsIn(log)) {
    const traps = [...recent.get(trap.hart) ?? [], trap].slice(-LOOP - 1);
    recent.set(trap.hart, traps);
    const run = traps.slice(-LOOP);
    const fault = faultOf(trap, undefined);
    const isSame = run.length === LOOP &&
      run.every(({ cause, pc }) => cause === trap.cause && pc === trap.pc);
    if (fault === undefined || !isSame) continue;
    // A program that touches page after page faults at one instruction too, but in steps of a page.
    const descends = run.every(({ value = 0n }, i) => {
      const step = (run[i - 1]?.value ?? value + 1n) - value;
      return step > 0n && step < 2048n;
    });
    if (fault.access !== "fetch" && !descends) continue;
    const before = traps.at(-LOOP - 1);
    const isException = before !== undefined && before.cause >= 0 && !ECALLS.includes(before.cause);
    return [isException ? before : undefined, run[0]];
  }
}
