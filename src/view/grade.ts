/** What `grade` prints: one solution in full, a row for each of several, or CSV. */

import { flagSize, plural } from "../base/format.ts";
import { firstError } from "../grade/build.ts";
import type { Check } from "../grade/checks.ts";
import type { CheckResult } from "../grade/examiner.ts";
import { type GradeReport, simplestFailure } from "../grade/mod.ts";
import { columns, hanging, paragraph, width } from "./layout.ts";
import { type Paint, printable } from "./style.ts";
import { asText } from "./csv.ts";

const MARKS = { pass: "ok", fail: "FAIL", note: "note", skipped: "-" };
/** The most lines of steps, and of a compiler's errors. The JSON has all. */
const MAX_LINES = 14;

/** One solution: the grid, the simplest failure, and the reasons for notes and skips. */
export function drawGrade(report: GradeReport, paint: Paint): string[] {
  const { path, buildError, checks, repro } = report;
  const notes = report.notes.flatMap((note) => paragraph(printable(`note: ${note}`)));
  if (buildError !== undefined) {
    const lines = buildError.replaceAll("\t", "  ").split("\n").map(printable);
    return [`${printable(path)}: ${paint("red", lackOf(report))}`, ...cut(lines), ...notes];
  }
  const failure = simplestFailure(report);
  return [
    ...paragraph(
      `${printable(path)}: ${report.interface?.join(" and ")}, ${report.bits} bits; ${
        tally(checks)
      }`,
    ),
    ...grid(checks).map((line) => line.replaceAll("FAIL", paint("red", "FAIL"))),
    ...[...notes, ...remarks(checks)].map((line) => paint("dim", line)),
    ...failure ? ["", ...drawFailure(failure, paint), ...otherFailures(checks, failure)] : [],
    ...report.verdict === "incomplete" ? ["", ...drawIncomplete(checks, paint)] : [],
    ...repro ? [`Build ${printable(repro.file)} with:`] : [],
  ];
}

/** One of several solutions: a line, and under it one for each note. */
export function gradeRow(report: GradeReport, room: number, paint: Paint): string[] {
  const { path, checks, buildError, verdict, late } = report;
  let text = failedIn(checks).join(", ") || tally(checks);
  if (buildError !== undefined) text = `${lackOf(report)}: ${firstError(buildError).slice(0, 200)}`;
  else if (verdict === "incomplete") text = firstObstacle(report) ?? text;
  const mark = {
    pass: paint("green", "pass"),
    fail: paint("red", "FAIL"),
    incomplete: paint("yellow", "incomplete"),
  }[verdict];
  return [
    `${printable(path).padEnd(room)}  ${mark}  ${late ? "late; " : ""}${printable(text)}`,
    ...notesOf(report).map((note) => paint("dim", `  note: ${printable(note)}`)),
  ];
}

/** Hand-ins are counted, and so a my_vm64.c only in a sentence of its own. */
export function gradeSummary(handIns: GradeReport[], extras: GradeReport[]): string {
  const count = (reports: GradeReport[]): string =>
    `${reports.filter(({ passed }) => passed).length} of ${reports.length} passed`;
  const all = extras.length > 0 ? ` With each my_vm64.c, ${count([...handIns, ...extras])}.` : "";
  return `${count(handIns)}.${all} \`pagewalk grade PATH\` shows one in full.`;
}

const lackOf = ({ hasSource }: GradeReport): string => hasSource ? "does not build" : "not graded";

function failedIn(checks: CheckResult[]): string[] {
  return [...new Set(checks.filter(({ status }) => status === "fail").map(({ name }) => name))];
}

/** Of the page sizes at which a check has a note, those whose notes differ in more than numbers. */
function notesOf({ notes, checks }: GradeReport): string[] {
  const texts = checks.filter(({ status }) => status === "note")
    .flatMap(({ name, message = "" }) => message.split("; ").map((part) => `${name}: ${part}`));
  const alike = Map.groupBy(texts, (text) => text.replace(/[\d.,]+( \w?i?B| bytes)?/g, ""));
  return [...notes, ...[...alike.values()].map(([first]) => first)];
}

function otherFailures(checks: CheckResult[], shown: CheckResult): string[] {
  const others = failedIn(checks).filter((name) => name !== shown.name);
  if (others.length === 0) return [];
  return paragraph(
    `Also failed: ${others.join(", ")}. \`--only ${others[0]}\` shows that one, and --json all.`,
  );
}

/** A row for each solution, and a column for each check and page size. */
export class GradeCsv {
  readonly #before: GridCell[];
  readonly #after: GridCell[];

  /** `isBare` leaves out the columns for the marker. */
  constructor(checks: Check[], pageSizes: number[], private readonly isBare: boolean) {
    const cellsOf = (some: Check[]): GridCell[] =>
      some.flatMap(({ name }) => pageSizes.map((pageSize) => ({ name, pageSize })));
    this.#before = cellsOf(checks.filter((check) => !check.followsMessage));
    this.#after = cellsOf(checks.filter((check) => check.followsMessage));
  }

  header(): string {
    const head = ({ name, pageSize }: GridCell): string => `${name} ${flagSize(pageSize)}`;
    return [
      "path",
      "passed",
      ...this.#before.map(head),
      "message",
      ...this.#after.map(head),
      ...this.isBare ? [] : ["verdict", "late", "notes"],
    ].join();
  }

  row(report: GradeReport): string {
    const { path, passed, verdict, checks, buildError } = report;
    const status = ({ name, pageSize }: GridCell): string =>
      checks.find((result) => result.name === name && result.pageSize === pageSize)?.status ?? "";
    const lack = verdict === "incomplete" ? `incomplete: ${firstObstacle(report)}` : "";
    const message = buildError === undefined
      ? simplestFailure(report)?.message ?? lack
      : firstError(buildError);
    return [
      asText(path),
      passed,
      ...this.#before.map(status),
      asText(message),
      ...this.#after.map(status),
      ...this.isBare ? [] : [verdict, report.late ?? false, asText(notesOf(report).join("; "))],
    ].join();
  }
}

type GridCell = Pick<CheckResult, "name" | "pageSize">;

/** Why the first check that could not run could not. */
function firstObstacle({ checks }: GradeReport): string | undefined {
  return checks.find(({ advice }) => advice !== undefined)?.message;
}

function drawIncomplete(checks: CheckResult[], paint: Paint): string[] {
  const advice = [...new Set(checks.flatMap(({ advice }) => advice ?? []))];
  return [
    paint("yellow", "Incomplete: nothing failed, but not every check could run."),
    ...advice.flatMap((text) => hanging("To do: ", `${text}.`)),
  ];
}

function tally(checks: CheckResult[]): string {
  const count = (...statuses: string[]): number =>
    checks.filter(({ status }) => statuses.includes(status)).length;
  const counts = {
    passed: count("pass", "note"),
    failed: count("fail"),
    skipped: count("skipped"),
  };
  return Object.entries(counts).filter(([, number]) => number > 0)
    .map(([word, number]) => `${number} ${word}`).join(", ");
}

/** In two halves side by side, where they fit. */
function grid(checks: CheckResult[]): string[] {
  const rows = [...Map.groupBy(checks, ({ name }) => name)];
  const heading = ["", ...rows[0][1].map(({ pageSize }) => flagSize(pageSize).padEnd(4))];
  const cells = rows.map(([name, row]) => [name, ...row.map(({ status }) => MARKS[status])]);
  const half = Math.ceil(cells.length / 2);
  const left = [heading, ...cells.slice(0, half)];
  const right = [heading, ...cells.slice(half)];
  const paired = columns(
    left.map((row, i) => [...row, " ", ...right[i] ?? []]),
    "l".repeat(2 * heading.length + 1),
  );
  const fits = cells.length > 6 && paired.every((line) => line.length <= width());
  return fits ? paired : columns([heading, ...cells], "l".repeat(heading.length));
}

function remarks(checks: CheckResult[]): string[] {
  const remarked = checks.filter(({ status }) => status === "note" || status === "skipped");
  return [...Map.groupBy(remarked, ({ status, message }) => `${MARKS[status]} ${message}`).values()]
    .flatMap((some) => {
      const names = [...new Set(some.map(({ name }) => name))];
      const which = names.length > 3 ? plural(names.length, "check") : names.join(", ");
      return paragraph(printable(`${some[0].status} (${which}): ${some[0].message}`));
    });
}

function drawFailure(
  { name, pageSize, message, steps = [], place, onlyWith, hint }: CheckResult,
  paint: Paint,
): string[] {
  const where = place ? `, in ${place.function} at ${place.file}:${place.line}` : "";
  return [
    ...paragraph(printable(`${name}, with ${flagSize(pageSize)} pages: ${message}${where}.`)).map((
      line,
    ) => paint("bold", line)),
    ...cut(steps).map((line) => `  ${line.replace(/^(.{150}).{4,}/, "$1…")}`),
    ...onlyWith ? paragraph(`These steps fail only with ${onlyWith}.`) : [],
    ...hanging("Hint: ", `${hint}.`),
  ];
}

function cut(lines: string[]): string[] {
  if (lines.length <= MAX_LINES) return lines;
  return [
    ...lines.slice(0, MAX_LINES - 1),
    `… and ${lines.length - MAX_LINES + 1} more lines, which --json has`,
  ];
}
