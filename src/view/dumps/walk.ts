/** A walk through a dump's tables, and the screen that `open` shows. */

import { byteSize, hex } from "../../base/format.ts";
import type { DumpSummary } from "../../dumps/dump.ts";
import type { Fault, RealStep, RealWalk } from "../../dumps/walk.ts";
import { binary, drawFields, LEVEL_COLOURS } from "../fields.ts";
import { columnsThatFit, paragraph } from "../layout.ts";
import { type Paint, printable } from "../style.ts";

const SUBJECTS = { kernel: "the kernel", user: "user code" };
const DID = { read: "read from", write: "wrote to", fetch: "fetched an instruction from" };
const WOULD = { read: "read from", write: "write to", fetch: "fetch an instruction from" };

export function drawOpening(opening: DumpSummary, paint: Paint): string[] {
  const { file, format, base, bytes, root, lastFault, notes } = opening;
  return [
    ...paragraph(
      `${printable(file)}: ${byteSize(bytes)} from ${hex(base)}, ${format}, root at ${hex(root)}`,
    ),
    ...lastFault ? ["", ...drawLastFault(lastFault, paint)] : [],
    ...notes.flatMap((note) => paragraph(printable(note))),
  ];
}

function drawLastFault(walk: RealWalk & { pc?: bigint }, paint: Paint): string[] {
  const { address, access, mode, fault, pc, notes } = walk;
  const did = `${SUBJECTS[mode]} ${DID[access]}`;
  const sentence = fault === null
    ? `No cause: ${did} a page that allows it. So the tables or the root have changed since, or ` +
      "the TLB held an old entry."
    : `Why: ${did} ${fault.what}${codeOf(fault, walk)}.`;
  return [
    `page fault at ${hex(address)}${pc === undefined ? "" : `, by the instruction at ${hex(pc)}`}`,
    ...picture(walk, paint),
    ...paragraph(sentence).map((line) => paint("bold", line)),
    ...notes.flatMap((note) => paragraph(note)),
  ];
}

export function drawRealWalk(walk: RealWalk, paint: Paint): string[] {
  const { address, access, mode, physical, fault, notes } = walk;
  const outcome = fault === null
    ? `physical address ${hex(physical ?? 0)}: ${SUBJECTS[mode]} may ${WOULD[access]} it`
    : `fault: ${SUBJECTS[mode]} may not ${WOULD[access]} ${fault.what}${codeOf(fault, walk)}`;
  return [
    `virtual address ${hex(address)}`,
    ...picture(walk, paint),
    ...paragraph(outcome).map((line) => paint(fault === null ? "bold" : "red", line)),
    ...notes.flatMap((note) => paragraph(note)),
  ];
}

function codeOf({ code }: Fault, { format }: RealWalk): string {
  if (code === null) return " (#GP, and no page fault)";
  return format.startsWith("sv") ? ` (scause ${code})` : ` (error code ${hex(code)})`;
}

/** The address's fields, and the entries with the guilty one marked. It ends in a blank line. */
function picture({ fields, steps, fault, pageSize }: RealWalk, paint: Paint): string[] {
  if (steps.length === 0) return [""];
  const cells = fields.map(({ name, bits, value }) => [
    name,
    binary(value, bits),
    `= ${name === "offset" ? hex(value) : value}`,
  ]);
  const meaning = ({ kind, target }: RealStep): string => {
    if (kind === "table") return `table ${hex(target)}`;
    return kind === "page" ? `${byteSize(pageSize ?? 0)} at ${hex(target)}` : kind;
  };
  const [head, ...rows] = columnsThatFit(
    [
      ["", "table", "index", "entry at", "raw", "flags", "meaning"],
      ...steps.map((step, depth) => [
        depth === fault?.depth ? "→" : "",
        step.level,
        String(step.index),
        hex(step.entryAddress),
        hex(step.raw),
        step.flags.join(" "),
        meaning(step),
      ]),
    ],
    "llrrrll",
    [2, 6, 3],
  );
  return [
    ...drawFields(cells, fields.length - 1, paint),
    "",
    paint("dim", head),
    ...rows.map((row, depth) => paint(depth === fault?.depth ? "red" : LEVEL_COLOURS[depth], row)),
    "",
  ];
}
