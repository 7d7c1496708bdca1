/** What to tell the user about lines that cannot be read. */

import { grouped } from "../../base/format.ts";
import type { Sample } from "./sample.ts";
import { type ColumnName, neededColumns, OPS, type TableLayout, tableOf } from "./table.ts";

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
 * The first line split into columns, and a `--columns` that reads more than `read` lines, if any.
 */
export function columnsAdvice(sample: Sample, read = 0): string {
  const rows = sample.rows();
  const cells = rows[0].slice(0, 8).map((cell) => `[${cell.slice(0, 24)}]`).join(" ");
  const columns = guessColumns(rows.slice(0, 200));
  const isSupported = columns.length > 0 && supports(sample, columns) &&
    !losesWrites(rows, columns) && sample.linesRead(tableOf(columns)) > read;
  return `the first line has the columns ${cells}${rows[0].length > 8 ? " …" : ""}; ` +
    (isSupported ? `as a guess, try --columns ${columns.join(",")}` : whenUnsure(rows[0].length));
}

function whenUnsure(columns: number): string {
  return columns === 1
    ? "--skip-bad goes on past such lines"
    : "it is not clear which is the address, but --columns can name one";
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

/** A line with other addresses in it, or an instruction and its opcode, is no simple table. */
function supports(sample: Sample, columns: ColumnName[]): boolean {
  const op = columns.indexOf("op");
  const pc = columns.indexOf("pc");
  const isPlain = (line: string): boolean =>
    (line.match(/\b0x/gi)?.length ?? 0) <= (pc < 0 ? 1 : 2);
  const mayHavePc = op < 0 ? sample.rows()[0].length === columns.length : op > pc;
  return (pc < 0 || mayHavePc) && sample.lines.every(isPlain) &&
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

function guessColumns(rows: string[][]): ColumnName[] {
  const cellsIn = rows[0].slice(0, 32).map((_, i) => rows.map((row) => row[i] ?? ""));
  const mostly = (cells: string[], test: (cell: string) => boolean): boolean =>
    cells.filter((cell) => test(cell.replace(/^"(.*)"$/, "$1"))).length > 0.8 * cells.length;
  // An address is long, and a hex one more surely so. Of two, the first is the instruction's.
  const scores = cellsIn.map((cells) => {
    if (!mostly(cells, (cell) => /^(?:0x)?[\da-f]+$/i.test(cell))) return 0;
    const length = cells.reduce((sum, cell) => sum + cell.length, 0) / cells.length;
    return cells.some((cell) => /^0x|\d[a-f]|[a-f]\d/i.test(cell)) && length > 3 ? 100 : length;
  });
  const address = scores.lastIndexOf(Math.max(...scores));
  if (scores[address] === 0) return [];

  const columns: ColumnName[] = [];
  for (const [i, cells] of cellsIn.entries()) {
    const isFew = new Set(cells).size <= Math.max(cells.length / 4, 3);
    const likely: [ColumnName, boolean][] = [
      ["address", i === address],
      ["op", mostly(cells, (cell) => /\D/.test(cell) && Object.hasOwn(OPS, cell.toLowerCase()))],
      ["pc", scores[i] === 100],
      ["size", i > address && mostly(cells, (cell) => /^(?:1|2|4|8|16|32|64)$/.test(cell))],
      ["pid", i < address && isFew && mostly(cells, (cell) => /^p?\d{1,7}$/i.test(cell))],
    ];
    columns.push(likely.find(([name, holds]) => holds && !columns.includes(name))?.[0] ?? "-");
  }
  return neededColumns(columns);
}
