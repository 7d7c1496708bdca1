/** The results of a replay as a chart. */

import type { TraceReport } from "../../trace/mod.ts";
import type { TraceResult } from "../../trace/replay/replay.ts";
import { type Chart, chartOf } from "../chart/chart.ts";
import {
  type Column,
  plainSetting,
  type Setting,
  SETTINGS,
  type SettingValue,
  varies,
} from "../settings.ts";

export function traceChart({ file, cpu, results }: TraceReport): Chart {
  const column = (
    setting: Setting,
    valueOf: (result: TraceResult) => SettingValue | undefined,
  ): Column => ({
    setting,
    values: results.map((result) => valueOf(result) ?? "none"),
  });
  // A processor has other TLBs for each page size, which must not break its line apart.
  const differsAtOneSize = ({ values }: Column): boolean =>
    results.some(({ pageSize }, i) =>
      values[i] !== values[results.findIndex((other) => other.pageSize === pageSize)]
    );
  const pageSize = column(SETTINGS.pageSize, (result) => result.pageSize);
  const others = [
    column(SETTINGS.tlbEntries, (result) => result.tlbEntries),
    ways(SETTINGS.tlbWays, results.map((result) => [result.tlbEntries, result.tlbWays])),
    column(SETTINGS.tlbPolicy, (result) => result.tlbPolicy),
    column(SETTINGS.tlbSwitch, (result) => result.tlbSwitch),
    column(SETTINGS.frames, (result) => result.frames ?? "all"),
    column(SETTINGS.replace, (result) => result.replace),
    column(plainSetting("L2 entries"), (result) => result.l2?.entries),
    ways(plainSetting("L2 ways"), results.map(({ l2 }) => [l2?.entries ?? 0, l2?.ways ?? 0])),
    column(plainSetting("ITLB entries"), (result) => result.itlb?.entries),
    ways(
      plainSetting("ITLB ways"),
      results.map(({ itlb }) => [itlb?.entries ?? 0, itlb?.ways ?? 0]),
    ),
  ].filter(differsAtOneSize);
  const named = varies(pageSize) || others.length === 0 ? [pageSize, ...others] : others;
  const subject = file.split(/[\\/]/).at(-1) + (cpu ? `, on ${cpu}` : "");
  const chart = chartOf(subject, named, results);
  const isFirstLevel = results[0].l2 !== undefined && chart.isRate;
  return isFirstLevel ? { ...chart, yTitle: "first-level TLB miss rate" } : chart;
}

/** `full` stands for a number of ways that only occurs as the number of entries. */
function ways(setting: Setting, shapes: [entries: number, ways: number][]): Column {
  const isAlwaysFull = (count: number): boolean =>
    shapes.every(([entries, ways]) => ways !== count || entries === count);
  return { setting, values: shapes.map(([, count]) => isAlwaysFull(count) ? "full" : count) };
}
