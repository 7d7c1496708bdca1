/** Flags that take lists, for `trace` and for sweeps alike, and the combinations that they make. */

import { ConfigError } from "../base/errors.ts";
import { type Flag, flagName, type FlagTable, type ValueType } from "./flag.ts";
import { MACHINE_FLAGS } from "./machine.ts";
import { listOf, SWITCH, text } from "./values.ts";

/** No range is longer than this, which is more than any limit on combinations. */
const LONGEST_RANGE = 2000;
/** Every page size from 4K to 2M. */
const SWEPT_PAGE_SIZES = Array.from({ length: 10 }, (_, i) => 4096 * 2 ** i);

export const SWEEP_FLAG = { value: SWITCH, help: "try every page size from 4K to 2M" };
export const CSV_FLAG = { value: SWITCH, help: "print the results as CSV" };
export const SVG_FLAG = {
  value: text("file"),
  help: "draw the miss rate, or the page faults, as a chart",
};

export const FRAME_LIST: ValueType<(number | "all")[]> = {
  ...listOf(MACHINE_FLAGS.frames.value),
  parse: (typed, flag) => typed.split(",").flatMap((item) => framesIn(item, flag)),
};

/** The same flag, with a list of values. */
export function listed<T>(flag: Flag<T>): Flag<T[]> {
  return { ...flag, value: listOf(flag.value) };
}

/** The page sizes that `--page-size` or `--sweep` gives, if either does. */
export function pageSizesIn(flags: { pageSize?: number[]; sweep?: boolean }): number[] | undefined {
  if (flags.sweep && flags.pageSize) throw new ConfigError("give --sweep or --page-size, not both");
  return flags.sweep ? SWEPT_PAGE_SIZES : flags.pageSize;
}

/** One list for each field of `T`. */
export type Lists<T> = { [Key in keyof T]?: readonly T[Key][] };

/** Every way to take one value from each list. The first list changes most slowly. */
export function combinations<T extends object>(lists: Lists<T>, limit: number): Partial<T>[] {
  let found: Partial<T>[] = [{}];
  for (const [key, values] of Object.entries<readonly unknown[] | undefined>(lists)) {
    if (values === undefined) continue;
    requireFew(found.length * values.length, limit);
    found = found.flatMap((earlier) => values.map((value) => ({ ...earlier, [key]: value })));
  }
  return found;
}

export function requireFew(count: number, limit: number): void {
  if (count <= limit) return;
  throw new ConfigError(`the lists make too many combinations: the limit is ${limit}`);
}

/** One number, or a range: `1-4` is 1, 2, 3 and 4. */
function framesIn(item: string, flag: string): (number | "all")[] {
  const ends = /^\s*(\d+)\s*(?:-|\.\.)\s*(\d+)\s*$/.exec(item);
  if (ends === null) return [MACHINE_FLAGS.frames.value.parse(item, flag)];
  const first = Number(ends[1]);
  const last = Number(ends[2]);
  if (last < first) throw new ConfigError(`the range ${item} is backwards; try ${last}-${first}`);
  return Array.from({ length: Math.min(last - first + 1, LONGEST_RANGE) }, (_, i) => first + i);
}

/** What `--help` says of the flags in a table that take lists. */
export function listsHelp(table: FlagTable): string {
  const names = Object.keys(table).filter((key) => table[key].value.isList).map(flagName);
  return `These take lists, such as 4K,16K,2M, and --frames a range, such as 1-8:\n  ${
    names.join(" ")
  }`;
}
