/** The first lines of a trace, on which formats are tried. */

import type { Format, Radix } from "./format.ts";
import { Scanner } from "./scanner.ts";

/** A format is told by this much of a trace. */
export const SAMPLE_BYTES = 2 ** 16;
const MAX_HEADER_LINES = 16;

/** Valgrind's own lines, with or without a time: messages, superblocks and unwind tables. */
export const VALGRIND =
  /^\s*(?:(==|--|\*\*)[\d:.\s]*\d\1|SB\s+[\da-f]+\s*(?:#|$)|0x[\da-f]+:\s+\[\d+\]=\{)/i;
/** Blank lines and rows, comments, a spreadsheet's `sep=`, and the Ctrl-Z that ends a DOS file. */
// deno-lint-ignore no-control-regex
const BLANK = /^(?:[\s,]*$|\s*(?:#|\/\/|;|\x1a$|sep=.$))/i;

/** It starts like a comment, but with a spreadsheet's error or an empty cell. */
const SHEET_ROW = /^(?:#(?:N\/A|NAME\?|[A-Z/0]+!)|;[^\s;]+;)/;

export function isNoise(line: string): boolean {
  return VALGRIND.test(line) || (BLANK.test(line) && !SHEET_ROW.test(line));
}

/** Whether the rest of the line is of `format`. If so, the cursor is then at the next line. */
export function readsLine(format: Format, scanner: Scanner): boolean {
  scanner.blanks();
  do {
    if (!format.parse(scanner)) return false;
    if (scanner.endLine()) return true;
  } while (format.repeats);
  return false;
}

/** The first lines of a trace that are not noise. */
export class Sample {
  readonly lines: string[] = [];
  /** Where the last line ends. */
  readonly end: number;
  readonly #scanner = new Scanner();
  readonly #starts: number[] = [];
  /** The number of each line in the block, from 1, with the noise counted. */
  readonly #numbers: number[] = [];

  constructor(block: Uint8Array) {
    const scanner = this.#scanner;
    scanner.load(block);
    for (let number = 1; scanner.at < Math.min(block.length, SAMPLE_BYTES); number++) {
      const start = scanner.at;
      scanner.skipLine();
      const line = scanner.textFrom(start);
      if (isNoise(line)) continue;
      this.lines.push(line);
      this.#starts.push(start);
      this.#numbers.push(number);
    }
    this.end = scanner.at;
  }

  /** Each line split into columns, as `--columns` splits it. */
  rows(): string[][] {
    return this.lines.map((line) =>
      line.replace(/\s(?:#|\/\/).*/, "").trim().split(/\s*[,:;]\s*|\s+/)
        .filter((cell, i, cells) => cell !== "" || i < cells.length - 1)
    );
  }

  explains(format: Format): boolean {
    return this.#starts.every((start) => this.#reads(format, start));
  }

  linesRead(format: Format): number {
    return this.#starts.filter((start) => this.#reads(format, start)).length;
  }

  /**
   * How many lines at the start look like a header, or 0. They do if they are few, hold all the
   * lines that are not of `format`, and are followed by at least as many that are.
   */
  headerLength(format: Format): number {
    const count = this.#starts.findLastIndex((start) => !this.#reads(format, start)) + 1;
    const isHeader = count > 0 && count <= MAX_HEADER_LINES && 2 * count <= this.lines.length;
    return isHeader ? this.#numbers[count - 1] : 0;
  }

  /**
   * The radix of the addresses without `0x`: hex if one has a letter or a leading zero, and
   * otherwise the format's own. There is nothing to guess if every address has its `0x`.
   */
  guessRadix(format: Format): Radix | undefined {
    const scanner = this.#scanner;
    let radix: Radix | undefined;
    for (const start of this.#starts) {
      const starts: number[] = [];
      scanner.starts = starts;
      if (!this.#reads(format, start)) continue;
      for (const at of starts) {
        scanner.at = at;
        if (scanner.atPrefix()) continue;
        scanner.hexAddress();
        if (/^0.|[a-f]/i.test(scanner.textFrom(at))) return "hex";
        radix = format.radix;
      }
    }
    return radix;
  }

  #reads(format: Format, start: number): boolean {
    this.#scanner.at = start;
    return readsLine(format, this.#scanner);
  }
}
