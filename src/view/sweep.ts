/** The results of a sweep, as a table, as CSV and as a chart. */

import { byteSize, grouped, plural } from "../base/format.ts";
import type { MachineOptions } from "../engine/config.ts";
import { type Chart, chartOf } from "./chart/chart.ts";
import { asText } from "./csv.ts";
import { columns, hanging, paragraph, percent, rateBars } from "./layout.ts";
import type { Datum, SweepCounts, SweepReport, SweepResult } from "./reports.ts";
import { type Column, plainSetting, SETTINGS, type SettingValue, varies } from "./settings.ts";
import { type Paint, printable } from "./style.ts";

const COUNTS: (keyof SweepCounts)[] = [
  "lookups",
  "hits",
  "misses",
  "compulsory",
  "missRate",
  "faults",
  "swapOuts",
  "peakDataBytes",
  "peakTableBytes",
];

type Figure = [head: string, cell: (counts: SweepCounts) => string];

const BEFORE_BAR: Figure[] = [
  ["lookups", ({ lookups }) => grouped(lookups)],
  ["misses", ({ misses }) => grouped(misses)],
  ["miss rate", ({ missRate }) => percent(missRate)],
];
const FAULTS: Figure = ["faults", ({ faults }) => grouped(faults)];
const PEAKS: Figure[] = [
  ["data", ({ peakDataBytes }) => byteSize(peakDataBytes)],
  ["tables", ({ peakTableBytes }) => byteSize(peakTableBytes)],
];

export function drawSweep(report: SweepReport, paint: Paint): string[] {
  const { results, runs, partial } = report;
  const note = `interrupted after ${grouped(results.length)} of ${plural(runs, "run")}`;
  return [
    ...results.length > 0 ? table(report, paint) : [],
    ...partial ? [paint("yellow", note)] : [],
  ];
}

function table(report: SweepReport, paint: Paint): string[] {
  const { results } = report;
  const named = namingColumns(report);
  const names = columns([
    named.map(({ setting }) => setting.head),
    ...results.map((_, i) =>
      named.map(({ setting, values }) => printable(setting.cell(values[i])))
    ),
  ]);
  const draw = (figures: Figure[]): string[] =>
    columns([
      figures.map(([head]) => head),
      ...results.map((result) => figures.map(([, cell]) => "error" in result ? "" : cell(result))),
    ]);
  const hasFaults = results.some((result) =>
    result.paging === "demand" || ("faults" in result && result.faults > 0)
  );
  const left = draw(BEFORE_BAR);
  const right = draw(hasFaults ? [FAULTS, ...PEAKS] : PEAKS);
  const rates = results.map((result) => "error" in result ? 0 : result.missRate);
  const bars = rateBars(rates, [names[0], left[0], right[0]].join("  ").length);
  const row = (i: number, bar: string | undefined): string =>
    [names[i], left[i], ...bar === undefined ? [] : [bar], right[i]].join("  ");
  const key = "data and tables are peaks";
  return [
    paint("dim", row(0, bars && " ".repeat(bars[0].length))),
    ...results.flatMap((result, i) =>
      "error" in result
        ? hanging(`${names[i + 1]}  `, `error: ${printable(result.error)}`)
        : [row(i + 1, bars && paint("red", bars[i]))]
    ),
    ...paragraph(bars ? `a full bar is the worst miss rate; ${key}` : key).map((line) =>
      paint("dim", line)
    ),
  ];
}

/** The settings that vary; or if none does, the page size. */
function namingColumns(report: SweepReport): Column[] {
  const all = [...optionColumns(report), ...variableColumns(report)];
  const varying = all.filter(varies);
  return varying.length > 0 ? varying : all.slice(0, 1);
}

/** An option that was not typed only follows another, as the levels follow the address bits. */
function optionColumns({ results, given }: SweepReport): Column[] {
  const typed = given();
  return (Object.keys(SETTINGS) as (keyof typeof SETTINGS)[]).map((key) => ({
    setting: SETTINGS[key],
    values: results.map((_, i) => typed[i][key] ?? results[0][key] ?? ""),
  }));
}

function variableColumns({ results }: SweepReport): Column[] {
  return Object.keys(results[0]?.set ?? {}).map((name) => ({
    setting: plainSetting(name),
    values: results.map(({ set }) => asSetting(set[name])),
  }));
}

function asSetting(datum: Datum): SettingValue {
  return typeof datum === "number" && Number.isFinite(datum) ? datum : String(datum);
}

/** The names are the JSON's. A variable that has one of those gets `set.` before its own. */
export function sweepCsv({ results }: SweepReport): string[] {
  const fields = new Set(results.flatMap(Object.keys));
  const options = [...fields].filter((name) => !["set", "error", ...COUNTS].includes(name));
  const variables = Object.keys(results[0]?.set ?? {});
  const others = [...options, ...COUNTS, "error"];
  const heads = variables.map((name) => others.includes(name) ? `set.${name}` : name);
  const cellsOf = (result: SweepResult): unknown[] => [
    ...options.map((name) => result[name as keyof MachineOptions]),
    ...variables.map((name) => result.set[name]),
    ...COUNTS.map((name) => "error" in result ? undefined : result[name]),
    "error" in result ? result.error : undefined,
  ];
  return [
    [...options, ...heads, ...COUNTS, "error"].join(),
    ...results.map((result) => cellsOf(result).map(csvCell).join()),
  ];
}

function csvCell(value: unknown): string {
  if (value === undefined) return "";
  return typeof value === "string" || Array.isArray(value) ? asText(String(value)) : String(value);
}

/** `name` is the script's, if it has one. */
export function sweepChart(report: SweepReport, name: string): Chart {
  const fixed = variableColumns(report).filter((column) => !varies(column))
    .map(({ setting, values }) => `${setting.title} = ${values[0]}`);
  const subject = [name.split(/[\\/]/).at(-1), ...fixed].filter((part) => part && part !== "-e");
  const counts = report.results.map((result) => "error" in result ? undefined : result);
  return chartOf(subject.join(", "), namingColumns(report), counts);
}
