import { PagewalkError } from "../../base/errors.ts";
import { type Statement, textOf } from "../syntax/ast.ts";
import type { Source } from "../syntax/source.ts";
import { describe, type Value } from "./values.ts";

/** The values of a loop's variable: a list, or the whole numbers from `first` on. */
type LoopValues = Value[] | { first: number };

/** `rand` takes this many draws for each number. */
const DRAWS_PER_RAND = 2;

/**
 * Ctrl-C, on its way out of the statements that were under way. Each block that it leaves adds what
 * that block had done, so that `save` can write statements which do just as much.
 */
export class Interruption extends PagewalkError {
  /** Statements that do the work of the blocks that have been left so far. */
  done: string[] = [];
  /** What no statement can do again, as a note for the saved script. */
  missing: string | undefined;

  /** `error` as an interruption, if it is one. */
  static from(error: unknown): Interruption | undefined {
    if (error instanceof Interruption) return error;
    const isInterrupt = error instanceof PagewalkError && error.kind === "interrupted";
    return isInterrupt ? new Interruption("interrupted", error.message) : undefined;
  }

  /** Leaves a list of statements, of which `finished` had ended and `open` had only begun. */
  leaveBlock(source: Source, finished: Statement[], open: Statement | undefined): void {
    if (open?.kind === "threads") this.missing = "what interrupted threads had done is missing";
    if (open?.kind === "call" && open.name === "matmul") {
      this.missing = "the lookups and faults of an interrupted matmul are missing";
    }
    this.done = [...textsOf(source, finished), ...this.done];
  }

  /** Leaves a loop that had been through `rounds` whole rounds. `done` is a part of the next. */
  leaveLoop(
    source: Source,
    { variable, body }: Extract<Statement, { kind: "for" }>,
    values: LoopValues,
    rounds: number,
  ): void {
    const repeat = (from: number, to: number, lines: string[]): string[] => {
      if (from === to || lines.length === 0) return [];
      if (!Array.isArray(values)) {
        return [`for ${variable} in ${values.first + from}..${values.first + to} {`, ...lines, "}"];
      }
      return values.slice(from, to)
        .flatMap((value) => [`let ${variable} = ${describe(value)}`, ...lines]);
    };
    const whole = repeat(0, rounds, textsOf(source, body));
    this.done = [...whole, ...repeat(rounds, rounds + 1, this.done)];
  }

  /** Leaves a loop's bounds or a condition. They are not written again, but their draws count. */
  leaveHead(draws: number): void {
    const drawing = Array(draws / DRAWS_PER_RAND).fill("expect rand(1) == 0  # a draw, as before");
    this.done = [...drawing, ...this.done];
  }
}

function textsOf(source: Source, statements: Statement[]): string[] {
  return statements.map((statement) => textOf(source, statement));
}
