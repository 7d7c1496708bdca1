/** A coarse map of physical memory, for the picture that `mem` draws. */

import type { Kernel } from "../kernel/kernel.ts";

/** Physical memory up to the last frame in use, in cells of equal size. */
export interface FrameMap {
  /** A power of two. */
  framesPerCell: number;
  /** For each cell, how many of its frames hold tables, hold data and are free. */
  cells: { tables: number; data: number; free: number }[];
}

/** Needs the kernel lock. */
export function frameMap({ frames, frameRecords, geometry }: Kernel, maxCells: number): FrameMap {
  let last = 0;
  frames.bitmap.forEachSet((number) => last = number);
  let framesPerCell = 1;
  while (framesPerCell * maxCells <= last) framesPerCell *= 2;
  const cells = Array.from({ length: Math.floor(last / framesPerCell) + 1 }, (_, i) => ({
    tables: 0,
    data: 0,
    free: Math.min(framesPerCell, frames.bitmap.size - i * framesPerCell),
  }));
  frames.bitmap.forEachSet((number) => {
    const cell = cells[Math.floor(number / framesPerCell)];
    if (frameRecords.references(number * geometry.pageSize) === 0) cell.tables++;
    else cell.data++;
    cell.free--;
  });
  return { framesPerCell, cells };
}
