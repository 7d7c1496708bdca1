/** The checks `reuse` and `full`, which bring the memory into states that take long to reach. */

import { type Exam, inTurn, type Material, materialOf, type Trial } from "./lab.ts";
import { A, B, C, D, free, get, keep, malloc, piece, scenario, times } from "./phrases.ts";
import type { Many, Scenario, Step } from "./steps.ts";

/** If frames run out in the middle of a malloc, it shows in so many of the last pages. */
const LAST_PAGES = 40;

export function examineReuse(exam: Exam): Promise<Trial> {
  return inTurn(() => largeRounds(exam), () => smallBlocks(exam));
}

export function examineFull(exam: Exam): Promise<Trial> {
  const { lab, settings } = exam;
  const material = materialOf(exam);
  const first = (): Promise<Trial> => lab.worstOf(tooMuch(material), settings);
  // A free that does not work would only show again.
  const freeWorks = !exam.failed.has("reuse") && !exam.failed.has("stale");
  return inTurn(first, ...freeWorks ? [() => chequered(exam)] : [], () => largestBlock(exam));
}

/** Whether the two allocations of a trial came to lie in one page. */
export function isPacked({ outcome, settings }: Trial): boolean {
  const { granted, lowest, highest } = outcome.allocations;
  return granted === 2 && highest - lowest < settings.pageSize;
}

/** Allocates and frees more than twice the memory in all. */
async function largeRounds(exam: Exam): Promise<Trial> {
  const { lab, settings } = exam;
  const material = materialOf(exam);
  const size = shareOf(0.3, material);
  // A library that gives address 0 gives it to B, so that a later NULL is a refusal.
  const rounds = (count: number): Scenario =>
    scenario(malloc(B, 8), ...times(count, () => [...largeBlock(A, material), free(A)]));
  const trial = await lab.worstOf([rounds(8)], settings);
  const { lowest, highest } = trial.outcome.allocations;
  if (trial.judgement.status !== "pass" || lab.library.bits > 32 || highest - lowest < 6 * size) {
    return trial;
  }
  // It has not used an address twice. That is allowed, but only until the addresses run out.
  const longer = await lab.attempt(rounds(Math.ceil(2 ** 32 / size) + 1), settings);
  if (longer.judgement.status !== "fail" || longer.judgement.cause === "hang") return trial;
  return {
    ...longer,
    hint: "free may not clear the bits of the virtual pages, so the addresses run out",
  };
}

/**
 * Small blocks take half of the memory. Every second is freed and allocated again, and once all are
 * freed, their memory must be there again: for large blocks too, if the library packs small ones.
 */
async function smallBlocks(exam: Exam): Promise<Trial> {
  const material = materialOf(exam);
  const { page, memory } = material;
  const crowdOf = (count: number, size: number, last?: Step): Scenario => {
    const many = (op: Many["op"], skips?: number): Many => ({ op, count, size, skips });
    return heavy(
      malloc(A, page),
      many("malloc many"),
      many("free many", 2),
      many("malloc many", 2),
      many("get many"),
      many("free many"),
      last ?? many("malloc many"),
    );
  };
  const half = Math.floor(memory / page / 2);
  const large = malloc(B, shareOf(0.54, material));
  const pair = await exam.lab.attempt(
    scenario(malloc(A, page / 4), malloc(B, page / 4)),
    exam.settings,
  );
  const packed = isPacked(pair) ? [crowdOf(4 * half, page / 4, large)] : [];
  const trial = await exam.lab.worstOf([crowdOf(half, 24), ...packed], exam.settings);
  const hint = trial.steps.some(({ op }) => op === "free many")
    ? "free may not release a small block, or a page of them once its last is freed; or it may " +
      "release that page too early"
    : "a list or an array of the allocations may have a fixed size, or two small blocks may overlap";
  return trial.judgement.cause === "hang" ? trial : { ...trial, hint };
}

/** A block that cannot fit must leave the others whole, and what is free must still be there. */
function tooMuch(material: Material): Scenario[] {
  const { page } = material;
  const size = shareOf(0.3, material);
  const fourth = scenario(
    ...[A, B, C].flatMap((block) => largeBlock(block, material)),
    malloc(D, size),
    ...[A, B, C].flatMap((block) => [get(block, 0, 4), get(block, size - page, 4)]),
    free(A),
    malloc(A, 8),
  );
  const afterRefusal = scenario(
    ...largeBlock(A, material),
    malloc(B, 3 * size),
    malloc(C, shareOf(0.15, material)),
    ...keep(material.draw, [piece(C, 0, 4)]),
    get(A, 0, 4),
  );
  return [fourth, afterRefusal];
}

/**
 * Pages with data fill nine tenths of the memory, and three in four are freed. The next block is
 * larger than what was never used, so it and its new tables get frames that lie apart and held
 * data.
 */
async function chequered(exam: Exam): Promise<Trial> {
  const material = materialOf(exam);
  const { page, draw } = material;
  const crowd = { count: shareOf(0.9, material) / page, size: page };
  const size = shareOf(0.3, material);
  const pieces = times(Math.min(size / page, 2500), (i) => piece(B, i * page, 4));
  const trial = await exam.lab.worstOf([heavy(
    malloc(A, page),
    { op: "malloc many", ...crowd },
    { op: "free many", ...crowd, skips: 4 },
    malloc(B, size),
    ...keep(draw, pieces),
    { op: "get many", ...crowd },
  )], exam.settings);
  const { cause } = trial.judgement;
  if (cause === "hang" || !trial.steps.some(({ op }) => op === "free many")) return trial;
  const hint = cause === "refused"
    ? "malloc may look for frames that are neighbours, where any will do, or its search may not " +
      "go back to frames that were freed"
    : "a new table may not be cleared, so that old data in its frame is taken for entries; or " +
      "malloc may take pages or frames that are in use, where they lie between free ones";
  return { ...trial, hint };
}

/** Finds the largest block that the library grants. Each that it does grant must hold its data. */
async function largestBlock(exam: Exam): Promise<Trial> {
  const { lab, settings } = exam;
  const { page, memory, draw } = materialOf(exam);
  const frames = Math.floor(memory / page);
  // The numbers of frames left out of a block that was refused, and of one that was granted.
  let refused = 0;
  let granted = Infinity;
  let trial: Trial;
  do {
    const spare = granted === Infinity ? 2 * refused + 1 : Math.floor((refused + granted) / 2);
    const pages = frames - spare;
    const pieces = times(LAST_PAGES, (i) => piece(B, (pages - 1 - i) * page, 4));
    trial = await lab.worstOf([heavy(
      malloc(A, 8),
      malloc(B, pages * page),
      ...keep(draw, [piece(A, 0, 4), piece(B, 0, 4), ...pieces]),
    )], settings);
    if (trial.outcome.allocations.granted === 2) granted = spare;
    else refused = spare;
  } while (trial.judgement.status === "pass" && granted - refused > 1 && refused < frames / 5);
  const hint = "malloc may grant more than it has: its test for room may leave out the frames " +
    "that new tables take, or its search for a frame may run past the end of the bitmap";
  return trial.judgement.cause === "hang" ? trial : { ...trial, hint };
}

function heavy(...steps: Step[]): Scenario {
  return { steps, isHeavy: true };
}

/** A share of the memory, in bytes that make whole pages. */
function shareOf(share: number, { page, memory }: Material): number {
  return page * Math.floor(share * memory / page);
}

/** Allocates a block of which three fit the memory and four do not, and uses both of its ends. */
function largeBlock(block: number, material: Material): Step[] {
  const size = shareOf(0.3, material);
  const ends = [piece(block, 0, 4), piece(block, size - material.page, 4)];
  return [malloc(block, size), ...keep(material.draw, ends)];
}
