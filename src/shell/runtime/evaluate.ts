/** Evaluates expressions, and provides the built-in variables. */

import { randomFraction } from "../../base/random.ts";
import type { Machine } from "../../engine/machine.ts";
import type { Expression, FunctionName } from "../syntax/ast.ts";
import { placed, type Source } from "../syntax/source.ts";
import { didYouMean } from "../../base/suggest.ts";
import { calculate, describe, isFloat, numeric, toText, type Value, valueError } from "./values.ts";

/** What an expression can refer to. */
export interface Scope {
  readonly vm: Machine;
  readonly variables: Map<string, Value>;
  /** How far `rand` has come in its sequence. */
  draws: number;
}

const TLB_COUNTS = ["lookups", "hits", "misses", "compulsory", "missRate"] as const;
const MEM_COUNTS = ["dataFrames", "tableFrames", "freeFrames", "bytesAsked", "bytesHeld"] as const;
const FAULT_COUNTS = [
  "faults",
  "zeroFills",
  "swapIns",
  "swapOuts",
  "evictions",
  "cowFaults",
  "cowCopies",
] as const;

/** The variables that a scope has: its own, then the machine's counts, which are always current. */
export function variableNames({ variables }: Scope): string[] {
  return [...variables.keys(), ...TLB_COUNTS, ...MEM_COUNTS, ...FAULT_COUNTS, "pid", "shootdowns"];
}

/** The counts in a report, as a value: `$s.hits` after `let s = tlb stats`. */
export function countsOf(report: object): Value {
  const counts = Object.entries(report).filter(([, value]) => typeof value === "number");
  return {
    parts: Object.fromEntries(counts.map(([name, value]) => [name, countValue(name, value)])),
  };
}

export function evaluate(expression: Expression, scope: Scope, source: Source): Value {
  switch (expression.kind) {
    case "literal":
      return expression.value;
    case "variable":
      try {
        const value = scope.variables.get(expression.name) ?? builtIn(expression.name, scope);
        return expression.field === undefined ? value : fieldOf(value, expression.field);
      } catch (error) {
        throw placed(error, source, expression.at);
      }
    case "binary":
      try {
        const left = evaluate(expression.left, scope, source);
        return calculate(expression.operator, left, evaluate(expression.right, scope, source));
      } catch (error) {
        throw placed(error, source, expression.at);
      }
    case "function":
      try {
        return apply(expression.name, evaluate(expression.operand, scope, source), scope);
      } catch (error) {
        throw placed(error, source, expression.at);
      }
    case "text":
      return expression.parts.map((part) => toText(evaluate(part, scope, source))).join("");
  }
}

function apply(name: FunctionName, operand: Value, scope: Scope): Value {
  const number = numeric(operand);
  if (name === "hex") return number.toString(16).replace(/^-?/, "$&0x");
  if (name === "bin") return number.toString(2).replace(/^-?/, "$&0b");
  if (typeof operand !== "number" || operand < 1) {
    throw valueError(`rand needs a whole number from 1 to 2^53, not ${describe(operand)}`);
  }
  // Each thread has its own sequence, and one draw has only 32 bits.
  const { config: { seed }, inspect: { thread } } = scope.vm;
  const draw = (): number =>
    randomFraction(
      seed + (thread === "main" ? 0 : Math.imul(thread + 1, 0x9e3779b9)),
      scope.draws++,
    );
  return Math.min(Math.floor((draw() + draw() / 2 ** 32) * operand), operand - 1);
}

/** The names that the language provides ignore case. */
function builtIn(name: string, scope: Scope): Value {
  const tlbCount = matching(name, TLB_COUNTS);
  if (tlbCount) return countValue(tlbCount, scope.vm.tlbStats()[tlbCount]);
  const memCount = matching(name, MEM_COUNTS);
  if (memCount) return scope.vm.usage()[memCount];
  const faultCount = matching(name, FAULT_COUNTS);
  if (faultCount) return scope.vm.faultStats()[faultCount];
  if (matching(name, ["pid"])) return scope.vm.pid;
  if (matching(name, ["shootdowns"])) return scope.vm.inspect.tlbCounts().shootdowns;
  const threadName = matching(name, ["tid", "threads"]);
  const value = threadName && scope.variables.get(threadName);
  if (value !== undefined) return value;
  throw valueError(`unknown variable $${name}${variableHint(name, scope)}`);
}

function variableHint(name: string, scope: Scope): string {
  if (matching(name, ["tid", "threads"])) return "; it exists only inside `threads`";
  if (name === "_") return "; no command has given a value yet";
  const known = alike(name, variableNames(scope)).map((other) => `$${other}`);
  return didYouMean(`$${name}`, known) || `; set it with \`let ${name} = …\``;
}

/** Any two names of one letter are one edit apart, which says nothing. */
function alike(name: string, names: string[]): string[] {
  return names.filter((known) =>
    known.toLowerCase() === name.toLowerCase() || (known.length > 1 && name.length > 1)
  );
}

function fieldOf(value: Value, field: string): Value {
  if (typeof value !== "object" || isFloat(value)) {
    throw valueError(`${describe(value)} has no field \`${field}\``);
  }
  const { parts } = value;
  const found = Array.isArray(parts)
    ? parts[Number(field)]
    : parts[matching(field, Object.keys(parts)) ?? ""];
  if (found !== undefined) return found;
  const known = Array.isArray(parts) ? `0 to ${parts.length - 1}` : Object.keys(parts).join(", ");
  throw valueError(`there is no field \`${field}\`, only ${known}`);
}

function countValue(name: string, count: number): Value {
  return name === "missRate" ? { float: count } : count;
}

function matching<Name extends string>(name: string, names: readonly Name[]): Name | undefined {
  return names.find((known) => known.toLowerCase() === name.toLowerCase());
}
