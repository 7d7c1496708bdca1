/** Cuts a script into tokens. */

import { errorAt, type Source } from "./source.ts";

export interface Token {
  /** A `break` is a newline or a semicolon. */
  kind: "word" | "string" | "{" | "}" | "break" | "end";
  /** For a string, what it stands for. */
  text: string;
  at: number;
  end: number;
}

/** Every kind of space but the newline, the no-break and zero-width ones too. */
export const BLANKS = /[\t\v\f\p{Zs}\p{Zl}\p{Zp}\ufeff\u200b\r]*/uy;
/** The REPL's prompts, as they come along with a line that is copied from a transcript. */
export const PASTED_PROMPT = /pagewalk(?:\[\w+\])?>|\.\.\.(?=\s|$)/iy;
const WORD_PART = /[^\s\u200b;{}#()]*/y;
/** Word processors turn quotes into the curly ones. */
const CLOSING: Record<string, string> = { '"': '"', "'": "'", "“": "”", "‘": "’" };
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", 0: "\0", e: "\x1b" };

/** Where a match of the sticky `pattern` at `at` ends. Without a match, `at`. */
export function skip(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}

/** The token that comes first from `at` on. */
export function readToken(source: Source, at: number): Token {
  const { text } = source;
  at = skip(BLANKS, text, at);
  if (text[at] === "#") at = skip(/[^\n]*/y, text, at);
  const first = text[at];
  if (first === undefined) return { kind: "end", text: "", at, end: at };
  if (first === "{" || first === "}") return { kind: first, text: first, at, end: at + 1 };
  if (first === "\n" || first === ";") return { kind: "break", text: first, at, end: at + 1 };
  return readString(source, at) ?? readWord(source, at);
}

/** The string at `at`, if one starts there. Only double quotes have escapes. */
export function readString(source: Source, at: number): Token | undefined {
  const { text } = source;
  const closing = CLOSING[text[at]];
  if (closing === undefined) return undefined;
  const escapes = closing === '"' || closing === "”";
  let end = at + 1;
  while (text[end] !== closing) {
    if (escapes && text[end] === "\\") end++;
    if (end >= text.length || text[end] === "\n") {
      throw errorAt(
        "syntax",
        `unclosed quote: add a ${closing} before the end of the line`,
        source,
        at,
      );
    }
    end++;
  }
  const inside = text.slice(at + 1, end);
  return { kind: "string", text: escapes ? unescaped(inside) : inside, at, end: end + 1 };
}

/** The tokens of one line, without its comment. Those after a mistake are left to the parser. */
function tokensIn(line: string): Token[] {
  const source = { name: "", text: line };
  const tokens: Token[] = [];
  let command: string | undefined;
  try {
    for (
      let token = readToken(source, 0);
      token.kind !== "end";
      token = readToken(source, token.end)
    ) {
      const isText = /^(?:echo|source|save|open)$/i.test(command ?? "");
      if (token.kind === "word" && token.text.startsWith("//") && !isText) break;
      tokens.push(token);
      if (token.kind === "word" || token.kind === "string") command ??= token.text;
      else command = undefined;
    }
  } catch {
    tokens.push({ kind: "word", text: "", at: line.length, end: line.length });
  }
  return tokens;
}

/** How many more blocks `line` opens than it closes. */
export function blocksOpened(line: string): number {
  const tokens = tokensIn(line);
  const count = (brace: string): number => tokens.filter(({ kind }) => kind === brace).length;
  return count("{") - count("}");
}

/** The lines of a block as one line that means the same. */
export function joinLines(lines: string[]): string {
  if (lines.length === 1) return lines[0];
  const parts = lines.map((line) => line.slice(0, tokensIn(line).at(-1)?.end ?? 0).trim());
  return parts.filter((part) => part !== "").map((part, i, all) => {
    if (i === 0) return part;
    const isJoint = /[{;]$/.test(all[i - 1]) || /^(?:[{}]|else\b)/i.test(part);
    return `${isJoint ? "" : ";"} ${part}`;
  }).join("");
}

/** A word ends at a space, except inside parentheses. */
function readWord(source: Source, at: number): Token {
  const { text } = source;
  let end = at;
  for (let depth = 0;; end++) {
    end = skip(depth === 0 ? WORD_PART : /[^\n()]*/y, text, end);
    if (text[end] === "(") depth++;
    else if (text[end] === ")") depth = Math.max(depth - 1, 0);
    else if (depth === 0) return { kind: "word", text: text.slice(at, end), at, end };
    else throw errorAt("syntax", "unclosed parenthesis: add a `)`", source, text.indexOf("(", at));
  }
}

/** An unknown escape stays as it is, which keeps most Windows paths whole. */
function unescaped(text: string): string {
  return text.replace(/\\(?:x([\da-f]{2})|u([\da-f]{4})|(.))/gi, (all, byte, unit, other) => {
    if (other === undefined) return String.fromCharCode(parseInt(byte ?? unit, 16));
    return ESCAPES[other] ?? ('"\\'.includes(other) ? other : all);
  });
}
