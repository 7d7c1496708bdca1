/** The effective access time. Times are in nanoseconds, and rates from 0 to 1. */

import { ConfigError } from "../base/errors.ts";
import type { TraceResult } from "../trace/replay/replay.ts";

export interface Times {
  tlbTime: number;
  memoryTime: number;
  faultTime: number;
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
  const accessTime = tidy((1 - faultRate) * residentTime + faultRate * faultTime);
  return { hitTime, missTime, residentTime, accessTime };
}

/** The question that a replay's counts pose, over data and fetches together. */
export function questionOf(result: TraceResult, times: Times): TimeQuestion {
  const { walks, entriesRead, faults = 0, itlb } = result;
  const lookups = Math.max(result.lookups + (itlb?.lookups ?? 0), 1);
  const levels = entriesRead / Math.max(walks, 1);
  return { ...times, hitRate: 1 - walks / lookups, faultRate: faults / lookups, levels };
}

/** Without the last digits of a double, in which 1 - 0.9 is not 0.1. */
function tidy(value: number): number {
  return Number(value.toPrecision(13));
}

const NUMBER = String.raw`((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)`;
const NANOSECONDS: Record<string, number> = { p: 1e-3, n: 1, u: 1e3, m: 1e6, "": 1e9 };
const MAX_TIME = 3600e9;

/** `2ns`, `0.1 µs`, `8ms`. Only 0 needs no unit. */
export function timeIn(text: string): number | undefined {
  const word = text.trim().toLowerCase().replace(/[µμ]/, "u");
  const [, number, prefix] = new RegExp(`^${NUMBER} ?([pnum]?)s(?:ec)?$`).exec(word) ?? [];
  return word === "0" ? 0 : number ? tidy(Number(number) * NANOSECONDS[prefix]) : undefined;
}

export function parseTime(flag: string, text: string): number {
  const time = timeIn(text);
  if (time !== undefined && time <= MAX_TIME) return time;
  throw new ConfigError(
    `${flag} takes a time with its unit, up to an hour, such as 2ns, 0.1us or 8ms, not \`${text}\``,
  );
}

export function parseRate(flag: string, text: string): number {
  const [, number, percent, divisor] =
    new RegExp(`^${NUMBER} ?(?:(%)|/ ?${NUMBER})?$`, "i").exec(text.trim()) ?? [];
  const rate = Number(number) / (percent ? 100 : Number(divisor ?? 1));
  if (rate <= 1) return Number(rate.toPrecision(15));
  const hint = !percent && !divisor && rate <= 100 ? `; try ${number}%` : "";
  throw new ConfigError(
    `${flag} takes a rate from 0 to 1, such as 90%, 0.9 or 1/1000, not \`${text}\`${hint}`,
  );
}
