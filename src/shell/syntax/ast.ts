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

/** A statement is the text from `at` to `end`. */
export type Statement = StatementBody & { at: number; end: number };

export type StatementBody =
  | Call
  | { kind: "value"; value: Expression; variable?: string }
  | { kind: "for"; variable: string; over: LoopRange | Expression[]; body: Statement[] }
  | { kind: "if"; condition: Condition; body: Statement[]; otherwise: Statement[] }
  | { kind: "threads"; count: Expression; body: Statement[] }
  | { kind: "expect"; condition: Condition }
  | { kind: "expect fail"; statement: Statement };

export interface Script {
  source: Source;
  statements: Statement[];
}

/** The deepest that blocks, parentheses and `source` commands may each nest. */
export const MAX_NESTING = 100;
