/** The textbook's grid: a column for each reference, and a row for each frame. */

import { plural } from "../../base/format.ts";
import type { TraceReport } from "../../trace/mod.ts";
import type { TraceResult } from "../../trace/replay/replay.ts";
import type { Step } from "../../trace/replay/steps.ts";
import { paragraph, screen } from "../layout.ts";
import type { Paint } from "../style.ts";
import { drawFaults } from "./faults.ts";

export function drawRefs({ results, accesses }: TraceReport, paint: Paint): string[] {
  const title = `${plural(accesses, "reference")} to ${plural(results[0].pages, "page")}`;
  if (results.some(({ frames }) => frames !== results[0].frames)) {
    return [title, ...drawFaults(results, paint)];
  }
  const byPolicy = new Map(results.map((result) => [result.replace, result]));
  const hasWrites = results[0].steps?.some(({ op }) => op === "write");
  const key = `[n] is loaded by a fault, F${hasWrites ? "; a victim with * is written back" : ""}`;
  return [
    ...paragraph(`${title}; ${key}`),
    ...[...byPolicy.values()].flatMap((result) => ["", ...drawGrid(result, paint)]),
  ];
}

export function drawGrid(result: TraceResult, paint: Paint): string[] {
  const { replace, frames = 0, faults = 0, swapOuts = 0, pages, steps = [] } = result;
  const rows = Math.min(frames, pages);
  const heads = [
    "page",
    ...Array.from({ length: rows }, (_, i) => `frame ${i}`),
    "fault",
    "victim",
  ];
  const held: number[] = [];
  const grid = steps.map((step) => {
    held[step.frame ?? 0] = step.page;
    return column(step, held, rows);
  });
  const headWidth = Math.max(...heads.map((head) => head.length));
  const cellWidth = grid.flat().reduce((widest, cell) => Math.max(widest, cell.length), 0);
  const across = Math.max(Math.floor((screen.columns - headWidth - 1) / cellWidth), 1);

  const lines = [paint(
    "bold",
    `${replace}, ${plural(frames, "frame")}: ${plural(faults, "fault")}, ` +
      plural(swapOuts, "swap-out"),
  )];
  for (let first = 0; first < grid.length; first += across) {
    if (first > 0) lines.push("");
    for (const [row, head] of heads.entries()) {
      const cells = grid.slice(first, first + across).map((cells) =>
        cells[row].padStart(cellWidth)
      );
      const text = cells.join("").trimEnd().replace(/\[\d+\]|F/g, (mark) => paint("red", mark));
      lines.push(`${head.padEnd(headWidth)} ${text}`.trimEnd());
    }
  }
  return lines;
}

function column(step: Step, held: number[], rows: number): string[] {
  const { page, op, fault, frame, victim = null, swapOut } = step;
  return [
    ` ${page}${op === "write" ? "w" : " "}`,
    ...Array.from(
      { length: rows },
      (_, row) => fault && row === frame ? `[${page}]` : `${held[row] ?? ""} `,
    ),
    fault ? "F " : "",
    victim === null ? "" : `${victim}${swapOut ? "*" : " "}`,
  ];
}
