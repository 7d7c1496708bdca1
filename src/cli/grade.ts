/** `pagewalk grade`. */

import { ConfigError } from "../base/errors.ts";
import { flagSize } from "../base/format.ts";
import { didYouMean } from "../base/suggest.ts";
import { resolveConfig } from "../engine/config.ts";
import { MACHINE_FLAGS } from "../flags/machine.ts";
import { listOf, SWITCH, text, valueType } from "../flags/values.ts";
import { type Check, CHECKS } from "../grade/checks.ts";
import { PAGE_SIZES } from "../grade/build.ts";
import { findSolutions } from "../grade/hand_ins.ts";
import { grade, type GradeReport } from "../grade/mod.ts";
import { Unzipper } from "../grade/zip.ts";
import { drawGrade, GradeCsv, gradeRow, gradeSummary } from "../view/grade.ts";
import { json } from "../view/json.ts";
import { printable } from "../view/style.ts";
import { catchInterrupt, ENDING_SIGNALS, StatusLine } from "./progress.ts";
import { subcommand } from "./subcommand.ts";
import { show, verdict, writeLines } from "./terminal.ts";

const USUAL_PAGE_SIZES = [4096, 8192, 16_384, 65_536];
/** The widest that the column of paths gets. */
const MAX_PATH_WIDTH = 40;

const FLAGS = {
  pageSize: {
    value: listOf(MACHINE_FLAGS.pageSize.value),
    help: "a list, from 4K to 128K (default 4K,8K,16K,64K)",
  },
  seed: { ...MACHINE_FLAGS.seed, help: "for the random checks (default 1)" },
  only: {
    value: { placeholder: "checks", parse: checksNamed },
    help: "such as basic,pages (default: all)",
  },
  bits: {
    value: valueType("n", "32 or 64", (word) => ([32, 64] as const).find((n) => `${n}` === word)),
    help: "32 or 64 (default: 32, unless its Makefile has no -m32)",
  },
  repro: { value: text("file"), help: "write the simplest failure as a C program" },
  csv: { value: SWITCH, help: "print the results as CSV" },
};

export default subcommand({
  flags: FLAGS,
  async run(paths, flags): Promise<number> {
    const { only: checks = CHECKS, bits, repro } = flags;
    const pageSizes = checkedPageSizes(flags.pageSize ?? USUAL_PAGE_SIZES);
    const { seed } = resolveConfig({ seed: flags.seed });
    using interrupt = catchInterrupt(ENDING_SIGNALS);
    using unzipper = new Unzipper();
    const { solutions, isClass, leftOut } = findSolutions(
      paths.length > 0 ? paths : ["."],
      unzipper,
    );
    if (repro !== undefined && isClass) {
      throw new ConfigError(`--repro is for one solution, and there are ${solutions.length}`);
    }
    if (repro !== undefined && solutions.some(({ isUnzipped }) => isUnzipped)) {
      throw new ConfigError("--repro builds from the solution's own files, so unzip it first");
    }
    if (leftOut.length > 0) {
      const how = isClass
        ? "these are not taken as hand-ins:"
        : "this is taken as one hand-in, which leaves out";
      const note = `note: ${how} ${leftOut.join(", ")}`;
      show(Deno.stderr, () => [printable(note)]);
    }

    using status = new StatusLine();
    // `basic` has no notes, so with it alone the marker's columns would say nothing new.
    const isBare = checks.every(({ name }) => name === "basic") &&
      solutions.every(({ isLate, notes = [] }) => isLate === undefined && notes.length === 0);
    const csv = new GradeCsv(checks, pageSizes, isBare);
    const room = Math.min(Math.max(...solutions.map(({ path }) => path.length)), MAX_PATH_WIDTH);
    let graded = 0;
    const handIns: GradeReport[] = [];
    const extras: GradeReport[] = [];
    const onProgress = (path: string, done: number): void => {
      const check = `check ${done} of ${checks.length * pageSizes.length}`;
      status.show(() => `${graded + 1} of ${solutions.length}, ${check}: ${printable(path)}`);
    };
    const options = { pageSizes, checks, bits, repro, seed, signal: interrupt.signal, onProgress };
    for await (const report of grade(solutions, options)) {
      status.clear();
      if (!report.passed) verdict.code = 1;
      if (flags.csv && graded === 0) writeLines(Deno.stdout, [csv.header()]);
      if (flags.json) writeLines(Deno.stdout, [json(report)]);
      else if (flags.csv) writeLines(Deno.stdout, [csv.row(report)]);
      else if (isClass) show(Deno.stdout, (paint) => gradeRow(report, room, paint));
      else show(Deno.stdout, (paint) => [...graded > 0 ? [""] : [], ...drawGrade(report, paint)]);
      // On one line however long, so that it can be pasted.
      if (report.repro && !flags.json) {
        writeLines(flags.csv ? Deno.stderr : Deno.stdout, [report.repro.build]);
      }
      (solutions[graded++].isExtra ? extras : handIns).push(report);
    }
    if (isClass && !flags.json && !flags.csv) {
      show(Deno.stdout, () => [gradeSummary(handIns, extras)]);
    }
    return verdict.code;
  },
});

/** In order, and each once. */
function checkedPageSizes(given: number[]): number[] {
  for (const pageSize of given) resolveConfig({ pageSize });
  const sizes = [...new Set(given)].sort((a, b) => a - b);
  const unfit = sizes.find((size) => size < PAGE_SIZES.least || size > PAGE_SIZES.most);
  if (unfit === undefined) return sizes;
  throw new ConfigError(`grade takes page sizes from 4K to 128K, not ${flagSize(unfit)}`);
}

function checksNamed(list: string): Check[] {
  const wanted = list.toLowerCase().split(",").map((name) => name.trim());
  const names: string[] = CHECKS.map(({ name }) => name);
  const unknown = wanted.find((name) => !names.includes(name));
  if (unknown === undefined) return CHECKS.filter(({ name }) => wanted.includes(name));
  const hint = didYouMean(unknown, names) || `; there are ${names.join(", ")}`;
  throw new ConfigError(`there is no check \`${unknown}\`${hint}`);
}
