/** What each worker of a `threads` statement runs. */

import type { ThreadContext } from "../../threads/job.ts";
import type { CommandReport } from "../../view/reports.ts";
import { runBlock } from "./interpreter.ts";
import { Session } from "./session.ts";
import type { ThreadData } from "./threads.ts";

/** One thread of a `threads` statement. */
export default async function (context: ThreadContext<ThreadData, CommandReport>): Promise<void> {
  const { vm, tid, threads, data, send, throwIfStopped, barrier } = context;
  const host = { print: send, pause: throwIfStopped, barrier, ...data.host };
  const session = new Session(host, {}, vm);
  for (const [name, value] of data.variables) session.variables.set(name, value);
  session.variables.set("tid", tid).set("threads", threads);
  session.explain(data.explain);
  await runBlock(session, data.block);
}
