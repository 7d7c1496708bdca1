/** The commands for page faults and protection. */

import type { Rights } from "../../engine/rights.ts";
import { MAX_RESIDENTS } from "../../view/paging.ts";
import { countsOf } from "../runtime/evaluate.ts";
import { toNumber } from "../runtime/values.ts";
import { type Command, command } from "./command.ts";

export const PAGING_COMMANDS: readonly Command[] = [
  command({
    name: "protect",
    usage: "protect ADDR SIZE rw|r|none",
    summary: "set what may be done with a range of pages",
    details: "ADDR is page-aligned, and every page of the range must be in use. An access that " +
      "the rights forbid is a protection fault.",
    example: "let a = malloc 8K; protect $a 4K r; get $a; expect fail put $a 1",
    changes: true,
    run({ session: { vm } }, values, [word]) {
      const [address, size] = values.map(toNumber);
      const rights = word as Rights;
      return { command: "protect", address, pages: vm.protect(address, size, rights), rights };
    },
    value: (report) => report.pages,
  }),
  command({
    name: "reserve",
    usage: "reserve ADDR [SIZE]",
    summary: "allocate chosen pages, with no frame yet",
    details: 'They are a book\'s pages "on disk": the first touch of each is a page fault. The ' +
      "default is one page. It needs demand paging.",
    example: "reset --frames 2; reserve 0x8000 8K; get 0x9000; faults",
    changes: true,
    run({ session: { vm } }, values) {
      const [address, size] = values.map(toNumber);
      return { command: "reserve", address, pages: vm.reserve(address, size) };
    },
    value: (report) => report.pages,
  }),
  command({
    name: "faults",
    usage: "faults",
    summary: "count page faults, swapping and copies",
    details: "The counts are also the variables $faults, $zeroFills, $swapIns, $swapOuts, " +
      "$evictions, $cowFaults and $cowCopies.",
    example: "reset --frames 2; let a = malloc 12K; fill $a u8 12K 1; faults",
    run: ({ session: { vm } }) => ({
      command: "faults",
      ...vm.faultStats(),
      paging: vm.config.paging,
    }),
    value: countsOf,
  }),
  command({
    name: "faults reset",
    usage: "faults reset",
    summary: "zero those counts",
    example: "reset --frames 2; let a = malloc 1; get $a; faults reset; faults",
    changes: true,
    run({ session: { vm } }) {
      vm.faultReset();
      return { command: "faults reset", ...vm.faultStats(), paging: vm.config.paging };
    },
  }),
  command({
    name: "frames",
    usage: "frames [all]",
    summary: "list the resident pages, next victim first",
    details: "It needs demand paging. Under clock, the hand is at the first.",
    example: "reset --frames 3; let a = malloc 16K; fill $a u8 16K 1; frames",
    run({ session: { vm, host } }, _, words) {
      const { paging, frames, replace } = vm.config;
      const all = words.includes("all");
      const pinnedFrames = vm.inspect.pinnedFrames();
      const pages = vm.inspect.residents(host.drawsOnly && !all ? MAX_RESIDENTS : undefined);
      return {
        command: "frames",
        paging,
        frames,
        replace,
        resident: vm.usage().dataFrames - pinnedFrames,
        pinnedFrames,
        pages,
        hasOthers: vm.inspect.processCount > 1,
        all,
      };
    },
    value: countsOf,
  }),
];
