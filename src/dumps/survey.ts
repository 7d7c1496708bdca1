/** Goes through all of a dump's tables once, for `table` and `check`. */

import { PagewalkError } from "../base/errors.ts";
import { grouped, hex } from "../base/format.ts";
import { familyOf } from "./families.ts";
import { type Entry, Right } from "./family.ts";
import { canonical, spanAt } from "./formats.ts";
import type { RealTables } from "./tables.ts";

/** They can map 8 million pages. */
export const MAX_TABLES = 2 ** 14;
/** A kernel reaches its tables through one or two entries that lead to a table of another level. */
const MAX_LOOPS = 16;

/** An entry that is not absent, and where it is. */
export interface Visit {
  entry: Entry;
  depth: number;
  table: bigint;
  index: number;
  /** The first virtual address that it maps. */
  address: bigint;
  /** What it and all the entries above it allow. */
  rights: number;
  parent?: Visit;
  /** For a pointer, why it is not followed: its table is one above it, was seen, or is lacking. */
  stop?: "loop" | "seen" | "outside";
}

/** Calls `visit` in the order of the addresses, a pointer before its table. Counts the tables. */
export function survey(tables: RealTables, visit: (one: Visit) => void): number {
  const { cpu, cpu: { format, root } } = tables;
  const family = familyOf(format);
  const depths = new Map<bigint, number>([[root, 0]]);
  /** A table that two pointers share is listed again only if they allow different things. */
  const seen = new Set<string>();
  let loops = 0;

  const stopAt = (pointer: Visit): Visit["stop"] => {
    const { entry: { target }, depth, rights } = pointer;
    if (!tables.holds(target)) return "outside";
    if (depths.getOrInsert(target, depth + 1) !== depth + 1 && ++loops > MAX_LOOPS) {
      throw notTables("its tables point at each other from level to level", root);
    }
    for (let above: Visit | undefined = pointer; above; above = above.parent) {
      if (above.table === target) return "loop";
    }
    const key = `${target} ${depth} ${rights}`;
    if (seen.has(key)) return "seen";
    if (seen.add(key).size <= MAX_TABLES) return undefined;
    throw notTables(`it has more than ${grouped(MAX_TABLES)} tables, which is the limit`, root);
  };

  const list = (table: bigint, depth: number, parent?: Visit): void => {
    const span = BigInt(spanAt(format, depth));
    const raws = tables.entriesOf(table);
    for (let index = 0; index < raws.length; index++) {
      if (raws[index] === 0n) continue;
      const entry = family.read(raws[index], depth, cpu);
      if (entry.kind === "absent") continue;
      const offset = BigInt(index) * span;
      const address = parent ? parent.address + offset : canonical(format, offset);
      const rights = (parent?.rights ?? Right.all) & entry.rights;
      const one: Visit = { entry, depth, table, index, address, rights, parent, stop: undefined };
      if (entry.kind === "table") one.stop = stopAt(one);
      visit(one);
      if (entry.kind === "table" && one.stop === undefined) list(entry.target, depth + 1, one);
    }
  };

  list(root, 0);
  return depths.size;
}

function notTables(sign: string, root: bigint): PagewalkError {
  return new PagewalkError(
    "file",
    `what is at ${hex(root)} may be no page table: ${sign}; check --base and the registers, or ` +
      "`walk` one address",
  );
}
