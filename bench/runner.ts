/**
 * Runs one side of a comparison in a worker of its own. A worker has its own JIT, so nothing that
 * one configuration teaches the compiler can slow or speed another.
 */

import { COMPARISONS } from "./comparisons.ts";
import type { Work } from "./work.ts";

export type Side = "baseline" | "subject";

export interface Sample {
  nanosecondsEach: number;
  checksum: number;
}

type Order = { start: [name: string, side: Side] } | "prepare" | "run" | "close";

const WARM_UP_MS = 300;

/** One side of a comparison, in this thread. */
class Bench {
  #work!: Work;

  async handle(order: Order): Promise<Sample | void> {
    if (order === "prepare") return await this.#work.prepare?.();
    if (order === "close") return await this.#work.close?.();
    if (order === "run") return await this.#time();
    const [name, side] = order.start;
    const [{ baseline, subject }] = COMPARISONS.filter((comparison) => comparison.name === name);
    this.#work = await (side === "baseline" ? baseline[1] : subject)();
    for (const end = performance.now() + WARM_UP_MS; performance.now() < end;) {
      await this.#work.prepare?.();
      await this.#work.run();
    }
  }

  async #time(): Promise<Sample> {
    const start = performance.now();
    const checksum = await this.#work.run();
    const nanosecondsEach = (performance.now() - start) * 1e6 / this.#work.operations;
    return { nanosecondsEach, checksum };
  }
}

export class Runner {
  readonly #worker = new Worker(import.meta.url, { type: "module", name: "bench" });

  static async start(name: string, side: Side): Promise<Runner> {
    const runner = new Runner();
    await runner.#ask({ start: [name, side] });
    return runner;
  }

  async prepare(): Promise<void> {
    await this.#ask("prepare");
  }

  async run(): Promise<Sample> {
    return await this.#ask("run") as Sample;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#ask("close");
    this.#worker.terminate();
  }

  #ask(order: Order): Promise<Sample | void> {
    this.#worker.postMessage(order);
    return new Promise((resolve) => this.#worker.onmessage = ({ data }): void => resolve(data));
  }
}

if (self.name === "bench") {
  const bench = new Bench();
  const scope = self as unknown as Worker;
  scope.onmessage = async ({ data }): Promise<void> => scope.postMessage(await bench.handle(data));
}
