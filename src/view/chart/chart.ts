/** What a chart of several runs shows: which count, against which setting, in which lines. */

import { ConfigError } from "../../base/errors.ts";
import { type Column, SETTINGS, type SettingValue, varies } from "../settings.ts";

/** More lines than this could not be told apart by their dashes and their markers. */
const MAX_LINES = 20;

export interface Chart {
  /** What was run. */
  subject: string;
  xTitle: string;
  yTitle: string;
  /** Whether the values are rates from 0 to 1, and not counts. */
  isRate: boolean;
  /** The values of the setting on the x-axis: its numbers in order, and then its words. */
  xs: { value: SettingValue; label: string }[];
  /** What the lines' names are values of. */
  legendTitle: string;
  /** Each has one value for each of `xs`, or none where that run failed. */
  lines: { name: string; ys: (number | undefined)[] }[];
}

/**
 * Draws the page faults if the frames or their policy vary, and otherwise the miss rate. The first
 * column with several numbers is the x-axis, and each combination of the others is a line.
 */
export function chartOf(
  subject: string,
  columns: Column[],
  counts: ({ missRate: number; faults?: number } | undefined)[],
): Chart {
  const isPaging = ({ setting }: Column): boolean =>
    setting === SETTINGS.frames || setting === SETTINGS.replace;
  const isRate = !columns.filter(varies).some(isPaging);
  const across = columns.find(({ values }) => numbersIn(values).length > 1) ?? columns[0];
  const others = columns.filter((column) => column !== across);
  const words = across.values.filter((value) => typeof value === "string");
  const values = [...numbersIn(across.values), ...new Set(words)];

  const lines = new Map<string, (number | undefined)[]>();
  for (const [i, count] of counts.entries()) {
    const name = others.map(({ setting, values }) => setting.label(values[i])).join(", ");
    const ys = lines.getOrInsertComputed(name, () => values.map(() => undefined));
    ys[values.indexOf(across.values[i])] = isRate ? count?.missRate : count?.faults;
  }
  if (lines.size > MAX_LINES) {
    throw new ConfigError(
      `the chart would have ${lines.size} lines, and the limit is ${MAX_LINES}; shorten the lists`,
    );
  }
  return {
    subject,
    xTitle: across.setting.title,
    yTitle: isRate ? "TLB miss rate" : "page faults",
    isRate,
    xs: values.map((value) => ({ value, label: across.setting.label(value) })),
    legendTitle: others.map(({ setting }) => setting.title).join(", "),
    lines: [...lines].map(([name, ys]) => ({ name, ys })),
  };
}

/** In order, and each once. */
function numbersIn(values: SettingValue[]): number[] {
  return [...new Set(values.filter((value) => typeof value === "number"))].sort((a, b) => a - b);
}
