/** The results of a replay, as text. */

import { byteSize, flagSize, grouped, hex, plural } from "../../base/format.ts";
import type { TraceReport } from "../../trace/mod.ts";
import type { TraceResult } from "../../trace/replay/replay.ts";
import {
  bar,
  columns,
  columnsThatFit,
  hanging,
  paragraph,
  percent,
  rateBars,
  width,
} from "../layout.ts";
import { type Paint, printable } from "../style.ts";
import { drawFaults } from "./faults.ts";
import { labelsOf, machineTitle, tlbsDiffer } from "./labels.ts";
import { drawLevels, hasLevels } from "./levels.ts";
import { traceNotes } from "./notes.ts";
import { drawSteps } from "./steps.ts";
import { drawWhy } from "./why.ts";

export function drawTrace(report: TraceReport, paint: Paint): string[] {
  const { results } = report;
  const steps = results.flatMap((result) => drawSteps(report, result, paint));
  return [
    ...heading(report, paint),
    ...steps,
    ...drawResults(results, paint),
    ...drawWhy(results, paint),
  ];
}

/** Each part begins with a blank line. */
export function drawResults(results: TraceResult[], paint: Paint): string[] {
  const isPaged = results[0].frames !== undefined;
  const faults = isPaged ? drawFaults(results, paint) : [];
  if (hasLevels(results[0])) return ["", ...drawLevels(results, paint), ...faults];
  if (results.length === 1) return ["", ...single(results[0], paint)];
  return [...!isPaged || tlbsDiffer(results) ? ["", ...comparison(results, paint)] : [], ...faults];
}

/** One line for a terminal to overwrite. `total` is 0 for a pipe. */
export function drawProgress(bytes: number, total: number): string {
  if (total === 0) return `read ${byteSize(bytes)}`;
  const done = Math.min(bytes / total, 1);
  return `${bar(done, 20)} ${Math.floor(100 * done)}% of ${byteSize(total)}`;
}

function heading(report: TraceReport, paint: Paint): string[] {
  const { file, format, cpu, accesses, partial } = report;
  const title = `${printable(file)}: ${format} format, ${plural(accesses, "access", "accesses")}`;
  return [
    title + (cpu ? `, on ${cpu}` : "") + (partial ? paint("yellow", " (partial)") : ""),
    ...traceNotes(report).flatMap((note) => paragraph(note)),
    ...drawFirst(report),
  ];
}

/** The numbers are written as the trace has them, so that the two can be compared. */
function drawFirst({ first = [], radix, accesses }: TraceReport): string[] {
  if (first.length === 0) return [];
  const items = first.map(({ op, address, page = address, size, pid }) =>
    (pid === undefined ? "" : `pid ${pid} `) + `${op} ${radix === "decimal" ? page : hex(page)}` +
    (size > 1 ? ` (${size} bytes)` : "")
  );
  const more = accesses > first.length ? ", …" : "";
  return hanging("first: ", items.join(", ") + more);
}

function single(result: TraceResult, paint: Paint): string[] {
  const { lookups, hits, misses, missRate, pages, reach, tableBytes } = result;
  const { faults, swapOuts = 0, switches, tlbSwitch } = result;
  const lines = columns([
    ["lookups", grouped(lookups)],
    ["hits", grouped(hits)],
    ["misses", grouped(misses)],
    ["miss rate", percent(missRate)],
    ["pages touched", grouped(pages)],
    ["TLB reach", byteSize(reach)],
    ["page tables", byteSize(tableBytes)],
    ...switches === undefined ? [] : [[`switches (${tlbSwitch})`, grouped(switches)]],
    ...faults === undefined
      ? []
      : [["page faults", grouped(faults)], ["swap-outs", grouped(swapOuts)]],
  ], "lr");
  lines[3] += `  ${paint("red", bar(missRate, Math.min(width() - lines[0].length - 2, 30)))}`;
  return [machineTitle(result), ...lines];
}

/** Two tables, since all the numbers and a bar do not fit in one row of a terminal. */
function comparison(results: TraceResult[], paint: Paint): string[] {
  const labels = labelsOf(results);
  const named = labels.heads.length;
  const [head, ...rows] = columnsThatFit(
    [
      [...labels.heads, "reach", "hits", "misses", "miss rate"],
      ...results.map((result) => [
        ...labels.cells(result),
        byteSize(result.reach),
        grouped(result.hits),
        grouped(result.misses),
        percent(result.missRate),
      ]),
    ],
    "r".repeat(named + 4),
    [named, named + 1],
  );
  const bars = rateBars(results.map((result) => result.missRate), head.length);
  const bySize = new Map(results.map((result) => [result.pageSize, result]));
  const [sizeHead, ...sizeRows] = columns([
    ["page", "lookups", "pages touched", "page tables"],
    ...[...bySize.values()].map(({ pageSize, lookups, pages, tableBytes }) => [
      flagSize(pageSize),
      grouped(lookups),
      grouped(pages),
      byteSize(tableBytes),
    ]),
  ], "rrrr");
  const policy = results.some((result) => result.tlbWays > 1) && !labels.heads.includes("policy")
    ? `; the policy is ${results[0].tlbPolicy}`
    : "";
  return [
    paint("dim", head),
    ...rows.map((row, i) => bars ? `${row}  ${paint("red", bars[i])}` : row),
    paint("dim", `a full bar is the worst miss rate${policy}`),
    "",
    paint("dim", sizeHead),
    ...sizeRows,
  ];
}
