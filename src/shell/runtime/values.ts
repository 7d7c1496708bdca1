/** The language's values and their arithmetic. Whole numbers are exact, whatever their size. */

import { PagewalkError } from "../../base/errors.ts";
import { MAX_BITS, narrowed } from "../../base/numbers.ts";
import type { Datum } from "../../view/reports.ts";
import { datumText } from "../../view/text.ts";
import { hex } from "../../base/format.ts";

/** A `number` is a safe integer, and a `bigint` is any larger one. */
export type Value =
  | number
  | bigint
  | string
  | { float: number }
  /** The values of a `get` with a count, or the counts of a report. */
  | { parts: Value[] | Record<string, Value> };

export type Operator = "+" | "-" | "*" | "/" | "%" | "<<" | ">>" | "&" | "|";
export type Comparison = "==" | "!=" | "<" | "<=" | ">" | ">=";

const LIMIT = 1n << BigInt(MAX_BITS);

export function whole(value: bigint): number | bigint {
  if (value >= LIMIT || value <= -LIMIT) {
    throw valueError(`the number is too large: the limit is ${MAX_BITS} bits`);
  }
  return narrowed(value);
}

export function isFloat(value: Value): value is { float: number } {
  return typeof value === "object" && "float" in value;
}

/** The number in a value, of whichever kind. */
export function numeric(value: Value): number | bigint {
  if (typeof value === "number" || typeof value === "bigint") return value;
  if (isFloat(value)) return value.float;
  throw valueError(`expected a number, but got ${describe(value)}`);
}

/** A value as the engine takes it. The engine says what is wrong with a fraction or a negative. */
export function toNumber(value: Value): number {
  return typeof value === "number" ? value : Number(numeric(value));
}

export function toDatum(value: Value): Datum {
  if (typeof value !== "object") return value;
  if (isFloat(value)) return value.float;
  if (Array.isArray(value.parts)) return value.parts.map(toDatum);
  return Object.fromEntries(
    Object.entries(value.parts).map(([name, part]) => [name, toDatum(part)]),
  );
}

export function toText(value: Value): string {
  return datumText(toDatum(value));
}

/** As text for a reader that takes some bare digits for hex, so a whole number gets its 0x. */
export function asTyped(value: Value): string {
  const isWhole = typeof value === "number" || typeof value === "bigint";
  return isWhole && value >= 0 ? hex(value) : toText(value);
}

/** A value as a message quotes it. */
export function describe(value: Value): string {
  return typeof value === "string" ? JSON.stringify(value) : toText(value);
}

export function calculate(operator: Operator, left: Value, right: Value): Value {
  if (typeof left === "number" && typeof right === "number") {
    const result = withSafeIntegers(operator, left, right);
    // Adding zero turns -0 into 0.
    if (Number.isSafeInteger(result)) return result + 0;
  }
  const a = numeric(left);
  const b = numeric(right);
  if ((operator === "/" || operator === "%") && Number(b) === 0) {
    throw valueError("division by zero");
  }
  if (isFloat(left) || isFloat(right)) return { float: withFloats(operator, Number(a), Number(b)) };
  return whole(withBigints(operator, BigInt(a), BigInt(b)));
}

export function compare(comparison: Comparison, left: Value, right: Value): boolean {
  if (comparison === "!=") return !compare("==", left, right);
  const isNumber = (value: Value): boolean =>
    typeof value === "object" ? isFloat(value) : typeof value !== "string";
  if (comparison === "==" && !isNumber(left) && !isNumber(right)) {
    return toText(left) === toText(right);
  }
  const a = numeric(left);
  const b = numeric(right);
  switch (comparison) {
    case "==":
      return a <= b && a >= b;
    case "<":
      return a < b;
    case "<=":
      return a <= b;
    case ">":
      return a > b;
    case ">=":
      return a >= b;
  }
}

export function valueError(message: string): PagewalkError {
  return new PagewalkError("script", message);
}

/** The quick way. Any result that is not a safe integer is done again with bigints. */
function withSafeIntegers(operator: Operator, a: number, b: number): number {
  switch (operator) {
    case "/":
      return (a - a % b) / b;
    case "<<":
      return b >= 0 ? a * 2 ** b : NaN;
    case ">>":
      return b >= 0 && b < 64 ? Math.floor(a / 2 ** b) : NaN;
    case "&":
      return (a | 0) === a && (b | 0) === b ? a & b : NaN;
    case "|":
      return (a | 0) === a && (b | 0) === b ? a | b : NaN;
    default:
      return withFloats(operator, a, b);
  }
}

function withFloats(operator: Operator, a: number, b: number): number {
  switch (operator) {
    case "+":
      return a + b;
    case "-":
      return a - b;
    case "*":
      return a * b;
    case "/":
      return a / b;
    case "%":
      return a % b;
    default:
      throw valueError(`\`${operator}\` needs whole numbers, but got ${a} and ${b}`);
  }
}

function withBigints(operator: Operator, a: bigint, b: bigint): bigint {
  if ((operator === "<<" || operator === ">>") && (b < 0 || b > MAX_BITS)) {
    throw valueError(`a shift must be by 0 to ${MAX_BITS} bits, not ${b}`);
  }
  switch (operator) {
    case "+":
      return a + b;
    case "-":
      return a - b;
    case "*":
      return a * b;
    case "/":
      return a / b;
    case "%":
      return a % b;
    case "<<":
      return a << b;
    case ">>":
      return a >> b;
    case "&":
      return a & b;
    case "|":
      return a | b;
  }
}
