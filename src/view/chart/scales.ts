/** Where values lie along a chart's axes, from 0 at the origin to 1 at the far end. */

import type { SettingValue } from "../settings.ts";

/** Values that differ by more than this factor get a logarithmic scale. */
const WIDE = 20;
/** On a logarithmic axis, 0 has a place of its own, this many decades below the lowest. */
const GAP_TO_ZERO = 0.6;

export interface Scale {
  isLogarithmic: boolean;
  ticks: number[];
  place(value: number): number;
}

/** For values from 0 on. With `isWhole`, no tick is a fraction. */
export function verticalScale(values: number[], isWhole: boolean): Scale {
  const positive = values.filter((value) => value > 0);
  const least = Math.min(...positive);
  const most = positive.length === 0 ? 1 : Math.max(...positive);
  if (most > WIDE * least) return logarithmic(least, most, values.includes(0));
  const power = 10 ** Math.floor(Math.log10(most / 5));
  const round = [1, 2, 5].map((digit) => digit * power).find((step) => 6 * step >= most);
  const step = Math.max(round ?? 10 * power, isWhole ? 1 : 0);
  const steps = Math.ceil(most / step - 1e-9);
  return {
    isLogarithmic: false,
    ticks: Array.from({ length: steps + 1 }, (_, i) => i * step),
    place: (value) => value / (steps * step),
  };
}

function logarithmic(least: number, most: number, hasZero: boolean): Scale {
  const lowest = Math.floor(Math.log10(least));
  const highest = Math.ceil(Math.log10(most));
  const bottom = hasZero ? lowest - GAP_TO_ZERO : lowest;
  const decades = Array.from({ length: highest - lowest + 1 }, (_, i) => 10 ** (lowest + i));
  return {
    isLogarithmic: true,
    ticks: hasZero ? [0, ...decades] : decades,
    place: (value) => value === 0 ? 0 : (Math.log10(value) - bottom) / (highest - bottom),
  };
}

/**
 * The places of a setting's numbers, which are in order, and then of its words. Powers of two, and
 * numbers of very different sizes, are spaced by their logarithms.
 */
export function horizontalPlaces(
  values: SettingValue[],
): { isLogarithmic: boolean; places: number[] } {
  const numbers = values.filter((value) => typeof value === "number");
  const arePowers = numbers.every((number) => Number.isInteger(Math.log2(number)));
  const isWide = numbers[0] > 0 && numbers[numbers.length - 1] > 5 * WIDE * numbers[0];
  const isEven = numbers.every((number, i) =>
    i < 2 || number - numbers[i - 1] === numbers[1] - numbers[0]
  );
  const isLogarithmic = !isEven && (arePowers || isWide);
  const spots = isLogarithmic ? numbers.map(Math.log2) : numbers;
  const step = spots.length < 2
    ? 1
    : (spots[spots.length - 1] - spots[0]) / Math.min(spots.length - 1, 8);
  while (spots.length < values.length) spots.push((spots.at(-1) ?? 0) + step);
  const span = spots[spots.length - 1] - spots[0];
  return {
    isLogarithmic,
    places: spots.map((spot) => span === 0 ? 0.5 : (spot - spots[0]) / span),
  };
}
