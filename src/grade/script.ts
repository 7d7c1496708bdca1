/** Steps as a pagewalk script, which shows what a right library does with them. */

import { flagSize } from "../base/format.ts";
import {
  ByteKind,
  type Data,
  isIllegal,
  isMany,
  Leeway,
  nearsFull,
  NOWHERE,
  type Piece,
  type PlannedMany,
  type PlannedStep,
  type Settings,
  STAMP_BYTES,
} from "./steps.ts";

/** The variable that holds a block's address. */
export const nameOf = (block: number): string => "abcdefgh"[block];

export function scriptOf(steps: PlannedStep[], threads: number, settings: Settings): string[] {
  const { pageSize, memory, tlbEntries } = settings;
  const flags: string[] = [];
  if (pageSize !== 4096) flags.push(`--page-size ${flagSize(pageSize)}`);
  if (memory !== undefined && steps.some(nearsFull)) flags.push(`--memory ${flagSize(memory)}`);
  if (steps.some(({ op }) => op === "rate")) flags.push(`--tlb-entries ${tlbEntries}`);
  const lines = steps.flatMap((step) =>
    isMany(step) ? crowdLines(step, pageSize) : prefixOf(step) + commandOf(step, pageSize)
  );
  return [
    ...flags.length > 0 ? [`reset ${flags.join(" ")}`] : [],
    ...threads > 1 ? [`threads ${threads} {`, ...lines.map((line) => `  ${line}`), "}"] : lines,
  ];
}

/** On our machine each member takes a page, and they follow each other from `$m` on. */
function crowdLines(step: PlannedMany, pageSize: number): string[] {
  const { op, size, skips, sure, stride } = step;
  // Of small members, only a library that packs them has room for more than it must give.
  const count = size < pageSize ? Math.min(step.count, sure) : step.count;
  const member = `$m+${flagSize(pageSize)}*$i`;
  const body = {
    "malloc many": `malloc ${flagSize(size)}; fill ${member} u8 ${Math.min(size, STAMP_BYTES)} 97`,
    "get many": `get ${member} u8`,
    "free many": `free ${member} ${flagSize(size)}`,
  }[op];
  if (stride > 1) return [`for i in 0..${count} { if $i % ${stride} == 0 { ${body} } }`];
  if (skips) return [`for i in 0..${count} { if $i % ${skips} != 0 { ${body} } }`];
  if (op !== "malloc many") return [`for i in 0..${count} { ${body} }`];
  return [`let m = malloc ${flagSize(size)}`, `for i in 1..${count} { ${body} }`];
}

/** What a line has before its command. */
function prefixOf(step: PlannedStep): string {
  if (isIllegal(step)) return "expect fail ";
  if (step.op !== "malloc") return "";
  return step.leeway === Leeway.mustRefuse ? "expect fail " : `let ${nameOf(step.block)} = `;
}

export function commandOf(step: PlannedStep, pageSize: number): string {
  switch (step.op) {
    case "malloc":
      return `malloc ${flagSize(step.size)}`;
    case "free":
      return `free $${nameOf(step.block)} ${flagSize(step.size)}`;
    case "bad free":
      return `free ${addressOf(step)} ${flagSize(step.size)}`;
    case "put":
    case "bad put": {
      const { values, size } = step;
      if (typeof values !== "string") {
        // After a space, a minus would subtract.
        return `put ${addressOf(step)} ${values.map((n) => n < 0 ? `(${n})` : n).join(" ")}`;
      }
      if (size === values.length) return `put ${addressOf(step)} "${values}"`;
      return `fill ${addressOf(step)} u8 ${size / values.length} "${values}"`;
    }
    case "get":
      if (holdsInts(step)) return `get ${addressOf(step)} i32 ${step.size / 4}`;
      return `get ${addressOf(step)} str ${step.size}`;
    case "bad get":
      return `get ${addressOf(step)} str ${step.size}`;
    case "matmul": {
      const [left, right, answer] = [step.left, step.right, step.answer]
        .map((block) => addressOf({ block, offset: step.offset }));
      return `matmul ${left} ${right} ${step.side} ${answer}`;
    }
    case "sweep": {
      const address = `$${nameOf(step.block)}+${flagSize(step.stride * pageSize)}*$i+$pass%1000*4`;
      const gets = Array(step.repeats).fill(`get ${address} u8`).join("; ");
      return `for pass in 0..${step.passes} { for i in 0..${step.pages} { ${gets} } }`;
    }
    case "rate":
      return "tlb stats";
    case "malloc many":
      return `malloc ${flagSize(step.size)}`;
    case "get many":
      return `get $m+${flagSize(pageSize)}*$i`;
    case "free many":
      return `free $m+${flagSize(pageSize)}*$i ${flagSize(step.size)}`;
  }
}

function addressOf({ block, offset }: Omit<Piece, "size">): string {
  if (block === NOWHERE) return "0";
  return `$${nameOf(block)}${offset === 0 ? "" : `+${flagSize(offset)}`}`;
}

export function holdsInts({ kinds }: Data): boolean {
  return kinds.length % 4 === 0 && kinds.every((kind) => kind === ByteKind.plain);
}
