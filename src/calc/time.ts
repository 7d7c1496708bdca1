/** The effective access time. Times are in nanoseconds, and rates from 0 to 1. */

import { ConfigError } from "../base/errors.ts";
import type { TraceResult } from "../trace/replay/replay.ts";

export interface Times {
  tlbTime: number;
  memoryTime: number;
  faultTime: number;
}

/** How a replay is timed. */
export interface Timing {
  times: Times;
  /** Whether the number of levels was left to its default. */
  assumesLevels: boolean;
}

export interface TimeQuestion extends Times {
  hitRate: number;
  faultRate: number;
  levels: number;
}

export interface TimeAnswer {
  hitTime: number;
  missTime: number;
  /** The mean of those two. */
  residentTime: number;
  accessTime: number;
}

export function accessTimes(question: TimeQuestion): TimeAnswer {
  const { tlbTime, memoryTime, faultTime, hitRate, faultRate, levels } = question;
  const hitTime = tidy(tlbTime + memoryTime);
  const missTime = tidy(hitTime + levels * memoryTime);
  const residentTime = tidy(hitRate * hitTime + (1 - hitRate) * missTime);
  const accessTime = tidy(
    (1 - faultRate) * residentTime + faultRate * faultCost(faultTime, missTime),
  );
  return { hitTime, missTime, residentTime, accessTime };
}

export function dependsOnLevels(question: TimeQuestion): boolean {
  const deeper = { ...question, levels: question.levels + 1 };
  return accessTimes(deeper).accessTime !== accessTimes(question).accessTime;
}

/** A fault is found by a miss, and so never costs less than one. */
export function faultCost(faultTime: number, missTime: number): number {
  return Math.max(faultTime, missTime);
}

/** The question that a replay's counts pose, over data and fetches together. */
export function questionOf(result: TraceResult, times: Times): TimeQuestion {
  const { walks, entriesRead, faults = 0, itlb } = result;
  const lookups = result.lookups + (itlb?.lookups ?? 0);
  const levels = entriesRead / Math.max(walks, 1);
  return { ...times, ...ratesOf(lookups, walks, faults), levels };
}

/** A lookup that faults takes the fault's time alone, so the hit rate is that of the others. */
export function ratesOf(
  lookups: number,
  walks: number,
  faults: number,
): Pick<TimeQuestion, "hitRate" | "faultRate"> {
  const missRate = Math.max(walks - faults, 0) / Math.max(lookups - faults, 1);
  // A machine's two counters are zeroed apart, so there can be more faults than lookups.
  return { hitRate: 1 - missRate, faultRate: Math.min(faults / Math.max(lookups, 1), 1) };
}

/** The access times at the two ends of a rate, between which the time is linear. */
export function endsOf(
  question: TimeQuestion,
  rate: "hitRate" | "faultRate",
): [at0: number, at1: number] {
  const timeAt = (value: number): number => accessTimes({ ...question, [rate]: value }).accessTime;
  return [timeAt(0), timeAt(1)];
}

/** The value of a rate that gives an access time. Throws if there is not exactly one. */
export function solve(
  question: TimeQuestion,
  rate: "hitRate" | "faultRate",
  accessTime: number,
): number {
  const [at0, at1] = endsOf(question, rate);
  const value = tidy((accessTime - at0) / (at1 - at0)) + 0;
  if (value >= 0 && value <= 1) return value;
  const name = rate === "hitRate" ? "hit rate" : "fault rate";
  throw new ConfigError(
    at0 === at1
      ? `every ${name} gives ${at0} ns; --access-time needs --memory-time or --fault-time`
      : `no ${name} gives ${accessTime} ns: 0% gives ${at0} ns, and 100% gives ${at1} ns`,
  );
}

/** Rounds away the last digits of a double, in which 1 - 0.9 is not 0.1. */
function tidy(value: number): number {
  return Number(value.toPrecision(13));
}

/** A pattern that captures one number, such as `0.5` or `1e-3`. */
export const DECIMAL = String.raw`((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)`;
const NANOSECONDS: Record<string, number> = { p: 1e-3, n: 1, u: 1e3, m: 1e6, "": 1e9 };

/** `2ns`, `0.1 µs`, `8ms`. Only 0 needs no unit. */
export function timeIn(text: string): number | undefined {
  const word = text.trim().toLowerCase().replace(/[µμ]/, "u");
  if (word === "0") return 0;
  const [, number, prefix] = new RegExp(`^${DECIMAL} ?([pnum]?)s(?:ec)?$`).exec(word) ?? [];
  return number ? tidy(Number(number) * NANOSECONDS[prefix]) : undefined;
}
