/** What `profile` says of huge pages: the verdict, the advice and the measurement. */

import { byteSize, grouped } from "../../base/format.ts";
import { isClear, type Measured, tunablesFor } from "../../profile/measure.ts";
import type { ProfileReport } from "../../profile/mod.ts";
import type { Action, Advice, Verdict } from "../../profile/verdict.ts";
import { columns, paragraph } from "../layout.ts";
import { printable } from "../style.ts";

/** Smaller pages than this are chosen when the kernel is built, and not by a program. */
const LEAST_HUGE_PAGE = 2 ** 21;
const MAX_ACTIONS = 2;
/** A smaller difference is no reason to doubt a verdict. */
const LEAST_SPEEDUP = 1.05;

export function drawVerdict(report: ProfileReport): string[] {
  const { verdict, measured } = report;
  const { pageSize, advice } = verdict;
  const byAction = [...Map.groupBy(advice, ({ action }) => action)].slice(0, MAX_ACTIONS);
  const sentences = [
    judgement(report),
    ...(pageSize ?? 0) >= LEAST_HUGE_PAGE
      ? byAction.map(([action, some]) => how(action, some))
      : [],
    ...warnings(verdict),
  ];
  return [
    ...sentences.flatMap((sentence) => paragraph(sentence)),
    ...measured ? ["", ...drawMeasured(measured, verdict)] : [],
  ];
}

/** Why fewer misses and walks in the table are no gain, where the verdict is that they are not. */
export function whyNoGain({ verdict, instructionCount }: ProfileReport): string[] {
  const { helps, plenty = [], walks = 0 } = verdict;
  if (helps !== false || plenty.includes("walks")) return [];
  return paragraph(
    `But a miss is cheap unless it walks, and in ${grouped(instructionCount)} instructions ` +
      `only ${grouped(walks)} walks are repeated ones.`,
  );
}

function* warnings({ readFirst, bloat, harm, unmodelled }: Verdict): Generator<string> {
  if (readFirst !== undefined) {
    yield `It reads ${nameOf(readFirst)} before it writes there. Some kernels, such as Linux ` +
      "6.12, then save only half of the faults, so write first, or use --measure.";
  }
  if (bloat !== undefined) {
    yield `Beware: with huge pages everywhere, its ${byteSize(bloat.normalBytes)} would become ` +
      `${byteSize(bloat.hugeBytes)}.`;
  }
  if (harm !== undefined) {
    yield `They can harm: for ${nameOf(harm.region)}, the kernel would zero ` +
      `${byteSize(harm.zeroedBytes)} in all, where ${byteSize(harm.writtenBytes)} is written.`;
  }
  if (unmodelled !== undefined) {
    yield `The model does not cover all of it: ${unmodelled}. --measure counts them.`;
  }
}

function judgement({ verdict, instructionCount }: ProfileReport): string {
  const { helps, reasons, plenty = [], why = "", walks = 0, faults = 0, bloat, harm } = verdict;
  if (helps === null) return `No verdict: ${printable(why)}.`;
  const per = (count: number, scale: number): string =>
    grouped(Math.round(scale * count / instructionCount));
  const rates = {
    walks: `${per(walks, 1e3)} repeated walks in 1,000 instructions`,
    faults: `${per(faults, 1e6)} first touches (page faults) in a million instructions`,
  };
  if (helps) {
    const pages = (verdict.pageSize ?? Infinity) < LEAST_HUGE_PAGE ? "Larger" : "Huge";
    return `${pages} pages should help: ${reasons.map((reason) => rates[reason]).join(", and ")}.`;
  }
  if (plenty.length === 0) {
    return "Huge pages should not help: it has few repeated walks and few first touches.";
  }
  const unsaved = plenty.map((reason) => rates[reason]).join(", and ");
  const isSparse = plenty.includes("faults") && (harm ?? bloat) !== undefined;
  const but = isSparse
    ? "they lie far apart"
    : "in the model too few of them are saved; --measure can test that";
  return `Huge pages should not help: it has ${unsaved}, but ${but}.`;
}

const factor = (ratio: number): string => ratio < 0.1 ? ratio.toPrecision(2) : ratio.toFixed(2);
const nameOf = (region: string): string => printable(region.replace(/, made /, " made "));

function how(action: Action, advice: Advice[]): string {
  const more = advice.length > 1 ? ` and ${advice.length - 1} more` : "";
  const memory = nameOf(advice[0].region) + more;
  switch (action) {
    case "tunable":
      return `For ${memory}, set GLIBC_TUNABLES=${tunablesFor(advice)}.`;
    case "madvise":
      return `For ${memory}, call madvise(MADV_HUGEPAGE) before its first use.`;
    case "already":
      return `For ${memory}, it asks for them already.`;
    case "populated":
      return `For ${memory}, MAP_POPULATE gives small pages before it can ask. Map it without ` +
        "that, call madvise(MADV_HUGEPAGE), and then MADV_POPULATE_WRITE.";
    case "initialised":
      return `${memory} is initialised, and so is a mapping of the file, where madvise does ` +
        "nothing. Leave it zero or allocate it, ask for huge pages, and then fill it.";
    case "realloc":
      return `For ${memory}, mremap adds less than a huge page at a time. Use one malloc with ` +
        `GLIBC_TUNABLES=${tunablesFor([])}, or set GLIBC_TUNABLES=${tunablesFor(advice)}.`;
    case "mremap":
      return `For ${memory}, mremap adds less than a huge page at a time. Map it all at once, ` +
        "and call madvise(MADV_HUGEPAGE).";
    case "shared":
      return `For ${memory}, which is shared, call madvise(MADV_HUGEPAGE) and write \`advise\` to ` +
        "/sys/kernel/mm/transparent_hugepage/shmem_enabled.";
    case "file":
      return `For ${memory}, copy it into memory that has them, or to a tmpfs with huge=always.`;
    case "code":
      return `For ${memory}, put the hot functions side by side, or align it to 2 MiB and call ` +
        "madvise(MADV_COLLAPSE).";
  }
}

function drawMeasured(measured: Measured, verdict: Verdict): string[] {
  const { normal, huge, spread, normalCpu, hugeCpu, cpuSpread, normalBytes, hugeBytes } = measured;
  const { granted, why, hugePageBytes, runs } = measured;
  const times = (name: string, without: number, withThem: number, ratios?: number[]): string[][] =>
    ratios === undefined ? [] : [[
      name,
      ...[without, withThem].map((seconds) => `${seconds.toPrecision(3)} s`),
      ratios.map(factor).join(" to "),
    ]];
  const but = why === undefined ? "" : `, but ${why}`;
  const given = `The kernel granted ${byteSize(hugePageBytes)} of huge pages${but}.`;
  return [
    ...paragraph(`Measured: ${conclusion(measured, verdict)}`),
    ...paragraph(granted ? given : `Huge pages were not granted: ${why}.`),
    ...columns([
      ["", "without", "with huge pages", `speed-up in ${runs} pairs`],
      ...times("by the clock", normal, huge, spread),
      ...times("CPU time", normalCpu, hugeCpu, cpuSpread),
      ["peak memory", byteSize(normalBytes), byteSize(hugeBytes), ""],
    ], "lrrr"),
  ];
}

/** It goes by the clock if that is clear, and otherwise by the CPU time. */
function conclusion(measured: Measured, { helps }: Verdict): string {
  const { noisy, spread, cpuSpread = spread, granted, why } = measured;
  if (noisy) return "the runs are too noisy to tell. Try a quieter host, or a longer run.";
  const isByClock = isClear(spread);
  let speedup: number | undefined;
  if (isByClock) speedup = measured.speedup;
  else if (isClear(cpuSpread)) speedup = measured.cpuSpeedup;
  // Without huge pages where they matter, a run says nothing against the verdict.
  const gains = speedup !== undefined && speedup > 1;
  const disagrees = granted && why === undefined &&
    (helps ? !gains : helps === false && (speedup ?? 1) >= LEAST_SPEEDUP);
  const finding = speedup === undefined
    ? "no clear difference"
    : `${factor(speedup)}× as fast ${isByClock ? "by the clock" : "in CPU time"}`;
  return `${finding}.${disagrees ? " That differs from the verdict: trust the measurement." : ""}`;
}
