/** The targets for a shared machine. This file is also the job of the workers. */

import { Machine, runThreads, type ThreadContext } from "../src/mod.ts";
import { ACCESSES, hot, sharedMachine, translated } from "./access.ts";
import type { Comparison, Work } from "./work.ts";

interface Data {
  words: Int32Array;
  apart: boolean;
}

const STARTED = 0;
const FINISHED = 1;

export const THREADS: Comparison[] = [
  {
    name: "two workers",
    target: 1 / 1.6,
    baseline: ["one worker", () => workers(1)],
    subject: () => workers(2),
  },
  {
    name: "two workers, a machine each",
    baseline: ["one worker", () => workers(1)],
    subject: () => workers(2, true),
  },
  {
    name: "readI32, hit, shared earlier",
    baseline: ["never shared", () => translated(hot())],
    subject: sharedEarlier,
  },
];

/** Reads its own 64 pages each time that the round goes up. Two passes are shared out. */
export default function job({ vm, threads, data, throwIfStopped }: ThreadContext<Data>): void {
  const { words, apart } = data;
  const work = translated(hot(), apart ? sharedMachine().vm : vm);
  for (let round = 0;; round++) {
    while (Atomics.wait(words, STARTED, round, 50) === "timed-out") throwIfStopped();
    for (let pass = 0; pass < 2 / threads; pass++) work.run();
    Atomics.add(words, FINISHED, 1);
    Atomics.notify(words, FINISHED);
  }
}

/** With `apart` each worker has its own machine, which shows how well the computer scales. */
function workers(threads: number, apart = false): Work {
  const words = new Int32Array(new SharedArrayBuffer(8));
  const stop = new AbortController();
  const data: Data = { words, apart };
  const running = runThreads(new Machine(), import.meta.url, {
    threads,
    data,
    signal: stop.signal,
  });
  return {
    operations: 2 * ACCESSES,
    async run(): Promise<number> {
      const goal = (Atomics.add(words, STARTED, 1) + 1) * threads;
      Atomics.notify(words, STARTED);
      for (let seen; (seen = Atomics.load(words, FINISHED)) < goal;) {
        await Promise.race([Atomics.waitAsync(words, FINISHED, seen).value, running]);
      }
      return goal;
    },
    async close(): Promise<void> {
      stop.abort();
      await running.catch(() => {});
    },
  };
}

/** Reads after the machine was shared, with all that the JIT learnt meanwhile. */
function sharedEarlier(): Work {
  const { vm, stop } = sharedMachine();
  const work = translated(hot(), vm);
  work.run();
  stop();
  return work;
}
