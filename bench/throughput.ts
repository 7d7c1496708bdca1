/** The rows of `deno bench`: a million lookups for each depth of table, pattern and page size. */

import { flagSize } from "../src/base/format.ts";
import { Machine } from "../src/mod.ts";
import { type Loop, place, readAll, strided, translateAll } from "./access.ts";

const LOOKUPS = 1_000_000;
const PAGE_SIZES = [4, 16, 64, 256].map((kib) => kib * 1024);

export interface Row {
  group: string;
  page: string;
  start(): { run(count?: number): number; missRate: number };
}

export const THROUGHPUT: Row[] = [
  ...rows("translate, 2 levels, steps of 4 KiB", 32, 4096, translateAll),
  ...rows("translate, 2 levels, steps of 32 KiB", 32, 32_768, translateAll),
  ...rows("translate, 4 levels, steps of 4 KiB", 48, 4096, translateAll),
  ...rows("translate, 4 levels, steps of 32 KiB", 48, 32_768, translateAll),
  ...rows("readI32, 2 levels, steps of 4 KiB (includes the host's caches)", 32, 4096, readAll),
];

function rows(group: string, addressBits: number, stride: number, loop: Loop): Row[] {
  return PAGE_SIZES.map((pageSize) => ({
    group,
    page: flagSize(pageSize),
    start(): ReturnType<Row["start"]> {
      const vm = new Machine({ pageSize, addressBits });
      const addresses = place(vm, strided(stride), loop === readAll);
      const run = (count = LOOKUPS): number => loop(vm, addresses, count);
      // Short calls get the loop compiled whole, and not in the slower form made in mid-loop.
      for (let call = 0; call < 300; call++) run(4096);
      run();
      vm.tlbReset();
      run();
      return { run, missRate: vm.tlbStats().missRate };
    },
  }));
}
