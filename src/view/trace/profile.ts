/** The screen that `profile` prints. */

import { byteSize, flagSize, grouped, plural } from "../../base/format.ts";
import type { ProfileReport } from "../../profile/mod.ts";
import { mayRunAnything } from "../../programs/tools.ts";
import type { Misses } from "../../trace/replay/tally.ts";
import { columns, paragraph, percent, width } from "../layout.ts";
import { type Paint, printable } from "../style.ts";
import { traceNotes } from "./notes.ts";
import { drawResults } from "./results.ts";
import { drawSteps } from "./steps.ts";
import { drawVerdict, whyNoGain } from "./verdict.ts";
import { drawWhy } from "./why.ts";
import { HOW_TO_ALLOW } from "../../io/permissions.ts";

/** What fits one screen. The JSON has the rest. */
const TOP = 3;
/** A smaller share of the misses is not worth a line, unless it is the largest. */
const LEAST_SHARE = 0.02;
/** Less that system calls fill is not worth a note. */
const LEAST_FILLED = 2 ** 22;

export function drawProfile(report: ProfileReport, paint: Paint): string[] {
  const { file, accesses, cpu, results } = report;
  const count = `${plural(accesses, "data access", "data accesses")}${cpu ? ` on ${cpu}` : ""}`;
  const parts = [
    drawVerdict(report),
    [
      ...paragraph(`${shortened(printable(file), 30, "end")}: ${count}; ${ending(report)}`),
      ...[...traceNotes(report), ...notes(report)].flatMap((note) => paragraph(note)),
      ...results.flatMap((result) => drawSteps(report, result, paint)),
      ...drawResults(results, paint).slice(1),
      ...whyNoGain(report),
      ...drawWhy(results, paint),
    ],
    faulted(report, paint),
    culprits(report, paint),
    paragraph(caveat(report)).map((line) => paint("dim", line)),
  ];
  return parts.filter((lines) => lines.length > 0).flatMap((lines) => ["", ...lines]).slice(1);
}

function ending({ partial, signal, exitCode }: ProfileReport): string {
  if (partial) return "ended early (partial)";
  return signal === null ? `exit status ${exitCode}` : `killed by ${signal}`;
}

function notes(report: ProfileReport): string[] {
  const { lacksDebugInfo, leftBehind, withheld, fallback, notMeasured } = report;
  const isLimited = leftBehind === "still running" || withheld.length > 0;
  return [
    fallback !== undefined && `lackey was used, which is far slower: ${printable(fallback)}`,
    others(report),
    lacksDebugInfo && "for source lines, build the program with -g and do not strip it",
    leftBehind === "ended" && "it forked processes that outlived it, and those were ended",
    leftBehind === "still running" && "it forked processes that could not be ended",
    withheld.length > 0 && `it ran without ${printable(withheld.join(", "))}`,
    isLimited && !mayRunAnything() && `that needs a full --allow-run; ${HOW_TO_ALLOW}`,
    report.bytesFilledByKernel >= LEAST_FILLED &&
    `system calls filled ${byteSize(report.bytesFilledByKernel)}, which the table leaves out`,
    notMeasured !== undefined && `it was not timed: ${notMeasured}`,
  ].filter((note) => typeof note === "string");
}

function others({ programs }: ProfileReport): string | false {
  const nameOf = ({ command }: { command: string }): string =>
    shortened(printable(command.split(" ")[0].replace(/.*\//, "")), 20, "end");
  const [chosen] = programs.filter(({ reported }) => reported);
  const rest = programs.filter(({ reported }) => !reported);
  const names = [...new Set(rest.toSorted((a, b) => b.accesses - a.accesses).map(nameOf))];
  const more = names.length > 4 ? ` and ${names.length - 4} more` : "";
  return rest.length > 0 &&
    `this is ${nameOf(chosen)}; it also ran ${names.slice(0, 4).join(", ")}${more} (see --program)`;
}

/** The data that takes the page faults, where those are a reason for the verdict. */
function faulted(
  { faulted, verdict: { reasons, faults = 0 } }: ProfileReport,
  paint: Paint,
): string[] {
  if (!reasons.includes("faults")) return [];
  const worst = faulted.slice(0, TOP).filter((one) => one.faults >= LEAST_SHARE * faults);
  const [head, ...rows] = columns([
    ["page faults", "share"],
    ...worst.map((one) => [grouped(one.faults), percent(one.faults / faults)]),
  ]);
  const room = Math.max(width() - head.length - 2, 20);
  return [
    paint("dim", `${head}  data`),
    ...rows.map((row, i) => `${row}  ${shortened(printable(worst[i].name), room, "end")}`),
  ];
}

/** Lists the worst by what the verdict rests on: the walks, or else the misses. */
function culprits(
  { functions, lines, regions, fetchedCode, verdict, results: [first] }: ProfileReport,
  paint: Paint,
): string[] {
  const measure = verdict.reasons.includes("walks") ? "walks" : "misses";
  // Beside the faults of system calls, the few misses would only blame the loader.
  if (verdict.helps && measure === "misses" && first.misses < (verdict.faults ?? 0) / 10) return [];
  const shareOf = (item: Misses): number => item[measure] / first[measure];
  const section = <T extends Misses>(
    title: string,
    items: T[],
    name: (item: T) => string,
  ): string[][] => {
    const inOrder = (misses: string, share: string, walks: string): string[] =>
      measure === "walks" ? [misses, walks, share] : [misses, share, walks];
    const worst = items.toSorted((a, b) => b[measure] - a[measure]).slice(0, TOP)
      .filter((item, i) => i === 0 || shareOf(item) >= LEAST_SHARE);
    return items.length === 0 ? [] : [
      [...inOrder("misses", "share", "walks"), `${title}, with ${flagSize(first.pageSize)} pages`],
      ...worst.map((item) => [
        ...inOrder(grouped(item.misses), percent(shareOf(item)), grouped(item.walks)),
        printable(name(item)),
      ]),
    ];
  };
  const codeMatters = verdict.advice.some(({ action }) => action === "code");
  const rows = [
    ...codeMatters ? section("fetched code", fetchedCode, ({ name }) => name) : [],
    ...section("function", functions, ({ name }) => name),
    ...section("source line", lines, ({ file, line }) => `${file}:${line}`),
    ...section(
      "data",
      regions,
      ({ name, kind, inArenas, start, end }) =>
        ["global", "static", "range"].includes(kind) || (kind === "heap" && !inArenas)
          ? `${name} (${byteSize(end - start)})`
          : name,
    ),
  ];
  return columns(rows.map((row) => row.slice(0, 3))).map((counts, i) => {
    const name = rows[i][3];
    const room = Math.max(width() - counts.length - 2, 20);
    const line = `${counts}  ${shortened(name, room, /:\d+$/.test(name) ? "start" : "end")}`;
    return rows[i][0] === "misses" ? paint("dim", line) : line;
  });
}

function caveat({ results: [{ tlbPolicy }] }: ProfileReport): string {
  return `This is a model, with ${tlbPolicy.toUpperCase()} and no prefetching, of one thread at a time.`;
}

/** Cuts `text` to `room` characters, at its start or at its end. */
function shortened(text: string, room: number, side: "start" | "end"): string {
  if (text.length <= room) return text;
  return side === "start" ? `…${text.slice(1 - room)}` : `${text.slice(0, room - 1)}…`;
}
