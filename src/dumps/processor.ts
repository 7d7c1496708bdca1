/** From the registers to the format, the root and the bits that steer a walk. */

import { ConfigError } from "../base/errors.ts";
import type { RegisterName, Registers } from "./registers.ts";
import type { ControlBit, Cpu } from "./family.ts";
import { FORMATS, hasBit, notSupported, type PagingFormatName } from "./formats.ts";
import { familyOf } from "./families.ts";

export interface Processor extends Cpu {
  /** The physical address of the root table. */
  root: bigint;
  /** The controls whose register was not given, each with the flag that would give it. */
  assumed: Map<ControlBit, string>;
}

/** Where each control is, and what it is taken to be if that register is not given. */
const CONTROLS: Record<ControlBit, [register: RegisterName, bit: number, usual: boolean]> = {
  SUM: ["sstatus", 18, false],
  MXR: ["sstatus", 19, false],
  WP: ["cr0", 16, true],
  PSE: ["cr4", 4, true],
  SMEP: ["cr4", 20, false],
  SMAP: ["cr4", 21, false],
  NXE: ["efer", 11, true],
  AC: ["eflags", 18, false],
};

const enum ModeBit {
  /** In CR0. */
  paging = 31,
  /** In CR4. */
  pae = 5,
  la57 = 12,
  /** In EFER. */
  longMode = 8,
}

/** The formats, by the MODE of a 64-bit satp. */
const SATP_MODES: Record<number, PagingFormatName> = { 8: "sv39", 9: "sv48", 10: "sv57" };

export function controlsIn(registers: Registers): Cpu["controls"] {
  return Object.fromEntries(
    Object.entries(CONTROLS).map(([control, [name, bit, usual]]) => {
      const value = registers[name];
      return [control, value === undefined ? usual : hasBit(value, bit)];
    }),
  ) as Cpu["controls"];
}

/** `isWide` tells that satp has 64 bits, where its value does not. */
export function processorFor(
  registers: Registers,
  name?: PagingFormatName,
  isWide = false,
): Processor {
  const { satp, cr3 } = registers;
  if (satp !== undefined && cr3 !== undefined) {
    throw new ConfigError("satp is RISC-V's and CR3 is x86's; give only one of them");
  }
  const rootRegister = satp ?? cr3;
  if (rootRegister === undefined) {
    throw new ConfigError("the root table is not known; give --registers FILE, --satp or --cr3");
  }
  const format =
    FORMATS[name ?? (satp === undefined ? x86Format(registers) : riscvFormat(satp, isWide))];
  const family = familyOf(format);
  if (registers[family.rootRegister] === undefined) {
    throw new ConfigError(`${format.name} needs --${family.rootRegister}`);
  }
  const assumed = Object.entries(CONTROLS)
    .filter(([, [register]]) => registers[register] === undefined && register !== "eflags")
    .map(([control, [register]]): [ControlBit, string] => [control as ControlBit, `--${register}`]);
  const root = family.rootIn(rootRegister, format);
  return { format, root, controls: controlsIn(registers), assumed: new Map(assumed) };
}

/** Undefined if paging is off, or the mode is reserved. */
export function formatInSatp(satp: bigint, isWide = false): PagingFormatName | undefined {
  return !isWide && satp >> 31n === 1n ? "sv32" : SATP_MODES[Number(satp >> 60n)];
}

function riscvFormat(satp: bigint, isWide: boolean): PagingFormatName {
  const name = formatInSatp(satp, isWide);
  if (name !== undefined) return name;
  if (satp >> 60n === 0n) throw new PagingIsOff("satp's MODE is 0", "--satp");
  throw new ConfigError(`satp's MODE is ${satp >> 60n}, which is reserved; Sv39's is 8`);
}

function x86Format({ cr0, cr4, efer }: Registers): PagingFormatName {
  if (cr0 !== undefined && !hasBit(cr0, ModeBit.paging)) {
    throw new PagingIsOff("PG is clear in CR0", "--cr3");
  }
  if (cr4 !== undefined && !hasBit(cr4, ModeBit.pae)) return "x86-32";
  if (efer !== undefined && hasBit(efer, ModeBit.longMode)) {
    if (!hasBit(cr4 ?? 0n, ModeBit.la57)) return "x86-64";
    throw new ConfigError(notSupported("five-level x86 (LA57)"));
  }
  if (efer !== undefined && cr4 !== undefined) throw new ConfigError(notSupported("PAE"));
  throw new ConfigError(
    "CR3 does not tell the format; give --format x86-32 or x86-64, or --cr4 and --efer",
  );
}

/** There is no table to walk. */
export class PagingIsOff extends ConfigError {
  constructor(readonly sign: string, flag: string) {
    super(
      `paging is off: ${sign}. Save the registers once it is on; or to look at tables that are not ` +
        `in use, give ${flag} and --format`,
    );
  }
}
