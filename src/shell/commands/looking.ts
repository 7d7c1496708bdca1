/** The commands that show the machine. */

import { requireAddress } from "../../base/arguments.ts";
import { ArgumentError } from "../../base/errors.ts";
import { Geometry } from "../../engine/hardware/geometry.ts";
import type { TableNode } from "../../engine/inspect/table_tree.ts";
import { MAP_CELLS, MAX_ALLOCATIONS } from "../../view/mem.ts";
import { countsOf } from "../runtime/evaluate.ts";
import { toNumber } from "../runtime/values.ts";
import { type Command, command } from "./command.ts";
import { requirePrintable } from "./memory.ts";
import { TLB_COMMANDS } from "./tlb.ts";

export const DUMP_BYTES = 64;

export const LOOKING_COMMANDS: readonly Command[] = [
  command({
    name: "walk",
    usage: "walk ADDR [read|write|fetch] [user|kernel]",
    summary: "show a translation, step by step",
    details: "It changes no TLB entry and no counter. Its value is the physical address, or 0. " +
      "The access and the mode are for a dump: see `help open`.",
    example: "let a = malloc 4097; walk $a+0x1234",
    run({ session: { vm } }, [address], [word]) {
      if (word !== undefined) {
        throw new ArgumentError(
          `\`${word}\` is for a dump; here \`walk ADDR\` covers every access`,
        );
      }
      return { command: "walk", ...vm.inspect.walk(toNumber(address)) };
    },
    value: (report) => report.physical ?? 0,
  }),
  command({
    name: "dump",
    usage: "dump [phys] ADDR [BYTES] [all]",
    summary: "show bytes in hex and as text",
    details: `With phys the address is physical, so the page tables can be read too. The default ` +
      `is ${DUMP_BYTES} bytes, or up to the end of the page.`,
    example: 'let a = malloc 64; put $a "hello"; dump $a; dump phys 0 16',
    run({ session: { vm } }, values, words) {
      const { pageSize } = vm.config;
      const physical = words.includes("phys");
      const [address, size = Math.min(DUMP_BYTES, pageSize - address % pageSize)] = values.map(
        toNumber,
      );
      requireAddress(address);
      requirePrintable("number of bytes", size);
      const bytes = physical
        ? vm.inspect.physicalBytes(address, size)
        : vm.inspect.bytes(address, size);
      return { command: "dump", physical, address, data: [...bytes], all: words.includes("all") };
    },
  }),
  command({
    name: "table",
    usage: "table [ADDR] [all]",
    summary: "draw the page table as a tree",
    details: "A long tree is cut to a screen: give ADDR to start there, or all to see everything.",
    example: "malloc 5M; table",
    run({ session: { vm } }, values, words) {
      const [from = 0] = values.map(toNumber);
      requireAddress(from);
      const { space, pageSize, largePageSize, entryBytes } = new Geometry(vm.config);
      const root = vm.inspect.tables();
      return {
        command: "table",
        from,
        all: words.includes("all"),
        pageSize,
        largePageSize,
        tables: sumOver(root, () => 1),
        tableFrames: sumOver(root, (node) => Math.ceil(node.bytes / pageSize)),
        tableBytes: sumOver(root, (node) => node.bytes),
        flatBytes: space / pageSize * entryBytes,
        root,
      };
    },
    value: countsOf,
  }),
  ...TLB_COMMANDS,
  command({
    name: "mem",
    usage: "mem [all]",
    summary: "show the frames and the allocations",
    details: "The counts are also the variables $dataFrames, $tableFrames, $freeFrames, " +
      "$bytesAsked and $bytesHeld.",
    example: "malloc 4097; mem; expect $dataFrames == 2",
    run({ session: { vm, host } }, _, words) {
      const all = words.includes("all");
      const isDemand = vm.config.paging === "demand";
      const hasOthers = vm.inspect.processCount > 1;
      const allocations = vm.inspect.allocations(
        host.drawsOnly && !all ? MAX_ALLOCATIONS : undefined,
      );
      const hasPinned = vm.inspect.pinnedFrames() > 0;
      return {
        command: "mem",
        ...vm.usage(),
        pageSize: vm.config.pageSize,
        map: vm.inspect.frameMap(MAP_CELLS),
        allocations: hasPinned
          ? allocations.map((one) => ({ ...one, pinned: vm.inspect.pinning(one.address) }))
          : allocations,
        all,
        allocationCount: vm.inspect.allocationCount(),
        swap: isDemand ? vm.inspect.swap() : undefined,
        pid: hasOthers ? vm.pid : undefined,
        whereabouts: isDemand || hasOthers
          ? allocations.map(({ address, held }) => vm.inspect.whereabouts(address, held))
          : undefined,
      };
    },
    value: countsOf,
  }),
  command({
    name: "check",
    usage: "check",
    summary: "verify that the machine is consistent",
    details: "It fails unless the tables, the bitmaps, the TLBs and the allocator agree.",
    example: "malloc 1M; check",
    run({ session: { vm } }) {
      vm.check();
      return { command: "check", ok: true };
    },
  }),
  command({
    name: "explain",
    usage: "explain on|off",
    summary: "say what each command did",
    details: "It lists hits, misses, faults, frames and tables, and sums them up for a large " +
      "command or a block.",
    example: "explain on; malloc 4097; put 0x1000 42",
    changes: true,
    only: "main",
    run({ session }, _, [state]) {
      session.explain(state === "on");
      return { command: "explain", on: state === "on" };
    },
  }),
];

function sumOver(node: TableNode, measure: (node: TableNode) => number): number {
  return node.children.reduce((sum, child) => sum + sumOver(child, measure), measure(node));
}
