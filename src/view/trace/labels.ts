/** How the machines of a replay are told apart. */

import { byteSize, flagSize, plural } from "../../base/format.ts";
import type { TraceResult } from "../../trace/replay/replay.ts";
import { tlbShape } from "../tlb.ts";

type Label = [head: string, cell: (result: TraceResult) => string];

const ALWAYS: Label[] = [
  ["page", (result) => flagSize(result.pageSize)],
  ["entries", (result) => String(result.tlbEntries)],
  ["ways", (result) => String(result.tlbWays)],
];
const WHERE_THEY_DIFFER: Label[] = [
  ["policy", (result) => result.tlbPolicy],
  ["switch", (result) => String(result.tlbSwitch)],
  ["itlb", ({ itlb }) => `${itlb?.entries}×${itlb?.ways}`],
  ["L2", ({ l2 }) => `${l2?.entries}×${l2?.ways}`],
  ["frames", (result) => String(result.frames)],
  ["replace", (result) => String(result.replace)],
];

/** The columns that name each of `results` in a table. */
export function labelsOf(
  results: TraceResult[],
): { heads: string[]; cells(result: TraceResult): string[] } {
  const differs = ([, cell]: Label): boolean =>
    results.some((result) => cell(result) !== cell(results[0]));
  const labels = [...ALWAYS, ...WHERE_THEY_DIFFER.filter(differs)];
  return {
    heads: labels.map(([head]) => head),
    cells: (result) => labels.map(([, cell]) => cell(result)),
  };
}

/** Whether the results differ in more than their frames and their replacement. */
export function tlbsDiffer(results: TraceResult[]): boolean {
  const labels = labelsOf(results);
  const tlbOf = (result: TraceResult): string =>
    labels.cells({ ...result, frames: 0, replace: "lru" }).join();
  return results.some((result) => tlbOf(result) !== tlbOf(results[0]));
}

/** `4 KiB pages, 64 TLB entries, 4-way, LRU`. */
export function machineTitle(result: TraceResult): string {
  const entries = plural(result.tlbEntries, "TLB entry", "TLB entries");
  const paging = result.frames ? `; ${plural(result.frames, "frame")}, ${result.replace}` : "";
  return `${byteSize(result.pageSize)} pages, ${entries}, ${tlbShape(result)}${paging}`;
}
