/** The frames and the allocations, for `mem`. */

import { byteSize, grouped, hex, plural } from "../base/format.ts";
import type { FrameMap } from "../engine/inspect/frame_map.ts";
import type { Whereabouts } from "../engine/inspect/page_state.ts";
import { columns, columnsThatFit, percent, range, width } from "./layout.ts";
import type { MemReport } from "./reports.ts";
import type { Paint } from "./style.ts";
import type { Pinning } from "../engine/events.ts";

/** How many cells the map of physical memory has room for. */
export const MAP_CELLS = 256;
export const MAX_ALLOCATIONS = 8;

export function drawMem(report: MemReport, paint: Paint): string[] {
  return [...counts(report), "", ...frameMap(report, paint), ...allocations(report, paint)];
}

function counts(report: MemReport): string[] {
  const { dataFrames, tableFrames, freeFrames, bytesAsked, bytesHeld, pageSize, swap } = report;
  const row = (name: string, frames: number): string[] => [
    name,
    grouped(frames),
    byteSize(frames * pageSize),
  ];
  return [
    ...columns(
      [
        row("data frames", dataFrames),
        ...pinnings(report).map(([pinning, frames]) => row(`  in ${pinning} pages`, frames)),
        row("table frames", tableFrames),
        row("free frames", freeFrames),
        ...swap ? [row("swap in use", swap.used)] : [],
      ],
      "lrr",
    ),
    `${plural(bytesAsked, "byte")} asked for, ${grouped(bytesHeld)} held` +
    (bytesHeld === 0 ? "" : `: ${percent(bytesAsked / bytesHeld)} full`),
  ];
}

/** The kinds of pinned page that there are, each with its frames. */
function pinnings({ map: { cells } }: MemReport): [Pinning, number][] {
  return (["shared", "large"] as const)
    .map((
      kind,
    ): [Pinning, number] => [kind, cells.reduce((sum, cell) => sum + (cell[kind] ?? 0), 0)])
    .filter(([, frames]) => frames > 0);
}

function frameMap(report: MemReport, paint: Paint): string[] {
  const { map: { cells, framesPerCell }, pageSize, dataFrames, tableFrames, freeFrames } = report;
  const cellBytes = framesPerCell * pageSize;
  const perRow = [64, 32].find((count) => count + 13 <= width()) ?? 16;
  const totalCells = Math.ceil((dataFrames + tableFrames + freeFrames) / framesPerCell);
  const drawn = Math.min(Math.ceil(cells.length / perRow) * perRow, totalCells);
  const labelWidth = hex((drawn - 1) * cellBytes).length;
  const rows: string[] = [];
  for (let first = 0; first < drawn; first += perRow) {
    const length = Math.min(perRow, drawn - first);
    const symbols = Array.from({ length }, (_, i) => symbol(cells[first + i], paint));
    rows.push(`${hex(first * cellBytes).padStart(labelWidth)}  ${symbols.join("")}`);
  }
  const pinned = pinnings(report).map(([kind]) => `${kind[0].toUpperCase()} ${kind}  `).join("");
  const mixed = framesPerCell > 1 ? "  + tables and data  t, d partly free" : "";
  return [
    `physical memory, ${plural(framesPerCell, "frame")} a cell` +
    (drawn < totalCells ? `; from ${hex(drawn * cellBytes)} on all is free` : ""),
    ...rows,
    paint("dim", `T tables  D data  ${pinned}. free${mixed}`),
  ];
}

function symbol(cell: FrameMap["cells"][number] | undefined, paint: Paint): string {
  if (cell === undefined || cell.tables + cell.data === 0) return ".";
  if (cell.tables > 0 && cell.data > 0) return paint("green", "+");
  if (cell.tables > 0) return paint("yellow", cell.free === 0 ? "T" : "t");
  if (cell.large === cell.data) return paint("magenta", "L");
  if (cell.shared === cell.data) return paint("blue", "S");
  return paint("cyan", cell.free === 0 ? "D" : "d");
}

function allocations(
  { allocations, allocationCount, whereabouts, swap, pid, all }: MemReport,
  paint: Paint,
): string[] {
  if (allocations.length === 0) return [];
  const places: [keyof Whereabouts, string][] = [];
  if (swap) places.push(["ram", "in RAM"], ["swap", "in swap"], ["nowhere", "neither"]);
  if (pid !== undefined) places.push(["shared", "shared"]);
  const shown = all ? allocations : allocations.slice(0, MAX_ALLOCATIONS);
  const [head, ...rows] = columnsThatFit(
    [
      [
        pid === undefined ? "allocated" : `process ${pid}`,
        "asked",
        "held",
        ...places.map(([, head]) => head),
        "",
      ],
      ...shown.map(({ address, bytes, held, pinned }, i) => [
        range(address, held),
        ...[bytes, held, ...places.map(([place]) => whereabouts?.[i][place] ?? 0)].map(grouped),
        pinned ?? "",
      ]),
    ],
    "lrrrrrrr",
    [5, 2],
  );
  const more = allocationCount - shown.length;
  const note = more > 0 ? [paint("dim", `… ${plural(more, "more allocation")}: \`mem all\``)] : [];
  return ["", paint("dim", head), ...rows, ...note];
}
