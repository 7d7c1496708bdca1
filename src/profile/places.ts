/** From the addresses of instructions to functions and source lines, by `addr2line`. */

import { basename } from "node:path";
import { hex } from "../base/format.ts";
import { type Frame, framesAt } from "../programs/names.ts";
import type { Symbols } from "./symbols.ts";

/** Code that was inlined from here is put down to the line that called it. */
const SYSTEM_SOURCE = /^\/(?:usr\/(?:include|lib)|rustc)\//;

/** Without symbols its name is the file and the offset. */
export interface Place extends Frame {
  /** Whether it is in the program itself, and not in a library. */
  isOwn: boolean;
}

export async function placesOf(pcs: number[], symbols: Symbols): Promise<Map<number, Place>> {
  const places = new Map<number, Place>();
  const byFile = Map.groupBy(pcs, (pc) => symbols.fileAt(pc));
  await Promise.all([...byFile].map(async ([file, some]) => {
    const stacks = file === undefined
      ? []
      : await framesAt(file.path, some.map((pc) => pc - file.bias));
    for (const [i, pc] of some.entries()) {
      const frames = (stacks[i] ?? []).filter(({ source }) => source !== undefined);
      const own = frames.find(({ source }) => !SYSTEM_SOURCE.test(source?.file ?? ""));
      const offset = file === undefined ? hex(pc) : `${basename(file.path)}+${hex(pc - file.bias)}`;
      // Without a line, addr2line names the nearest symbol, however far that is.
      const name = symbols.functionAt(pc)?.name ?? frames.at(-1)?.name ?? offset;
      places.set(pc, {
        name,
        source: (own ?? frames[0])?.source,
        isOwn: file === symbols.files[0],
      });
    }
  }));
  return places;
}
