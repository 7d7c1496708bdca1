/**
 * Prints every comparison beside its target. With an argument, only the rows whose name holds it.
 * The two sides take turns, so that a change in the computer's speed falls on both.
 */

import { byteSize } from "../src/base/format.ts";
import { COMPARISONS } from "./comparisons.ts";
import { MEMORY } from "./memory.ts";
import { Runner, type Sample, type Side } from "./runner.ts";
import type { Comparison } from "./work.ts";

/** A busy spell can outlast one visit to a row, so all rows are visited several times. */
const PASSES = 4;
/** How long one visit is. */
const LEAST_TURNS = 7;
const LEAST_MS = 1500;
const MOST_MS = 10_000;

/** Whatever else the computer does can only add time, so each side's fastest turn is the truest. */
type Best = Record<Side, number>;

const wanted = ({ name }: { name: string }): boolean => name.includes(Deno.args[0] ?? "");
const results = new Map(
  COMPARISONS.filter(wanted).map((comparison): [Comparison, Best] => [
    comparison,
    { baseline: Infinity, subject: Infinity },
  ]),
);
for (let pass = 1; pass <= PASSES; pass++) {
  console.error(`pass ${pass} of ${PASSES}`);
  for (const [{ name }, best] of results) await visit(name, best);
}

row("work", "each", "baseline", "its time", "ratio", "target", "met");
row(...Array(7).fill("---"));
for (const [comparison, { subject, baseline }] of results) {
  const { name, target, baseline: [baselineName] } = comparison;
  const ratio = subject / baseline;
  row(name, duration(subject), baselineName, duration(baseline), ...verdict(ratio, target));
}

console.log();
row("work", "peak", "baseline", "its peak", "ratio", "target", "met");
row(...Array(7).fill("---"));
for (const { name, target, baseline: [baselineName, measure], subject } of MEMORY.filter(wanted)) {
  const [first, second] = [await measure(), await subject()];
  row(name, byteSize(second), baselineName, byteSize(first), ...verdict(second / first, target));
}

async function visit(name: string, best: Best): Promise<void> {
  await using baseline = await Runner.start(name, "baseline");
  await using subject = await Runner.start(name, "subject");
  const start = performance.now();
  for (
    let turn = 0;
    performance.now() - start < (turn < LEAST_TURNS ? MOST_MS : LEAST_MS);
    turn++
  ) {
    best.baseline = Math.min(best.baseline, (await sample(baseline)).nanosecondsEach);
    best.subject = Math.min(best.subject, (await sample(subject)).nanosecondsEach);
  }
}

async function sample(runner: Runner): Promise<Sample> {
  await runner.prepare();
  return await runner.run();
}

function duration(nanoseconds: number): string {
  const unit = Math.min(Math.max(Math.floor(Math.log10(nanoseconds) / 3), 0), 3);
  return `${Number((nanoseconds / 1000 ** unit).toPrecision(3))} ${["ns", "µs", "ms", "s"][unit]}`;
}

function verdict(ratio: number, target: number | undefined): string[] {
  if (target === undefined) return [multiple(ratio), "", ""];
  return [multiple(ratio), `${target}×`, ratio <= target ? "yes" : "**no**"];
}

function multiple(ratio: number): string {
  return `${ratio.toFixed(ratio < 10 ? 2 : 0)}×`;
}

function row(...cells: string[]): void {
  console.log(`| ${cells.join(" | ")} |`);
}
