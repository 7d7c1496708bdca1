/** Runs parsed statements on a session. */

import { PagewalkError } from "../../base/errors.ts";
import { BrokenBarrier } from "../../threads/control.ts";
import type { CommandReport } from "../../view/reports.ts";
import {
  type Call,
  type Expression,
  NO_INNER_SWEEP,
  NOT_IN_SWEEP,
  type Script,
  type Statement,
  textOf,
} from "../syntax/ast.ts";
import type { Behaviour, Command, Context } from "../commands/command.ts";
import { behaviourOnDump, refuseOnDump } from "../commands/dumps.ts";
import { COMMANDS } from "../commands/mod.ts";
import { evaluate } from "./evaluate.ts";
import { type Pending, Session } from "./session.ts";
import { errorReport, placed, type Source } from "../syntax/source.ts";
import { runInThreads } from "./threads.ts";
import { Interruption } from "./interruption.ts";
import {
  asTyped,
  compare,
  describe,
  isFloat,
  toDatum,
  toNumber,
  toText,
  type Value,
  valueError,
} from "./values.ts";
import { countingText, type FlagTable, type FlagTexts, parseFlags } from "../../flags/flag.ts";

type StatementOf<Kind> = Extract<Statement, { kind: Kind }>;

/** How many brief statements run between two pauses. Any other command is followed by one. */
const BRIEF_STATEMENTS = 256;

/** Runs what the user gave, statement by statement, and records it for `save`. */
export async function runScript(session: Session, { source, statements }: Script): Promise<void> {
  const interpreter = new Interpreter(session, source, false);
  for (const statement of statements) {
    const saved = statement.kind !== "call" || !COMMANDS.get(statement.name)?.unsaved;
    const text = textOf(source, statement);
    const { journal, draws } = session;
    try {
      await interpreter.explained([statement]);
      if (saved) journal.record(text);
    } catch (error) {
      if (!saved || !(error instanceof PagewalkError)) throw error;
      if (error instanceof Interruption) journal.recordInterrupted(text, error);
      else if (mayFailPartWay(statement)) journal.record(`expect fail ${text}`);
      else {
        journal.recordFailed(text);
        session.draws = draws;
      }
      throw error;
    }
  }
}

/** Runs a script as a block, in which commands that change something print nothing. */
export function runBlock(session: Session, { source, statements }: Script): Promise<void> {
  return new Interpreter(session, source, true).explained(statements);
}

/** A single command that fails has changed nothing. */
function mayFailPartWay(statement: Statement): boolean {
  return statement.kind === "call"
    ? statement.name === "source"
    : !["value", "expect", "sweep"].includes(statement.kind);
}

/**
 * Runs statements from one source. It stays synchronous for as long as it can, since awaiting
 * every statement would take longer than running it.
 */
class Interpreter implements Context {
  readonly #source: Source;
  /** Inside a block, commands that change something print nothing. */
  #inBlock: boolean;
  #untilPause = BRIEF_STATEMENTS;

  constructor(readonly session: Session, source: Source, inBlock: boolean) {
    this.#source = source;
    this.#inBlock = inBlock;
  }

  /** Runs statements, or those from `from` to `to`, then says what they did if `explain` is on. */
  async explained(
    statements: Statement[],
    from = 0,
    to: number = statements.length,
  ): Promise<void> {
    const { session } = this;
    try {
      await this.#sequence(statements, from, to);
    } catch (error) {
      // The steps of what failed must not be put down to the next statement.
      session.explainer?.take();
      throw error;
    }
    const explanation = session.explainer?.take();
    if (explanation) session.host.print(explanation);
  }

  async source(path: string): Promise<void> {
    // Loaded here, so that workers, which cannot source, start without the parser.
    const { loadScript } = await import("./load.ts");
    const { files } = this.session;
    const { script, realPath } = loadScript(path, files);
    const interpreter = new Interpreter(this.session, script.source, this.#inBlock);
    this.session.journal.sourced(realPath);
    files.push(realPath);
    try {
      const { statements } = script;
      if (this.#inBlock) await interpreter.#sequence(statements);
      else for (const i of statements.keys()) await interpreter.explained(statements, i, i + 1);
    } finally {
      files.pop();
    }
  }

  async demonstrate(path: string): Promise<void> {
    const { loadScript } = await import("./load.ts");
    const { demonstrate } = await import("./demonstrate.ts");
    const { script, realPath } = loadScript(path, []);
    const own = new Session({ ...this.session.host, showsExpected: true }, {});
    own.files.push(realPath);
    try {
      await demonstrate(own, script, runScript);
    } finally {
      own.vm.release();
    }
  }

  #sequence(statements: Statement[], from = 0, to: number = statements.length): Pending {
    for (let i = from; i < to; i++) {
      const pending = this.#statement(statements, i);
      if (pending) return pending.then(() => this.#sequence(statements, i + 1, to));
    }
  }

  #statement(statements: Statement[], index: number): Pending {
    let isDone = false;
    try {
      let pending = this.#execute(statements[index]);
      isDone = pending === undefined;
      pending ??= this.#pauseIfDue();
      if (pending) return this.#blaming(pending, statements, index, isDone);
    } catch (error) {
      throw this.#blame(error, statements, index, isDone);
    }
  }

  #blaming(
    pending: Promise<void>,
    statements: Statement[],
    index: number,
    isDone: boolean,
  ): Pending {
    return pending.catch((error) => Promise.reject(this.#blame(error, statements, index, isDone)));
  }

  #blame(error: unknown, statements: Statement[], index: number, isDone: boolean): unknown {
    const interruption = Interruption.from(error);
    interruption?.leaveBlock(
      this.#source,
      statements.slice(0, isDone ? index + 1 : index),
      isDone ? undefined : statements[index],
    );
    return placed(interruption ?? error, this.#source, statements[index].at);
  }

  #pauseIfDue(): Pending {
    if (--this.#untilPause > 0) return;
    this.#untilPause = BRIEF_STATEMENTS;
    return this.session.host.pause?.();
  }

  #execute(statement: Statement): Pending {
    switch (statement.kind) {
      case "call":
        return this.#call(statement);
      case "value":
        return this.#value(statement);
      case "for":
        return this.#for(statement);
      case "if":
        return this.#if(statement);
      case "threads": {
        if (this.session.dump !== undefined) refuseOnDump("threads");
        const block = { source: this.#source, statements: statement.body };
        return runInThreads(this.session, toNumber(this.#evaluate(statement.count)), block);
      }
      case "sweep":
        return this.#sweep(statement);
      case "expect":
        return this.#expect(statement);
      case "expect fail":
        return this.#expectFail(statement);
    }
  }

  #call(call: Call): Pending {
    const command = COMMANDS.get(call.name) as Command;
    const refusal = this.session.host.inSweep && NOT_IN_SWEEP.get(call.name);
    if (refusal) throw new PagewalkError("script", refusal);
    const values = call.values.map((value) => this.#evaluate(value));
    if (!command.brief) this.#untilPause = 0;
    const behaviour = this.session.dump === undefined ? command : behaviourOnDump(command);
    const result = behaviour.run(
      this,
      values,
      call.words,
      this.#textsOf(call.flags, command.flags),
    );
    if (result instanceof Promise) {
      return result.then((report) => this.#finish(command, behaviour, call, report));
    }
    this.#finish(command, behaviour, call, result);
  }

  #textsOf(flags: Call["flags"], table: FlagTable = {}): FlagTexts {
    const texts: FlagTexts = {};
    if (flags.length === 0) return texts;
    for (const [key, uses] of Map.groupBy(flags, ({ key }) => key)) {
      const asText = table[key].value.placeholder === "hex" ? asTyped : toText;
      texts[key] = countingText(table[key], uses.map(({ value }) => asText(this.#evaluate(value))));
    }
    return texts;
  }

  #finish(
    command: Command,
    behaviour: Behaviour,
    { variable }: Call,
    report: CommandReport | void,
  ): void {
    if (!report) return;
    const value = behaviour.value?.(report);
    if (value !== undefined) this.#assign(variable, value);
    if (this.#inBlock && (command.changes || variable !== undefined)) return;
    this.session.host.print(variable === undefined ? report : { ...report, variable });
  }

  #value({ value: expression, variable }: StatementOf<"value">): void {
    const value = this.#evaluate(expression);
    this.#assign(variable, value);
    if (this.#inBlock && variable !== undefined) return;
    const command = variable === undefined ? "value" : "let";
    this.session.host.print({ command, variable, value: toDatum(value) });
  }

  #assign(variable: string | undefined, value: Value): void {
    this.session.variables.set("_", value);
    if (variable !== undefined) this.session.variables.set(variable, value);
  }

  async #for(loop: StatementOf<"for">): Promise<void> {
    const { variable, over, body } = loop;
    const drawsBefore = this.session.draws;
    let list: Value[] | undefined;
    let first = 0;
    let end: number;
    if (Array.isArray(over)) {
      list = over.flatMap((item) => itemsOf(this.#evaluate(item)));
      end = list.length;
    } else {
      first = this.#bound(over.from);
      end = this.#bound(over.to);
    }
    const headDraws = this.session.draws - drawsBefore;
    const wasInBlock = this.#inBlock;
    this.#inBlock = true;
    let i = first;
    try {
      for (; i < end; i++) {
        this.session.variables.set(variable, list === undefined ? i : list[i]);
        const pending = this.#sequence(body) ?? this.#pauseIfDue();
        if (pending) await pending;
      }
    } catch (error) {
      // An interrupt that no statement of the body has seen came in the pause after a round.
      const rounds = i - first + (error instanceof Interruption ? 0 : 1);
      const interruption = Interruption.from(error);
      interruption?.leaveLoop(this.#source, loop, list ?? { first }, rounds);
      interruption?.leaveHead(headDraws);
      throw interruption ?? error;
    } finally {
      this.#inBlock = wasInBlock;
    }
  }

  #if({ condition: { comparison, left, right }, body, otherwise }: StatementOf<"if">): Pending {
    const drawsBefore = this.session.draws;
    const chosen = compare(comparison, this.#evaluate(left), this.#evaluate(right))
      ? body
      : otherwise;
    const headDraws = this.session.draws - drawsBefore;
    const inner = this.#inBlock ? this : new Interpreter(this.session, this.#source, true);
    // Only a pause can be interrupted, and a pause is always awaited.
    return inner.#sequence(chosen)?.catch((error) => {
      if (error instanceof Interruption) error.leaveHead(headDraws);
      throw error;
    });
  }

  async #sweep({ flags, body }: StatementOf<"sweep">): Promise<void> {
    if (this.session.host.inSweep) throw new PagewalkError("script", NO_INNER_SWEEP);
    const { SWEEP_FLAGS } = await import("../../flags/sweep.ts");
    const { sweep } = await import("./sweep.ts");
    const given = parseFlags(SWEEP_FLAGS, this.#textsOf(flags, SWEEP_FLAGS));
    const isWhole = await sweep(
      this.session,
      { source: this.#source, statements: body },
      given,
      runBlock,
    );
    if (!isWhole) throw new PagewalkError("interrupted", "interrupted");
  }

  #bound(expression: Expression): number {
    const value = this.#evaluate(expression);
    const bound = isFloat(value) ? value.float : value;
    if (typeof bound === "number" && Number.isSafeInteger(bound)) return bound;
    throw valueError(`a loop's bounds must be whole numbers below 2^53, not ${describe(value)}`);
  }

  #expect({ condition: { comparison, left, right } }: StatementOf<"expect">): void {
    const a = this.#evaluate(left);
    const b = this.#evaluate(right);
    if (compare(comparison, a, b)) return;
    throw new PagewalkError(
      "expect",
      `expect failed: ${describe(a)} ${comparison} ${describe(b)} is false`,
    );
  }

  async #expectFail({ statement }: StatementOf<"expect fail">): Promise<void> {
    try {
      await this.#statement([statement], 0);
    } catch (error) {
      if (!isOwnFailure(error)) throw error;
      const { host } = this.session;
      if (host.showsExpected) host.print({ command: "expected", error: errorReport(error) });
      return;
    }
    throw new PagewalkError(
      "expect",
      "expect failed: the command succeeded, and should have failed",
    );
  }

  #evaluate(expression: Expression): Value {
    return evaluate(expression, this.session, this.#source);
  }
}

/** Whether a statement failed by itself, and was not stopped from outside. */
function isOwnFailure(error: unknown): boolean {
  return error instanceof PagewalkError && !(error instanceof BrokenBarrier) &&
    error.kind !== "interrupted" && error.kind !== "stopped";
}

/** In a loop's list, the values of a `get` count one by one. */
function itemsOf(value: Value): Value[] {
  const isList = typeof value === "object" && "parts" in value && Array.isArray(value.parts);
  return isList ? value.parts as Value[] : [value];
}
