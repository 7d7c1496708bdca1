/** The picture of one translation, for `walk`. */

import { byteSize, grouped, hex, plural } from "../base/format.ts";
import type { Walk, WalkStep } from "../engine/inspect/walk.ts";
import type { PageState } from "../engine/inspect/page_state.ts";
import { binary, drawFields, LEVEL_COLOURS } from "./fields.ts";
import { columnsThatFit, paragraph } from "./layout.ts";
import { pageMarks } from "./paging.ts";
import type { Paint } from "./style.ts";

const MAX_ALIASES = 6;

export function drawWalk(walk: Walk, paint: Paint): string[] {
  const { set, slot } = walk.tlb;
  const tlb = walk.page?.pinned === "large" ? "large TLB" : "TLB";
  const marks = walk.page === null ? [] : pageMarks(walk.page);
  return [
    `virtual address ${hex(walk.address)}`,
    ...fields(walk, paint),
    "",
    tagAndSet(walk),
    slot === null
      ? `${tlb}: not in set ${set}, so an access would ${paint("red", "miss")} and walk the tables:`
      : `${tlb}: in slot ${slot}, so an access would ${paint("green", "hit")} and skip this walk:`,
    ...steps(walk, paint),
    ...marks.length > 0 ? paragraph(`the page is marked: ${marks.join(", ")}`) : [],
    ...pinnedNotes(walk).flatMap((note) => paragraph(note)),
    "",
    ...outcome(walk, paint),
  ];
}

function pinnedNotes({ page, pageSize, aliases }: Walk): string[] {
  if (page?.pinned === "large") {
    return [
      `the walk ends a level early: this entry leads to a page of ${
        byteSize(pageSize)
      }, not a table`,
    ];
  }
  if (aliases === undefined) return [];
  if (aliases.length === 0) return ["its frame has no other address"];
  const names = aliases.slice(0, MAX_ALIASES).map(({ pid, page }) =>
    `${hex(page)} in process ${pid}`
  );
  const more = aliases.length - names.length;
  return [`its frame is also ${names.join(", ")}${more > 0 ? `, and ${grouped(more)} more` : ""}`];
}

function tagAndSet({ tlb: { tag, set, sets } }: Walk): string {
  const number = tag * sets + set;
  return `page number ${number} (${hex(number)}) = ` +
    `tag ${hex(tag)} × ${plural(sets, "set")} + set ${set}`;
}

/** The address in binary, a column for each field: its name, its bits, its value. */
function fields({ fields, offset, offsetBits }: Walk, paint: Paint): string[] {
  const cells = [
    ...fields.map(({ bits, index }, i) => [`level ${i + 1}`, binary(index, bits), `= ${index}`]),
    ["offset", binary(offset, offsetBits), `= ${hex(offset)}`],
  ];
  return drawFields(cells, fields.length, paint);
}

function steps({ steps, fields, page, physical, offset }: Walk, paint: Paint): string[] {
  const meaning = ({ level, target }: WalkStep): string => {
    if (level < fields.length || page === null) {
      return target === null ? "absent" : `present, table ${hex(target)}`;
    }
    let place = "no frame";
    if (physical !== null) place = `frame ${hex(physical - offset)}`;
    else if (page.where === "swap") place = `swap slot ${page.swapSlot}`;
    return `${target === null ? "absent" : "present"}, ${place}`;
  };
  const [head, ...rows] = columnsThatFit(
    [
      ["level", "table", "index", "entry at", "raw", "meaning"],
      ...steps.map((step) => [
        String(step.level),
        hex(step.table),
        String(step.index),
        hex(step.entryAddress),
        hex(step.raw),
        meaning(step),
      ]),
    ],
    "lrrrrl",
    [3, 1],
  );
  return [paint("dim", head), ...rows.map((row, i) => paint(LEVEL_COLOURS[i], row))];
}

function outcome(
  { address: va, physical, offset, steps, page, pageSize }: Walk,
  paint: Paint,
): string[] {
  const saying = (style: "red" | "yellow" | "bold", words: string, text: string): string[] =>
    paragraph(text).map((line) => line.replace(words, paint(style, words)));
  if (page === null) {
    const cause = `the level ${steps.length} entry is absent, so an access would be a page fault`;
    return saying("red", "not mapped", `not mapped: ${cause}`);
  }
  const refusal = refusalOf(page);
  if (physical === null) {
    const cure = page.where === "swap" ? `load it from slot ${page.swapSlot}` : "give it zeros";
    const fault = page.rights === "none" ? "" : `: a page fault would ${cure}`;
    return [...saying("yellow", "not in RAM", `not in RAM${fault}`), ...refusal];
  }
  const address = `physical address ${hex(physical)}`;
  const sum = `frame ${hex(physical - offset)} + offset ${hex(offset)} = ${address}`;
  const number = (start: number): string => `${start / pageSize} (${hex(start / pageSize)})`;
  const numbers = `page number (VPN) ${number(va - offset)} → frame number (PFN) ${
    number(physical - offset)
  }`;
  return [...paragraph(numbers), ...saying("bold", address, sum), ...refusal];
}

/** Which accesses the page's entry would refuse. */
function refusalOf({ rights, copyOnWrite, sharers }: PageState): string[] {
  if (rights !== "rw") {
    return paragraph(`${rights === "r" ? "a write" : "any access"} would be a protection fault`);
  }
  if (!copyOnWrite) return [];
  return paragraph(`a write would fault, and ${sharers > 1 ? "copy" : "keep"} the frame`);
}
