/** `--set`: gives a script's variables other values. */

import { ConfigError } from "../../base/errors.ts";
import { didYouMean } from "../../base/suggest.ts";
import type { Script, Statement } from "../syntax/ast.ts";
import type { Session } from "./session.ts";
import { describe, type Value } from "./values.ts";

/** Throws unless the script mentions each of these variables. */
export function requireMentioned({ statements }: Script, names: string[]): void {
  if (names.length === 0) return;
  const mentioned = new Set(variablesIn(statements));
  for (const name of names.filter((name) => !mentioned.has(name))) {
    const hint = didYouMean(name, [...mentioned]);
    throw new ConfigError(`--set has ${name}, but the script never mentions $${name}${hint}`);
  }
}

/**
 * The script, with each value in its variable's first `let` outside every block. A variable that
 * has no such `let` is defined in the session.
 */
export function overridden(
  script: Script,
  values: Record<string, Value>,
  session: Session,
): Script {
  const statements = [...script.statements];
  for (const [variable, value] of Object.entries(values)) {
    const text = `let ${variable} = ${describe(value)}`;
    const index = statements.findIndex((statement) => isLet(statement, variable));
    if (index >= 0) {
      const { at, end } = statements[index];
      statements[index] = {
        kind: "value",
        value: { kind: "literal", value },
        variable,
        at,
        end,
        text,
      };
    } else {
      session.variables.set(variable, value);
      session.journal.record(text);
    }
  }
  return { source: script.source, statements };
}

function isLet(statement: Statement, variable: string): boolean {
  return (statement.kind === "call" || statement.kind === "value") &&
    statement.variable === variable;
}

/** Every name that is read or set anywhere in a part of a parsed script. */
function* variablesIn(node: unknown): Generator<string> {
  if (typeof node !== "object" || node === null) return;
  const { kind, name, variable } = node as { kind?: string; name?: string; variable?: string };
  if (kind === "variable" && name !== undefined) yield name;
  if (variable !== undefined) yield variable;
  for (const child of Object.values(node)) yield* variablesIn(child);
}
