/** What a command of the REPL is. */

import type { CommandReport, HelpTopic } from "../../view/reports.ts";
import type { FlagTable, FlagTexts } from "../../flags/flag.ts";
import type { Session } from "../runtime/session.ts";
import type { Value } from "../runtime/values.ts";

/** What a command works on. */
export interface Context {
  readonly session: Session;
  /** Runs a script file. */
  source(path: string): Promise<void>;
  /** Shows a script file as it runs on a machine of its own. */
  demonstrate(path: string): Promise<void>;
}

/**
 * A row of the command table. The parser, `help` and completion all work from its usage line, in
 * which brackets mean optional, `…` repeats, and a lower-case word is a keyword. Keywords, TYPE,
 * FILE, COMMAND, KIND and NAME reach `run` as `words`, and FLAGs as `flags`; all else is evaluated
 * into `values`. Flags may also stand among WORDs.
 */
export interface Command<R extends CommandReport = CommandReport>
  extends Omit<HelpTopic, "group">, Behaviour<R> {
  /** It changes something, and so prints nothing inside a block. */
  changes?: boolean;
  /** It takes next to no time, so a loop need not look out for Ctrl-C after each. */
  brief?: boolean;
  /** `save` leaves it out. */
  unsaved?: boolean;
  /** What FLAG can be. */
  flags?: FlagTable;
  only?: "main" | "threads";
  /** It works in the same way while a dump is open. */
  needsNoMachine?: boolean;
}

/** What a command does. */
export interface Behaviour<R extends CommandReport = CommandReport> {
  run(
    context: Context,
    values: Value[],
    words: string[],
    flags: FlagTexts,
  ): R | void | Promise<R | void>;
  /** What `let` and `$_` get. */
  value?(report: R): Value | undefined;
}

/** Lets `value` be checked against the kind of report that `run` returns. */
export function command<R extends CommandReport>(definition: Command<R>): Command {
  return definition;
}

export function behaviour<R extends CommandReport>(definition: Behaviour<R>): Behaviour {
  return definition;
}
