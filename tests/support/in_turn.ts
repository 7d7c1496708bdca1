// @ts-nocheck: tests need no types
/** Fifty workers take seconds to start, so one crew does a job on several machines. */

import { Machine, runThreads } from "../../src/mod.ts";

/** Runs `job` with so many threads on each machine in turn. */
export async function runOnEach([first, ...others], job, threads, data) {
  const shares = others.map((vm) => vm.share(threads));
  const tickets = shares.map(({ tickets }) => tickets);
  try {
    await runThreads(first, import.meta.url, { threads, data: { job: `${job}`, tickets, data } });
  } finally {
    for (const { stop } of shares) stop();
  }
}

export default async function (context) {
  const { vm, tid, data: { job, tickets, data } } = context;
  const { default: run } = await import(job);
  const others = tickets.map((all) => new Machine(all[tid].config, all[tid]));
  for (const machine of [vm, ...others]) run({ ...context, vm: machine, data });
}
