import { PagewalkError } from "../../base/errors.ts";
import { byteSize } from "../../base/format.ts";
import { MAX_LINE_BYTES } from "./input.ts";
import type { ReadOptions } from "./reading.ts";
import { isNoise, VALGRIND } from "./sample.ts";
import { Scanner } from "./scanner.ts";

/** A line that is no access, or not one that the machine can make. */
class BadLine extends PagewalkError {
  readonly location: { file: string; line: number; column: number; text: string };

  constructor(cause: string, file: string, line: number, text: string) {
    super("trace", cause);
    this.location = { file, line, column: Math.max(text.search(/\S/), 0) + 1, text };
  }
}

/** The lines of a trace, block by block: where the reader is, and what becomes of a bad one. */
export class Lines {
  readonly scanner: Scanner = new Scanner();
  /** The number of the line being read. */
  number = 0;
  skipped = 0;
  firstSkipped: number | undefined;
  /** Whether any of Valgrind's own lines were seen. */
  isValgrindLog = false;

  constructor(readonly name: string, private readonly options: ReadOptions) {}

  /** A line that is too long spans several chunks of input, and so is the first of its block. */
  load(block: Uint8Array): void {
    this.scanner.load(block);
    if (block.length <= MAX_LINE_BYTES) return;
    this.scanner.skipLine();
    if (this.scanner.at > MAX_LINE_BYTES) {
      this.number++;
      throw this.#error(0, `the line is too long: the limit is ${byteSize(MAX_LINE_BYTES)}`);
    }
    this.scanner.at = 0;
  }

  /** Moves past the line at `start`, and gives its text. */
  take(start: number): string {
    this.scanner.at = start;
    this.scanner.skipLine();
    return this.scanner.textFrom(start);
  }

  isNoise(text: string): boolean {
    if (!VALGRIND.test(text)) return isNoise(text);
    this.isValgrindLog = true;
    this.options.onValgrindLine?.(text);
    return true;
  }

  /** Moves past the line at `start`, which is no access. Unless it is noise, it is bad. */
  passOver(start: number, cause: (line: string) => string): void {
    const line = this.take(start);
    if (!this.isNoise(line)) this.bad(start, this.options.skipBad ? "" : cause(line));
  }

  bad(start: number, cause: string): void {
    if (!this.options.skipBad) throw this.#error(start, cause);
    this.skipped++;
    this.firstSkipped ??= this.number;
  }

  #error(start: number, cause: string): BadLine {
    return new BadLine(cause, this.name, this.number, this.take(start));
  }
}
