/** From the addresses of instructions to functions and source lines, by `addr2line`. */

import { basename, normalize } from "node:path";
import { hex } from "../base/format.ts";
import { type Loaded, plainName, type Symbols } from "./symbols.ts";
import { toolCommand } from "../programs/tools.ts";

/** Code that was inlined from here is put down to the line that called it. */
const SYSTEM_SOURCE = /^\/(?:usr\/(?:include|lib)|rustc)\//;

export interface Place {
  /** The function, or without symbols the file and the offset. */
  name: string;
  /** Absent without debug information. */
  source?: { file: string; line: number };
  /** Whether it is in the program itself, and not in a library. */
  isOwn: boolean;
}

type Frame = Omit<Place, "isOwn">;

export async function placesOf(pcs: number[], symbols: Symbols): Promise<Map<number, Place>> {
  const places = new Map<number, Place>();
  const byFile = Map.groupBy(pcs, (pc) => symbols.fileAt(pc));
  await Promise.all([...byFile].map(async ([file, some]) => {
    const stacks = file === undefined ? [] : await inlineStacks(file, some);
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

/** For each address, the functions that it lies in, from the innermost inlined one outwards. */
async function inlineStacks({ path, bias }: Loaded, pcs: number[]): Promise<Frame[][]> {
  const flags = ["--addresses", "--functions", "--inlines", "--demangle", `--exe=${path}`];
  const child = toolCommand("addr2line", flags, "piped").spawn();
  const input = new TextEncoder().encode(pcs.map((pc) => `${hex(pc - bias)}\n`).join(""));
  // If it cannot read the file it ends early, and the places stay unknown.
  const writing = ReadableStream.from([input]).pipeTo(child.stdin).catch(() => {});
  const output = new TextDecoder().decode((await child.output()).stdout);
  await writing;
  return output.split(/^0x[\da-f]+\n/m).slice(1).map((answer) =>
    [...answer.matchAll(/^(.*)\n(.*):(\d+|\?).*\n/gm)].map(([, name, file, line]) => ({
      name: plainName(name),
      source: Number(line) > 0 ? { file: normalize(file), line: Number(line) } : undefined,
    }))
  );
}
