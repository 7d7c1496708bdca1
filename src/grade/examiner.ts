/** Puts one solution through a check: whether that can run, and what to report of it. */

import { basename, dirname } from "node:path";
import { flagSize } from "../base/format.ts";
import { drawing } from "../base/random.ts";
import { framesAt } from "../programs/names.ts";
import { BuildError, firstError, type Library } from "./build.ts";
import { asHandedIn, type Check, type Requirement } from "./checks.ts";
import { hintFor } from "./diagnosis.ts";
import type { Judgement } from "./judge.ts";
import { Lab, type Trial } from "./lab.ts";
import { scriptOf } from "./script.ts";
import { namesOf } from "./sources.ts";
import { isIllegal, type Settings } from "./steps.ts";

export interface CheckResult extends Judgement {
  name: string;
  pageSize: number;
  /** The lines of a pagewalk script. */
  steps?: string[];
  /** For a crash or a hang, the innermost call in the solution's own source. */
  place?: { function: string; file: string; line: number };
  /** The setting that we changed, if the failure does not show without that. */
  onlyWith?: string;
  hint?: string;
  /** For a skipped check: the one whose failure it would only repeat. */
  blockedBy?: string;
}

/** How long one solution may run or sleep in all, and what shrinking may take by the clock. */
export const BUDGET_MS = { solution: 300_000, shrinking: 30_000 };
/** Enough pages for `tables`, and no fewer bytes than a flat table and its bitmaps might need. */
const memoryFor = (pageSize: number): number => Math.max(2 ** 25, 4096 * pageSize);

/**
 * On the stack of a signal, the interrupted instruction follows two frames of the driver and one of
 * the C library.
 */
const INTERRUPTED_FRAME = 3;

export class Examiner {
  /** For each failure, the trial that shows it. */
  readonly trials = new Map<CheckResult, Trial>();
  /** The page size under which the run of the unchanged source is reported. */
  handedInAt: number;
  readonly #lab: Lab;
  /** What each check found at each page size, so that none runs twice. */
  readonly #examined = new Map<string, Promise<Trial>>();
  #needsOwnMemory: Promise<boolean> | undefined;

  constructor(
    readonly library: Library,
    private readonly seed: number,
    signal: AbortSignal,
    shrinkingMs: number = BUDGET_MS.shrinking,
  ) {
    this.#lab = new Lab(library, signal, shrinkingMs);
    this.handedInAt = library.usualPageSize;
  }

  /** `earlier` are the results that this examiner has given so far. */
  async check(check: Check, pageSize: number, earlier: CheckResult[]): Promise<CheckResult> {
    const { name } = check;
    const peers = earlier.filter((other) => other.pageSize === pageSize);
    const blocker = peers.find((other) => check.dependsOn.includes(other.name) && isBroken(other));
    if (blocker !== undefined) return blocked(name, blocker, "it depends on");
    const obstacle = this.#obstacle(check, pageSize);
    if (obstacle !== undefined) return { name, pageSize, ...obstacle };
    try {
      const trial = await this.#examine(check, pageSize, peers);
      const result: CheckResult = { name, pageSize, ...trial.judgement };
      if (result.status !== "fail") return result;
      await this.#explain(result, check, trial, peers);
      const original = originalOf(result, check, trial, peers);
      if (original !== undefined) return blocked(name, original, "it meets the same fault as");
      this.trials.set(result, trial);
      return result;
    } catch (error) {
      if (!(error instanceof BuildError)) throw error;
      const message = `it does not build with other settings: ${firstError(error.message)}`;
      return {
        name,
        pageSize,
        status: "skipped",
        message,
        advice: "let it build with any value of its macros",
      };
    }
  }

  #examine(check: Check, pageSize: number, peers: CheckResult[]): Promise<Trial> {
    const failed = new Set(peers.filter(isBroken).map(({ name }) => name));
    const key = [check.name, pageSize, ...failed].join();
    return this.#examined.getOrInsertComputed(key, async () => {
      const settings = await this.#settingsFor(pageSize);
      const trial = await check.examine({
        lab: this.#lab,
        settings,
        draw: drawing(this.seed),
        failed,
      });
      const isDue = check.triesHandedIn && pageSize === this.handedInAt &&
        trial.judgement.status === "pass";
      return isDue ? await asHandedIn(this.#lab) : trial;
    });
  }

  /**
   * The memory is made small, so that it can be filled quickly, unless the solution cannot run so.
   */
  async #settingsFor(pageSize: number): Promise<Settings> {
    const { memory, tlbEntries } = this.library.knobs;
    const settings = { pageSize, tlbEntries: tlbEntries?.own };
    if (memory === undefined) return settings;
    this.#needsOwnMemory ??= this.#failsOnlyInSmallMemory();
    return { ...settings, memory: await this.#needsOwnMemory ? memory.own : memoryFor(pageSize) };
  }

  async #failsOnlyInSmallMemory(): Promise<boolean> {
    const pageSize = this.library.usualPageSize;
    const scenario = { steps: [{ op: "malloc", block: 0, size: 4 } as const] };
    const endingWith = async (memory?: number): Promise<string> =>
      (await this.#lab.attempt(scenario, { pageSize, memory }, { isHasty: true })).outcome.ending
        .kind;
    return ["crash", "exit", "refused"].includes(await endingWith(memoryFor(pageSize))) &&
      await endingWith(undefined) === "done";
  }

  /** Adds the steps, the place and the hint to a failure. */
  async #explain(
    result: CheckResult,
    check: Check,
    trial: Trial,
    peers: CheckResult[],
  ): Promise<void> {
    result.steps = scriptOf(trial.steps, trial.threads, trial.settings);
    result.place = await this.#placeOf(trial);
    result.hint = hintFor(check, trial);
    if (trial.threads > 1 || trial.settings.isHandedIn) return;
    const { usualPageSize, knobs } = this.library;
    const { pageSize, memory } = trial.settings;
    if (pageSize !== usualPageSize && await this.#passesAt(check, usualPageSize, peers)) {
      const suspect = knobs.pageSize?.tiedTo ??
        `a fixed ${Math.log2(usualPageSize)} or ${usualPageSize}, or a fixed width of an index`;
      result.onlyWith = `${flagSize(pageSize)} pages in place of ${flagSize(usualPageSize)}`;
      result.hint = `it passes with ${
        flagSize(usualPageSize)
      } pages, so something does not follow the page size: look for ${suspect}`;
    } else if (memory !== knobs.memory?.own && await this.#passesInOwnMemory(trial)) {
      result.onlyWith = `${knobs.memory?.macro} made ${flagSize(memory ?? 0)}`;
    }
  }

  async #passesAt(check: Check, pageSize: number, peers: CheckResult[]): Promise<boolean> {
    const { judgement: { status }, settings } = await this.#examine(check, pageSize, peers);
    return status === "pass" || status === "note" || settings.isHandedIn === true;
  }

  async #passesInOwnMemory(trial: Trial): Promise<boolean> {
    if (trial.judgement.cause === "miss-rate") return false;
    const settings = { ...trial.settings, memory: this.library.knobs.memory?.own };
    const { outcome } = await this.#lab.attempt(trial, settings, { isHasty: true });
    return outcome.ending.kind === "done";
  }

  /** Why a check cannot run, and what the student can do about it. */
  #obstacle(check: Check, pageSize: number): Judgement | undefined {
    const changesPages = pageSize !== 4096 && this.library.knobs.pageSize === undefined;
    const requirements = [...check.requires ?? [], ...changesPages ? ["pageSize" as const] : []];
    const [lack] = requirements.flatMap((requirement) => this.#lack(requirement) ?? []);
    if (lack !== undefined) return lack;
    if (this.#lab.spentMs <= BUDGET_MS.solution) return undefined;
    return {
      status: "skipped",
      message: `the solution's ${BUDGET_MS.solution / 1000} s are used up`,
      advice: "grade fewer checks at a time, with --only or --page-size",
    };
  }

  #lack(requirement: Requirement | "pageSize"): Judgement | undefined {
    const { api, knobs } = this.library;
    const missing = (name: string): Judgement => (
      { status: "skipped", message: `it has no ${name}`, advice: `add ${name}` }
    );
    switch (requirement) {
      case "multiply":
        return api.multiply ? undefined : missing("mat_mult");
      case "printRate":
        return api.printRate ? undefined : missing("print_TLB_missrate");
      case "putResult":
        return api.putHasResult
          ? undefined
          : { status: "skipped", message: "its put returns nothing" };
      default:
        if (knobs[requirement] !== undefined) return undefined;
        return {
          status: "skipped",
          message: `its code uses no macro ${namesOf(requirement)} that can be changed`,
          advice: `define ${namesOf(requirement)}, and use it wherever that number is needed`,
        };
    }
  }

  async #placeOf({ outcome, settings, judgement }: Trial): Promise<CheckResult["place"]> {
    if (!["crash", "hang", "exit"].includes(judgement.cause ?? "")) return undefined;
    const program = await this.library.build(this.library.changesFor(settings));
    // A return address lies after its call, and may belong to the next line.
    const addresses = outcome.stack.map((address, i) =>
      i === INTERRUPTED_FRAME && outcome.ending.kind !== "exit" ? address : address - 1
    );
    for (const { name, source } of (await framesAt(program, addresses)).flat()) {
      if (source === undefined || dirname(source.file) !== dirname(program)) continue;
      return { function: name, file: basename(source.file), line: source.line };
    }
  }
}

function isBroken({ status, blockedBy }: CheckResult): boolean {
  return status === "fail" || blockedBy !== undefined;
}

function blocked(name: string, blocker: CheckResult, how: string): CheckResult {
  const blockedBy = blocker.blockedBy ?? blocker.name;
  const message = `${how} ${blockedBy}, which failed`;
  return { name, pageSize: blocker.pageSize, status: "skipped", message, blockedBy };
}

/** The earlier failure that this one only repeats, if there is one. */
function originalOf(
  result: CheckResult,
  check: Check,
  trial: Trial,
  peers: CheckResult[],
): CheckResult | undefined {
  const failures = peers.filter(({ status }) => status === "fail");
  // Shrinking may have taken out all that this check adds to the earlier ones.
  if (check.isItsOwn?.(trial) === false) return failures[0];
  const isSameCrash = ({ cause, place }: CheckResult): boolean =>
    cause === "crash" && result.cause === "crash" && !trial.steps.some(isIllegal) &&
    place !== undefined && JSON.stringify(place) === JSON.stringify(result.place);
  const narrower = check.resembles?.(trial) ?? [];
  return failures.find((other) =>
    narrower.includes(other.name) || other.hint === result.hint || isSameCrash(other)
  );
}
