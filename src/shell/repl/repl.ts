/** The REPL's loop. */

import type { MachineOptions } from "../../engine/config.ts";
import { PagewalkError } from "../../base/errors.ts";
import { configSummary } from "../../view/config.ts";
import { CONTINUATION, promptFor } from "../../view/prompt.ts";
import type { CommandReport, ErrorReport } from "../../view/reports.ts";
import { complete } from "./completion.ts";
import { runScript } from "../runtime/interpreter.ts";
import { blocksOpened, joinLines } from "../syntax/lexer.ts";
import { LineEditor } from "./line_editor.ts";
import { parse } from "../syntax/parser.ts";
import { Exit, type Pending, Session, type Watch } from "../runtime/session.ts";
import { errorReport, sourceOf } from "../syntax/source.ts";
import { pausing } from "../runtime/pauses.ts";

/** Where the REPL's output goes. */
export interface Output {
  readonly asJson: boolean;
  report(report: CommandReport): void;
  error(error: ErrorReport): void;
  /** A line for the person at the keyboard. */
  note(line: string): void;
  /** Shows the progress of long work, which `signal` interrupts. */
  watch(progress: () => string, signal: AbortSignal): Watch;
}

/**
 * Reads, runs and prints until `exit` or Ctrl-D. An error leaves the machine as it is. `prepare`
 * takes the place of the greeting.
 */
export async function repl(
  options: MachineOptions,
  output: Output,
  prepare?: (session: Session) => Pending,
): Promise<void> {
  let interrupt = new AbortController();
  let pause = pausing(interrupt.signal);
  const session = new Session(
    {
      print: (report) => output.report(report),
      pause: () => pause(),
      signal: () => interrupt.signal,
      watch: (progress) => output.watch(progress, interrupt.signal),
      drawsOnly: !output.asJson,
    },
    options,
  );

  if (prepare === undefined) {
    output.note(`pagewalk: ${configSummary(session.vm.config)}`);
    output.note("Try `malloc 4097`, `put 0x1000 42`, `walk 0x1000`, `tlb stats`, or `help`.");
  }
  const editor = new LineEditor((line) => complete(line, session));
  editor.onInterrupt = (): void => interrupt.abort(new PagewalkError("interrupted", "interrupted"));
  try {
    if (prepare !== undefined) {
      try {
        await prepare(session);
      } catch (error) {
        if (!interrupt.signal.aborted) throw error;
        output.error(errorReport(error));
      }
      output.note("Try `table`, `check`, `walk ADDR write`, or `help open`.");
    }
    for (let open = true; open;) {
      // Made before reading, since a Ctrl-C can come in the same burst of keys as the line.
      interrupt = new AbortController();
      const entry = await readEntry(editor, promptFor(session), interrupt.signal);
      open = !entry.closed;
      if (entry.closed) output.note("");
      pause = pausing(interrupt.signal);
      try {
        await runScript(session, parse(sourceOf("", entry.text)));
      } catch (error) {
        if (error instanceof Exit) return;
        output.error(errorReport(error));
      }
    }
  } finally {
    editor.close();
    await session.closeDump();
  }
}

/** Reads lines until every block is closed. Ctrl-C throws them away. */
async function readEntry(
  editor: LineEditor,
  prompt: string,
  interrupt: AbortSignal,
): Promise<{ text: string; closed: boolean }> {
  const lines: string[] = [];
  let depth = 0;
  do {
    const input = await editor.read(depth > 0 ? CONTINUATION : prompt);
    if (input.kind === "cancelled" || interrupt.aborted) {
      if (lines.length > 0) editor.remember(joinLines(lines));
      return { text: "", closed: false };
    }
    if (input.kind === "closed") return { text: lines.join("\n"), closed: true };
    lines.push(input.text);
    depth += blocksOpened(input.text);
  } while (depth > 0);
  editor.remember(joinLines(lines));
  return { text: lines.join("\n"), closed: false };
}
