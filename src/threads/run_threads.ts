/** Starts the workers of a run, gathers their results, and stops them. */

import { messageOf, PagewalkError } from "../base/errors.ts";
import type { Machine } from "../engine/machine.ts";
import type { Ticket } from "../engine/parts.ts";
import { Control } from "./control.ts";
import { requireRunnable, type ThreadOptions } from "./options.ts";
import { flattened, rebuilt } from "./flat_error.ts";
import { Inbox } from "./inbox.ts";
import type { Failure, FromWorker, Start } from "./protocol.ts";

/** A thread ended the run. `kind` and `address` are those of its error, if it had them. */
export class ThreadError extends PagewalkError {
  /** The thread to blame. */
  readonly tid: number;
  /**
   * The thread's error, with its stack and fields. It keeps its class, if that is pagewalk's or
   * JavaScript's own.
   */
  override readonly cause: Error;

  /** @ignore */
  constructor({ tid, error }: Failure) {
    const cause = rebuilt(error);
    const { kind = "thread", address } = cause instanceof PagewalkError ? cause : {};
    super(kind, `thread ${tid}: ${cause.message}`, address);
    this.tid = tid;
    this.cause = cause;
  }
}

/** How long to wait for stopped threads to notice. Deno cannot end a loop that never yields. */
const PATIENCE_MS = 3000;

/**
 * Runs the default export of the module `job` on several workers that share `vm`, and returns
 * their results in thread order. The first failure stops them all and rejects with a
 * `ThreadError`. Deno needs read access to load a worker.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { Machine, runThreads } from "../mod.ts";
 *
 * const vm = new Machine();
 * const counter = vm.malloc(4);
 * const job = "data:text/javascript,export default ({ vm, data }) => vm.add(data, 1)";
 * const seen = await runThreads<number>(vm, job, { threads: 3, data: counter });
 * assert.deepEqual(seen.sort(), [1, 2, 3]);
 * ```
 */
export async function runThreads<Result = unknown, Data = unknown, Message = unknown>(
  vm: Machine,
  job: URL | string,
  options: ThreadOptions<Data, Message>,
): Promise<Result[]> {
  requireRunnable(vm, job, options as ThreadOptions);
  options.signal?.throwIfAborted();
  const sharing = vm.share(options.threads);
  const control = new Control(options.threads);
  const inbox = new Inbox();
  const failed = Promise.withResolvers<never>();
  const abort = (): void => failed.reject(options.signal?.reason);
  options.signal?.addEventListener("abort", abort);

  const threads: Thread[] = [];
  let ended = false;
  const startAll = async (): Promise<Result[]> => {
    for (const [tid, ticket] of sharing.tickets.entries()) {
      if (ended) break;
      threads.push(
        start(String(job), tid, ticket, { control, inbox, fail: failed.reject }, options),
      );
      // Starting a worker blocks, so let failures and Ctrl-C in between two.
      await new Promise((resolve) => setTimeout(resolve));
    }
    return await Promise.all(threads.map((thread) => thread.done)) as Result[];
  };
  try {
    return await Promise.race([failed.promise, startAll()]);
  } finally {
    ended = true;
    options.signal?.removeEventListener("abort", abort);
    control.stop();
    sharing.stop();
    await inbox.emptied();
    await dismiss(threads);
    await inbox.emptied();
  }
}

/** What the threads of one run report to. */
interface Run {
  control: Control;
  inbox: Inbox;
  fail(error: unknown): void;
}

interface Thread {
  worker: Worker;
  port: MessagePort;
  /** Resolves when the job is no longer running, with its result if it has one. */
  done: Promise<unknown>;
}

function start<Data, Message>(
  job: string,
  tid: number,
  ticket: Ticket,
  { control, inbox, fail }: Run,
  { threads, data, signal, onMessage }: ThreadOptions<Data, Message>,
): Thread {
  const done = Promise.withResolvers<unknown>();
  const failWith = (message: string): void => {
    fail(new ThreadError({ tid, error: flattened(message) }));
    done.resolve(undefined);
  };
  const worker = new Worker(siblingModule("worker", import.meta.url), { type: "module" });
  worker.onerror = (event): void => {
    event.preventDefault();
    failWith(event.message);
  };
  const { port1: port, port2: workersPort } = new MessageChannel();
  port.onmessageerror = (): void => failWith("it sent something that cannot be copied");
  const handle = (report: FromWorker): void => {
    if (report.type === "failure") fail(new ThreadError(report.failure));
    if (report.type !== "message") {
      return done.resolve(report.type === "result" ? report.result : undefined);
    }
    try {
      if (!signal?.aborted) onMessage?.(report.message as Message, tid);
    } catch (error) {
      fail(error);
    }
    control.received();
  };
  port.onmessage = ({ data }: MessageEvent<FromWorker>): void => inbox.add(() => handle(data));
  try {
    const order: Start = {
      port: workersPort,
      job,
      ticket,
      control: control.words,
      tid,
      threads,
      data,
    };
    worker.postMessage(order, [workersPort]);
  } catch (error) {
    failWith(`its data cannot be copied: ${messageOf(error)}`);
  }
  return { worker, port, done: done.promise };
}

/** Waits for the jobs to unwind, then ends their workers. */
async function dismiss(threads: Thread[]): Promise<void> {
  for (const { port } of threads) port.postMessage("stop");
  const timeUp = Promise.withResolvers<boolean>();
  const timer = setTimeout(() => timeUp.resolve(true), PATIENCE_MS);
  await Promise.all(threads.map(async ({ worker, port, done }) => {
    if (await Promise.race([done.then(() => false), timeUp.promise])) abandon(worker);
    port.close();
    worker.terminate();
  }));
  clearTimeout(timer);
}

/**
 * Lets the process end although `worker` is stuck in a loop, which `terminate` does not break.
 * Deno offers `unref` only on Node's workers, which start three times as slowly; this is the
 * unnamed method behind it.
 */
function abandon(worker: Worker): void {
  const setRef = Object.getOwnPropertySymbols(Worker.prototype).find((key) => !key.description);
  if (setRef !== undefined) Reflect.get(worker, setRef)?.call(worker, false);
}

/** The module `name` beside the one at `url`: `.ts` in a checkout, `.js` in the built package. */
export function siblingModule(name: string, url: string): URL {
  return new URL(`./${name}${url.endsWith(".js") ? ".js" : ".ts"}`, url);
}
