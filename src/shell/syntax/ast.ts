/** A parsed script. It is plain data, so that a block can be posted to a worker. */

import type { Source } from "./source.ts";
import type { Comparison, Operator, Value } from "../runtime/values.ts";

export type FunctionName = "hex" | "bin" | "rand";

/** `at` is an offset into the source text. */
export type Expression =
  | { kind: "literal"; value: Value }
  | { kind: "variable"; name: string; field: string | undefined; at: number }
  | { kind: "binary"; operator: Operator; left: Expression; right: Expression; at: number }
  | { kind: "function"; name: FunctionName; operand: Expression; at: number }
  | { kind: "text"; parts: Expression[] };

export interface LoopRange {
  from: Expression;
  to: Expression;
}

export interface Condition {
  comparison: Comparison;
  left: Expression;
  right: Expression;
}

/** A command with its arguments, split into keywords or names and what must be evaluated. */
export interface Call {
  kind: "call";
  name: string;
  words: string[];
  values: Expression[];
  /** In the order given, each by its key in the command's table. */
  flags: { key: string; value: Expression }[];
  /** The variable that `let` gives its value to. */
  variable?: string;
}

/** A statement is the text from `at` to `end`, unless `--set` has given it another `text`. */
export type Statement = StatementBody & { at: number; end: number; text?: string };

export function textOf(source: Source, { at, end, text }: Statement): string {
  return text ?? source.text.slice(at, end);
}

export type StatementBody =
  | Call
  | { kind: "value"; value: Expression; variable?: string }
  | { kind: "for"; variable: string; over: LoopRange | Expression[]; body: Statement[] }
  | { kind: "if"; condition: Condition; body: Statement[]; otherwise: Statement[] }
  | { kind: "threads"; count: Expression; body: Statement[] }
  | { kind: "sweep"; flags: Call["flags"]; body: Statement[] }
  | { kind: "expect"; condition: Condition }
  | { kind: "expect fail"; statement: Statement };

export interface Script {
  source: Source;
  statements: Statement[];
}

/** The deepest that blocks, parentheses and `source` commands may each nest. */
export const MAX_NESTING = 100;

export const NO_INNER_SWEEP = "`sweep` cannot be used in a sweep";
/**
 * The commands that a sweep refuses: in its block when that is parsed, and in a file when they run.
 */
export const NOT_IN_SWEEP: ReadonlyMap<string, string> = new Map([
  [
    "reset",
    "`reset` cannot be used in a sweep, which makes each machine; give the sweep its flags",
  ],
  ["save", "`save` cannot be used in a sweep, whose runs leave nothing behind"],
  ["attach", "`attach` cannot be used in a sweep, which is for pagewalk's own machines"],
]);
