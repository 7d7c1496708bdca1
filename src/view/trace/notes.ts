/** The notes that go with the results of a replay. */

import { grouped, plural } from "../../base/format.ts";
import type { Timing } from "../../calc/time.ts";
import type { TraceReport } from "../../trace/mod.ts";
import { areFew } from "../../trace/read/advice.ts";
import type { TraceResult } from "../../trace/replay/replay.ts";
import { needs } from "../../engine/policies.ts";
import { FREE_FAULTS_NOTE, levelsNote } from "../calc.ts";
import { percent } from "../layout.ts";
import { ruleOf } from "./rules.ts";

/** What the reader guessed or passed over, which the user should know. */
export function traceNotes(report: TraceReport): string[] {
  const { format, radix, radixGuessed, columnsGuessed, pageNumbers, titleLine } = report;
  const { fetchesLeftOut, cacheOrders, skipped, firstSkipped, stoppedBy } = report;
  const fetches = plural(fetchesLeftOut, "instruction fetch", "instruction fetches");
  return [
    stoppedBy === "limit" && "stopped by --limit: the results are for the start of the trace",
    stoppedBy === "interrupt" && "interrupted: the results are for the start of the trace",
    report.warmUp !== undefined &&
    `the first ${plural(report.warmUp, "data access", "data accesses")} only warmed the TLBs`,
    ...report.leftOut.map((cause) => `a combination was left out: ${cause}`),
    format === "byu" && "taken as BYU's 12-byte binary records, which have no signature",
    columnsGuessed !== undefined && `columns taken as ${columnsGuessed}; --columns sets them`,
    format === "din" && columnsGuessed !== undefined &&
    "if the first column is a pid, pass --columns pid,address",
    pagesNote(report),
    radixGuessed &&
    `${pageNumbers ? "pages" : "addresses"} taken as ${radix}, which is a guess; --radix sets it`,
    titleLine !== undefined && `line ${titleLine} taken as a title`,
    fetchesLeftOut > 0 && `${fetches} left out; --fetches counts them`,
    cacheOrders > 0 && `${plural(cacheOrders, "cache flush", "cache flushes")} passed over`,
    skipped > 0 && `${plural(skipped, "bad line")} skipped, the first at line ${firstSkipped}`,
    ...report.remarks ?? [],
    ...rulesOf(report.results),
    lossWarning(report) ?? false,
  ].filter((note) => typeof note === "string");
}

/** The rules of the scanning policies, on which textbooks differ. */
export function rulesOf(results: TraceResult[]): string[] {
  const scanning = results.filter(({ replace }) => needs(replace, "scan"));
  return [...new Set(scanning.map((result) => `${result.replace}: ${ruleOf(result)}`))];
}

/** What the access time assumes, and what it leaves out. */
export function timeNotes(results: TraceResult[], { times, assumesLevels }: Timing): string[] {
  const [{ entriesRead, walks }] = results;
  return [
    ...assumesLevels ? [levelsNote(entriesRead / Math.max(walks, 1))] : [],
    ...times.faultTime === 0 && results.some(({ faults }) => faults) ? [FREE_FAULTS_NOTE] : [],
    ...results.some(({ l2 }) => l2) ? ["the second-level TLB is taken to need no time"] : [],
    ...results.some(({ swapOuts }) => swapOuts) ? ["a swap-out is taken to need no time"] : [],
  ];
}

/** For when `--skip-bad` has dropped more than a few lines. */
export function lossWarning(
  { skipped, accesses, fetchesLeftOut }: TraceReport,
): string | undefined {
  const lines = skipped + accesses + fetchesLeftOut;
  if (skipped === 0 || areFew(skipped, lines)) return undefined;
  return `WARNING: --skip-bad dropped ${percent(skipped / lines)} of the trace ` +
    `(${grouped(skipped)} of ${grouped(lines)}), so these results may mean nothing; ` +
    "--columns may read it whole";
}

function pagesNote(
  { pageNumbers, bareNumbers, format, accesses, results }: TraceReport,
): string | false {
  if (pageNumbers) return false;
  const isOnePage = accesses > 1 && results.every(({ pages }) => pages === 1);
  if (!bareNumbers && !(isOnePage && ["course", "table"].includes(format))) return false;
  return `the numbers were taken as addresses${isOnePage ? ", and all fall in one page" : ""}; ` +
    "if they are page numbers, pass --pages";
}
