// Runs one workload on each allocator, and prints how full its frames are: first after 100,000
// allocations of 1 to 512 bytes, then after a million rounds of freeing one and making another.
//
//     deno run scripts/fragmentation.ts

import { Machine } from "../src/mod.ts";

const LIVE = 100_000;
const ROUNDS = 1_000_000;

console.log("allocator  when         bytes asked   bytes held    full");
for (const allocator of ["paged", "packed"] as const) {
  const vm = new Machine({ allocator });
  let seed = 1;
  const below = (limit: number): number => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor(seed / 2 ** 32 * limit);
  };
  const report = (when: string): void => {
    const { bytesAsked, bytesHeld } = vm.usage();
    const counts = [bytesAsked, bytesHeld].map((bytes) => bytes.toLocaleString("en").padStart(13));
    const full = `${(100 * bytesAsked / bytesHeld).toFixed(1)}%`;
    console.log(allocator.padEnd(11) + when.padEnd(11) + counts.join("") + full.padStart(8));
  };

  const live = Array.from({ length: LIVE }, () => vm.malloc(1 + below(512)));
  report("at first");
  for (let round = 0; round < ROUNDS; round++) {
    const victim = below(LIVE);
    vm.free(live[victim]);
    live[victim] = vm.malloc(1 + below(512));
  }
  report("after churn");
  vm.check();
}
