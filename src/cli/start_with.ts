/** Starts the REPL, or piped input, after one command that the command line has given. */

import { PagewalkError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { flagName } from "../flags/flag.ts";
import { STDIN } from "../io/files.ts";
import { repl } from "../shell/repl/repl.ts";
import { runScript } from "../shell/runtime/interpreter.ts";
import type { Session } from "../shell/runtime/session.ts";
import { parse } from "../shell/syntax/parser.ts";
import { type PlacedError, sourceOf } from "../shell/syntax/source.ts";
import { Printer } from "./printer.ts";
import { runInput } from "./run.ts";

export async function startWith(words: string[], flags: object, json: boolean): Promise<void> {
  const texts = Object.entries(flags).map(([key, value]) =>
    `${flagName(key)} ${typeof value === "bigint" ? hex(value) : JSON.stringify(value)}`
  );
  const prepare = async (session: Session): Promise<void> => {
    try {
      await runScript(session, parse(sourceOf("", [...words, ...texts].join(" "))));
    } catch (error) {
      // Nobody typed that line, so the error does not point into it.
      if (error instanceof PagewalkError) delete (error as PlacedError).place;
      throw error;
    }
  };
  if (Deno.stdin.isTerminal()) await repl({}, new Printer(json), prepare);
  else await runInput({ path: STDIN }, { json }, prepare);
}
