/** Operations whose cost must not grow with the machine, or with what it already holds. */

import { MACHINE_POLICIES, type Replacement } from "../src/engine/policies.ts";
import { Machine } from "../src/mod.ts";
import { type Comparison, times, type Work } from "./work.ts";

const PAGE = 4096;
const FRAMES = 20_000;

export const GROWTH: Comparison[] = [
  ...MACHINE_POLICIES.map((replace): Comparison => ({
    name: `fault with a full swap, ${replace}`,
    target: 2,
    baseline: ["with room in it", () => sweep(replace, 2 * FRAMES)],
    subject: () => sweep(replace, FRAMES),
  })),
  tenTimes("malloc of 33 pages among 6,000 holes of 32", 6000, amongHoles),
  {
    ...tenTimes("protect and malloc beside 4,000 protected pages", 4000, besideProtected),
    // This one must grow: the order of the addresses depends on every parked hole going back.
    target: undefined,
  },
  tenTimes("fork after a peak of 300,000 packed objects", 300_000, forksAfterPeak),
  {
    ...tenTimes("switch with a TLB of 40,960 entries", 40_960, switches),
    // A flush still reads one cell for every 32 entries. To avoid that would slow every miss.
    target: undefined,
  },
  tenTimes(
    "a new table in a full RAM of 40,000 frames, clock",
    40_000,
    (n) => newTables(n, "clock"),
  ),
  tenTimes(
    "a new table in a full RAM of 40,000 frames, random",
    40_000,
    (n) => newTables(n, "random"),
  ),
];

function tenTimes(name: string, size: number, setup: (size: number) => Work): Comparison {
  return {
    name,
    target: 2,
    baseline: ["a tenth as many", () => setup(size / 10)],
    subject: () => setup(size),
  };
}

/** Writes in turn to half as many pages again as there are frames. */
function sweep(replace: Replacement, slots: number): Work {
  const vm = new Machine({ frames: FRAMES, swap: slots * PAGE, replace });
  const pages = 1.5 * FRAMES;
  const a = vm.malloc(pages * PAGE);
  let turn = 0;
  const write = (): number => {
    vm.writeI32(a + (turn % pages) * PAGE, 1);
    return turn++;
  };
  while (turn < 2 * pages) write();
  return times(pages, write);
}

function amongHoles(holes: number): Work {
  const vm = new Machine({ paging: "demand", swap: 2 ** 32 });
  const runs = Array.from({ length: holes }, () => vm.malloc(33 * PAGE));
  for (const run of runs) vm.free(run, 32 * PAGE);
  return times(2000, () => vm.free(vm.malloc(33 * PAGE)));
}

function besideProtected(pages: number): Work {
  const vm = new Machine({ allocator: "packed" });
  const other = vm.malloc(PAGE);
  const blocks = Array.from({ length: pages }, () => vm.malloc(3000));
  for (const block of blocks) vm.protect(block, 1, "r");
  return times(20, () => vm.protect(other, 1, "rw") + vm.free(vm.malloc(8)));
}

function forksAfterPeak(objects: number): Work {
  const vm = new Machine({ allocator: "packed" });
  for (const va of Array.from({ length: objects }, () => vm.malloc(8))) vm.free(va);
  vm.malloc(8);
  return times(200, () => {
    vm.kill(vm.fork());
    return vm.pid;
  });
}

/** Each process reads one page, and then gives way to the other. */
function switches(tlbEntries: number): Work {
  const vm = new Machine({ tlbEntries, tlbWays: tlbEntries / 64 });
  const a = vm.malloc(1);
  vm.fork();
  return times(2000, (i) => {
    vm.switchTo(1 + i % 2);
    return vm.readU8(a);
  });
}

/** Each map needs a table. Its page is then freed, and other pages fill the RAM again. */
function newTables(frames: number, replace: Replacement): Work {
  const vm = new Machine({ paging: "demand", replace, memory: frames * PAGE });
  const a = vm.malloc(2 * frames * PAGE);
  let turn = 0;
  const fillRam = (): void => {
    while (vm.usage().freeFrames > 0) vm.readU8(a + (turn++ % (2 * frames)) * PAGE);
  };
  return times(2000, () => {
    fillRam();
    vm.map(2 ** 31);
    return vm.free(2 ** 31);
  });
}
