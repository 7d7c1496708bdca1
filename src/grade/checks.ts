/** The checks, most of them as lists of steps. They ask only for what the assignment requires. */

import { examineDesign } from "./design_check.ts";
import { type Exam, inTurn, type Lab, type Material, materialOf, type Trial } from "./lab.ts";
import { examineFull, examineReuse } from "./memory_checks.ts";
import {
  A,
  B,
  badGet,
  badPut,
  C,
  D,
  free,
  get,
  keep,
  malloc,
  piece,
  product,
  put,
  putInts,
  scenario,
  times,
} from "./phrases.ts";
import { randomSteps } from "./random_steps.ts";
import { isIllegal, isMany, nearsFull, NOWHERE, type Scenario, type Step } from "./steps.ts";
import { examineThreads } from "./threads_check.ts";
import { examineTlb } from "./tlb_check.ts";

/** A setting that must be changeable, or something that the solution must have. */
export type Requirement = "memory" | "tlbEntries" | "multiply" | "printRate" | "putResult";

export interface Check {
  name: string;
  /** It is skipped if one of these has failed. */
  dependsOn: string[];
  requires?: Requirement[];
  /**
   * Whether it runs after the others, and alone. A race needs the host's cores, and a mix of
   * everything should leave a fault to the check that can name it.
   */
  runsLast?: boolean;
  /** Whether it also runs the source once exactly as it was handed in. */
  triesHandedIn?: boolean;
  /** Whether its columns follow `message` in the CSV, so that those before keep their places. */
  followsMessage?: boolean;
  /** What usually makes it fail. */
  hint: string;
  examine(exam: Exam): Promise<Trial>;
  /**
   * Whether a shrunk failure still has what this check is about. If not, an earlier check has found
   * it.
   */
  isItsOwn?(trial: Trial): boolean;
  /** The narrower checks that, if they have failed too, have found the same fault. */
  resembles?(trial: Trial): string[];
}

/** A check that runs some scenarios, the simplest first. */
function running(scenarios: (material: Material) => Scenario[]): Check["examine"] {
  return (exam) => exam.lab.worstOf(scenarios(materialOf(exam)), exam.settings);
}

/**
 * Runs scenarios in which only one kind of ending is this check's failure. Any other, such as a
 * hang after a bad put, is for `bad-access` to report.
 */
async function lookingFor(
  kind: "stale" | "result",
  scenarios: Scenario[],
  { lab, settings }: Exam,
): Promise<Trial> {
  let trial!: Trial;
  for (const one of scenarios) {
    trial = await lab.attempt(one, settings);
    const { status } = trial.judgement;
    if (status === "skipped" || status === "note") return trial;
    if (trial.outcome.ending.kind === kind) return await lab.worstOf([one], settings);
  }
  return { ...trial, judgement: { status: "pass" } };
}

const has = (op: Step["op"]) => (trial: Trial): boolean =>
  trial.steps.some((step) => step.op === op);

export const CHECKS: Check[] = [
  {
    name: "basic",
    dependsOn: [],
    hint: "the first call may not set up the memory, or the walk may not find what malloc mapped",
    triesHandedIn: true,
    examine: running(basic),
  },
  {
    name: "distinct",
    dependsOn: ["basic"],
    hint: "malloc may round the number of pages down, or may not mark or map each of them",
    examine: running(distinct),
  },
  {
    name: "offsets",
    dependsOn: ["basic"],
    hint: "the offset may be added to a pointer that is no char *, be lost on a TLB hit, or the " +
      "size may be rounded",
    examine: offsets,
  },
  {
    name: "pages",
    dependsOn: ["basic", "distinct"],
    hint: "put and get may translate once and then copy past the end of the frame, where each " +
      "page needs its own translation, its own length and its own part of the buffer",
    examine: running(pages),
  },
  {
    name: "tables",
    dependsOn: ["basic", "distinct"],
    hint: "the index of the first level or that of the second may be cut from the wrong bits, or " +
      "only one table of the second level may be made",
    examine: running(tables),
  },
  {
    name: "matmul",
    dependsOn: ["basic", "offsets"],
    requires: ["multiply"],
    hint: "a row and a column may be swapped, or the sum may start from what the answer held",
    examine: matmul,
    isItsOwn: has("matmul"),
  },
  {
    name: "reuse",
    dependsOn: ["basic", "distinct", "tables"],
    requires: ["memory"],
    hint: "free may not clear the bit of every frame, or may work out the frame's number wrongly",
    examine: examineReuse,
    isItsOwn: ({ steps }) => steps.some((step) => step.op === "free" || isMany(step)),
  },
  {
    name: "random",
    dependsOn: ["basic", "distinct", "offsets", "pages"],
    hint: "free may leave an entry in the table or the TLB, which a later allocation then uses",
    runsLast: true,
    examine: running(random),
    resembles: (trial) => [
      ...has("matmul")(trial) ? ["matmul"] : [],
      ...has("free")(trial) && trial.judgement.cause === "wrong-data" ? ["stale"] : [],
    ],
  },
  {
    name: "stale",
    dependsOn: ["basic"],
    hint: "free may not clear each page's entry, or may not drop each page from the TLB",
    examine: stale,
    isItsOwn: has("free"),
  },
  {
    name: "bad-free",
    dependsOn: ["basic"],
    hint: "free may change a bitmap before it has checked that every page is allocated",
    examine: running(badFree),
    isItsOwn: has("bad free"),
  },
  {
    name: "full",
    dependsOn: ["basic", "distinct", "tables"],
    requires: ["memory"],
    hint: "the search for a frame may run past the end of the bitmap, or malloc may not test " +
      "what it gives",
    examine: examineFull,
    isItsOwn: ({ steps }) => steps.some(nearsFull),
  },
  {
    name: "tlb",
    dependsOn: ["basic"],
    requires: ["printRate", "tlbEntries"],
    hint: "a miss may not fill the TLB, or the entry may be chosen by the whole address and not " +
      "by the page number",
    examine: examineTlb,
    isItsOwn: has("rate"),
  },
  {
    name: "threads",
    dependsOn: ["basic"],
    runsLast: true,
    hint: "a bitmap, the tables or the TLB may be used outside the lock, or the lock be released " +
      "between finding a free page and marking it",
    examine: examineThreads,
    isItsOwn: ({ threads, takesTurns }) => threads > 1 && !takesTurns,
  },
  {
    name: "bad-access",
    dependsOn: ["basic"],
    followsMessage: true,
    hint: "put and get may not test that each page is allocated, or the walk may take an empty " +
      "entry for frame 0",
    examine: running(badAccess),
    isItsOwn: ({ steps }) => steps.some(isIllegal),
  },
  {
    name: "result",
    dependsOn: ["basic"],
    requires: ["putResult"],
    followsMessage: true,
    hint:
      "put must return 0 if it has written every byte, and -1 if any of its pages is not allocated",
    examine: (exam) => lookingFor("result", results(materialOf(exam)), exam),
  },
  {
    name: "design",
    dependsOn: ["basic"],
    followsMessage: true,
    hint: "",
    examine: examineDesign,
  },
];

/** To change a macro also puts its value in parentheses, which can hide a fault. */
export async function asHandedIn(lab: Lab): Promise<Trial> {
  const ints = [A, B, C].flatMap((block) => [malloc(block, 4), putInts(block, 0, [1000 + block])]);
  const steps = [...ints, ...[A, B, C].map((block) => get(block, 0, 4)), free(A)];
  const trial = await lab.worstOf([{ steps }], {
    pageSize: lab.library.usualPageSize,
    isHandedIn: true,
  });
  const hint = "this fails only as it was handed in, with no macro changed: a macro such as " +
    "MEMSIZE may need parentheses, or have a value that cannot work";
  return { ...trial, hint };
}

function basic(): Scenario[] {
  return [scenario(malloc(A, 4), malloc(B, 4), putInts(A, 0, [123456789]), get(A, 0, 4), free(A))];
}

/** Allocations of awkward sizes, with a few bytes kept in each of their pages. */
function distinct({ page, draw }: Material): Scenario[] {
  const sizes = [1, page, page + 1, 1, 3 * page, page - 1, 2 * page + 1, 4];
  const pieces = sizes.flatMap((size, block) =>
    times(Math.ceil(size / page), (i) => piece(block, i * page, Math.min(4, size - i * page)))
  );
  const neighbours = [A, B, C].flatMap((block) => [malloc(block, page), put(draw, block, 0, 4)]);
  return [
    scenario(...sizes.map((size, block) => malloc(block, size)), ...keep(draw, pieces)),
    scenario(...neighbours, free(B), get(A, 0, 4), get(C, 0, 4)),
  ];
}

async function offsets(exam: Exam): Promise<Trial> {
  const text = await running(piecesOfText)(exam);
  if (text.judgement.status !== "pass") return text;
  const zeros = scenario(malloc(A, 16), putInts(A, 0, [0, 256, -1, 7]), get(A, 0, 16));
  const hint = "put or get may copy with strcpy or strncpy, which stop at a zero byte; use memcpy";
  return { ...await exam.lab.worstOf([zeros], exam.settings), hint };
}

/** Pieces all over one page. Its neighbours must stay as they were. */
function piecesOfText({ page, draw }: Material): Scenario[] {
  const pieces = [
    piece(A, 0, 16),
    piece(A, 1, 1),
    piece(A, 5, 3),
    piece(A, page / 4, 8),
    piece(A, page / 2 + 1, 7),
    piece(A, page - 9, 8),
  ];
  return [scenario(
    ...[A, B, C, D].flatMap((block) => [malloc(block, page), put(draw, block, 0, 16)]),
    put(draw, A, 0, page - 1),
    ...pieces.flatMap((one) => keep(draw, [one])),
    get(A, 0, page - 1),
    ...[B, C, D].map((block) => get(block, 0, 16)),
    ...keep(draw, [piece(A, page - 1, 1), piece(D, 0, page)]),
  )];
}

/** Copies across the borders of pages, whose frames lie side by side and then apart. */
function pages({ page, draw, failed }: Material): Scenario[] {
  const copies = [
    piece(D, page - 2, 4),
    piece(D, 0, page + 7 - page % 7),
    piece(D, page - 5, 7 * Math.ceil(page / 3)),
    piece(D, 0, 3 * page),
  ];
  const accesses = copies.flatMap(({ offset, size }) => [
    put(draw, D, offset, size),
    // Each page is also read by itself, since a get may go astray just as the put did.
    ...times(4, (i) => [get(D, i * page, 4), get(D, i * page + page - 8, 4)]),
    get(D, offset, size),
    get(B, 0, 8),
  ]).filter(({ offset }) => offset % page === 0 || !failed.has("offsets"));
  // The hole that A leaves gives D a frame apart from its others.
  const apart = [malloc(A, page), malloc(B, page), put(draw, B, 0, 8), free(A)];
  return [
    scenario(malloc(D, 4 * page), ...accesses),
    scenario(...apart, malloc(D, 4 * page), ...accesses),
    // Its length does not fit in 16 bits.
    scenario(malloc(D, 70_000), ...keep(draw, [piece(D, 0, 70_000)])),
  ];
}

/** More pages than two second-level tables hold. */
function tables({ page, draw }: Material): Scenario[] {
  const count = 2100;
  const pieces = [...times(count, (i) => piece(A, i * page, 4)), piece(B, 0, 4)];
  return [scenario(malloc(A, count * page), malloc(B, 8), ...keep(draw, pieces))];
}

/** Small matrices, three that each lie across two pages whose frames are apart, and large ones. */
async function matmul(exam: Exam): Promise<Trial> {
  const { lab, settings, draw, failed } = exam;
  const matrices = { left: A, right: B, answer: C };
  const small = await lab.worstOf(
    [2, 3, 5].map((side) =>
      scenario(
        ...[A, B, C].map((block) => malloc(block, 4 * side * side)),
        // The last has sums that need all of an int, and that a float would round.
        ...product(draw, { ...matrices, side, offset: 0 }, side === 5 ? 20_000 : undefined),
      )
    ),
    settings,
  );
  if (small.judgement.status !== "pass" || failed.has("pages") || failed.has("distinct")) {
    return small;
  }
  const page = settings.pageSize;
  // Each takes the frame that D leaves, and one beyond a block that stays in its way.
  const apart = [A, B, C].flatMap((block) => [
    malloc(D, page),
    malloc(D + 1 + block, page),
    free(D),
    malloc(block, 2 * page),
  ]);
  const across = scenario(...apart, ...product(draw, { ...matrices, side: 3, offset: page - 16 }));
  const hint = "mat_mult may translate a matrix once and then index it, where its next page lies " +
    "in another frame; it should get and put each element";
  const large = (side: number): Scenario => ({
    steps: [
      ...[A, B, C].map((block) => malloc(block, 4 * side * side)),
      ...product(draw, { ...matrices, side, offset: 0 }),
    ],
    isHeavy: side > 20,
  });
  const largeHint =
    "small matrices work, so mat_mult may keep a row or a matrix in an array of a " +
    "fixed size, or work out an offset in too narrow a type";
  return await inTurn(
    async () => ({ ...await lab.worstOf([across], settings), hint }),
    async () => ({ ...await lab.worstOf([large(17), large(70)], settings), hint: largeHint }),
  );
}

function random({ page, draw }: Material): Scenario[] {
  return times(3, () => scenario(...randomSteps(draw, { page, length: 250 })));
}

/** Uses the pages of a freed allocation, and then an allocation that has its address again. */
async function stale(exam: Exam): Promise<Trial> {
  const { page, draw } = materialOf(exam);
  const readsFreed = (size: number, offset: number): Scenario =>
    scenario(malloc(A, size), ...keep(draw, [piece(A, offset, 8)]), free(A), badGet(A, offset));
  // With first fit, D gets C's page and A's frame, and its second page gets C's frame.
  const remaps = scenario(
    ...[A, B, C].map((block) => malloc(block, page)),
    ...keep(draw, [piece(C, 0, 8)]),
    free(A),
    free(C),
    malloc(D, 2 * page),
    ...keep(draw, [piece(D, 0, 8), piece(D, page, 8)]),
  );
  const trial = await exam.lab.worstOf([
    readsFreed(page, 0),
    readsFreed(3 * page, 2 * page),
    readsFreed(page + 904, page),
    remaps,
  ], exam.settings);
  if (trial.judgement.status !== "pass") return trial;
  const writesFreed = scenario(
    malloc(A, page),
    ...keep(draw, [piece(A, 0, 8)]),
    free(A),
    badPut(draw, A, 0),
    badGet(A, 0),
  );
  return await lookingFor("stale", [writesFreed], exam);
}

/** A put and a get at a page that was never allocated: in a table, far beyond, and at NULL. */
function badAccess({ page, draw }: Material): Scenario[] {
  const amidOthers = (...illegal: Step[]): Scenario =>
    scenario(
      ...[A, B].flatMap((block) => [malloc(block, page), put(draw, block, 0, 8)]),
      ...illegal,
      get(A, 0, 8),
      get(B, 0, 8),
      malloc(C, page),
      ...keep(draw, [piece(C, 0, 8)]),
    );
  const beyond = [40 * page, 5000 * page].flatMap((offset) => [
    amidOthers(badPut(draw, B, offset)),
    amidOthers(badGet(B, offset)),
    amidOthers(badPut(draw, B, offset), badGet(B, offset)),
  ]);
  return [...beyond, amidOthers(badPut(draw, NOWHERE, 0)), amidOthers(badGet(NOWHERE, 0))];
}

/** A put that works, one to a page that was never allocated, and one that runs off the end. */
function results({ page, draw, failed }: Material): Scenario[] {
  const afterMalloc = (step: Step): Scenario => scenario(malloc(A, page), step);
  const offEnd = failed.has("pages") ? [] : [page - 4];
  const illegal = failed.has("bad-access") ? [] : [40 * page, ...offEnd];
  return [put(draw, A, 0, 8), ...illegal.map((offset) => badPut(draw, A, offset))]
    .map((step) => afterMalloc({ ...step, checksResult: true }));
}

/**
 * A double free, a free of what was never allocated or of NULL, and one that runs past its block.
 */
function badFree({ page, draw }: Material): Scenario[] {
  const amidOthers = (offset: number): Scenario =>
    scenario(
      malloc(A, page),
      malloc(B, page),
      put(draw, B, 0, 8),
      free(A),
      { op: "bad free", ...piece(A, offset, page) },
      malloc(C, page),
      malloc(D, page),
      ...keep(draw, [piece(C, 0, 8), piece(D, 0, 8)]),
      get(B, 0, 8),
    );
  const partlyValid = scenario(
    malloc(A, page),
    put(draw, A, 0, 8),
    { op: "bad free", ...piece(A, 0, 2 * page) },
    { ...get(A, 0, 8), mayBeGone: true },
  );
  const atNull = scenario(
    malloc(A, page),
    put(draw, A, 0, 8),
    { op: "bad free", ...piece(NOWHERE, 0, page) },
    get(A, 0, 8),
    free(A),
  );
  return [amidOthers(0), amidOthers(40 * page), atNull, partlyValid];
}
