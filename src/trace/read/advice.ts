/** What to tell the user about lines that cannot be read. */

import { grouped } from "../../base/format.ts";
import type { Sample } from "./sample.ts";
import { choicesOf } from "./choices.ts";
import { type ColumnName, type TableLayout, tableOf } from "./table.ts";

const MOST_CHOICES = 4;

/** Whether so few lines are bad that the rest is worth reading without them. */
export function areFew(bad: number, lines: number): boolean {
  return bad <= Math.max(lines / 50, 1) && 2 * bad < lines;
}

export const SKIP_BAD = " (--skip-bad goes on past such lines)";

export function howManyBad(bad: number, sample: Sample): string {
  return `, like ${grouped(bad)} of the first ${grouped(sample.lines.length)} lines`;
}

export function headerAdvice(lines: number): string {
  return `; if lines 1 to ${lines} are a header, pass --skip-lines ${lines}`;
}

/**
 * The first line split into columns. If only one can be the address, a `--columns` follows that
 * reads more than `read` lines; and if several can, the user is shown each.
 */
export function columnsAdvice(sample: Sample, read = 0): string {
  const rows = sample.rows();
  const cells = rows[0].slice(0, 8).map((cell) => `[${cell.slice(0, 24)}]`).join(" ");
  const start = `the first line has the columns ${cells}${rows[0].length > 8 ? " …" : ""}`;
  if (rows[0].length === 1) return `${start}; --skip-bad goes on past such lines`;
  const choices = choicesOf(rows.slice(0, 200));
  const [{ columns = [] } = {}] = choices;
  const isSupported = choices.length === 1 && supports(sample, columns) &&
    !losesWrites(rows, columns) && sample.linesRead(tableOf(columns)) > read;
  if (isSupported) return `${start}; as a guess, try --columns ${columns.join(",")}`;
  const unclear = `${start}; it is not clear which is the address`;
  if (choices.length < 2) return `${unclear}, but --columns can name one`;
  const shown = choices.slice(0, MOST_CHOICES).map(({ columns, values }) =>
    `column ${columns.indexOf("address") + 1} has ${values.join(", ")} ` +
    `(--columns ${columns.join(",")})`
  );
  return `${unclear}: ${shown.join("; ")}`;
}

/** Whether a column that would be passed over looks like one of reads and writes. */
function losesWrites(rows: string[][], columns: ColumnName[]): boolean {
  if (columns.includes("op")) return false;
  return rows[0].some((_, i) => {
    const cells = rows.map((row) => row[i]?.toLowerCase() ?? "");
    const flags = cells.filter((cell) => /^(?:[01rw]|read|write)$/.test(cell));
    return (columns[i] ?? "-") === "-" && flags.length > rows.length / 2 && new Set(flags).size > 1;
  });
}

/** A line with other addresses in it is no simple table. */
function supports(sample: Sample, columns: ColumnName[]): boolean {
  const addresses = columns.includes("pc") ? 2 : 1;
  return sample.lines.every((line) => (line.match(/\b0x/gi)?.length ?? 0) <= addresses) &&
    sample.linesRead(tableOf(columns)) >= 0.8 * sample.lines.length;
}

/** Names a cell that is needed, and empty. */
export function emptyCell(
  line: string,
  columns: readonly ColumnName[],
  split: TableLayout["split"],
): string | undefined {
  const unquoted = line.replace(/"([^"]*)"/g, (_, text) => text.trim() && "x");
  const cells = unquoted.split(split.length === 1 ? split : /[,;]/);
  const empty = columns.find((column, i) => column !== "-" && cells[i]?.trim() === "");
  return empty && `the ${empty} is empty`;
}
