/** Shows a script as if it were being typed, for `--echo`, `--step` and `demo`. */

import { CONTINUATION, promptFor } from "../../view/prompt.ts";
import { type Script, textOf } from "../syntax/ast.ts";
import type { Session } from "./session.ts";

/** `announce` shows each statement before `run` gets it. It may wait, or throw `Exit`. */
export async function demonstrate(
  session: Session,
  { source, statements }: Script,
  run: (session: Session, script: Script) => Promise<void>,
  announce: (text: string) => void = (text) => session.host.print({ command: "statement", text }),
): Promise<void> {
  let shown = 0;
  const showComments = (end: number): void => {
    const lines = source.text.slice(shown, end).split("\n").map((line) =>
      line.replace(/^[\s;]+/, "")
    );
    // The first is the rest of the last statement's line, and the last is the start of the next's.
    const first = shown === 0 ? 0 : 1;
    const endsInComment = end === source.text.length && lines.at(-1) !== "";
    const whole = endsInComment ? lines.slice(first) : lines.slice(first, -1);
    if (whole.length > 0) session.host.print({ command: "statement", text: whole.join("\n") });
  };
  for (const statement of statements) {
    showComments(statement.at);
    const comment = /^[ \t;]*(?:#|\/\/).*/.exec(source.text.slice(statement.end))?.[0] ?? "";
    const typed = textOf(source, statement) + comment;
    announce(promptFor(session) + typed.replaceAll("\n", `\n${CONTINUATION}`));
    shown = statement.end;
    await run(session, { source, statements: [statement] });
  }
  showComments(source.text.length);
}
