/** Steps as a pagewalk script, which shows what a right library does with them. */

import { flagSize } from "../base/format.ts";
import { type Expected, Kind, Leeway, type Settings } from "./steps.ts";

export const nameOf = (block: number): string => "abcdefgh"[block];

export function scriptOf(steps: Expected[], threads: number, settings: Settings): string[] {
  const { pageSize, memory, tlbEntries } = settings;
  const flags = [
    pageSize !== 4096 && `--page-size ${flagSize(pageSize)}`,
    steps.some(({ leeway }) => leeway) && memory && `--memory ${flagSize(memory)}`,
    steps.some(({ op }) => op === "rate") && `--tlb-entries ${tlbEntries}`,
  ].filter(Boolean);
  const lines = steps.map((step) => lineOf(step, pageSize));
  return [
    ...flags.length > 0 ? [`reset ${flags.join(" ")}`] : [],
    ...threads > 1 ? [`threads ${threads} {`, ...lines.map((line) => `  ${line}`), "}"] : lines,
  ];
}

export function lineOf(step: Expected, pageSize: number): string {
  const { op, block, offset, size, values = "", x = 0, y = 0, leeway, kinds } = step;
  const at = `$${nameOf(block)}${offset === 0 ? "" : `+${flagSize(offset)}`}`;
  switch (op) {
    case "malloc":
      return `${leeway === Leeway.mustRefuse ? "expect fail" : `let ${nameOf(block)} =`} malloc ${
        flagSize(size)
      }`;
    case "free":
      return `free ${at} ${flagSize(size)}`;
    case "bad free":
      return `expect fail free ${at} ${flagSize(size)}`;
    case "put":
      // After a space, a minus would subtract.
      if (typeof values !== "string") {
        return `put ${at} ${values.map((n) => n < 0 ? `(${n})` : n).join(" ")}`;
      }
      return size === values.length
        ? `put ${at} "${values}"`
        : `fill ${at} u8 ${size / values.length} "${values}"`;
    case "get":
      return `get ${at} ${holdsInts(size, kinds) ? `i32 ${size / 4}` : `str ${size}`}`;
    case "stale get":
      return `expect fail get ${at} str ${size}`;
    case "matmul":
      return `matmul $${nameOf(x)} $${nameOf(y)} ${size} ${at}`;
    case "sweep":
      return `for pass in 0..${x} { for i in 0..${size} { get ${at}+${
        flagSize(pageSize)
      }*$i+$pass%1000*4 u8 } }`;
    case "rate":
      return "tlb stats";
  }
}

export function holdsInts(size: number, kinds?: Uint8Array): boolean {
  return size % 4 === 0 && kinds !== undefined && kinds.every((kind) => kind === Kind.plain);
}
