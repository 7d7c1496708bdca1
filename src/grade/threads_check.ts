/** The `threads` check. */

import type { Exam, Trial } from "./lab.ts";
import { A, B, C, get, keep, malloc, piece, product, times } from "./phrases.ts";
import { randomSteps } from "./random_steps.ts";
import { BLOCKS, type Scenario } from "./steps.ts";

const THREADS = 50;
/** A race in the set-up has only one chance in each run. */
const SHORT_RUNS = 4;
/** With so few entries, the threads are always after each other's slots. */
const CROWDED_TLB = 16;
const READS = 400;

const SET_UP_HINT = "two first calls may both set up the memory, or one may go on before the " +
  "other has finished: set up under a lock that is initialised statically, or with pthread_once";
const NO_RACE_HINT = "this fails even when the threads take turns, so it is no race: something " +
  "goes wrong once there are many allocations, or after many frees";

/** Starts with aligned ints alone, which need little else to be right. */
export async function examineThreads(exam: Exam): Promise<Trial> {
  const { lab, settings, failed } = exam;
  const simple = await lab.worstOf(times(SHORT_RUNS, () => ints(exam)), settings);
  if (simple.judgement.status !== "pass") return await withHint(exam, simple);
  if (failed.has("random") || failed.has("reuse")) {
    const message = "only aligned ints were tried, since other checks failed";
    return { ...simple, judgement: { status: "note", message } };
  }
  const mixed = await lab.worstOf(
    [mix(exam), ...failed.has("matmul") ? [] : [products(exam)]],
    settings,
  );
  if (mixed.judgement.status !== "pass") return await withHint(exam, mixed);
  const crowded = settings.tlbEntries === undefined
    ? settings
    : { ...settings, tlbEntries: CROWDED_TLB };
  return await withHint(exam, await lab.worstOf([mix(exam), mix(exam), reads(exam)], crowded));
}

/** Each thread keeps one int in each of its blocks, and frees nothing. */
function ints({ draw }: Exam): Scenario {
  const steps = times(BLOCKS, (block) => [malloc(block, 4), ...keep(draw, [piece(block, 0, 4)])]);
  return {
    steps: [...steps, ...keep(draw, times(BLOCKS, (block) => piece(block, 0, 4)))],
    threads: THREADS,
    isOnce: true,
  };
}

/** Nothing but reads, so that a get which takes no lock meets another in the TLB. */
function reads({ draw, settings }: Exam): Scenario {
  const pieces = times(BLOCKS, (block) => piece(block, 0, 4));
  const steps = [
    ...times(BLOCKS, (block) => malloc(block, settings.pageSize)),
    ...keep(draw, pieces),
    ...times(READS, (i) => get(i % BLOCKS, 0, 4)),
  ];
  return { steps, threads: THREADS };
}

function mix({ draw, settings }: Exam): Scenario {
  const steps = randomSteps(draw, { page: settings.pageSize, length: 60, isLight: true });
  return { steps, threads: THREADS };
}

function products({ draw }: Exam): Scenario {
  const side = 4;
  const steps = [
    ...[A, B, C].map((block) => malloc(block, 4 * side * side)),
    ...product(draw, { left: A, right: B, answer: C, side, offset: 0 }),
  ];
  return { steps, threads: THREADS };
}

/** Finds out whether a failure is a race at all, and if so in what. */
async function withHint({ lab }: Exam, trial: Trial): Promise<Trial> {
  if (trial.judgement.status !== "fail" || trial.threads === 1) return trial;
  const fails = async (change: Partial<Scenario>): Promise<boolean> =>
    (await lab.attempt({ ...trial, ...change }, trial.settings)).judgement.status === "fail";
  if (await fails({ takesTurns: true })) return { ...trial, takesTurns: true, hint: NO_RACE_HINT };
  if (trial.steps.some(({ op }) => op === "matmul")) {
    return {
      ...trial,
      hint: "mat_mult may keep its sum or its factors in a global or a static variable",
    };
  }
  // With three sizes, the driver has called the set-up before any other thread began.
  if (lab.library.api.hasThreeSizes) return trial;
  for (let run = 0; run < SHORT_RUNS; run++) if (await fails({ startsAlone: true })) return trial;
  return { ...trial, hint: SET_UP_HINT };
}
