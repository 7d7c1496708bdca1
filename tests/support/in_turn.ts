// @ts-nocheck: tests need no types
/** Fifty workers take seconds to start, so one crew does several jobs, each on its own machine. */

import { Machine, runThreads } from "../../src/mod.ts";
import work from "./jobs.ts";

/** Each turn is a machine, and the data of a job in jobs.ts. */
export async function runInTurn(threads, [[vm, data], ...others]) {
  const shares = others.map(([vm]) => vm.share(threads));
  const later = others.map(([, data], i) => [shares[i].tickets, data]);
  try {
    await runThreads(vm, import.meta.url, { threads, data: { first: data, later } });
  } finally {
    for (const { stop } of shares) stop();
  }
}

export default function (context) {
  const { tid, data: { first, later } } = context;
  work({ ...context, data: first });
  for (const [{ [tid]: ticket }, data] of later) {
    work({ ...context, vm: new Machine(ticket.config, ticket), data });
  }
}
