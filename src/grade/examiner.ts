/** Putting one solution through the checks. */

import { drawing } from "../base/random.ts";
import { basename, dirname } from "node:path";
import { flagSize } from "../base/format.ts";
import { framesAt } from "../programs/names.ts";
import { BuildError, type Library } from "./build.ts";
import { type Check, tlbScenarios } from "./checks.ts";
import { drive, type Outcome } from "./driver.ts";
import { type Cause, judge, type Judgement, judgeRates } from "./judge.ts";
import { scriptOf } from "./script.ts";
import { shrink } from "./shrink.ts";
import { type Change, namesOf } from "./sources.ts";
import {
  expect,
  type Expected,
  type Scenario,
  type Settings,
  type Step,
  USUAL_MEMORY,
} from "./steps.ts";

export interface CheckResult extends Judgement {
  name: string;
  pageSize: number;
  /** The lines of a pagewalk script. */
  steps?: string[];
  /** For a crash or a hang, the innermost call in the solution's own source. */
  place?: { function: string; file: string; line: number };
  hint?: string;
}

/** Steps that were run, and what came of them. */
export interface Trial {
  steps: Expected[];
  threads: number;
  settings: Settings;
  outcome: Outcome;
  judgement: Judgement;
}

/** What one solution may take in all, and what shrinking may take of that. */
export const BUDGET_MS = { solution: 120_000, shrinking: 30_000 };
/** Enough pages for `tables`, and no fewer bytes than a flat table and its bitmaps might need. */
const memoryFor = (pageSize: number): number => Math.max(2 ** 25, 4096 * pageSize);

/** A script should have no more lines, its `reset` included. */
const SHORT = 10;

/** For the causes that say more than the check does. */
const HINTS: Partial<Record<Cause, string>> = {
  hang: "an earlier call may return with the lock held, or this one may take it twice",
  crash: "an index into a table or a bitmap may be out of range, or a NULL from translate be used",
  exit: "a test for a bad address or a full memory may be wrong, or a bitmap be out of date",
};

export class Examiner {
  /** For each failure, what shows it. */
  readonly trials = new Map<CheckResult, Trial>();
  readonly #deadline = performance.now() + BUDGET_MS.solution;

  constructor(
    readonly library: Library,
    private readonly seed: number,
    private readonly signal: AbortSignal,
    private shrinkingMs: number = BUDGET_MS.shrinking,
    private readonly failureMs: number = shrinkingMs / 10,
  ) {}

  async check(check: Check, pageSize: number, earlier: CheckResult[]): Promise<CheckResult> {
    const result: CheckResult = { name: check.name, pageSize, status: "skipped" };
    const why = this.#whyNot(check, pageSize, earlier);
    if (why !== undefined) return { ...result, message: why };
    const { memory, tlbEntries } = this.library.knobs;
    const settings = {
      pageSize,
      memory: memory && memoryFor(pageSize),
      tlbEntries: tlbEntries?.own,
    };
    try {
      const trial =
        await (check.name === "tlb" ? this.#tlb(settings) : this.#worst(check, settings));
      Object.assign(result, trial.judgement);
      if (result.status !== "fail") return result;
      this.trials.set(result, trial);
      return Object.assign(result, {
        steps: scriptOf(trial.steps, trial.threads, trial.settings),
        place: await this.#placeOf(trial),
        hint: (trial.threads === 1 && result.cause && HINTS[result.cause]) || check.hint,
      });
    } catch (error) {
      if (!(error instanceof BuildError)) throw error;
      const [cause] = error.message.match(/error.*/) ?? [error.message];
      return { ...result, message: `it does not build with other settings: ${cause}` };
    }
  }

  /** The changes without which a failure does not show. */
  async changesNeeded({ steps, threads, settings, judgement }: Trial): Promise<Change[]> {
    const changes = this.library.changesFor(settings);
    const isOwnPage = settings.pageSize === this.library.knobs.pageSize?.own;
    if (!isOwnPage || threads > 1 || steps.some(({ leeway, op }) => leeway || op === "rate")) {
      return changes;
    }
    const asItIs = await this.#try({ steps }, { pageSize: settings.pageSize });
    return asItIs.judgement.cause === judgement.cause ? [] : changes;
  }

  #whyNot(
    { restsOn, needs, name }: Check,
    pageSize: number,
    earlier: CheckResult[],
  ): string | undefined {
    const { face, knobs } = this.library;
    const cannot = (setting: keyof Settings): string =>
      `its code uses no macro ${namesOf(setting)} that can be changed`;
    if (!knobs.pageSize && pageSize !== 4096) return cannot("pageSize");
    const { own = pageSize, tiedTo } = knobs.pageSize ?? {};
    if (tiedTo && pageSize !== own) return `${tiedTo} fixes its pages at ${flagSize(own)}`;
    const failed = earlier.find((other) =>
      other.pageSize === pageSize && restsOn.includes(other.name) &&
      (other.status === "fail" || other.message?.startsWith("it rests on"))
    );
    if (failed) {
      return failed.status === "fail" ? `it rests on ${failed.name}, which failed` : failed.message;
    }
    if (needs === "memory" && !knobs.memory) return cannot("memory");
    if (needs === "multiply" && !face.multiply) return "it has no mat_mult";
    if (needs === "printRate" && !face.printRate) return "it has no print_TLB_missrate";
    if (name === "tlb" && !knobs.tlbEntries) return cannot("tlbEntries");
    if (performance.now() > this.#deadline) {
      return `the solution's ${BUDGET_MS.solution / 1000} s are used up`;
    }
  }

  /** The first failure among a check's scenarios, shrunk; or else a note, a skip or a pass. */
  async #worst(check: Check, settings: Settings): Promise<Trial> {
    const trials: Trial[] = [];
    const { pageSize, memory = USUAL_MEMORY } = settings;
    for (const scenario of check.scenarios(pageSize, memory, drawing(this.seed))) {
      const trial = await this.#try(scenario, settings);
      const { status } = trial.judgement;
      trials.push(status === "fail" ? await this.#shrink(trial) : trial);
      // A later scenario may show it in fewer steps.
      const isLong = trials[trials.length - 1].steps.length >= SHORT && this.shrinkingMs > 0;
      if (status === "skipped" || (status === "fail" && (!isLong || scenario.threads))) break;
    }
    const rank = (trial: Trial): number =>
      ["fail", "skipped", "note", "pass"].indexOf(trial.judgement.status);
    return trials.sort((a, b) => rank(a) - rank(b) || a.steps.length - b.steps.length)[0];
  }

  /** With the solution's own number of entries if that leaves room for more pages, and another. */
  async #tlb(own: Settings): Promise<Trial> {
    const { tlbEntries = Infinity } = own;
    let last!: Trial;
    for (const entries of [tlbEntries <= 512 ? tlbEntries : 64, tlbEntries === 16 ? 32 : 16]) {
      const settings = { ...own, tlbEntries: entries };
      const trials: Trial[] = [];
      for (const scenario of tlbScenarios(settings)) {
        trials.push(last = await this.#try(scenario, settings));
        if (last.judgement.status !== "pass") return last;
      }
      const { pattern = 0, ...judgement } = judgeRates(trials.map((t) => t.outcome.rate), entries);
      if (judgement.status !== "pass") return { ...trials[pattern], judgement };
    }
    return last;
  }

  async #try(scenario: Scenario, settings: Settings, isHasty = false): Promise<Trial> {
    const { library, signal } = this;
    const { threads = 1 } = scenario;
    const runnable = scenario.steps.filter(({ op }) => op !== "matmul" || library.face.multiply);
    const steps = expect({ steps: runnable, threads }, settings);
    const program = await library.build(library.changesFor(settings));
    const outcome = await drive(program, steps, { ...settings, threads, isHasty, signal });
    const judgement: Judgement = judge(outcome, steps, settings);
    const isCut = threads === 1 && judgement.status === "fail";
    return {
      steps: isCut ? steps.slice(0, outcome.step + 1) : steps,
      threads,
      settings,
      outcome,
      judgement,
    };
  }

  async #shrink(first: Trial): Promise<Trial> {
    const start = performance.now();
    const allowed = Math.min(this.failureMs, this.shrinkingMs);
    if (allowed <= 0) return first;
    let best = first;
    const attempt = async (steps: Step[], threads = best.threads): Promise<Step[] | undefined> => {
      const isSame = threads === best.threads && best.steps.every((step, i) => step === steps[i]);
      if (isSame || expect({ steps, threads }, first.settings).length === 0) return undefined;
      const trial = await this.#try({ steps, threads }, first.settings, true);
      // A race may show in any way.
      const isAlike = threads > 1
        ? trial.judgement.status === "fail"
        : trial.judgement.cause === first.judgement.cause;
      if (!isAlike || trial.steps.length > best.steps.length) return undefined;
      return (best = trial).steps;
    };
    if (first.threads > 1) await attempt(first.steps, 1);
    // Most often the other gets, and the puts elsewhere, have nothing to do with it.
    const last = best.steps[best.outcome.step];
    const others = best.steps.filter((step) => step === last || step.op !== "get");
    const isNear = (step: Step): boolean =>
      step.op !== "put" ||
      (step.block === last.block && step.offset <= last.offset &&
        last.offset < step.offset + step.size);
    await attempt(others.filter(isNear)) ?? await attempt(others);
    await shrink<Step>(best.steps, attempt, () => performance.now() < start + allowed);
    const { steps, outcome: { verdict, x, step } } = best;
    if (verdict === "wrong" && steps[step].size > 100) {
      const narrow = { offset: steps[step].offset + x, size: Math.min(8, steps[step].size - x) };
      await attempt(steps.with(step, { ...steps[step], ...narrow }));
    }
    this.shrinkingMs -= performance.now() - start;
    if (best.judgement.cause !== "hang") return best;
    if (best.steps.length === first.steps.length && best.threads === first.threads) return first;
    const confirmed = await this.#try(best, first.settings);
    return confirmed.judgement.status === "fail" ? confirmed : first;
  }

  async #placeOf({ outcome, settings, judgement }: Trial): Promise<CheckResult["place"]> {
    if (!["crash", "hang", "exit"].includes(judgement.cause ?? "")) return undefined;
    const program = await this.library.build(this.library.changesFor(settings));
    // A caller's address is that of the instruction after its call. The one at which a signal came
    // is exact, and follows the driver's two frames and the C library's one.
    const addresses = outcome.frames.map((address, i) =>
      i === 3 && outcome.verdict !== "exit" ? address : address - 1
    );
    for (const { name, source } of (await framesAt(program, addresses)).flat()) {
      if (source === undefined || dirname(source.file) !== dirname(program)) continue;
      return { function: name, file: basename(source.file), line: source.line };
    }
  }
}
