/**
 * Reading a solution's sources, and changing its settings in a copy. The originals are only read.
 */

import { basename, dirname, join } from "node:path";
import { PagewalkError } from "../base/errors.ts";
import { detectEncoding } from "../io/encoding.ts";
import { fileError } from "../io/files.ts";
import type { Setting } from "./steps.ts";

/** C files by name. Each character is one byte, so that any encoding is kept. */
export type Sources = Map<string, string>;

/** The solution's own file cannot be read. That fails the solution, and not the whole run. */
export class UnreadableSource extends PagewalkError {
  constructor({ kind, message }: PagewalkError) {
    super(kind, message);
  }
}

export const MAX_SOURCE_BYTES = 2 ** 20;
export const SOURCE_NAME = /^[^.].*\.[ch]$|^makefile$/i;

/** The C files beside `file`, and its Makefile. */
export function readSources(file: string): Sources {
  const sources: Sources = new Map();
  for (const { name } of Deno.readDirSync(dirname(file))) {
    const path = join(dirname(file), name);
    if (!SOURCE_NAME.test(name)) continue;
    try {
      const { isFile, size } = Deno.statSync(path);
      if (!isFile || size > MAX_SOURCE_BYTES) throw new Error("it is no file of up to 1 MiB");
      let bytes = Deno.readFileSync(path);
      const encoding = detectEncoding(bytes);
      if (encoding !== "utf-8") {
        bytes = new TextEncoder().encode(new TextDecoder(encoding).decode(bytes));
      }
      const text = Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
      sources.set(name, text.replace(/\r(?!\n)/g, "\n"));
    } catch (error) {
      if (name === basename(file)) throw new UnreadableSource(fileError("read", path, error));
    }
  }
  return sources;
}

/** A solution is meant for 64 bits if it has a Makefile, and that does not ask for 32. */
export function bitsOf(sources: Sources): 32 | 64 {
  const makefile = [...sources].find(([name]) => /^makefile$/i.test(name))?.[1];
  return makefile === undefined || /^[^#\r\n]*-m32/m.test(makefile) ? 32 : 64;
}

const NAMES: Record<Setting, string[]> = {
  pageSize: ["PGSIZE", "PAGE_SIZE", "PAGESIZE"],
  memory: ["MEMSIZE", "MEM_SIZE"],
  tlbEntries: ["TLB_ENTRIES", "TLB_SIZE"],
};
const PAGE_BITS = /^(?=.*(?:OFFSET|PAGE|PG))(?!.*(?:TABLE|DIR|NUM)).*(?:BITS|SHIFT)$/i;

/** The macro by which a setting is changed. */
export interface Knob {
  macro: string;
  /** Whether it is the logarithm, as with `PAGE_SIZE (1 << PAGE_BITS)`. */
  isShift: boolean;
  /** The solution's own value, where that is a constant. */
  own?: number;
  /** Another macro that repeats that value, and so does not follow a change. */
  tiedTo?: string;
}

/** `macros` has what the preprocessor ends up with, of those that the sources define. */
export function knobFor(setting: Setting, macros: Map<string, string>): Knob | undefined {
  const macro = NAMES[setting].find((name) => macros.has(name));
  if (macro === undefined) return undefined;
  const body = (name: string): string => macros.get(name)?.replace(/[\s()]/g, "") ?? "";
  const valueOf = (name: string): number | undefined => {
    const [, number, shift = "0"] = /^(\d+|0x[\da-f]+)[ul]*(?:<<(\d+))?$/i.exec(body(name)) ?? [];
    return number === undefined ? undefined : Number(number) * 2 ** Number(shift);
  };
  const bits = /^1[ul]*<<([a-z_]\w*)$/i.exec(body(macro))?.[1];
  if (bits !== undefined && macros.has(bits)) {
    return { macro: bits, isShift: true, own: 2 ** (valueOf(bits) ?? NaN) || undefined };
  }
  const own = valueOf(macro);
  const repeats = (name: string): boolean =>
    PAGE_BITS.test(name) && 2 ** (valueOf(name) ?? NaN) === own;
  const tiedTo = setting === "pageSize" ? [...macros.keys()].find(repeats) : undefined;
  return { macro, isShift: false, own, tiedTo };
}

export function namesOf(setting: Setting): string {
  return NAMES[setting].slice(0, 2).join(" or ");
}

/** A macro and its new value. */
export interface Change {
  macro: string;
  value: number;
}

/**
 * A pattern for a macro's definition, with its value up to any comment as the fourth group. It
 * means the same to JavaScript and to `sed -zE`, so that `--repro` can make the same change.
 */
export function definitionOf(macro: string): string {
  const start = String.raw`(^|\n|\xef\xbb\xbf)([ \t]*#[ \t]*define[ \t]+${macro}([ \t]|\\\r?\n))`;
  return start + String.raw`((\\\r?\n|[^/\r\n]|/[^/*\r\n])*)`;
}

/** The new value is added to 0 times the old, so it keeps that one's type. Lines stay in place. */
export function changed(text: string, changes: Change[]): string {
  let result = text;
  for (const { macro, value } of changes) {
    result = result.replace(new RegExp(definitionOf(macro), "g"), `$1$2(0*($4)${markOf(value)} `);
  }
  return result;
}

/** What shows in the preprocessor's output wherever the code uses a changed macro. */
export function markOf(value: number): string {
  return `+0x000${value.toString(16)})`;
}
