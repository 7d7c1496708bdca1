/** Chooses the family of a format. */

import type { Family } from "./family.ts";
import { hasBit, type PagingFormat } from "./formats.ts";
import { RISCV } from "./riscv.ts";
import { X86 } from "./x86.ts";

const FAMILIES: Record<PagingFormat["family"], Family> = { riscv: RISCV, x86: X86 };

export function familyOf({ family }: PagingFormat): Family {
  return FAMILIES[family];
}

/** The names of the flags that are set in an entry, from the lowest. */
export function flagsOf(raw: bigint, depth: number, format: PagingFormat): string[] {
  return familyOf(format).fieldsOf(raw, depth, format)
    .filter(({ low, bits }) => bits === 1 && hasBit(raw, low)).map(({ name }) => name).reverse();
}
