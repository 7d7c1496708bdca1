/** The entry point of each worker: joins the machine, loads the job, runs it and reports. */

import { messageOf, PagewalkError } from "../base/errors.ts";
import { Machine } from "../engine/machine.ts";
import { BrokenBarrier, Control } from "./control.ts";
import { current } from "./current.ts";
import type { Job } from "./job.ts";
import { flattened } from "./flat_error.ts";
import type { FromWorker, Start } from "./protocol.ts";
import { noteReturn } from "../engine/sync/cores.ts";

addEventListener("message", (event) => work((event as MessageEvent<Start>).data), { once: true });

async function work(order: Start): Promise<void> {
  const { port, tid, threads, data, ticket } = order;
  const post = (message: FromWorker): void => port.postMessage(message);
  let loading: Promise<Job> | undefined;
  // The order to stop is heard only while the job is not running: it has ended, or awaits
  // something.
  port.onmessage = async (): Promise<void> => {
    // Deno wipes the terminal's last line when it has loaded a module, so that must come first.
    await Promise.allSettled([loading]);
    post({ type: "stopped" });
  };
  const control = new Control(threads, order.control);
  const fail = (error: unknown): void => {
    const toBlame = error instanceof BrokenBarrier ? error.returned : tid;
    post({ type: "failure", failure: { tid: toBlame, error: flattened(error) } });
  };
  // What the job throws from a timer or a stray promise would otherwise be printed with its stack.
  addEventListener("error", (event) => {
    event.preventDefault();
    fail(event.error);
  });
  addEventListener("unhandledrejection", (event) => {
    event.preventDefault();
    fail(event.reason);
  });
  reportLeaving(fail);
  try {
    const vm = new Machine(ticket.config, ticket);
    current.machine = vm;
    loading = load(order.job);
    const job = await loading;
    control.throwIfStopped();
    const result = await job({
      vm,
      tid,
      threads,
      data,
      barrier: () => control.barrier(tid),
      throwIfStopped: () => control.throwIfStopped(),
      send(message): void {
        control.awaitRoom();
        post({ type: "message", message });
        control.sent();
      },
    });
    // A timer of the job may still use the machine. While that is tapped, each access walks the
    // table.
    vm.tap(() => {});
    noteReturn(ticket.buffers, ticket.seat);
    post({ type: "result", result });
    control.returned(tid);
  } catch (error) {
    fail(error);
  }
}

/** Deno tells nobody when a worker ends itself, and the run would wait for it for ever. */
function reportLeaving(fail: (error: unknown) => void): void {
  const exit = Deno.exit;
  const close = self.close;
  const report = (call: string): void =>
    fail(new PagewalkError("thread", `it called ${call}; a job must return or throw`));
  Deno.exit = (code?: number): never => {
    report(`Deno.exit(${code ?? ""})`);
    return exit(code);
  };
  self.close = (): void => {
    report("self.close()");
    close();
  };
}

async function load(url: string): Promise<Job> {
  try {
    const { default: job } = await import(url);
    if (typeof job !== "function") throw new Error("its default export is not a function");
    return job;
  } catch (error) {
    throw new PagewalkError("thread", `failed to load ${url}: ${messageOf(error)}`);
  }
}
