/** `pagewalk run`, which also serves `-e`, piped input and `demo`. */

import { ConfigError, PagewalkError } from "../base/errors.ts";
import { MACHINE_FLAGS } from "../flags/machine.ts";
import { SWITCH } from "../flags/values.ts";
import { readLine, STDIN } from "../io/files.ts";
import { demonstrate } from "../shell/runtime/demonstrate.ts";
import { runScript } from "../shell/runtime/interpreter.ts";
import { locate } from "../shell/runtime/paths.ts";
import { parse } from "../shell/syntax/parser.ts";
import { Exit, Session } from "../shell/runtime/session.ts";
import { readScriptBytes, readSource, sourceOf } from "../shell/syntax/source.ts";
import type { Script } from "../shell/syntax/ast.ts";
import { plain } from "../view/style.ts";
import { drawReport } from "../view/text.ts";
import { type Given, subcommand } from "./subcommand.ts";
import { Printer, write } from "./terminal.ts";

/** A trace shows what it is well within so many bytes. */
const TRACE_SAMPLE_BYTES = 2 ** 19;

const FLAGS = {
  ...MACHINE_FLAGS,
  echo: {
    value: SWITCH,
    help: "show each statement, its comments, and the errors that it expects",
  },
  step: { value: SWITCH, help: "as --echo, and wait for Enter before each statement; q leaves" },
};

export default subcommand({ flags: FLAGS, run: ([path], flags) => runInput({ path }, flags) });

/** Runs a script from a file, from standard input, or from the text of `-e`. */
export async function runInput(
  input: { path: string } | { text: string },
  { json, echo = false, step = false, ...options }: Given<typeof FLAGS>,
  prepare?: (session: Session) => void,
): Promise<void> {
  const printer = new Printer(json);
  const isDemo = echo || step;
  const session = new Session(
    {
      print: (report) => printer.report(report),
      drawsOnly: !printer.asJson,
      showsExpected: isDemo,
    },
    options,
  );
  if (step && "path" in input && input.path === STDIN) {
    throw new ConfigError("--step needs standard input for Enter, so give the script as a file");
  }
  if (step && json) throw new ConfigError("give --step or --json, not both");
  try {
    prepare?.(session);
    const script = await load(input, session);
    if (isDemo) await demonstrate(session, script, runScript, step ? waitAt : undefined);
    else await runScript(session, script);
  } catch (error) {
    if (!(error instanceof Exit)) throw error;
  }
}

/** Shows a statement, and waits for Enter. */
function waitAt(text: string): void {
  write(Deno.stdout, drawReport({ command: "statement", text }, plain).join("\n"));
  const answer = readLine();
  // A terminal shows the Enter by itself.
  if (answer === undefined || !Deno.stdin.isTerminal()) write(Deno.stdout, "\n");
  if (/^\s*(?:q|quit|exit)\s*$/i.test(answer ?? "")) throw new Exit();
}

async function load(input: { path: string } | { text: string }, session: Session): Promise<Script> {
  if ("text" in input) return parse(sourceOf("-e", input.text));
  const file = input.path === STDIN ? undefined : locate(input.path, []);
  if (file !== undefined) session.files.push(file.realPath);
  const path = file?.path ?? STDIN;
  // A pipe can be read only once.
  const bytes = readScriptBytes(path);
  try {
    return parse(readSource(path, bytes));
  } catch (error) {
    if (error instanceof PagewalkError) await pointToTrace(input.path, bytes, error);
    throw error;
  }
}

/** Adds a hint to the error of a script that could not be parsed, if it starts as a trace does. */
async function pointToTrace(path: string, bytes: Uint8Array, error: Error): Promise<void> {
  const { replayTrace } = await import("../trace/mod.ts");
  const chunks = [bytes.subarray(0, TRACE_SAMPLE_BYTES)];
  const report = await replayTrace(path, chunks, { machines: [{}], limit: 1000, fetches: true })
    .catch(() => undefined);
  // A script that is one line of words and one number would pass for a title and an access.
  if (report === undefined || (report.titleLine !== undefined && report.accesses < 3)) return;
  error.message = `this is no script, but a trace in ${report.format} format; replay it with ` +
    `\`pagewalk trace ${path}\``;
}
