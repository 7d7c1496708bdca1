/** The pictures of `faults`, `frames` and `ps`. */

import { grouped, hex, plural } from "../base/format.ts";
import { POLICIES } from "../engine/policies.ts";
import type { Rights } from "../engine/rights.ts";
import type { ProcessInfo } from "../engine/inspect/inspector.ts";
import type { PageState } from "../engine/inspect/page_state.ts";
import { columns, columnsThatFit, paragraph } from "./layout.ts";
import type { FaultsReport, FramesReport } from "./reports.ts";
import type { Paint } from "./style.ts";

export const MAX_RESIDENTS = 16;

export const RIGHTS_IN_WORDS: Record<Rights, string> = {
  rw: "readable and writable",
  r: "read-only",
  none: "closed to all access",
};

const EAGER = "This machine maps every page at malloc; `reset --frames 4` pages on demand.";

/** What is unusual about a page, in a word each. */
export function pageMarks(state: PageState): string[] {
  const { rights, accessed, dirty, sharers, copyOnWrite, pinned } = state;
  return [
    pinned === "large" && "large",
    pinned === "shared" && (sharers > 1 ? `shared (${sharers} addresses)` : "shared"),
    rights === "r" && "read-only",
    rights === "none" && "no access",
    accessed && "accessed",
    dirty && "dirty",
    sharers > 1 && pinned === undefined && `shared by ${sharers}`,
    copyOnWrite && "copy-on-write",
  ].filter((mark) => typeof mark === "string");
}

export function drawFaults(report: FaultsReport, paint: Paint): string[] {
  const { faults, zeroFills, swapIns, swapOuts, evictions, cowFaults, cowCopies } = report;
  const rows: [string, number][] = [
    ["faults", faults],
    ["  zero fills", zeroFills],
    ["  swap-ins", swapIns],
    ["  copy-on-write", cowFaults],
    ["evictions", evictions],
    ["  swap-outs", swapOuts],
    ["pages copied", cowCopies],
  ];
  const note = report.paging === "eager" && faults === 0 ? paragraph(EAGER) : [];
  return [
    ...columns(rows.map(([name, count]) => [name, grouped(count)]), "lr"),
    ...note.map((line) => paint("dim", line)),
  ];
}

export function drawFrames(report: FramesReport, paint: Paint): string[] {
  const { paging, frames, replace, resident, pinnedFrames, pages, hasOthers, all } = report;
  if (paging === "eager") return paragraph(EAGER);
  const count = frames === "all"
    ? plural(resident, "frame")
    : `${grouped(resident)} of ${plural(frames, "frame")}`;
  const pinned = pinnedFrames === 0 ? [] : paragraph(
    `Shared and large pages, which are never evicted, take ${plural(pinnedFrames, "more frame")}.`,
  );
  if (pages.length === 0) return [`${count} in use; ${replace}`, ...pinned];
  const shown = all ? pages : pages.slice(0, MAX_RESIDENTS);
  const { order, pointer } = POLICIES[replace];
  const [head, ...rows] = columnsThatFit(
    [
      ["", "page", "frame", "accessed", "dirty", "copy", ...hasOthers ? ["pids"] : []],
      ...shown.map(({ page, frame, accessed, dirty, swapSlot, pids }, i) => [
        i === 0 ? pointer : "",
        hex(page),
        hex(frame),
        String(Number(accessed)),
        String(Number(dirty)),
        swapSlot === null ? "" : `slot ${swapSlot}`,
        ...hasOthers ? [pids.join()] : [],
      ]),
    ],
    "rrrrrrl",
    [5, 2],
  );
  const more = resident - shown.length;
  return [
    ...paragraph(`${count} in use; ${replace}, ${order}:`),
    paint("dim", head),
    ...rows,
    ...more > 0 ? [paint("dim", `… ${plural(more, "more page")}: \`frames all\``)] : [],
    ...pinned,
  ];
}

export function drawProcesses(processes: ProcessInfo[], current: number, paint: Paint): string[] {
  const hasLarge = processes.some(({ large }) => large !== undefined);
  const [head, ...rows] = columns([
    ["pid", "parent", "resident", "shared", "swapped", ...hasLarge ? ["large"] : [], ""],
    ...processes.map(({ pid, parent, resident, shared, swapped, large = 0 }) => [
      String(pid),
      parent === 0 ? "" : String(parent),
      ...[resident, shared, swapped, ...hasLarge ? [large] : []].map(grouped),
      pid === current ? "← you" : "",
    ]),
  ]);
  return [paint("dim", head), ...rows];
}
