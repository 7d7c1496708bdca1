/** The kinds of value that flags take, each with its parser. */

import { isWhole, wholeNumbers } from "../base/arguments.ts";
import { ConfigError } from "../base/errors.ts";
import { type Literal, parseNumber } from "../base/numbers.ts";
import { DECIMAL, timeIn } from "../calc/time.ts";
import type { ValueType } from "./flag.ts";

/** An hour, in nanoseconds. */
const MAX_TIME = 3600e9;

/**
 * A kind of value. `read` gets the text in lower case, without blanks around it, and gives
 * undefined if it is no such value. `expected` then completes the sentence "--flag takes …".
 */
export function valueType<T>(
  placeholder: string,
  expected: string,
  read: (word: string) => T | undefined,
  words?: readonly string[],
): ValueType<T> {
  const parse = (text: string, flag: string): T => {
    const value = read(text.trim().toLowerCase());
    if (value !== undefined) return value;
    throw new ConfigError(`${flag} takes ${expected}, not \`${text}\``);
  };
  return { placeholder, words, parse };
}

/** The text of a switch that was written as `--no-…`. */
export const SWITCHED_OFF = "no";
export const SWITCH: ValueType<boolean> = { parse: (typed) => typed !== SWITCHED_OFF };

/** Any text, such as a file's name. */
export function text(placeholder: string): ValueType<string> {
  return { placeholder, parse: (typed) => typed };
}

/** Any number that the REPL's language has, or a power of two such as `2^12`. */
export function literalIn(word: string): Literal | undefined {
  const exponent = /^2\^(\d{1,3})$/.exec(word)?.[1];
  return parseNumber(exponent === undefined ? word : String(2n ** BigInt(exponent)));
}

export function numberIn(word: string): number | undefined {
  const number = literalIn(word);
  if (number === undefined) return undefined;
  return typeof number === "object" ? number.float : Number(number);
}

/** A whole number in a range, or one of some words. */
export function wholeNumber<Word extends string = never>(
  least = 1,
  most = Number.MAX_SAFE_INTEGER,
  words: readonly Word[] = [],
): ValueType<number | NoInfer<Word>> {
  const read = (word: string): number | Word | undefined => {
    const number = numberIn(word);
    return isWhole(number, least, most) ? number : words.find((known) => known === word);
  };
  return valueType("n", [wholeNumbers(least, most), ...words].join(" or "), read, words);
}

/** One of some names. `aliases` are other ways to write them, which no message lists. */
export function choice<Name extends string>(
  names: readonly Name[],
  aliases: Record<string, Name> = {},
): ValueType<Name> {
  const read = (word: string): Name | undefined =>
    Object.hasOwn(aliases, word) ? aliases[word] : names.find((name) => name === word);
  return valueType("name", `one of ${names.join(", ")}`, read, names);
}

/** Several values with commas between them. */
export function listOf<T>(item: ValueType<T>): ValueType<T[]> {
  const parse = (typed: string, flag: string): T[] =>
    typed.split(",").map((part) => item.parse(part, flag));
  return { ...item, isList: true, parse };
}

/** In nanoseconds. */
export const TIME = valueType(
  "time",
  "a time with its unit, up to an hour, such as 2ns, 0.1us or 8ms",
  (word) => {
    const time = timeIn(word);
    return time !== undefined && time <= MAX_TIME ? time : undefined;
  },
);

export const RATE: ValueType<number> = {
  placeholder: "rate",
  parse(typed, flag): number {
    const form = new RegExp(`^${DECIMAL} ?(?:(%)|/ ?${DECIMAL})?$`, "i");
    // Only a divisor may have commas, since `0,001` is a decimal fraction in much of the world.
    const ungrouped = typed.trim().replace(
      /\/ ?[1-9]\d{0,2}(?:,\d{3})+$/,
      (text) => text.replaceAll(",", ""),
    );
    const [, number, percent, divisor] = form.exec(ungrouped) ?? [];
    const rate = Number(number) / (percent ? 100 : Number(divisor ?? 1));
    if (rate <= 1) return Number(rate.toPrecision(15));
    const hint = !percent && !divisor && rate <= 100 ? `; try ${number}%` : "";
    throw new ConfigError(
      `${flag} takes a rate from 0 to 1, such as 90%, 0.9 or 1/1000, not \`${typed}\`${hint}`,
    );
  },
};

/** The bits of each level of a page table, such as `8,12`. */
export function levelBitsIn(word: string): number[] | undefined {
  return /^[1-9]\d?(?:,[1-9]\d?)+$/.test(word) ? word.split(",").map(Number) : undefined;
}
