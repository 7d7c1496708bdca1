/** The commands that show a TLB, or act on it alone. */

import { tagOf } from "../../engine/hardware/tlb.ts";
import { sumStats } from "../../engine/hardware/tlb_stats.ts";
import type { Machine } from "../../engine/machine.ts";
import type { StatsReport } from "../../view/reports.ts";
import { countsOf } from "../runtime/evaluate.ts";
import { toNumber } from "../runtime/values.ts";
import { type Command, command } from "./command.ts";
import { Geometry } from "../../engine/hardware/geometry.ts";

export const TLB_COMMANDS: readonly Command[] = [
  command({
    name: "tlb",
    usage: "tlb [THREAD] [all]",
    summary: "list the valid entries of a TLB",
    details: "Give a thread's number to see the TLB that it left behind.",
    example: "malloc 16K; tlb",
    run({ session: { vm } }, values, words) {
      const [owner = vm.inspect.thread] = values.map(toNumber);
      const { config } = vm;
      const { entries, large, hasEnded } = vm.inspect.tlbs(owner);
      const { largePageSize, largeTlbShape } = new Geometry(config);
      return {
        command: "tlb",
        owner,
        config,
        entries: entries.map((entry) => ({ ...entry, tag: tagOf(entry.page, config) })),
        all: words.includes("all"),
        large: large.map((entry) => ({ ...entry, tag: tagOf(entry.page, largeTlbShape) })),
        largePageSize,
        hasEnded,
      };
    },
  }),
  command({
    name: "tlb stats",
    usage: "tlb stats",
    summary: "show lookups, hits and misses",
    details: "The counts are summed over all threads. They are also the variables $lookups, " +
      "$hits, $misses, $compulsory, $missRate and $shootdowns.",
    example: "malloc 4097; put 0x1000 42; tlb stats; expect $hits == 1",
    run: ({ session: { vm } }) => stats("tlb stats", vm),
    value: countsOf,
  }),
  command({
    name: "tlb reset",
    usage: "tlb reset",
    summary: "zero the counters, and keep the entries",
    example: "malloc 1; tlb reset; tlb stats",
    changes: true,
    run({ session: { vm } }) {
      vm.tlbReset();
      return stats("tlb reset", vm);
    },
  }),
  command({
    name: "tlb flush",
    usage: "tlb flush",
    summary: "drop the entries, and keep the counters",
    example: "let a = malloc 1; tlb flush; get $a; tlb stats",
    changes: true,
    run({ session: { vm } }) {
      vm.tlbFlush();
      return stats("tlb flush", vm);
    },
  }),
  command({
    name: "tlb load",
    usage: "tlb load ADDR",
    summary: "cache a translation without counting",
    details: "It sets up the TLB that an exercise starts with. Load the oldest entry first.",
    example: "let a = malloc 1; tlb flush; tlb load $a; tlb",
    changes: true,
    run({ session: { vm } }, values) {
      const [address] = values.map(toNumber);
      vm.tlbPreload(address);
      const { slot, set, tag } = vm.inspect.walk(address).tlb;
      return { command: "tlb load", address, slot: slot ?? 0, set, tag };
    },
  }),
];

function stats(command: StatsReport["command"], vm: Machine): StatsReport {
  // Read once, so that the total is the sum of the shares even while threads run.
  const { threads, large: { lookups, hits, misses }, shootdowns } = vm.inspect.tlbCounts();
  return { command, ...sumStats(threads), threads, large: { lookups, hits, misses }, shootdowns };
}
