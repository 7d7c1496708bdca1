/** Parses a script into statements. */

import type { PagewalkError } from "../../base/errors.ts";
import { findCommand, FIRST_WORDS } from "../commands/mod.ts";
import type { Comparison } from "../runtime/values.ts";
import { expression, parseCall } from "./arguments.ts";
import {
  type Call,
  type Condition,
  MAX_NESTING,
  NO_INNER_SWEEP,
  NOT_IN_SWEEP,
  type Script,
  type Statement,
  type StatementBody,
} from "./ast.ts";
import { commandIn } from "./calls.ts";
import { ExpressionParser } from "./expression_parser.ts";
import { statementHint } from "./hints.ts";
import { PASTED_PROMPT, readToken, skip, type Token } from "./lexer.ts";
import { errorAt, type Source } from "./source.ts";
import { didYouMean } from "../../base/suggest.ts";
import { SWEEP_FLAGS } from "../../flags/sweep.ts";

/** What stands before the block of a sweep is parsed as a command is. */
export const SWEEP_HEAD = { name: "sweep", usage: "sweep [FLAG…]", flags: SWEEP_FLAGS };
const NAME = /[A-Za-z_]\w*/y;
const STARTS_EXPRESSION = /^(?:[-−\d$(]|(?:hex|bin|rand)\(|(?:nan|inf|infinity)$)/i;
const ASSIGNMENT = /\$[A-Za-z_]\w*[ \t]*=(?!=)/y;

/** Parses a whole script, so that a syntax error anywhere stops it before it starts. */
export function parse(source: Source): Script {
  return { source, statements: new Parser(source).script() };
}

class Parser {
  readonly #source: Source;
  #token: Token;
  /** Where the last token that was consumed ends. */
  #end = 0;
  #depth = 0;
  #inThreads = false;
  #inSweep = false;

  constructor(source: Source) {
    this.#source = source;
    this.#token = readToken(source, 0);
  }

  script(): Statement[] {
    const statements = this.#statements();
    if (this.#token.kind === "}") throw this.#error("this `}` closes no block");
    return statements;
  }

  #statements(): Statement[] {
    const statements: Statement[] = [];
    for (;;) {
      this.#skipFiller();
      if (this.#token.kind === "end" || this.#token.kind === "}") return statements;
      statements.push(this.#statement());
    }
  }

  #statement(): Statement {
    const at = this.#token.at;
    return { ...this.#body(), at, end: this.#end };
  }

  #body(): StatementBody {
    const { kind, at } = this.#token;
    if (kind === "{") throw this.#error("only `for`, `if` and `threads` take a block, and `sweep`");
    if (this.#takeKeyword("sweep")) return this.#sweep(at);
    if (this.#takeKeyword("let")) return this.#let();
    if (this.#takeAssignment()) return this.#let();
    if (this.#takeKeyword("if")) return this.#if();
    if (this.#takeKeyword("for")) return this.#for();
    if (this.#takeKeyword("threads")) return this.#threads();
    if (this.#takeKeyword("expect")) return this.#expect();
    return this.#callOrValue();
  }

  /** Moves past empty statements, `//` comments, and prompts that were pasted with their lines. */
  #skipFiller(): void {
    for (;;) {
      const { kind, at } = this.#token;
      const end = kind === "word" ? skip(PASTED_PROMPT, this.#source.text, at) : at;
      if (kind === "break") this.#advance();
      else if (end > at) this.#token = readToken(this.#source, end);
      else if (!this.#skipComment()) return;
    }
  }

  #skipComment(): boolean {
    const { kind, text, at } = this.#token;
    if (kind !== "word" || !text.startsWith("//")) return false;
    this.#token = readToken(this.#source, skip(/[^\n]*/y, this.#source.text, at));
    return true;
  }

  #callOrValue(): Call | Extract<StatementBody, { kind: "value" }> {
    const first = this.#token;
    if (first.kind === "string" || STARTS_EXPRESSION.test(first.text)) {
      return { kind: "value", value: this.#rest().whole() };
    }
    // In text or a path, `//` is no comment.
    const usage = findCommand(first.text)?.usage ?? "";
    let kept = 1;
    if (usage.includes("TEXT")) kept = Infinity;
    else if (usage.includes("FILE")) kept = 2;
    const tokens = this.#words(kept);
    const [command, rest] = commandIn(this.#source, tokens) ?? [];
    if (command === undefined || rest === undefined) {
      const hint = statementHint(this.#source.text.slice(first.at, this.#end)) ||
        didYouMean(first.text.split("(")[0], FIRST_WORDS) || "; `help` lists the commands";
      throw this.#error(`unknown command \`${first.text}\`${hint}`, first.at);
    }
    if (command.only === (this.#inThreads ? "main" : "threads")) {
      const rule = this.#inThreads ? "cannot be used" : "works only";
      throw this.#error(`\`${command.name}\` ${rule} inside \`threads\``, first.at);
    }
    const refusal = this.#inSweep && NOT_IN_SWEEP.get(command.name);
    if (refusal) throw this.#error(refusal, first.at);
    return parseCall(this.#source, command, rest, this.#end);
  }

  #let(): StatementBody {
    const head = this.#rest();
    const variable = head.take(NAME)?.[0];
    if (variable === undefined || !head.take(/=(?!=)/y)) {
      throw head.error("expected `let NAME = VALUE`, where the name has no `$`");
    }
    // The value may begin in the middle of a word, as in `let a=malloc 4`.
    this.#token = readToken(this.#source, head.at);
    const { at } = this.#token;
    if (!this.#atWord()) throw this.#error("a value or a command is missing after `=`");
    const body = this.#callOrValue();
    if (body.kind === "call" && findCommand(body.name)?.value === undefined) {
      throw this.#error(`\`${body.name}\` has no value to give to $${variable}`, at);
    }
    return { ...body, variable };
  }

  #for(): StatementBody {
    const usage = "expected `for NAME in FROM..TO { … }`, or `for NAME in A B C { … }`";
    const { at } = this.#token;
    const words = this.#words();
    const head = new ExpressionParser(this.#source, at, words.at(-1)?.end ?? at);
    const variable = head.take(NAME)?.[0];
    if (variable === undefined || !head.take(/in\b/iy)) throw head.error(usage);
    const items = words.filter((word) => word.at >= head.at);
    const isRange = words.some(({ kind, text }) => kind === "word" && text.includes(".."));
    // A lone number is more likely half a range than a list.
    if (!isRange && (items.length > 1 || items[0]?.text.startsWith("$"))) {
      const over = items.map(({ at, end, text }) =>
        expression(this.#source, {
          at,
          end: text.endsWith(",") && end - at === text.length ? end - 1 : end,
        })
      );
      return { kind: "for", variable, over, body: this.#block() };
    }
    const from = head.expression();
    if (!head.take(/\.\./y)) throw head.error(usage);
    return { kind: "for", variable, over: { from, to: head.whole() }, body: this.#block() };
  }

  #if(): StatementBody {
    if (!this.#atWord()) throw this.#error("expected `if A == B { … }`");
    const condition = this.#condition();
    const body = this.#block();
    let next = this.#token;
    while (next.text === "\n") next = readToken(this.#source, next.end);
    if (next.kind !== "word" || next.text.toLowerCase() !== "else") {
      return { kind: "if", condition, body, otherwise: [] };
    }
    this.#token = next;
    this.#advance();
    const isChain = this.#token.text.toLowerCase() === "if";
    const otherwise = isChain ? [this.#nested(() => this.#statement())] : this.#block();
    return { kind: "if", condition, body, otherwise };
  }

  /** It may stand in parentheses, as in C. */
  #condition(): Condition {
    const { at } = this.#token;
    const words = this.#words();
    const command = findCommand(words[0].text.replace(/^\(+/, "").split(/[( ]/)[0]);
    if (words[0].kind === "word" && (command?.value !== undefined || command?.name === "tlb")) {
      const typed = this.#source.text.slice(at, this.#end).replace(
        /^\(|\s*(?:[=!<>]=|[<>]).*/g,
        "",
      );
      const problem = "a command cannot stand in a comparison";
      throw this.#error(`${problem}; write \`let x = ${typed}\` first, and compare $x`, at);
    }
    const inset = words.length === 1 && /^\([^()]*(?:\([^()]*\)[^()]*)*\)$/.test(words[0].text)
      ? 1
      : 0;
    const rest = new ExpressionParser(this.#source, at + inset, this.#end - inset);
    const left = rest.expression();
    const comparison = rest.take(/[=!<>]=|[<>]/y)?.[0] as Comparison | undefined;
    if (comparison === undefined) throw rest.error("expected one of == != < <= > >=");
    return { comparison, left, right: rest.whole() };
  }

  #threads(): StatementBody {
    if (this.#inThreads) throw this.#error("`threads` cannot be used inside `threads`");
    if (!this.#atWord()) throw this.#error("expected `threads N { … }`");
    const count = this.#rest().whole();
    this.#inThreads = true;
    const body = this.#block();
    this.#inThreads = false;
    return { kind: "threads", count, body };
  }

  #sweep(at: number): StatementBody {
    if (this.#inThreads) throw this.#error("`sweep` cannot be used inside `threads`", at);
    if (this.#inSweep) throw this.#error(NO_INNER_SWEEP, at);
    const words = this.#words();
    if (words.length === 1 && /^(?:--help|-h|\?)$/.test(words[0].text)) {
      return { kind: "call", name: "help", words: ["sweep"], values: [], flags: [] };
    }
    const { flags } = parseCall(this.#source, SWEEP_HEAD, words, this.#end);
    this.#inSweep = true;
    const body = this.#block();
    this.#inSweep = false;
    return { kind: "sweep", flags, body };
  }

  #expect(): StatementBody {
    const fails = this.#takeKeyword("fail");
    if (!this.#atWord()) throw this.#error("expected `expect A == B` or `expect fail COMMAND`");
    if (fails) return { kind: "expect fail", statement: this.#nested(() => this.#statement()) };
    return { kind: "expect", condition: this.#condition() };
  }

  #block(): Statement[] {
    const headEnd = this.#end;
    while (this.#token.text === "\n") this.#advance();
    if (this.#token.kind !== "{") throw this.#error("expected a block in `{ … }`", headEnd);
    const open = this.#advance();
    const body = this.#nested(() => this.#statements());
    if (this.#advance().kind === "}") return body;
    throw this.#error("unclosed block: this `{` has no `}`", open.at);
  }

  #nested<T>(parse: () => T): T {
    if (++this.#depth > MAX_NESTING) {
      throw this.#error(`blocks are nested too deeply: the limit is ${MAX_NESTING}`);
    }
    const result = parse();
    this.#depth--;
    return result;
  }

  /** The rest of the statement, to be read as expressions, in which spaces are free. */
  #rest(): ExpressionParser {
    const { at } = this.#token;
    return new ExpressionParser(this.#source, at, this.#words().at(-1)?.end ?? at);
  }

  /** The words up to the end of the statement, or up to a `//` after the first `kept`. */
  #words(kept = 0): Token[] {
    const words: Token[] = [];
    while (this.#atWord()) {
      const { text, at } = this.#token;
      if (words.length >= kept && text.startsWith("//")) {
        const isDivision =
          skip(/\/\/[ \t]*(?:[\d$][^\s;]*[ \t]*(?:[\n;}]|$))/y, this.#source.text, at) > at;
        if (isDivision) throw this.#error("`//` starts a comment; to divide, write `/`");
        if (this.#skipComment()) break;
      }
      words.push(this.#advance());
    }
    return words;
  }

  #atWord(): boolean {
    return this.#token.kind === "word" || this.#token.kind === "string";
  }

  /** A parenthesis may follow at once, as in `if(…)`. */
  #takeKeyword(keyword: string): boolean {
    const { kind, text, at } = this.#token;
    const found = kind === "word" && text.toLowerCase().split("(")[0] === keyword;
    if (!found) return false;
    this.#end = at + keyword.length;
    this.#token = readToken(this.#source, this.#end);
    return true;
  }

  /** `$a = 5` can only mean `let a = 5`. */
  #takeAssignment(): boolean {
    const { at } = this.#token;
    const found = skip(ASSIGNMENT, this.#source.text, at) > at;
    if (found) this.#token = readToken(this.#source, at + 1);
    return found;
  }

  #advance(): Token {
    const token = this.#token;
    this.#end = token.end;
    this.#token = readToken(this.#source, token.end);
    return token;
  }

  #error(message: string, at = this.#token.at): PagewalkError {
    return errorAt("syntax", message, this.#source, at);
  }
}
