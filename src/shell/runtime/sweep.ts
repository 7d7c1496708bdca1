/** Runs one script on every combination of some settings, each time on a new machine. */

import { PagewalkError } from "../../base/errors.ts";
import { type MachineOptions, resolveConfig } from "../../engine/config.ts";
import { type Combination, combinationsOf, type SweepValues } from "../../flags/sweep.ts";
import { expandHome } from "../../io/files.ts";
import { requireRoomForChart, writeChart } from "../../view/chart/file.ts";
import type { SweepCounts, SweepReport, SweepResult } from "../../view/reports.ts";
import { sweepChart, sweepCsv } from "../../view/sweep.ts";
import type { Script } from "../syntax/ast.ts";
import { errorReport } from "../syntax/source.ts";
import { overridden, requireMentioned } from "./overrides.ts";
import { Exit, type Host, Session } from "./session.ts";
import { toDatum } from "./values.ts";

/** The interpreter, which is passed in because it calls this file. */
type RunBlock = (session: Session, script: Script) => Promise<void>;

/**
 * Prints the report, and draws the chart. `outer` lends its options and variables, and is left
 * alone. Returns false if Ctrl-C cut the sweep short.
 */
export async function sweep(
  outer: Pick<Session, "host" | "variables" | "files" | "optionsWith">,
  script: Script,
  flags: SweepValues,
  run: RunBlock,
): Promise<boolean> {
  const planned = combinationsOf(flags);
  requireMentioned(script, [...flags.set?.keys() ?? []]);
  const svg = flags.svg && expandHome(flags.svg);
  if (svg !== undefined) requireRoomForChart(svg);

  const results: SweepResult[] = [];
  const runOne = async ({ options, variables }: Combination, host: Host): Promise<SweepCounts> => {
    const session = new Session(host, outer.optionsWith(options));
    using vm = session.vm;
    for (const [name, value] of outer.variables) session.variables.set(name, value);
    session.files.push(...outer.files);
    await run(session, overridden(script, variables, session)).catch((error) => {
      if (!(error instanceof Exit)) throw error;
    });
    const { lookups, hits, misses, compulsory, missRate } = vm.tlbStats();
    const { faults, swapOuts } = vm.faultStats();
    return { lookups, hits, misses, compulsory, missRate, faults, swapOuts, ...vm.inspect.peaks() };
  };
  try {
    using watch = outer.host.watch?.(() => `run ${results.length + 1} of ${planned.length}`);
    const { pause, signal } = watch ?? outer.host;
    const host = { print: (): void => {}, pause, signal, drawsOnly: true, inSweep: true };
    for (const combination of planned) {
      const outcome = await runOne(combination, host).catch(asRow);
      const set = Object.entries(combination.variables).map((
        [name, value],
      ) => [name, toDatum(value)]);
      const machine = described(outer.optionsWith(combination.options));
      results.push({ ...machine, set: Object.fromEntries(set), ...outcome });
      if (results.length < planned.length) await pause?.();
    }
  } catch (error) {
    if (!isInterrupt(error)) throw error;
  }

  const report: SweepReport = {
    command: "sweep",
    runs: planned.length,
    partial: results.length < planned.length,
    results,
    given: () => planned.map(({ options }) => options),
  };
  if (results.some((result) => "error" in result)) outer.host.failed?.();
  outer.host.print(flags.csv ? { ...report, csv: () => sweepCsv(report) } : report);
  if (svg !== undefined && results.length > 0) {
    writeChart(svg, sweepChart(report, script.source.name));
  }
  return !report.partial;
}

function isInterrupt(error: unknown): boolean {
  return error instanceof PagewalkError && error.kind === "interrupted";
}

/** A run's own failure belongs in its row. Any other ends the sweep. */
function asRow(error: unknown): { error: string } {
  if (!(error instanceof PagewalkError) || isInterrupt(error)) throw error;
  const { message, location } = errorReport(error);
  return { error: location?.file ? `line ${location.line}: ${message}` : message };
}

/** The options with their defaults, as far as a machine that is refused has any. */
function described(options: MachineOptions): MachineOptions {
  try {
    return resolveConfig(options);
  } catch {
    return { ...resolveConfig({}), ...options };
  }
}
