/** What a capture of the registers gives, and how one register is read from its text. */

import type { AccessType, Mode, Trap } from "./family.ts";

export type RegisterName = "satp" | "sstatus" | "cr0" | "cr3" | "cr4" | "efer" | "eflags";
export type Registers = Partial<Record<RegisterName, bigint>>;

/** A page fault that the processor took, or on RISC-V an access fault. */
export interface TakenFault {
  address: bigint;
  access: AccessType;
  /** A log of RISC-V does not tell it. */
  mode: Mode | undefined;
  /** The address of the instruction. */
  pc?: bigint;
  trap: Trap;
}

export interface Capture {
  registers: Registers;
  /** The registers that belong to its processor, but that it lacks. */
  missing: RegisterName[];
  /** On RISC-V, whether the registers have 64 bits. */
  isWide?: boolean;
  /** Whether it is a log that has no registers at all. */
  isLogAlone?: boolean;
  fault?: TakenFault;
  /** A page fault that the processor took on its way to the handler of another exception. */
  nextFault?: TakenFault;
  notes: string[];
}

/** A register's digits: 8 or 16 as QEMU prints them, or any number after 0x, as gdb does. */
function digitsOf(name: string, text: string): string | undefined {
  const value = String.raw`(?:0x([\da-f]{1,16})|([\da-f]{16}|[\da-f]{8}))(?![\da-z])`;
  const [, prefixed, bare] =
    new RegExp(String.raw`\b${name}(?:\s*=\s*|[^\S\n]+)${value}`).exec(text) ?? [];
  return prefixed ?? bare;
}

export function valueOf(name: string, text: string): bigint | undefined {
  const digits = digitsOf(name, text);
  return digits === undefined ? undefined : BigInt(`0x${digits}`);
}
