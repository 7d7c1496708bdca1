/** The page table as a tree, for `table`. */

import { byteSize, grouped, hex, plural } from "../base/format.ts";
import type { PageRun, TableNode } from "../engine/inspect/table_tree.ts";
import { paragraph, range } from "./layout.ts";
import { pageMarks } from "./paging.ts";
import type { TableReport } from "./reports.ts";
import type { Paint } from "./style.ts";

const MAX_ROWS = 18;
/** This many full tables side by side fold into one row. */
const FOLD = 3;

/** A row of the tree: `pages` are those that it accounts for itself, from `address` on. */
interface TreeRow {
  text: string;
  address: number;
  pages: number;
  /** The table whose rows go under this one. */
  node?: TableNode;
  folded?: boolean;
  /** Whether its pages lie in frames that do not follow each other. */
  scattered?: boolean;
}

export function drawTable(report: TableReport, paint: Paint): string[] {
  const { root, from, all, tables, tableFrames, tableBytes, flatBytes, pageSize } = report;
  const rows = [...rowsUnder(root, report, "")];
  const shown = all ? rows : rows.slice(0, MAX_ROWS);
  // A table's row says little without a row under it.
  while (shown.at(-1)?.node !== undefined) shown.pop();
  const rest = rows.slice(shown.length);
  const pagesIn = (some: TreeRow[]): number => some.reduce((sum, row) => sum + row.pages, 0);

  const notes: string[] = [];
  const earlier = root.pages - pagesIn(rows);
  if (earlier > 0) {
    notes.push(`… ${plural(earlier, "page")} below ${hex(from)} left out: \`table\``);
  }
  if (shown.some((row) => row.folded)) {
    notes.push("… full tables are folded: `table all` opens them");
  }
  if (shown.some((row) => row.scattered)) {
    notes.push("… `table all` gives each scattered page's frame");
  }
  if (rest.length > 0) {
    const next = rest.find((row) => row.pages > 0) ?? rest[0];
    notes.push(
      `… ${plural(pagesIn(rest), "more page")}: \`table ${hex(next.address)}\` goes on, ` +
        "or `table all`",
    );
  }
  return [
    `level 1 table at ${hex(root.table)} (the root): ${pagesInUse(root)}`,
    ...shown.map((row) => row.text),
    ...notes.map((note) => paint("dim", note)),
    "",
    ...paragraph(
      `${plural(tables, "table")}: ${byteSize(tableBytes)} of entries, in ` +
        `${plural(tableFrames, "frame")} (${byteSize(tableFrames * pageSize)}).`,
    ),
    `One flat table would take ${byteSize(flatBytes)}.`,
  ];
}

/** A page is mapped only while it has a frame. */
function pagesInUse(root: TableNode): string {
  const mappedIn = ({ children, runs }: TableNode): number =>
    children.reduce((sum, child) => sum + mappedIn(child), 0) +
    runs.reduce((sum, run) => sum + (run.where === "ram" ? run.pages : 0), 0);
  const mapped = mappedIn(root);
  const pages = plural(root.pages, "page");
  return mapped === root.pages ? `${pages} mapped` : `${pages} in use, ${grouped(mapped)} mapped`;
}

function* rowsUnder(node: TableNode, report: TableReport, indent: string): Generator<TreeRow> {
  const { from } = report;
  const sizeOf = ({ pinned }: PageRun): number =>
    pinned === "large" ? report.largePageSize : report.pageSize;
  const rows = [
    ...tableRows(node.children.filter((child) => child.address + child.span > from), report),
    ...node.runs.filter((run) => run.address + run.pages * sizeOf(run) > from)
      .flatMap((run) => report.all ? pagesOf(run, sizeOf(run)) : [run])
      .map((run) => runRow(run, sizeOf(run))),
  ].sort((a, b) => a.address - b.address);
  for (const [i, row] of rows.entries()) {
    const last = i === rows.length - 1;
    yield { ...row, text: `${indent}${last ? "└" : "├"} ${row.text}` };
    if (row.node) yield* rowsUnder(row.node, report, indent + (last ? "  " : "│ "));
  }
}

function tableRows(nodes: TableNode[], { all, pageSize }: TableReport): TreeRow[] {
  const rows: TreeRow[] = [];
  for (let i = 0; i < nodes.length;) {
    const { index, level, table, address, span } = nodes[i];
    let full = 0;
    while (!all && isFull(nodes[i + full], pageSize) && nodes[i + full].index === index + full) {
      full++;
    }
    if (full >= FOLD) {
      const text = `${indexes(index, full)} ${range(address, full * span)} in ` +
        plural(full, "full table");
      rows.push({ text, address, pages: full * span / pageSize, folded: true });
      i += full;
    } else {
      const text = `${indexes(index, 1)} level ${level} table at ${hex(table)}`;
      rows.push({ text, address, pages: 0, node: nodes[i] });
      i++;
    }
  }
  return rows;
}

/** A scattered run, as a run for each page. */
function pagesOf(run: PageRun, pageSize: number): PageRun[] {
  return (run.frames ?? run.swapSlots)?.map((place, i) => ({
    ...run,
    index: run.index + i,
    address: run.address + i * pageSize,
    pages: 1,
    contiguous: true,
    frame: place,
    swapSlot: place,
  })) ?? [run];
}

function runRow(run: PageRun, pageSize: number): TreeRow {
  const { index, address, pages, frame, contiguous, where, swapSlot } = run;
  const place = {
    ram: contiguous ? hex(frame) : "scattered",
    swap: contiguous ? `swap slot ${swapSlot}` : "swap",
    nowhere: "no frame",
  }[where];
  const text = `${indexes(index, pages)} ${range(address, pages * pageSize)} → ` +
    [place, plural(pages, "page"), ...pageMarks(run)].join(", ");
  return { text, address, pages, scattered: where === "ram" && !contiguous };
}

/** Whether a table has all its pages, and nothing to show about any of them. */
function isFull(node: TableNode | undefined, pageSize: number): boolean {
  const isPlain = ({ children, runs }: TableNode): boolean =>
    children.every(isPlain) && runs.length <= 1 &&
    runs.every((run) => run.where !== "swap" && run.rights === "rw" && run.pinned === undefined);
  return node !== undefined && node.pages * pageSize === node.span && isPlain(node);
}

export function indexes(first: number, count: number): string {
  return count === 1 ? `[${first}]` : `[${first}-${first + count - 1}]`;
}
