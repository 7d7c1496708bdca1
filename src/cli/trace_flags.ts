/** From the flags of `trace`, as they were typed, to its options. */

import { ConfigError } from "../base/errors.ts";
import { parseNumber } from "../shell/runtime/values.ts";
import { type CpuName, CPUS } from "../trace/cpus.ts";
import type { TraceOptions } from "../trace/mod.ts";
import { FORMAT_NAMES, type FormatName, type Radix } from "../trace/read/format.ts";
import { parseColumns } from "../trace/read/table.ts";
import type { TraceMachine } from "../trace/setup.ts";
import { combined, machinesFor, type TypedFlags } from "./options.ts";

export interface TraceFlags extends TypedFlags {
  cpu?: string;
  l2Entries?: string;
  l2Ways?: string;
  itlbEntries?: string;
  itlbWays?: string;
  format?: string;
  columns?: string;
  radix?: string;
  pages?: boolean;
  fetches?: boolean;
  skipBad?: boolean;
  limit?: string;
  skip?: string;
  sweep?: boolean;
  why?: boolean;
  steps?: boolean;
  json?: boolean;
  csv?: boolean;
}

const SWEEP = "4K,8K,16K,32K,64K,128K,256K,512K,1M,2M";
const FORMATS: Record<string, FormatName> = {
  ...Object.fromEntries(FORMAT_NAMES.map((name) => [name, name])),
  pinatrace: "pin",
  dinero: "din",
};
const CPU_NAMES = Object.fromEntries(Object.keys(CPUS).map((name) => [name, name as CpuName]));
const LEVEL_FLAGS = {
  l2Entries: "--l2-entries",
  l2Ways: "--l2-ways",
  itlbEntries: "--itlb-entries",
  itlbWays: "--itlb-ways",
};
const RADIXES: Record<string, Radix> = { hex: "hex", decimal: "decimal", 16: "hex", 10: "decimal" };

export function traceOptions(flags: TraceFlags): TraceOptions {
  const { pages, fetches, skipBad, why, steps } = flags;
  if (flags.json && flags.csv) throw new ConfigError("give --json or --csv, not both");
  if (flags.sweep && flags.pageSize) throw new ConfigError("give --sweep or --page-size, not both");
  if (flags.format && flags.columns) throw new ConfigError("give --format or --columns, not both");
  return {
    machines: traceMachines(flags),
    format: choice("--format", flags.format, FORMATS),
    columns: flags.columns === undefined ? undefined : parseColumns(flags.columns),
    radix: choice("--radix", flags.radix, RADIXES),
    limit: flags.limit === undefined ? undefined : count("--limit", flags.limit),
    skip: flags.skip === undefined ? undefined : count("--skip", flags.skip, 0),
    pages,
    fetches,
    skipBad,
    why,
    steps,
  };
}

/** With a processor, and no page sizes, each that it has. */
function traceMachines(flags: TraceFlags): TraceMachine[] {
  const cpu = choice("--cpu", flags.cpu, CPU_NAMES);
  const sizes = cpu && !flags.pages ? CPUS[cpu].map(({ pageSize }) => pageSize).join() : undefined;
  const pageSize = flags.pageSize ?? sizes ?? (flags.sweep ? SWEEP : undefined);
  let machines: TraceMachine[] = machinesFor({ ...flags, pageSize });
  for (const [option, flag] of Object.entries(LEVEL_FLAGS)) {
    const items = flags[option as keyof typeof LEVEL_FLAGS]?.split(",");
    const isFull = (item: string): boolean => option.endsWith("Ways") && /^\s*full\s*$/i.test(item);
    const values = items?.map((item) => ({ [option]: isFull(item) ? "full" : count(flag, item) }));
    machines = combined(machines, values ?? [{}]);
  }
  return machines.map((machine) => ({ ...machine, cpu }));
}

function count(flag: string, typed: string, least = 1): number {
  const value = parseNumber(typed.trim());
  const number = typeof value === "object" && "float" in value ? value.float : value;
  if (typeof number === "number" && Number.isSafeInteger(number) && number >= least) return number;
  throw new ConfigError(`${flag} takes a whole number from ${least}, not \`${typed}\``);
}

export function choice<T>(
  flag: string,
  typed: string | undefined,
  choices: Record<string, T>,
): T | undefined {
  if (typed === undefined) return undefined;
  if (Object.hasOwn(choices, typed.toLowerCase())) return choices[typed.toLowerCase()];
  const names = [...new Set(Object.values(choices))].join(", ");
  throw new ConfigError(`${flag} takes one of ${names}, not \`${typed}\``);
}
