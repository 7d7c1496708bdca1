/** The REPL's `calc`, which starts from the present machine. */

import { type CalcOptions, calculate } from "../../calc/mod.ts";
import { ratesOf } from "../../calc/time.ts";
import type { Machine } from "../../engine/machine.ts";
import { CALC_FLAGS } from "../../flags/calc.ts";
import { helpRows, parseFlags } from "../../flags/flag.ts";
import { command } from "./command.ts";

export const CALC = command({
  name: "calc",
  usage: "calc [FLAG…]",
  summary: "work out table sizes, or the access time",
  details: "What no flag gives is this machine's, its hit rate and fault rate too.",
  rows: helpRows(CALC_FLAGS).map(([flag, help]) => [flag, help.split(" (default")[0]]),
  flags: CALC_FLAGS,
  needsNoMachine: true,
  example: "let a = malloc 8K; fill $a 2K 1; calc --tlb-time 2ns --memory-time 100ns",
  run({ session: { vm } }, _, __, flags) {
    const given = parseFlags(CALC_FLAGS, flags);
    return calculate(given, measured(vm, given));
  },
  value: ({ accessTime }) => accessTime === undefined ? undefined : { float: accessTime },
});

/** The machine's memory and its list of levels fit only its own addresses. */
function measured(vm: Machine, given: CalcOptions): CalcOptions {
  const { addressBits, pageSize, levels, levelBits = levels, tlbEntries, memory } = vm.config;
  const { lookups, misses } = vm.tlbStats();
  const isOther = given.addressBits !== undefined || given.pageSize !== undefined;
  return {
    addressBits,
    pageSize: BigInt(pageSize),
    tlbEntries: BigInt(tlbEntries),
    levels,
    ...!isOther && { levels: levelBits, memory: given.entryBytes ? undefined : BigInt(memory) },
    ...ratesOf(lookups, misses, vm.faultStats().faults),
  };
}
