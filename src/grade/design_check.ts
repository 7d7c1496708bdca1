/** The `design` check, which never fails. It notes what a marker who reads the code would see. */

import { byteSize } from "../base/format.ts";
import { symbolsOf } from "../programs/names.ts";
import type { Exam, Trial } from "./lab.ts";
import { isPacked } from "./memory_checks.ts";
import { A, B, keep, malloc, piece, times } from "./phrases.ts";
import { USUAL_MEMORY } from "./steps.ts";
import { behavesAsDirectMapped } from "./tlb_check.ts";

/** A byte for each page is 8 times a bitmap. The TLB and the driver's own globals need a little. */
const MOST_TIMES_BITMAPS = 4;
const OTHER_RECORDS = 2 ** 16;
const MOST_PAGES_TRIED = 2 ** 14;

export async function examineDesign(exam: Exam): Promise<Trial> {
  const { lab, settings } = exam;
  const { pageSize, memory } = settings;
  const trial = await lab.attempt({ steps: [malloc(A, 8), malloc(B, 8)] }, settings);
  const { records } = trial.outcome.allocations;
  const notes: string[] = [];
  if (await behavesAsDirectMapped(exam) === false) {
    notes.push("the TLB does not behave as direct-mapped");
  }
  if (memory !== undefined && await leavesNoRoomForTables(exam, memory)) {
    notes.push("it keeps data in all but one frame, so its tables cannot lie in the RAM");
  }
  const array = trial.outcome.hasHeapRam ? undefined : await arrayAsLargeAsRam(exam);
  if (array !== undefined) {
    notes.push(`its RAM is the static array \`${array}\`, and does not come from malloc or mmap`);
  }
  // A 64-bit solution has no bitmap of its whole address space to compare with.
  const bitmaps = (2 ** 32 + (memory ?? NaN)) / pageSize / 8;
  if (lab.library.bits === 32 && records > MOST_TIMES_BITMAPS * bitmaps + OTHER_RECORDS) {
    notes.push(
      `it keeps ${byteSize(records)} beside its RAM, where two bitmaps take ${byteSize(bitmaps)}`,
    );
  }
  if (isPacked(trial)) {
    notes.push("it packs small allocations into one page");
  }
  if (notes.length === 0) return { ...trial, judgement: { status: "pass" } };
  return { ...trial, judgement: { status: "note", message: notes.join("; ") } };
}

/**
 * The root and one table of the second level take two frames at least. That a block is granted is
 * no evidence, since a library may grant more than it has, so each page must also keep its data.
 */
async function leavesNoRoomForTables(
  { lab, settings, draw }: Exam,
  memory: number,
): Promise<boolean> {
  const { pageSize } = settings;
  const pages = Math.floor(memory / pageSize) - 2;
  const holds = async (count: number): Promise<boolean> => {
    const pieces = [piece(A, 0, 8), ...times(count, (i) => piece(B, i * pageSize, 8))];
    const steps = [malloc(A, 8), malloc(B, pages * pageSize), ...keep(draw, pieces)];
    const { outcome } = await lab.attempt({ steps, isHeavy: true }, settings);
    return outcome.allocations.granted === 2 && outcome.ending.kind === "done";
  };
  return pages <= MOST_PAGES_TRIED && await holds(1) && await holds(pages);
}

/** The name of a global that has the size of the memory. */
async function arrayAsLargeAsRam(
  { lab: { library }, settings }: Exam,
): Promise<string | undefined> {
  const program = await library.build(library.changesFor(settings));
  const { memory = USUAL_MEMORY } = settings;
  return symbolsOf(program).find(({ start, end }) => end - start === memory)?.name;
}
