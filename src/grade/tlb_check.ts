/** The `tlb` check, which compares the miss rates that a library prints for several patterns. */

import { plural } from "../base/format.ts";
import type { Judgement } from "./judge.ts";
import type { Exam, Trial } from "./lab.ts";
import type { Sweep } from "./steps.ts";

/** Pages that fit the TLB may miss this often, and pages that cannot must miss this much more. */
const MOST_RATE_IF_FITS = 0.25;
const LEAST_RISE = 0.15;
/**
 * Reading each page twice halves the rate. Libraries count lookups in different ways, so this is
 * wide.
 */
const HALVED = { least: 0.2, most: 0.9 };
/** Not a power of two, since any number of entries must work. */
const ODD_SIZE = 24;

/** How a pattern reads the pages of one allocation. */
type Pattern = Pick<Sweep, "pages" | "stride" | "repeats">;

/** The indexes of the patterns of the check. */
const enum Reads {
  fitting,
  tooMany,
  eachTwice,
}

export async function examineTlb(exam: Exam): Promise<Trial> {
  const own = ownSize(exam);
  const first = await examineSize(exam, own);
  if (first.judgement.status !== "pass") return first;
  const second = await examineSize(exam, own === ODD_SIZE ? 20 : ODD_SIZE);
  const hint = `it works with ${own} entries, so the slot may be chosen with a fixed number, or ` +
    "with a mask that needs a power of two; use the page number modulo the number of entries";
  return { ...second, hint };
}

/** Whether two pages of one slot keep evicting each other. Undefined if that cannot be told. */
export async function behavesAsDirectMapped(exam: Exam): Promise<boolean | undefined> {
  if (exam.settings.tlbEntries === undefined || !exam.lab.library.api.printRate) return undefined;
  const entries = ownSize(exam);
  if (entries < 2) return undefined;
  const conflicting = { pages: 2, stride: entries, repeats: 1 };
  const trials = await runPatterns(exam, entries, [
    ...patternsFor(entries).slice(0, 2),
    conflicting,
  ]);
  if (trials.some(({ judgement }) => judgement.status !== "pass")) return undefined;
  const rates = candidatesIn(trials.map(({ outcome }) => outcome.printedRate)).flatMap(readingsOf)
    .find(rises);
  return rates && rates[2] > rates[Reads.tooMany] / 2;
}

/** The solution's own number of entries, unless that would need too many pages. */
function ownSize({ settings: { tlbEntries = Infinity } }: Exam): number {
  return tlbEntries <= 512 ? tlbEntries : 64;
}

async function examineSize(exam: Exam, entries: number): Promise<Trial> {
  const trials = await runPatterns(exam, entries, patternsFor(entries));
  const broken = trials.find(({ judgement }) => judgement.status !== "pass");
  if (broken !== undefined) return broken;
  const printed = trials.map(({ outcome }) => outcome.printedRate);
  const { shownBy = Reads.fitting, hint, ...judgement } = judgeRates(printed, entries);
  return { ...trials[shownBy], judgement, hint };
}

const tooManyFor = (entries: number): number => Math.max(3 * entries, 8);

function patternsFor(entries: number): Pattern[] {
  return [
    { pages: Math.ceil(entries / 2), stride: 1, repeats: 1 },
    { pages: tooManyFor(entries), stride: 1, repeats: 1 },
    { pages: tooManyFor(entries), stride: 1, repeats: 2 },
  ];
}

/** Stops at a pattern that does not run to its end. The malloc fills the TLB with other pages. */
async function runPatterns(
  { lab, settings }: Exam,
  entries: number,
  patterns: Pattern[],
): Promise<Trial[]> {
  const size = (tooManyFor(entries) + entries) * settings.pageSize;
  const reads = Math.max(20 * tooManyFor(entries), 4000);
  const trials: Trial[] = [];
  for (const pattern of patterns) {
    const passes = Math.ceil(reads / pattern.pages / pattern.repeats);
    const trial = await lab.attempt({
      steps: [{ op: "malloc", block: 0, size }, { op: "sweep", block: 0, passes, ...pattern }, {
        op: "rate",
      }],
    }, { ...settings, tlbEntries: entries });
    trials.push(trial);
    if (trial.judgement.status !== "pass") break;
  }
  return trials;
}

/**
 * Compares what was printed for each pattern. It may be a rate of misses or of hits, as a fraction
 * or a percentage, among other numbers. `shownBy` is the pattern that best shows a failure.
 */
export function judgeRates(
  printed: string[],
  entries: number,
): Judgement & { shownBy?: Reads; hint?: string } {
  const candidates = candidatesIn(printed);
  if (candidates.length === 0) {
    return {
      status: "skipped",
      message: "print_TLB_missrate prints no rate",
      advice: "have it print misses ÷ lookups",
    };
  }
  const rising = candidates.flatMap(readingsOf).filter(rises);
  const quotes = printed.map(quoteRate);
  const failure = (problem: string): Judgement => ({
    status: "fail",
    cause: "miss-rate",
    message: `with ${plural(entries, "entry", "entries")}, ${problem}`,
  });
  const isCalledMisses = /miss/i.test(printed[0]) && !/hit|succe/i.test(printed[0]);
  const someNumberRises = candidates.some((rates) => rates[Reads.tooMany] > rates[Reads.fitting]);
  if (rising.length > 0 && isCalledMisses && !someNumberRises) {
    return {
      ...failure(
        "the miss rate should rise once the pages do not fit, but it fell from " +
          `${quotes[Reads.fitting]} to ${quotes[Reads.tooMany]}`,
      ),
      hint: "it may print the hits in place of the misses, or count each as the other",
    };
  }
  if (rising.some(halves)) return { status: "pass" };
  if (rising.length > 0) {
    return {
      ...failure(
        "to read each page twice should halve the miss rate, but it printed " +
          `${quotes[Reads.tooMany]} for one read and ${quotes[Reads.eachTwice]} for two`,
      ),
      shownBy: Reads.eachTwice,
      hint: "the rate may come from a division of two integers, or a miss may not put its page " +
        "in a TLB that is full",
    };
  }
  const problem =
    "pages that fit the TLB should miss rarely and pages that cannot fit often, but " +
    `it printed ${quotes[Reads.fitting]} and ${quotes[Reads.tooMany]}`;
  const neverMisses = candidates.flat().every((rate) => rate < 0.1) && !/hit/i.test(quotes[0]);
  if (!neverMisses) return failure(problem);
  return {
    ...failure(problem),
    shownBy: Reads.tooMany,
    hint: "misses may not be counted, or the rate may come from a division of two integers",
  };
}

function rises(rates: number[]): boolean {
  const fitting = rates[Reads.fitting];
  return fitting <= MOST_RATE_IF_FITS && rates[Reads.tooMany] >= fitting + LEAST_RISE;
}

function halves(rates: number[]): boolean {
  if (rates.length <= Reads.eachTwice) return true;
  const share = rates[Reads.eachTwice] / rates[Reads.tooMany];
  return share >= HALVED.least && share <= HALVED.most;
}

/** Each candidate for the rates is the numbers that stand in the same place of every text. */
function candidatesIn(printed: string[]): number[][] {
  const numbers = printed.map((text) =>
    (text.match(/\d*\.?\d+(?:e-?\d+)?|\b(?:nan|inf)\b/gi) ?? []).map(Number)
  );
  return numbers[0].map((_, i) => numbers.map((some) => some[i]))
    .filter((rates) => !rates.some((rate) => rate > 100));
}

/** The miss rates that some printed numbers may stand for. */
function readingsOf(printed: number[]): number[][] {
  const scales = [1, 100].filter((scale) => printed.every((number) => number <= scale));
  return scales.flatMap((scale) => [
    printed.map((number) => number / scale),
    printed.map((number) => 1 - number / scale),
  ]);
}

/** The line that seems to have the rate, in quotes. */
function quoteRate(text: string): string {
  const lines = text.trim().split(/\r?\n/);
  const line = lines.find((line) => /rat/i.test(line)) ?? lines[0];
  return JSON.stringify(line.trim().slice(0, 40));
}
