/** The flags of a sweep, in the REPL and for `run`, and the runs that they ask for. */

import { ConfigError } from "../base/errors.ts";
import type { Literal } from "../base/numbers.ts";
import type { MachineOptions } from "../engine/config.ts";
import { REPEAT, type Values, type ValueType } from "./flag.ts";
import {
  combinations,
  CSV_FLAG,
  FRAME_LIST,
  listed,
  pageSizesIn,
  requireFew,
  SVG_FLAG,
  SWEEP_FLAG,
} from "./lists.ts";
import { MACHINE_FLAGS as MACHINE } from "./machine.ts";
import { literalIn } from "./values.ts";

const MAX_RUNS = 1024;

/** What `--set` can give a variable: a number, or else text. */
export type SetValue = Literal | string;

const ASSIGNMENTS: ValueType<Map<string, SetValue[]>> = {
  placeholder: "name=value",
  isList: true,
  repeats: true,
  parse(typed, flag): Map<string, SetValue[]> {
    const lists = new Map<string, SetValue[]>();
    for (const assignment of typed.split(REPEAT)) {
      const [, name, values] = /^\$?([A-Za-z_]\w*)=(.+)$/s.exec(assignment) ?? [];
      if (name === undefined) {
        throw new ConfigError(`${flag} takes NAME=VALUE, such as n=100, not \`${assignment}\``);
      }
      if (lists.has(name)) {
        throw new ConfigError(`${flag} has ${name} twice; for both, write ${name}=A,B`);
      }
      lists.set(name, values.split(",").map((value) => valueIn(value, assignment)));
    }
    return lists;
  },
};

/** The machine flags that take lists, from the one that changes most slowly. */
const LISTS = {
  pageSize: listed(MACHINE.pageSize),
  addressBits: listed(MACHINE.addressBits),
  memory: listed(MACHINE.memory),
  tlbEntries: listed(MACHINE.tlbEntries),
  tlbWays: listed(MACHINE.tlbWays),
  tlbPolicy: listed(MACHINE.tlbPolicy),
  tlbSwitch: listed(MACHINE.tlbSwitch),
  allocator: listed(MACHINE.allocator),
  frames: { ...MACHINE.frames, value: FRAME_LIST },
  replace: listed(MACHINE.replace),
};

export const SWEEP_FLAGS = {
  ...MACHINE,
  ...LISTS,
  set: { value: ASSIGNMENTS, help: "give a variable of the script another value; may be repeated" },
  sweep: SWEEP_FLAG,
  csv: CSV_FLAG,
  svg: SVG_FLAG,
};

export type SweepValues = Values<typeof SWEEP_FLAGS>;

/** The machine's options and the variables of one run. */
export interface Combination {
  options: MachineOptions;
  variables: Record<string, SetValue>;
}

/** Every combination of the values in the lists. The variables change most quickly. */
export function combinationsOf(flags: SweepValues): Combination[] {
  const given = { ...flags, pageSize: pageSizesIn(flags) };
  const keys = new Set(
    [...Object.keys(LISTS), ...Object.keys(MACHINE)] as (keyof MachineOptions)[],
  );
  const lists = [...keys].filter((key) => given[key] !== undefined)
    .map((key) => [key, key in LISTS ? given[key] : [given[key]]]);
  const machines = combinations<MachineOptions>(Object.fromEntries(lists), MAX_RUNS);
  const sets = combinations(
    Object.fromEntries(flags.set ?? []),
    MAX_RUNS,
  ) as Combination["variables"][];
  requireFew(machines.length * sets.length, MAX_RUNS);
  return machines.flatMap((options) => sets.map((variables) => ({ options, variables })));
}

function valueIn(text: string, assignment: string): SetValue {
  if (text === "") throw new ConfigError(`--set ${assignment} has an empty value`);
  const isNegative = text.trim().startsWith("-");
  const number = literalIn(text.trim().slice(isNegative ? 1 : 0).toLowerCase());
  if (number === undefined) return text;
  if (!isNegative || number === 0) return number;
  return typeof number === "object" ? { float: -number.float } : -number;
}
