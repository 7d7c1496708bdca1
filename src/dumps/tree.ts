/** A dump's tables as rows of a tree, in which like entries make one row. */

import { type Entry, type Reason, Right } from "./family.ts";
import { type PagingFormatName, spanAt } from "./formats.ts";
import { survey, type Visit } from "./survey.ts";
import type { RealTables } from "./tables.ts";

/** What is kept for a screen, and for `all`. */
const MAX_ROWS = { screen: 18, all: 100_000 };

/** `count` neighbouring entries of one table. */
export interface RealTreeRow {
  /** `full` is for pointers to tables whose pages are all there and all alike. */
  kind: Exclude<Entry["kind"], "absent"> | "full";
  depth: number;
  index: number;
  count: number;
  address: bigint;
  bytes: number;
  /** The first frame or table. */
  target: bigint;
  /** Whether the frames do not follow each other. */
  isScattered: boolean;
  /** What holds after all levels, such as `r-x user`. */
  rights: string;
  reason?: Reason;
  stop?: Visit["stop"];
}

export interface RealTree {
  format: PagingFormatName;
  root: bigint;
  levels: string[];
  /** In all the tables, with one that is shared counted once. */
  tables: number;
  pages: number;
  bytes: number;
  rows: RealTreeRow[];
  /** Where the rows that were left out begin. */
  next?: bigint;
}

export function rightsText(rights: number): string {
  const letter = (right: Right, text: string): string => rights & right ? text : "-";
  return letter(Right.read, "r") + letter(Right.write, "w") + letter(Right.execute, "x") +
    (rights & Right.user ? " user" : " kernel");
}

const RIGHTS_TEXTS = Array.from({ length: Right.all + 1 }, (_, rights) => rightsText(rights));

/**
 * The rows from address `from` on. With `all`, a run of pages has frames that follow each other.
 */
export function treeOf(tables: RealTables, from: bigint, all: boolean): RealTree {
  const { format, root } = tables.cpu;
  const most = all ? MAX_ROWS.all : MAX_ROWS.screen;
  const spans = format.levels.map((_, depth) => spanAt(format, depth));
  const rows: RealTreeRow[] = [];
  let pages = 0;
  let bytes = 0;

  /** Lengthens the last row, if `row` goes on from it. */
  const add = (row: RealTreeRow): void => {
    const last = rows.at(-1);
    const follows = last !== undefined && row.target === last.target + BigInt(last.bytes);
    if (last === undefined || !areAlike(last, row) || (all && !follows && row.kind === "page")) {
      rows.push(row);
      return;
    }
    last.isScattered ||= row.isScattered || !follows;
    last.count += row.count;
    last.bytes += row.bytes;
  };

  /** A table that is one run of pages needs no row for itself. */
  const foldFullTable = (): void => {
    const run = rows[rows.length - 1];
    const pointer = rows.at(-2);
    if (pointer?.kind !== "table" || pointer.depth !== run.depth - 1) return;
    if (run.bytes < pointer.bytes || (run.kind !== "page" && run.kind !== "full")) return;
    rows.length -= 2;
    add({ ...run, kind: "full", depth: pointer.depth, index: pointer.index, count: 1 });
    foldFullTable();
  };

  const count = survey(tables, ({ entry, depth, index, address, rights, stop }) => {
    const { target, flaw } = entry;
    const kind = entry.kind as RealTreeRow["kind"];
    if (kind === "page") {
      pages++;
      bytes += spans[depth];
    }
    // The rows of one path beyond the limit may still be folded into those before it.
    if (rows.length > most + spans.length || address + BigInt(spans[depth]) <= from) return;
    add({
      kind,
      depth,
      index,
      count: 1,
      address,
      bytes: spans[depth],
      target,
      isScattered: false,
      rights: RIGHTS_TEXTS[rights],
      reason: flaw?.reason,
      stop,
    });
    if (!all) foldFullTable();
  });
  const shown = rows.slice(0, most);
  // A table's row says little without a row under it.
  while (shown.length > 1 && rows[shown.length]?.depth > shown[shown.length - 1].depth) shown.pop();
  const next = rows[shown.length]?.address;
  const { name, levels } = format;
  return { format: name, root, levels, tables: count, pages, bytes, rows: shown, next };
}

function areAlike(last: RealTreeRow, row: RealTreeRow): boolean {
  const isRepeatable = row.kind !== "table" ||
    (row.stop !== undefined && row.target === last.target);
  return isRepeatable && last.kind === row.kind && last.depth === row.depth &&
    last.index + last.count === row.index && last.stop === row.stop &&
    last.rights === row.rights && last.reason === row.reason;
}
