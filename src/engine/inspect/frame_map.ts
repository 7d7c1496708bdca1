/** A coarse map of physical memory, for the picture that `mem` draws. */

import type { Kernel } from "../kernel/kernel.ts";

/** Physical memory up to the last frame in use, in cells of equal size. */
export interface FrameMap {
  /** A power of two. */
  framesPerCell: number;
  /** For each cell, how many of its frames hold tables, hold data and are free. */
  cells: FrameCell[];
}

/** The frames of one cell, by their use. */
export interface FrameCell {
  /** Those that hold tables. */
  tables: number;
  /** Those that hold pages of any kind. */
  data: number;
  /** The others. */
  free: number;
  /** Of the data frames, those of shared pages, if there are any. */
  shared?: number;
  /** And those of large pages. */
  large?: number;
}

/** Needs the kernel lock. */
export function frameMap({ frames, frameRecords, geometry }: Kernel, maxCells: number): FrameMap {
  let last = 0;
  frames.bitmap.forEachSet((number) => last = number);
  let framesPerCell = 1;
  while (framesPerCell * maxCells <= last) framesPerCell *= 2;
  const cells = Array.from({ length: Math.floor(last / framesPerCell) + 1 }, (_, i): FrameCell => ({
    tables: 0,
    data: 0,
    free: Math.min(framesPerCell, frames.bitmap.size - i * framesPerCell),
  }));
  frames.bitmap.forEachSet((number) => {
    const cell = cells[Math.floor(number / framesPerCell)];
    if (frameRecords.references(number * geometry.pageSize) === 0) cell.tables++;
    else cell.data++;
    const pinning = frameRecords.pinning(number * geometry.pageSize);
    if (pinning !== undefined) cell[pinning] = (cell[pinning] ?? 0) + 1;
    cell.free--;
  });
  return { framesPerCell, cells };
}
