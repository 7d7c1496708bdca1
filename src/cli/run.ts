/** `pagewalk run`, which also serves `-e`, piped input and `demo`. */

import { ConfigError, PagewalkError } from "../base/errors.ts";
import type { MachineOptions } from "../engine/config.ts";
import { listsHelp } from "../flags/lists.ts";
import { type Combination, combinationsOf, SWEEP_FLAGS, type SweepValues } from "../flags/sweep.ts";
import { SWITCH } from "../flags/values.ts";
import { readLine, STDIN } from "../io/files.ts";
import { demonstrate } from "../shell/runtime/demonstrate.ts";
import { runBlock, runScript } from "../shell/runtime/interpreter.ts";
import { overridden, requireMentioned } from "../shell/runtime/overrides.ts";
import { locate } from "../shell/runtime/paths.ts";
import { parse } from "../shell/syntax/parser.ts";
import { Exit, type Host, type Pending, Session } from "../shell/runtime/session.ts";
import { awaitScriptBytes, readScriptBytes, readSource, sourceOf } from "../shell/syntax/source.ts";
import type { Script } from "../shell/syntax/ast.ts";
import { plain } from "../view/style.ts";
import { drawReport } from "../view/text.ts";
import { INTERRUPTED } from "./progress.ts";
import { subcommand } from "./subcommand.ts";
import { Printer } from "./printer.ts";
import { verdict, write } from "./terminal.ts";
import { pausing } from "../shell/runtime/pauses.ts";

/** A trace shows what it is well within so many bytes. */
const TRACE_SAMPLE_BYTES = 2 ** 19;

const FLAGS = {
  ...SWEEP_FLAGS,
  echo: {
    value: SWITCH,
    help: "show each statement, its comments, and the errors that it expects",
  },
  step: { value: SWITCH, help: "as --echo, and wait for Enter before each statement; q leaves" },
};

type Input = { path: string } | { text: string };

/** How to make one run. */
export interface RunSettings extends MachineOptions {
  json: boolean;
  echo?: boolean;
  step?: boolean;
  variables?: Combination["variables"];
}

export default subcommand({
  flags: FLAGS,
  epilogue: `With a list, it runs the script once for each combination.\n${listsHelp(FLAGS)}`,
  run([path], { json, echo, step, ...flags }): Promise<number | void> {
    const planned = combinationsOf(flags);
    if (planned.length === 1 && !flags.csv && flags.svg === undefined) {
      const [{ options, variables }] = planned;
      return runInput({ path }, { ...options, variables, json, echo, step });
    }
    if (echo || step) throw new ConfigError("--echo and --step show one run, and not a sweep");
    return sweepFile(path, flags, json);
  },
});

/** Runs a script from a file, from standard input, or from the text of `-e`. */
export async function runInput(
  input: Input,
  { json, echo = false, step = false, variables = {}, ...options }: RunSettings,
  prepare?: (session: Session) => Promise<void>,
): Promise<void> {
  const isDemo = echo || step;
  // While a guest is attached, signals are caught, and can be heard only in a pause.
  const breathe = pausing(new AbortController().signal);
  const pause = (): Pending => session.dump?.kind === "guest" ? breathe() : undefined;
  const session: Session = new Session({ ...hostFor(json), pause, showsExpected: isDemo }, options);
  if (step && "path" in input && input.path === STDIN) {
    throw new ConfigError("--step needs standard input for Enter, so give the script as a file");
  }
  if (step && json) throw new ConfigError("give --step or --json, not both");
  try {
    await prepare?.(session);
    const written = await load(input, session);
    requireMentioned(written, Object.keys(variables));
    const script = overridden(written, variables, session);
    if (isDemo) await demonstrate(session, script, runScript, step ? waitAt : undefined);
    else await runScript(session, script);
  } catch (error) {
    if (!(error instanceof Exit)) throw error;
  } finally {
    await session.closeDump();
  }
}

async function sweepFile(path: string, flags: SweepValues, json: boolean): Promise<number> {
  const { sweep } = await import("../shell/runtime/sweep.ts");
  const session = new Session(hostFor(json), {});
  const script = await load({ path }, session);
  return await sweep(session, script, flags, runBlock) ? verdict.code : INTERRUPTED;
}

function hostFor(json: boolean): Host {
  const printer = new Printer(json);
  return {
    print: (report) => printer.report(report),
    watch: (progress) => printer.watch(progress),
    failed: () => {
      verdict.code = 1;
    },
    drawsOnly: !json,
  };
}

/** Shows a statement, and waits for Enter. */
function waitAt(text: string): void {
  write(Deno.stdout, drawReport({ command: "statement", text }, plain).join("\n"));
  const answer = readLine();
  // A terminal shows the Enter by itself.
  if (answer === undefined || !Deno.stdin.isTerminal()) write(Deno.stdout, "\n");
  if (/^\s*(?:q|quit|exit)\s*$/i.test(answer ?? "")) throw new Exit();
}

async function load(input: Input, { files, dump }: Session): Promise<Script> {
  if ("text" in input) return parse(sourceOf("-e", input.text));
  const file = input.path === STDIN ? undefined : locate(input.path, []);
  if (file !== undefined) files.push(file.realPath);
  const path = file?.path ?? STDIN;
  // A pipe can be read only once.
  const bytes = dump?.kind === "guest" ? await awaitScriptBytes(path) : readScriptBytes(path);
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
