/** Finds the format of a text trace from its first lines. */

import type { Format, FormatName } from "./format.ts";
import * as formats from "./formats.ts";
import { type Headings, tablesUnder } from "./headings.ts";
import { LOGS } from "./logs.ts";
import type { Sample } from "./sample.ts";

const { COUNTED_LS, COURSE, DIN, EXTENDED_DIN, LACKEY, LIST, LS, PAIRS, PIN, SIZELESS_LACKEY } =
  formats;
const { FLAGGED, VALUED } = formats;
/** Only detection chooses these, and never `--format table`. */
const GUESSED_TABLES = [PAIRS, FLAGGED, VALUED];

/** A format, and how many of the sampled lines it cannot read. */
export interface Fit {
  format: Format;
  bad: number;
}

/**
 * The first format that explains every sampled line. Failing that, the one that reads the most,
 * so that an error can point at a line; and nothing if none reads any. With `name`, the best of
 * that name.
 */
export function detect(
  sample: Sample,
  headings: Headings | undefined,
  name: FormatName | undefined,
): Fit | undefined {
  const named = candidates(headings)
    .filter((format) =>
      name === undefined || (format.name === name && !GUESSED_TABLES.includes(format))
    );
  const isPlausible = (format: Format): boolean => {
    if (name !== undefined) return true;
    if (format === DIN) return mayBeDin(sample.rows());
    if (format === PAIRS) return mayBePairs(sample.rows()) && mayBeList(sample);
    if (format === FLAGGED) return mayBeFlagged(sample.rows());
    if (format === VALUED) return mayBeValued(sample.rows());
    return format !== LIST || mayBeList(sample);
  };
  const whole = named.find((format) => sample.explains(format) && isPlausible(format));
  if (whole !== undefined) return { format: whole, bad: 0 };
  const [best] = named.filter(isPlausible)
    .map((format) => ({ format, bad: sample.lines.length - sample.linesRead(format) }))
    .sort((a, b) => a.bad - b.bad);
  return name === undefined && best.bad === sample.lines.length ? undefined : best;
}

/** Which of two readings was taken, where the lines are numbers. `skipped` lines came before. */
export function otherReading(sample: Sample, format: Format, skipped: number): string | undefined {
  if (![LIST, DIN, PAIRS, FLAGGED].includes(format)) return undefined;
  const rows = sample.rows();
  if (rows.length < 2) return undefined;
  const [first, ...rest] = rows;
  const columns = rest[0].length;
  const isEven = rest.every((row) => row.length === columns);
  const mayBeHeader = first.length <= 4 &&
    (first.length < columns || (isEven && rest.length > 1 && first.length > columns));
  if (format === LIST && mayBeHeader) {
    const line = skipped + 1;
    return `line ${line} was taken as part of the list; if it is a header, pass ` +
      `--skip-lines ${line}`;
  }
  if (!isEven || first.length !== columns) return undefined;
  if (format === LIST && (columns === 3 || columns === 4)) {
    const hasOps = rows.every(([op]) => /^[012]$/.test(op));
    const names = hasOps && columns === 3 ? "op,pid,address" : `${"-,".repeat(columns - 1)}address`;
    return "the lines were taken as one list; if each is one access, pass its columns, such as " +
      `--columns ${names}`;
  }
  if (columns !== 2) return undefined;
  if (format === LIST && sample.explains(PAIRS)) {
    return "the lines were taken as one list; if each begins with an op, pass --columns op,address";
  }
  if (format !== LIST && sample.explains(LIST) && mayBeList(sample)) {
    const where = format === FLAGGED ? "end" : "begin";
    return `each line was taken to ${where} with an op; if they are all one list, pass --format list`;
  }
}

function candidates(headings: Headings | undefined): Format[] {
  const tables = headings === undefined ? [] : tablesUnder(headings);
  const columns = headings?.columns.join();
  // Headings come before the formats that must guess, unless they only confirm such a guess.
  const isConfirmed = headings?.hasPages === false &&
    ["address", "op,address", "address,op"].includes(columns ?? "");
  const plain = [DIN, COURSE, LS, SIZELESS_LACKEY];
  const headed = isConfirmed ? [...plain, ...tables] : [...tables, ...plain];
  const guessed = headings === undefined || headings.isComment;
  return [
    LACKEY,
    PIN,
    ...headed,
    ...guessed ? [COUNTED_LS, EXTENDED_DIN, PAIRS, FLAGGED, VALUED, LIST] : [],
    ...LOGS,
  ];
}

const NUMBER = /^(?:0x)?[\da-f]+[rw]?$/i;

/** The widest cell of a column. */
function width(rows: string[][], column: number): number {
  return rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0);
}

/** din ignores the rest of a line, so a list whose lines start with 0 to 5 would pass for it. */
function mayBeDin(rows: string[][]): boolean {
  const numeric = rows.filter((row) => row.every((cell) => NUMBER.test(cell)));
  if (2 * numeric.length < rows.length) return true;
  const columns = numeric.reduce((most, row) => Math.max(most, row.length), 0);
  // `0 7fff5a84` is din, and `0 7` is two pages of a list.
  if (columns <= 2) return width(numeric, 1) >= 2;
  // Alone, `0 7fff5a84 4` has an address and a size, and `0 12 14` is a list.
  if (numeric.length === 1) return columns === 3 && width(numeric, 1) > width(numeric, 2) + 1;
  // Among several lines, `1 4a0 4` has an address, and `1 20 4 7` is a list.
  return width(numeric, 1) >= (columns === 3 ? 3 : 4);
}

/** Two numbers on each line, of which the first is mostly a read's or a write's: `1 7`. */
function mayBePairs(rows: string[][]): boolean {
  const pairs = rows.filter((row) => row.length === 2 && /^[01]$/.test(row[0]));
  return rows.length > 1 && pairs.length >= 0.75 * rows.length;
}

/** Two numbers on each line, of which the second is always 0 or 1: `37 1`. */
function mayBeFlagged(rows: string[][]): boolean {
  return rows.length > 2 && rows.every((row) => row.length === 2 && /^[01]$/.test(row[1]));
}

/** A write has its value and a read has none: `W 0x10 7`, `R 0x10`. */
function mayBeValued(rows: string[][]): boolean {
  const isWrite = ([op]: string[]): boolean => /^w/i.test(op);
  // If every line has three columns, the third may as well be a size.
  return !rows.every(isWrite) &&
    rows.every((row) => /^[rw]/i.test(row[0]) && row.length === (isWrite(row) ? 3 : 2));
}

/** A table of numbers would pass for a list, and so would numbers with commas in them. */
function mayBeList(sample: Sample): boolean {
  const rows = sample.rows().filter((row) => row.every((cell) => NUMBER.test(cell)));
  if (rows.length < 2) return true;
  if (sample.lines.every((line) => /^\s*\d{1,3}(?:,\d{3})*\s*$/.test(line))) return false;
  const columns = rows[rows.length >> 1].length;
  // A few rows may be cut short or run together, and it is a table still.
  if (rows.filter((row) => row.length === columns).length < 0.75 * rows.length) return true;
  const widths = Array.from({ length: Math.min(columns, 20) }, (_, column) => width(rows, column));
  // `7 0 12` is a list and `1 4096 4` a table. In longer rows, a list's numbers are of like width.
  return columns <= 3 ? Math.max(...widths) <= 2 : Math.max(...widths) - Math.min(...widths) <= 1;
}
