/** The targets for a shared machine. This file is also the job of the workers. */

import { Machine, runThreads, type ThreadContext } from "../src/mod.ts";
import { hot, translated } from "./access.ts";
import { HOT_READ } from "./engine.ts";
import type { Comparison, Work } from "./work.ts";

const STARTED = 0;
const FINISHED = 1;

export const THREADS: Comparison[] = [
  {
    name: "two workers",
    target: 1 / 1.6,
    baseline: ["one worker", () => workers(1)],
    subject: () => workers(2),
    needsPermissions: true,
  },
  {
    name: "readI32, hit, shared",
    target: 8,
    baseline: HOT_READ,
    subject: () => sharedReads(false),
  },
  {
    name: "readI32, hit, shared earlier",
    target: 2,
    baseline: HOT_READ,
    subject: () => sharedReads(true),
  },
];

/** Reads its own 64 pages each time that the round in `data` goes up. */
export default function job({ vm, data, throwIfStopped }: ThreadContext<Int32Array>): void {
  const work = translated(hot(), vm);
  for (let round = 0;; round++) {
    while (Atomics.wait(data, STARTED, round, 50) === "timed-out") throwIfStopped();
    work.run();
    Atomics.add(data, FINISHED, 1);
    Atomics.notify(data, FINISHED);
  }
}

function workers(threads: number): Work {
  const data = new Int32Array(new SharedArrayBuffer(8));
  const stop = new AbortController();
  const running = runThreads(new Machine(), import.meta.url, {
    threads,
    data,
    signal: stop.signal,
  });
  return {
    operations: threads * translated(hot()).operations,
    async run(): Promise<number> {
      const goal = (Atomics.add(data, STARTED, 1) + 1) * threads;
      Atomics.notify(data, STARTED);
      for (let seen; (seen = Atomics.load(data, FINISHED)) < goal;) {
        await Promise.race([Atomics.waitAsync(data, FINISHED, seen).value, running]);
      }
      return goal;
    },
    async close(): Promise<void> {
      stop.abort();
      await running.catch(() => {});
    },
  };
}

/** Reads while the machine is shared, or after that, with all that the JIT learnt meanwhile. */
function sharedReads(afterwards: boolean): Work {
  const vm = new Machine();
  const work = translated(hot(), vm);
  const sharing = vm.share(1);
  work.run();
  if (afterwards) sharing.stop();
  return work;
}
