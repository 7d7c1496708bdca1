/** Standard output and standard error. */

import { fileError } from "../io/files.ts";
import { environment, may } from "../io/permissions.ts";
import { fitted, hanging, screen } from "../view/layout.ts";
import { coloured, type Paint, plain } from "../view/style.ts";

type Stream = typeof Deno.stdout;

const ENCODER = new TextEncoder();

/** The exit code, as far as it is known. Set it before printing, as the reader may leave then. */
export const verdict = { code: 0 };

/** Colour only on a terminal that wants it, and only if `styleText` may read the environment. */
function paintFor(stream: Stream): Paint {
  const wanted = stream.isTerminal() && !Deno.noColor && may({ name: "env" }) &&
    environment("TERM") !== "dumb";
  return wanted ? coloured : plain;
}

/** Tells the views how wide `stream` is at this moment. A pipe or a file has 80 columns. */
function measure(stream: Stream): void {
  const columns = stream.isTerminal() ? Deno.consoleSize().columns : 0;
  screen.columns = columns === 0 ? 80 : Math.max(columns, 30);
}

export function write(stream: Stream, text: string): void {
  let bytes = ENCODER.encode(text);
  while (bytes.length > 0) {
    try {
      bytes = bytes.subarray(stream.writeSync(bytes));
    } catch (error) {
      if (error instanceof Deno.errors.WouldBlock) continue;
      // A note or an error that nobody can read changes neither the work nor its exit code.
      if (stream === Deno.stderr) return;
      // Whoever was reading, such as `head`, has seen enough.
      if (error instanceof Deno.errors.BrokenPipe) Deno.exit(verdict.code);
      throw fileError("write", "standard output", error);
    }
  }
}

/** Writes text that is meant to be read: on a terminal, it is made to fit. */
export function show(stream: Stream, draw: (paint: Paint) => string[]): void {
  measure(stream);
  const lines = draw(paintFor(stream));
  if (lines.length > 0) writeLines(stream, stream.isTerminal() ? fitted(lines) : lines);
}

/** Below this, the help has no room for two columns. */
const LEAST_HELP_WIDTH = 72;

/** The width to which commander fills its help. In a narrow terminal `writeHelp` does that. */
export function helpWidth(): number {
  measure(Deno.stdout);
  return screen.columns < LEAST_HELP_WIDTH ? Infinity : screen.columns;
}

export function writeHelp(text: string): void {
  if (helpWidth() < Infinity) return write(Deno.stdout, text);
  show(Deno.stdout, () =>
    text.trimEnd().split("\n").flatMap((line) => {
      const [, term, description] = /^( +\S.*?) {2,}(.*)/.exec(line) ?? [];
      return term === undefined ? [line] : [term, ...hanging("      ", description)];
    }));
}

export function writeLines(stream: Stream, lines: string[]): void {
  write(stream, `${lines.join("\n")}\n`);
}
