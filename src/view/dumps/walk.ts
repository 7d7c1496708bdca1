/** A walk through a dump's tables, and the screen that `open` shows. */

import { byteSize, hex } from "../../base/format.ts";
import type { DumpSummary } from "../../dumps/dump.ts";
import type { Fault, RealStep, RealWalk } from "../../dumps/walk.ts";
import { binary, drawFields, LEVEL_COLOURS } from "../fields.ts";
import { columnsThatFit, paragraph } from "../layout.ts";
import { type Paint, printable } from "../style.ts";
import type { ExplainedFault } from "../../dumps/explain.ts";
import { familyOf } from "../../dumps/families.ts";
import { FORMATS } from "../../dumps/formats.ts";

const SUBJECTS = { kernel: "the kernel", user: "user code" };
const DID = { read: "read from", write: "wrote to", fetch: "fetched an instruction from" };
const WOULD = { read: "read from", write: "write to", fetch: "fetch an instruction from" };

const CATCH = "In the running kernel, `catch` stops at the instruction that faults.";

export function drawOpening(opening: DumpSummary & { isCaught?: boolean }, paint: Paint): string[] {
  const { file, format, base, bytes, root, lastFault, nextFault, hasFault, notes, isCaught } =
    opening;
  const noFault = isCaught
    ? "That is no page fault."
    : `The registers show no page fault. ${CATCH}`;
  return [
    ...paragraph(
      `${printable(file)}: ${byteSize(bytes)} from ${hex(base)}, ${format}, root at ${hex(root)}`,
    ),
    ...lastFault ? ["", ...drawFault(lastFault, paint, isCaught)] : [],
    ...notes.flatMap((note) => paragraph(printable(note))),
    ...nextFault ? ["", "On the way to its handler:", ...drawFault(nextFault, paint)] : [],
    ...hasFault ? [] : paragraph(noFault),
  ];
}

function drawFault(walk: ExplainedFault, paint: Paint, isCaught = false): string[] {
  const { address, access, mode, fault, pc, trap, agrees, notes } = walk;
  const kind = fault?.reason === "no-memory" ? "access fault" : "page fault";
  const heading = `${kind} at ${hex(address)}${
    pc === undefined ? "" : `, by the instruction at ${hex(pc)}`
  }`;
  const did = `${SUBJECTS[mode]} ${DID[access]}`;
  const bold = (text: string): string[] => paragraph(text).map((line) => paint("bold", line));
  if (agrees && fault !== null) {
    const code = trap.code === null ? "" : codeOf(fault, walk);
    const why = `Why: ${did} ${fault.what}${code}.`;
    return [
      heading,
      ...picture(walk, paint),
      ...bold(why),
      ...notes.flatMap((note) => paragraph(note)),
    ];
  }
  const reported = trap.code === null
    ? "that fault"
    : familyOf(FORMATS[walk.format]).codeText(trap.code);
  const conflict =
    `The processor reported ${reported} when ${did} there, but these tables do not give that.`;
  const cure = isCaught
    ? "So the TLB may have held an old entry, or the processor checks something that pagewalk does not."
    : `So they are not the tables of that moment, and no cause can be given. ${CATCH}`;
  return [heading, ...bold(`${conflict} ${cure}`)];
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
  return ` (${familyOf(FORMATS[format]).codeText(code)})`;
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
