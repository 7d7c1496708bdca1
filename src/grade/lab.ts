/** Runs scenarios on one solution, and cuts those that fail down to a few steps. */

import type { Draw } from "../base/random.ts";
import type { Library } from "./build.ts";
import { drive, type Outcome } from "./driver.ts";
import { judge, type Judgement } from "./judge.ts";
import { plan } from "./plan.ts";
import { shrink } from "./shrink.ts";
import {
  type PlannedStep,
  type Scenario,
  type Settings,
  type Step,
  USUAL_MEMORY,
} from "./steps.ts";

/** Steps that were run, and what came of them. */
export interface Trial extends Scenario {
  steps: PlannedStep[];
  threads: number;
  settings: Settings;
  outcome: Outcome;
  judgement: Judgement;
  /** What the check itself has found out about a failure. */
  hint?: string;
}

/** A script should have no more lines, its `reset` included. */
const SHORT = 10;
/** A wrong get of more bytes is narrowed to the first few that are wrong. */
const LONG_GET = 100;
const WORST_FIRST: Judgement["status"][] = ["fail", "skipped", "note", "pass"];

export class Lab {
  /** The time for which the library has run or slept so far, in runs that were not hasty. */
  spentMs = 0;
  readonly #msPerFailure: number;

  /** `shrinkingMs` is how long all shrinking may take. One failure gets a tenth of that. */
  constructor(
    readonly library: Library,
    private readonly signal: AbortSignal,
    private shrinkingMs: number,
  ) {
    this.#msPerFailure = shrinkingMs / 10;
  }

  /** Runs a scenario once. After a failure on one thread, the steps that were not reached go. */
  async attempt(scenario: Scenario, settings: Settings, { isHasty = false } = {}): Promise<Trial> {
    const { library, signal } = this;
    const { threads = 1, isOnce, takesTurns, startsAlone, isHeavy } = scenario;
    const manner = { threads, isOnce, takesTurns, startsAlone, isHeavy };
    const runnable = scenario.steps.filter(({ op }) => op !== "matmul" || library.api.multiply);
    const steps = plan({ ...manner, steps: runnable }, settings);
    const program = await library.build(library.changesFor(settings));
    const outcome = await drive(program, steps, {
      ...manner,
      ...settings,
      isHasty,
      signal,
    });
    if (!isHasty) this.spentMs += outcome.spentMs;
    const judgement = judge(outcome.ending, steps[outcome.step], settings, isHeavy);
    const isCut = threads === 1 && judgement.status === "fail";
    const reached = isCut ? steps.slice(0, outcome.step + 1) : steps;
    return { ...manner, steps: reached, settings, outcome, judgement };
  }

  /** The first failure among some scenarios, shrunk; or else a skip, a note or a pass. */
  async worstOf(scenarios: Scenario[], settings: Settings): Promise<Trial> {
    const trials: Trial[] = [];
    for (const scenario of scenarios) {
      let trial = await this.attempt(scenario, settings);
      const { status } = trial.judgement;
      if (status === "fail") trial = await this.#shrink(trial);

      trials.push(trial);
      // A later scenario may show the failure in fewer steps.
      const mayBeShorter = trial.steps.length >= SHORT && this.shrinkingMs > 0 &&
        !scenario.threads && trial.judgement.cause !== "hang";
      if (status === "skipped" || (status === "fail" && !mayBeShorter)) break;
    }
    const rank = (trial: Trial): number => WORST_FIRST.indexOf(trial.judgement.status);
    return trials.sort((a, b) => rank(a) - rank(b) || a.steps.length - b.steps.length)[0];
  }

  async #shrink(first: Trial): Promise<Trial> {
    const start = performance.now();
    const allowed = Math.min(this.#msPerFailure, this.shrinkingMs);
    if (allowed <= 0) return first;
    let best = first;
    /** If these steps fail in the same way, they become the best, and are returned. */
    const tryOut = async (steps: Step[], threads = best.threads): Promise<Step[] | undefined> => {
      const isSame = threads === best.threads && best.steps.every((step, i) => step === steps[i]);
      const scenario = { steps, threads, isOnce: first.isOnce, isHeavy: first.isHeavy };
      if (isSame || plan(scenario, first.settings).length === 0) return undefined;
      const trial = await this.attempt(scenario, first.settings, { isHasty: true });
      // A race may show in any way, though a busy host can look like a hang in a hasty run.
      const { status, cause } = trial.judgement;
      const isAlike = cause === first.judgement.cause ||
        (first.threads > 1 && status === "fail" && cause !== "hang");
      if (!isAlike || trial.steps.length > best.steps.length) return undefined;
      best = trial;
      return trial.steps;
    };

    if (first.threads > 1) await tryOut(first.steps, 1);
    // Most often the other gets, and the puts elsewhere, have nothing to do with the failure.
    const failing = best.steps[best.outcome.step];
    const withoutGets = best.steps.filter((step) => step === failing || step.op !== "get");
    const withoutPuts = withoutGets.filter((step) => !isPutElsewhere(step, failing));
    if (await tryOut(withoutPuts) === undefined) await tryOut(withoutGets);
    await shrink<Step>(best.steps, tryOut, () => performance.now() < start + allowed);
    const narrower = withNarrowGet(best);
    if (narrower !== undefined) await tryOut(narrower);
    this.shrinkingMs -= performance.now() - start;

    // A hasty run only guesses at a hang, so a shrunk one is run again with the full wait.
    if (best.judgement.cause !== "hang") return best;
    if (best.steps.length === first.steps.length && best.threads === first.threads) return first;
    const confirmed = await this.attempt(best, first.settings);
    return confirmed.judgement.status === "fail" ? confirmed : first;
  }
}

/** Whether `step` is a put that does not write the first byte which `failing` uses. */
function isPutElsewhere(step: Step, failing: Step): boolean {
  if (step.op !== "put") return false;
  if (!("block" in failing) || step.block !== failing.block) return true;
  const offset = "offset" in failing ? failing.offset : 0;
  return offset < step.offset || offset >= step.offset + step.size;
}

/** The steps of a trial that failed in a long get, with that get cut to 8 bytes. */
function withNarrowGet({ steps, outcome: { ending, step: index } }: Trial): Step[] | undefined {
  const step = steps[index];
  if (ending.kind !== "wrong" || step.op !== "get" || step.size <= LONG_GET) return undefined;
  const offset = step.offset + ending.byte;
  return steps.with(index, { ...step, offset, size: Math.min(8, step.size - ending.byte) });
}

/** What a check works with. */
export interface Exam {
  lab: Lab;
  settings: Settings;
  draw: Draw;
  /** The checks that have failed at this page size, or were skipped for a failure. */
  failed: ReadonlySet<string>;
}

/** What a check makes its steps from. The sizes are in bytes. */
export interface Material extends Pick<Exam, "draw" | "failed"> {
  page: number;
  memory: number;
}

export function materialOf({ settings, draw, failed }: Exam): Material {
  return { page: settings.pageSize, memory: settings.memory ?? USUAL_MEMORY, draw, failed };
}

/** Takes the parts of a check in turn. A failure or a skip ends that, and a note is kept. */
export async function inTurn(...parts: (() => Promise<Trial>)[]): Promise<Trial> {
  let noted: Trial | undefined;
  let trial!: Trial;
  for (const part of parts) {
    trial = await part();
    const { status } = trial.judgement;
    if (status === "fail" || status === "skipped") return trial;
    if (status === "note") noted ??= trial;
  }
  return noted ?? trial;
}
