/** `deno bench`: for each depth of table and pattern of access, the page sizes side by side. */

import { percent } from "../src/view/layout.ts";
import { THROUGHPUT } from "./throughput.ts";
import type { Work } from "./work.ts";

/** A machine has 64 MiB in use, so only one is kept. */
let current: { name: string; work: Work } | undefined;

for (const { name, subject } of THROUGHPUT) {
  const workOn = (): Work => {
    if (current?.name === name) return current.work;
    current?.work.close?.();
    return (current = { name, work: subject() as Work }).work;
  };
  // Every machine runs before any is timed, so the JIT favours none.
  workOn().run();
  const [levels, pattern, page] = name.split(", ");
  Deno.bench({
    name: `${page} pages, ${percent(workOn().missRate?.() ?? 0)} miss`,
    group: `${levels}, ${pattern}: 2²⁰ reads`,
    baseline: page === "4K",
    n: 4,
    warmup: 1,
    fn(timer): void {
      const work = workOn();
      timer.start();
      work.run();
      timer.end();
    },
  });
}
