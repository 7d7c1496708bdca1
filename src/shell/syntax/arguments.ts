/** Matches what follows a command's name against its usage line. */

import { PagewalkError } from "../../base/errors.ts";
import { NUMBER_TYPES } from "../../engine/hardware/number_types.ts";
import type { Call, Expression } from "./ast.ts";
import type { Command } from "../commands/command.ts";
import { COMMANDS } from "../commands/mod.ts";
import { ExpressionParser, LimitError } from "./expression_parser.ts";
import { keywordHint, unitHint } from "./hints.ts";
import type { Token } from "./lexer.ts";
import { flagKey, flagNames, type ValueType } from "../../flags/flag.ts";
import { SWITCHED_OFF } from "../../flags/values.ts";
import { errorAt, type Source } from "./source.ts";
import { didYouMean } from "../../base/suggest.ts";

const TYPE_NAMES: readonly string[] = [...NUMBER_TYPES.map((type) => type.name), "str"];

/** One part of a usage line: `ADDR`, `[TYPE]`, `VALUE…`, `on|off`. */
interface Parameter {
  name: string;
  optional: boolean;
  repeats: boolean;
  /** The words that it can be, if it is a keyword or a type. */
  keywords: readonly string[] | undefined;
}

/** What the parser needs of a command. */
type Syntax = Pick<Command, "name" | "usage" | "flags">;

/** A token, or a part of one. */
type Piece = Pick<Token, "text" | "at" | "end">;

const parameterCache = new Map<Syntax, Parameter[]>();

function parametersOf(command: Syntax): Parameter[] {
  return parameterCache.getOrInsertComputed(
    command,
    ({ name, usage }) =>
      usage.slice(name.length).split(" ").slice(1).map((part) => {
        const name = part.replace(/[[\]…]/g, "");
        let keywords: readonly string[] | undefined;
        if (name === "TYPE") keywords = TYPE_NAMES;
        else if (/^[a-z]/.test(name)) keywords = name.split("|");
        return { name, optional: part.startsWith("["), repeats: part.includes("…"), keywords };
      }),
  );
}

export function keywordsOf(command: Syntax): string[] {
  return parametersOf(command).flatMap((parameter) => parameter.keywords ?? []);
}

const secondWordCache = new Map<Syntax, readonly string[]>();

/** The keywords, and the words that make another command when they follow this one's name. */
export function secondWords(command: Syntax): readonly string[] {
  return secondWordCache.getOrInsertComputed(command, () => {
    const longer = [...COMMANDS.keys()].filter((name) => name.startsWith(`${command.name} `));
    return [...keywordsOf(command), ...longer.map((name) => name.slice(command.name.length + 1))];
  });
}

/** `end` is where the statement ends: a missing argument is reported there. */
export function parseCall(source: Source, command: Syntax, tokens: Token[], end: number): Call {
  const call: Call = { kind: "call", name: command.name, words: [], values: [], flags: [] };
  const misuse = (problem: string, at: number): PagewalkError =>
    errorAt("syntax", `${problem} (usage: ${command.usage})`, source, at);
  const keywords = keywordsOf(command);
  const isKeyword = (token: Token, among: readonly string[] = keywords): boolean =>
    token.kind === "word" && among.includes(token.text.toLowerCase());
  const unexpected = (token: Token): PagewalkError => {
    const hint = unitHint(tokens[tokens.indexOf(token) - 1]?.text, token.text) ||
      keywordHint(token.text, keywords) ||
      (isKeyword(token) ? "" : didYouMean(token.text, secondWords(command)));
    return misuse(`unexpected \`${token.text}\`${hint}`, token.at);
  };
  const value = (token: Token): Expression => {
    // Where a keyword could stand, a bare name is more likely a mistyped one than a variable.
    const bare = token.kind === "word" && /^(?!nan$|inf(inity)?$)[a-z]\w+$/i.test(token.text);
    if (bare && !/^[\da-f]+$/i.test(token.text) && didYouMean(token.text, secondWords(command))) {
      throw unexpected(token);
    }
    return expression(source, token, secondWords(command));
  };

  let next = 0;
  for (const { name, optional, repeats, keywords } of parametersOf(command)) {
    const first = next;
    while (next < tokens.length && (next === first || repeats)) {
      const token = tokens[next];
      if (keywords ? !isKeyword(token, keywords) : isKeyword(token)) break;
      if (name === "PORT" && token.text.startsWith("--")) break;
      next++;
      if (keywords) call.words.push(token.text.toLowerCase());
      else if (["FILE", "COMMAND", "KIND", "NAME"].includes(name)) call.words.push(token.text);
      else if (name === "FLAG" || (name === "WORD" && token.text.startsWith("--"))) {
        next += flag(source, command, call, token, tokens[next]);
      } else if (name === "WORD") call.values.push(word(source, token));
      else if (name === "BITS" || name === "PC") call.values.push(bits(source, token));
      else if (name === "TEXT") call.values.push(text(source, token));
      else call.values.push(value(token));
    }
    if (next > first || optional) continue;
    throw next < tokens.length ? unexpected(tokens[next]) : misuse(`${name} is missing`, end);
  }
  if (next < tokens.length) throw unexpected(tokens[next]);
  return call;
}

export function expression(
  source: Source,
  { at, end }: Pick<Token, "at" | "end">,
  keywords?: readonly string[],
): Expression {
  return new ExpressionParser(source, at, end, keywords).whole();
}

/** As on a command line, except that a variable or an expression in parentheses is worked out. */
function word(source: Source, token: Token): Expression {
  return /^[$(]/.test(token.text)
    ? expression(source, token)
    : { kind: "literal", value: token.text };
}

/** A value that may be hex without its 0x stays text, for the command to read. */
function bits(source: Source, token: Piece): Expression {
  const isBare = /^[\da-f]+$/i.test(token.text);
  return isBare ? { kind: "literal", value: token.text } : expression(source, token);
}

/** A word of `echo`: an expression if it is one, or else text with its variables filled in. */
function text(source: Source, token: Token): Expression {
  if (token.kind === "word" && /^(?:[-\d$(]|(?:hex|bin|rand)\()/i.test(token.text)) {
    try {
      return expression(source, token);
    } catch (error) {
      // `(1 page)` is text, but `($a + )` is a mistake, and so is passing a limit.
      const meant = /^(?:hex)?\(.*\$/i.test(token.text) || error instanceof LimitError;
      if (meant) throw error;
    }
  }
  if ("'‘".includes(source.text[token.at])) return { kind: "literal", value: token.text };
  const parts = token.text.split(/\$([A-Za-z_]\w*(?:\.\w+)?)/).map((part, i): Expression => {
    if (i % 2 === 0) return { kind: "literal", value: part };
    const [name, field] = part.split(".");
    return { kind: "variable", name, field, at: token.at };
  });
  return { kind: "text", parts };
}

/** Adds `--flag VALUE` or `--flag=VALUE` to a call. Returns how many more tokens that used. */
function flag(
  source: Source,
  { name, flags = {} }: Syntax,
  call: Call,
  token: Token,
  following: Token | undefined,
): number {
  const [typed] = token.text.split("=");
  if (!flagNames(flags).includes(typed.toLowerCase())) {
    const hint = didYouMean(typed.replace(/^-*/, "--"), flagNames(flags)) ||
      `; \`help ${name === "reset" ? "flags" : name}\` lists them`;
    throw errorAt("syntax", `unknown flag \`${typed}\`${hint}`, source, token.at);
  }
  const key = flagKey(typed.toLowerCase());
  const type = flags[key].value;
  if (type.placeholder === undefined) {
    if (typed !== token.text) throw errorAt("syntax", `${typed} takes no value`, source, token.at);
    const value = /^--no-/i.test(typed) ? SWITCHED_OFF : "";
    call.flags.push({ key, value: { kind: "literal", value } });
    return 0;
  }
  const joined = typed !== token.text;
  const value = joined
    ? { text: token.text.slice(typed.length + 1), at: token.at + typed.length + 1, end: token.end }
    : following;
  if (value === undefined) throw errorAt("syntax", `${typed} needs a value`, source, token.end);
  call.flags.push({ key, value: flagValue(source, type, value) });
  return joined ? 0 : 1;
}

/** A flag's value is an expression where it can be one, and otherwise text for the flag to read. */
function flagValue(source: Source, type: ValueType<unknown>, piece: Piece): Expression {
  const { placeholder = "", isList } = type;
  const { text } = piece;
  if (isList) return listValue(source, piece);
  // `2ns`, `90%`, `1.txt`, `2^12`, `80f0` and `8,12` are no expressions.
  const isText = ["time", "rate", "file"].includes(placeholder) ||
    /^2\^\d+$|^\d+(?:,\d\d?)+$/.test(text) || (placeholder === "hex" && /^[\da-f]+$/i.test(text));
  const isQuotedFile = placeholder === "file" && !source.text.startsWith(text, piece.at);
  const isExpression = !isQuotedFile && (isText ? /^[$(]/ : /^[\d$(]/).test(text);
  return isExpression ? expression(source, piece) : { kind: "literal", value: text };
}

/**
 * In a list such as `4K,$size,(2 * $size)` or `n=$n`, the items that start with `$` or `(` are
 * worked out, and so is a product such as `4*1K`. `1-4` is a range.
 */
function listValue(source: Source, { text, at }: Piece): Expression {
  if (!source.text.startsWith(text, at)) return { kind: "literal", value: text };
  const parts = [...text.matchAll(/^\$?\w+=|,|[^,]+/g)].map(({ 0: item, index }): Expression => {
    const isExpression = /^[$(]|^\d.*(?:[$*+]|<<)/.test(item) && !item.endsWith("=");
    return isExpression
      ? expression(source, { at: at + index, end: at + index + item.length })
      : { kind: "literal", value: item };
  });
  return { kind: "text", parts };
}
