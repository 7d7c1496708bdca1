/** Pieces that the pictures are built from. They measure text, so paint it afterwards. */

import { hex } from "../base/format.ts";

/** The width of where the output goes. Whoever prints sets it. */
export const screen = { columns: 80 };

/** The most that text and pictures take, however wide the screen is. */
export function width(): number {
  return Math.min(screen.columns, 80);
}

/**
 * Rows as aligned columns. `align` has an `l` or an `r` for each column; the default is all `r`.
 */
export function columns(rows: string[][], align = "r".repeat(rows[0].length)): string[] {
  const widths = [...align].map((_, i) =>
    rows.reduce((widest, row) => Math.max(widest, row[i]?.length ?? 0), 0)
  );
  const pad = (cell: string, i: number): string =>
    align[i] === "r" ? cell.padStart(widths[i]) : cell.padEnd(widths[i]);
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}

/** `columns`, leaving out as many of the `optional` ones, in that order, as the screen requires. */
export function columnsThatFit(rows: string[][], align: string, optional: number[]): string[] {
  for (let left = 0;; left++) {
    const isKept = (_: string, i: number): boolean => !optional.slice(0, left).includes(i);
    const lines = columns(
      rows.map((row) => row.filter(isKept)),
      [...align].filter(isKept).join(""),
    );
    if (left === optional.length || lines.every((line) => line.length <= width())) return lines;
  }
}

// deno-lint-ignore no-control-regex
const COLOUR = /\x1b\[\d+m/g;

/** Breaks the lines that are wider than the screen between words, where a terminal would not. */
export function fitted(lines: string[]): string[] {
  const length = (text: string): number => text.replace(COLOUR, "").length;
  return lines.flatMap((line) => {
    if (length(line) <= screen.columns) return [line];
    const indent = `${/^[ │├└]*/.exec(line)?.[0].replace("├", "│").replace("└", " ")}  `;
    const pieces = [""];
    for (const word of line.split(/(?<=\S)(?= )/)) {
      const last = pieces.length - 1;
      if (pieces[last] === "" || length(pieces[last] + word) <= screen.columns) {
        pieces[last] += word;
      } else pieces.push(indent + word.trimStart());
    }
    return pieces;
  });
}

/** Words, filled into lines. */
export function wrap(words: string[], room: number = width()): string[] {
  const lines: string[] = [];
  for (const word of words) {
    const last = lines.length - 1;
    if (last >= 0 && lines[last].length + 1 + word.length <= room) lines[last] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}

export function paragraph(text: string): string[] {
  return wrap(text.split(" "));
}

/** A paragraph after `lead`, with its later lines indented to match. */
export function hanging(lead: string, text: string): string[] {
  return wrap(text.split(" "), width() - lead.length)
    .map((line, i) => (i === 0 ? lead : " ".repeat(lead.length)) + line);
}

/** Paragraphs that each hang from a name, with the names in one column. */
export function sheet(rows: [name: string, text: string][]): string[] {
  const widest = Math.max(...rows.map(([name]) => name.length));
  return rows.flatMap(([name, text]) => hanging(`${name.padEnd(widest)}  `, text));
}

/** A bar that is empty only at 0, and full only at 1. */
export function bar(fraction: number, length: number): string {
  const least = fraction > 0 ? 1 : 0;
  const most = fraction < 1 ? length - 1 : length;
  const filled = Math.min(Math.max(Math.round(fraction * length), least), most);
  return "█".repeat(filled) + "░".repeat(length - filled);
}

/** `66.67%`. It gets more digits where two would round it to none or all. */
export function percent(fraction: number): string {
  const margin = 100 * Math.min(fraction, 1 - fraction);
  const digits = margin <= 0 ? 2 : Math.max(2, -Math.floor(Math.log10(margin)));
  return `${(100 * fraction).toFixed(digits)}%`;
}

/** `0x1000-0x1fff`. */
export function range(start: number, bytes: number): string {
  return `${hex(start)}-${hex(start + bytes - 1)}`;
}

/** The bars beside a table whose rows take `used` columns. The worst rate's is full. */
export function rateBars(rates: number[], used: number): string[] | undefined {
  const worst = Math.max(...rates) || 1;
  const length = Math.min(width() - used - 2, 24);
  return length < 2 ? undefined : rates.map((rate) => bar(rate / worst, length));
}
