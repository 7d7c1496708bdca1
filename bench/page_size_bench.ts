/**
 * `deno bench`: the page sizes side by side. An iteration is a million lookups, so its milliseconds
 * are the nanoseconds of one, and iter/s is millions a second.
 */

import { percent } from "../src/view/layout.ts";
import { THROUGHPUT } from "./throughput.ts";

// Every machine runs before any is timed, so the JIT favours none.
const started = THROUGHPUT.map((row) => ({ ...row, ...row.start() }));

for (const { group, page, missRate, run } of started) {
  Deno.bench({
    name: `${page} pages, ${percent(missRate)} miss`,
    group,
    baseline: page === "4K",
    n: 50,
    warmup: 5,
    fn: () => void run(),
  });
}
