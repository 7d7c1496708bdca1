/** The file that `--svg` names. */

import { dirname } from "node:path";
import { fileError, readChunks } from "../../io/files.ts";
import { may, requireAccess } from "../../io/permissions.ts";
import { replaceFile, sizeOf } from "../../io/replace.ts";
import type { Chart } from "./chart.ts";
import { SIGNATURE, svgOf } from "./svg.ts";

/** Throws, before any work is done, unless a chart may go to `path`. It replaces only a chart. */
export function requireRoomForChart(path: string): void {
  try {
    requireAccess("write", path);
    if (may({ name: "read", path: dirname(path) })) Deno.statSync(dirname(path));
    if (!sizeOf(path)) return;
    const [start] = readChunks(path);
    if (new TextDecoder().decode(start).startsWith(SIGNATURE)) return;
    throw new Error("it already exists, and is no chart of pagewalk's; give --svg another name");
  } catch (error) {
    throw fileError("write", path, error);
  }
}

export function writeChart(path: string, chart: Chart): void {
  requireRoomForChart(path);
  replaceFile(path, svgOf(chart));
}
