/** `grade`: black-box checks of a student's C library against our own machine. */

import { ConfigError } from "../base/errors.ts";
import { flagSize } from "../base/format.ts";
import { replaceFile } from "../io/replace.ts";
import { requireAccess } from "../io/permissions.ts";
import { compiler, mayRunAnything, needsPermission, requireTools } from "../programs/tools.ts";
import { BuildError, Library, Workshop } from "./build.ts";
import { type Check, CHECKS } from "./checks.ts";
import { type CheckResult, Examiner } from "./examiner.ts";
import { buildLine, FIRST_LINE, reproSource } from "./repro.ts";
import { is64 } from "./file_names.ts";
import type { Found } from "./hand_ins.ts";
import { bitsOf, readSources, UnreadableSource } from "./sources.ts";

export interface GradeOptions {
  pageSizes: number[];
  checks: Check[];
  bits?: 32 | 64;
  seed: number;
  /** Where to write the simplest failure as a C program. */
  repro?: string;
  signal: AbortSignal;
  onProgress(path: string, checksDone: number): void;
}

export interface GradeReport {
  path: string;
  passed: boolean;
  /** `incomplete` if nothing failed, but a check that was asked for could not run. */
  verdict: "pass" | "fail" | "incomplete";
  bits?: number;
  /** The names by which its interface is known. */
  interface?: string[];
  /** In the order of the checks, and then of the page sizes. */
  checks: CheckResult[];
  buildError?: string;
  /** False if no source was found that could be read. `buildError` then has the reason. */
  hasSource: boolean;
  /** Known only from Canvas's names. */
  late?: boolean;
  /** What else the hand-in holds, and what could not be found out. Each check has its own note. */
  notes: string[];
  repro?: { file: string; build: string };
}

/** The failure to show first: the one with the fewest steps, or else the earliest. */
export function simplestFailure({ checks }: GradeReport): CheckResult | undefined {
  const length = ({ steps = [] }: CheckResult): number => steps.length;
  return checks.filter(({ status }) => status === "fail").sort((a, b) => length(a) - length(b))[0];
}

/** Grades each in turn. However it ends, it leaves no process and no temporary file. */
export async function* grade(
  solutions: Found[],
  options: GradeOptions,
): AsyncGenerator<GradeReport> {
  if (options.repro !== undefined) requireFreeFile(options.repro);
  if (!mayRunAnything()) throw needsPermission("grade");
  requireTools("grade", [compiler()[0], "addr2line", "nm"]);
  requireAccess("write", Deno.env.get("TMPDIR") ?? "/tmp");
  const workshop = new Workshop(
    Deno.realPathSync(Deno.makeTempDirSync({ prefix: "pagewalk-" })),
    options.signal,
  );
  try {
    const widths = solutions.map(({ file }) =>
      file === undefined ? undefined : bitsFor(file, solutions, options)
    );
    for (const bits of new Set(widths)) if (bits !== undefined) await workshop.requireBits(bits);
    let { repro } = options;
    for (const [i, found] of solutions.entries()) {
      const report = await gradeOne(workshop, found, widths[i] ?? 32, { ...options, repro });
      // Of a student's two solutions, the first that fails gets the file.
      if (report.repro !== undefined) repro = undefined;
      yield report;
    }
  } finally {
    Deno.removeSync(workshop.folder, { recursive: true });
  }
}

/** Beside other solutions, a my_vm64.c has 64 bits whatever `--bits` says. */
function bitsFor(file: string, solutions: Found[], { bits }: GradeOptions): number | undefined {
  if (is64(file)) return solutions.length > 1 ? 64 : bits ?? 64;
  return bits ?? orUndefined(() => bitsOf(readSources(file)));
}

function verdictOn(results: CheckResult[]): GradeReport["verdict"] {
  if (results.some(({ status }) => status === "fail")) return "fail";
  return results.some(({ advice }) => advice !== undefined) ? "incomplete" : "pass";
}

async function gradeOne(
  workshop: Workshop,
  { path, file, problem = "", isLate: late, notes = [] }: Found,
  bits: number,
  options: GradeOptions,
): Promise<GradeReport> {
  const folder = Deno.makeTempDirSync({ dir: workshop.folder });
  options.onProgress(path, 0);
  try {
    if (file === undefined) throw new BuildError(problem);
    const library = await Library.open(workshop, folder, file, readSources(file), bits);
    const examiner = new Examiner(library, options.seed, options.signal);
    if (!options.pageSizes.includes(examiner.handedInAt)) {
      examiner.handedInAt = options.pageSizes[0];
    }
    const checks = await runChecks(examiner, options, (done) => options.onProgress(path, done));
    const { allocate = "", put = "" } = library.api;
    const verdict = verdictOn(checks);
    const report = {
      path,
      passed: verdict === "pass",
      verdict,
      bits,
      interface: [allocate, put],
      checks,
      hasSource: true,
      late,
      notes: [...notes, ...library.notes],
    };
    return { ...report, repro: writeRepro(examiner, report, options.repro) };
  } catch (error) {
    if (!(error instanceof BuildError || error instanceof UnreadableSource)) throw error;
    const buildError = error.message;
    const hasSource = file !== undefined && error instanceof BuildError;
    return { path, passed: false, verdict: "fail", checks: [], buildError, hasSource, late, notes };
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

/** The page sizes run side by side. The checks that run last follow, one at a time. */
async function runChecks(
  examiner: Examiner,
  { checks, pageSizes }: GradeOptions,
  onDone: (count: number) => void,
): Promise<CheckResult[]> {
  const results: CheckResult[] = [];
  const work = async (some: Check[], queue: Iterator<number> & Iterable<number>): Promise<void> => {
    for (const pageSize of queue) {
      for (const check of some) {
        const result = await examiner.check(check, pageSize, results);
        results.push(result);
        onDone(results.length);
      }
    }
  };
  const alone = checks.filter((check) => check.runsLast);
  const together = checks.filter((check) => !check.runsLast);
  const queue = pageSizes.values();
  const workers = Array.from(
    { length: navigator.hardwareConcurrency },
    () => work(together, queue),
  );
  // All must have stopped before their folder goes.
  for (const end of await Promise.allSettled(workers)) {
    if (end.status === "rejected") throw end.reason;
  }
  await work(alone, pageSizes.values());
  const rank = ({ name }: CheckResult): number => CHECKS.findIndex((check) => check.name === name);
  return results.sort((a, b) => rank(a) - rank(b) || a.pageSize - b.pageSize);
}

function writeRepro(
  examiner: Examiner,
  report: GradeReport,
  file: string | undefined,
): GradeReport["repro"] {
  const failure = simplestFailure(report);
  const trial = failure && examiner.trials.get(failure);
  if (file === undefined || failure === undefined || trial === undefined) return undefined;
  const build = buildLine(examiner.library, file, examiner.library.changesFor(trial.settings));
  const named = { ...failure, name: `${failure.name} with ${flagSize(failure.pageSize)} pages` };
  replaceFile(file, reproSource(examiner.library, named, trial, build));
  return { file, build };
}

function requireFreeFile(path: string): void {
  requireAccess("write", path);
  const info = orUndefined(() => Deno.statSync(path));
  if (
    info === undefined ||
    (info.isFile && (info.size === 0 || Deno.readTextFileSync(path).startsWith(FIRST_LINE)))
  ) return;
  throw new ConfigError(
    `${path} already exists, and grade did not write it; give --repro another name`,
  );
}

function orUndefined<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
