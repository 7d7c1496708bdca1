import { PagewalkError } from "../../base/errors.ts";
import { requireText } from "../../io/encoding.ts";
import { concat } from "../../io/files.ts";
import { areFew, columnsAdvice, emptyCell, headerAdvice, howManyBad, SKIP_BAD } from "./advice.ts";
import { detect, type Fit, otherReading } from "./detect.ts";
import type { Format, Radix } from "./format.ts";
import { LIST } from "./formats.ts";
import { type Headings, headingsOf } from "./headings.ts";
import type { Lines } from "./lines.ts";
import type { ReadOptions } from "./reading.ts";
import { readsLine, Sample, SAMPLE_BYTES, VALGRIND } from "./sample.ts";
import { tableOf } from "./table.ts";

/** A title starts with a word that cannot be a hex number. */
const TITLE = /^[\s\p{P}\p{S}]*(?![\da-f]+\b)\p{L}{2}/iu;

/** Up to a colon or an equals sign, or else up to the first number. */
const LABEL = /^(?:[^:=]{1,200}[:=]|[^\d[]{1,200})/;
/** Three numbers, or two of a list that goes on. */
const RUN = /^[\s[]*(?:\d\w*[\s,;]+){2}\d|^[\s[]*(?:\d\w*\s*,\s*){2}/;
/** A first line with more numbers than this is data, if the lines after it are numbers too. */
const MOST_COUNTS = 4;

/** How to read a trace. */
export interface Choice {
  format: Format;
  radix: Radix | undefined;
  /** What to say of a line that the format cannot read. */
  complaint(line: string): string;
  bareNumbers: boolean;
  remarks: string[];
}

function sampleOf(line: string): Sample {
  return new Sample(new TextEncoder().encode(`${line}\n`));
}

/** Holds the start of a trace back until it shows how to read the rest. */
export class Opening {
  /** What has come since the preamble. */
  held: Uint8Array = new Uint8Array();
  titleLine: number | undefined;

  readonly #lines: Lines;
  readonly #options: ReadOptions;
  readonly #table: Format | undefined;
  #headings: Headings | undefined;
  #labelledLine: number | undefined;

  constructor(lines: Lines, options: ReadOptions) {
    this.#lines = lines;
    this.#options = options;
    this.#table = options.columns && tableOf(options.columns);
  }

  /** Adds a block, or with none notes the end. Decides once it has a whole sample, or all. */
  add(block: Uint8Array | undefined): Choice | undefined {
    const { name, scanner } = this.#lines;
    if (block !== undefined) this.held = concat([this.held, block]);
    while (this.held.length >= (block === undefined ? 1 : SAMPLE_BYTES)) {
      const start = new TextDecoder().decode(this.held.subarray(0, SAMPLE_BYTES));
      requireText(name, start, "; a binary trace may need --format champsim");
      this.#lines.load(this.held);
      this.#passPreamble();
      const choice = scanner.at === 0 ? this.#choose(new Sample(this.held)) : undefined;
      if (choice !== undefined) return choice;
      this.held = this.held.subarray(scanner.at);
    }
  }

  /** Passes over noise, one title and one line of headings. */
  #passPreamble(): void {
    const lines = this.#lines;
    const { scanner } = lines;
    for (let start = 0; start < scanner.bytes.length; start = scanner.at, lines.number++) {
      if (lines.number < (this.#options.skipLines ?? 0)) {
        lines.take(start);
        continue;
      }
      const isRow = this.#table !== undefined && readsLine(this.#table, scanner);
      const text = lines.take(start);
      // After headings that are no comment, the rows have begun.
      const isOpen = !isRow && this.#headings?.isComment !== false;
      const headings = isOpen && !VALGRIND.test(text) ? headingsOf(text) : undefined;
      this.#headings = headings ?? this.#headings;
      if (lines.isNoise(text) || headings !== undefined) continue;
      const label = isOpen ? this.#labelLength(start) : 0;
      if (label > 0) {
        this.#labelledLine = lines.number + 1;
        scanner.at = start + label;
        return;
      }
      const isTitle = isOpen && this.#isTitle(text);
      const isPreamble = isTitle || this.#isCounts(text);
      if (!isPreamble) {
        scanner.at = start;
        return;
      }
      this.titleLine = lines.number + 1;
    }
  }

  /** The bytes of a label before the start of a list, as in `Reference string: 5, 1, 4`, or 0. */
  #labelLength(start: number): number {
    const { bytes, at } = this.#lines.scanner;
    const line = new TextDecoder("latin1").decode(bytes.subarray(start, at));
    const [label = ""] = LABEL.exec(line) ?? [];
    const numbers = line.slice(label.length);
    if (!TITLE.test(this.#lines.scanner.textFrom(start)) || !RUN.test(numbers)) return 0;
    // Numbers above lines of another kind describe those, as `sizes: 4096 16 4` does.
    const fit = this.#fit(new Sample(bytes.subarray(start + label.length)));
    return fit?.format === LIST && sampleOf(numbers).explains(LIST) ? label.length : 0;
  }

  #isTitle(text: string): boolean {
    const { scanner, skipped } = this.#lines;
    if (this.titleLine !== undefined || skipped > 0 || !TITLE.test(text)) return false;
    // `READ 0x1000` starts with a word too, but then so does the next line.
    const [next = ""] = new Sample(scanner.bytes.subarray(scanner.at)).lines;
    return !(/\d/.test(text) && TITLE.test(next) && /\d/.test(next));
  }

  /** Whether this is a first line of numbers, such as `6 2`, that is unlike all those after it. */
  #isCounts(text: string): boolean {
    const { scanner, skipped } = this.#lines;
    const isFirst = this.titleLine === undefined && skipped === 0 && !this.#options.skipLines &&
      this.#headings?.isComment !== false;
    if (!isFirst || !/^[\s,;]*\d[\s\d,;]*(?:#.*)?$/.test(text)) return false;
    const rest = new Sample(scanner.bytes.subarray(scanner.at));
    const fit = rest.lines.length > 1 ? this.#fit(rest) : undefined;
    if (fit === undefined || fit.format.repeats || fit.bad > 0) return false;
    const haveOps = rest.rows().every((row) => row.some((cell) => /^[rwls]$/i.test(cell)));
    const line = sampleOf(text);
    const isRun = line.rows()[0].length > MOST_COUNTS && rest.explains(LIST);
    return haveOps || (rest.lines.length > 2 && !line.explains(fit.format) && !isRun);
  }

  #fit(sample: Sample): Fit | undefined {
    const table = this.#table;
    if (table === undefined) return detect(sample, this.#headings, this.#options.format);
    return { format: table, bad: sample.lines.length - sample.linesRead(table) };
  }

  #emptyCell(line: string): string | undefined {
    const { columns = [], split = "any" } = this.#table
      ? this.#options as Partial<Headings>
      : this.#headings ?? {};
    return emptyCell(line, columns, split);
  }

  /** If no format will do, the whole sample is bad. */
  #choose(sample: Sample): Choice | undefined {
    const { format: name, skipBad } = this.#options;
    const lines = this.#lines;
    const table = this.#table;
    const count = sample.lines.length;
    const fit = this.#fit(sample);
    if (fit !== undefined && (name || table || skipBad || 2 * fit.bad <= count)) {
      return this.#choice(fit, sample);
    }
    const problem = name === "table"
      ? "the table has no headings"
      : "this is no known trace format";
    const cause = this.#headings?.isComment === false
      ? `this is no line with the columns ${this.#headings.columns}, as the headings have them`
      : `${problem}: ${columnsAdvice(sample)}`;
    while (lines.scanner.at < sample.end) {
      lines.number++;
      lines.passOver(lines.scanner.at, (line) => this.#emptyCell(line) ?? cause);
    }
  }

  /** The one other reading that is worth a note. */
  #rival(sample: Sample, format: Format): string | undefined {
    const labelled = this.#labelledLine;
    if (labelled === undefined) return otherReading(sample, format, this.#lines.number);
    return `line ${labelled} was read from its first number on; if it is all a title, pass ` +
      `--skip-lines ${labelled}`;
  }

  /** What to do about the lines that the chosen format cannot read. */
  #advice({ format, bad }: Fit, sample: Sample): string {
    const count = sample.lines.length;
    // One bad line is more likely a slip than a header.
    const header = bad > 1 ? sample.headerLength(format) : 0;
    if (header > 0) return headerAdvice(this.#lines.number + header);
    if (bad === 0 || areFew(bad, count)) return SKIP_BAD;
    return `${howManyBad(bad, sample)}; ${columnsAdvice(sample, count - bad)}`;
  }

  #choice({ format, bad }: Fit, sample: Sample): Choice {
    const { radix: given, format: name } = this.#options;
    if (given === "decimal" && format.isHexOnly) {
      const problem = `is in ${format.name} format, which is always hex`;
      throw new PagewalkError(
        "trace",
        `${this.#lines.name} ${problem}, so --radix decimal is wrong`,
      );
    }
    const radix = format.isHexOnly
      ? undefined
      : given ?? (format.radix && sample.guessRadix(format));
    const advice = this.#advice({ format, bad }, sample);
    const hint = (line: string): string =>
      radix === "decimal" && sampleOf(line).explains(format) ? "; for hex, pass --radix hex" : "";
    const { caveats = [] } = format;
    const isBare = (line: string): boolean => /^\s*\w+\s*(?:$|#)/.test(line);
    return {
      format,
      radix,
      complaint: (line) =>
        this.#emptyCell(line)?.concat(SKIP_BAD) ??
          `this is no ${format.expected}${advice}${hint(line)}`,
      remarks: [
        name === undefined ? this.#rival(sample, format) : undefined,
        ...caveats.filter((caveat) => sample.lines.some((line) => caveat.line.test(line))).map((
          { remark },
        ) => remark),
      ].filter((text) => text !== undefined),
      bareNumbers: format.name === "list" || sample.lines.every(isBare),
    };
  }
}
