/** Chooses the hint for a failure, from the few steps that are left of it after shrinking. */

import type { Check } from "./checks.ts";
import type { Trial } from "./lab.ts";
import { isIllegal, nearsFull, type PlannedStep } from "./steps.ts";

const WHY_THREADS_WAIT = "two threads may take two locks in opposite orders, or a path that only " +
  "a race leads to may take a lock twice or return with it held";

/** Where the steps say nothing more definite, the hint is the check's own. */
export function hintFor(check: Check, trial: Trial): string {
  if (trial.hint !== undefined) return trial.hint;
  const { ending, step: index } = trial.outcome;
  if (trial.threads > 1) return ending.kind === "waits" ? WHY_THREADS_WAIT : check.hint;
  const step = trial.steps[index];
  const before = trial.steps.slice(0, index);
  if (ending.kind === "waits") return whyItWaits(before);
  if (ending.kind === "spins") return whyItSpins(before);
  const givesUp = ending.kind === "refused" || ending.kind === "exit";
  if (step.op === "malloc" && givesUp && index > 0) return whyRefused(before);
  if (step.op === "malloc" && givesUp && step.size > trial.settings.pageSize) {
    return whyRefused(before);
  }
  if (ending.kind === "crash" && step.op === "free") {
    return "free may work out the number of a page or a frame wrongly, and so index a bitmap or " +
      "a table beyond its end";
  }
  // Address 0 is allowed, so a first malloc that is refused shows only at the next step.
  if (ending.kind === "overlap" && ending.other === 0 && before.length === 1) {
    const [first] = before;
    if (first.op === "malloc" && first.size > 100 * trial.settings.pageSize) return whyRefused([]);
  }
  if (ending.kind === "overlap" && before.some(({ op }) => op === "free")) {
    return "the search for a run of free pages may take in a page that is in use, or free may " +
      "clear the bits of other pages than its own";
  }
  if (ending.kind === "stale") return whyStale(step, before) ?? check.hint;
  if (ending.kind === "wrong" && before.every((one) => !isIllegal(one))) {
    return whyLostAfterFree(before) ?? check.hint;
  }
  return check.hint;
}

/** The last earlier call that had to fail, and so left the library by a path of its own. */
function failedCall(before: PlannedStep[]): string | undefined {
  const step = before.findLast((one) => isIllegal(one) || nearsFull(one));
  if (step === undefined) return undefined;
  if (!isIllegal(step)) return "a malloc that finds no memory";
  return step.op === "bad free" ? "a free of a bad address" : "a put or a get at a bad address";
}

/** From outside, a lock that is taken twice looks just like one that was never released. */
function whyItWaits(before: PlannedStep[]): string {
  const twice = "a function that holds the lock may call another that takes it again";
  if (before.length === 0) return `${twice}, or one that it calls may return with the lock held`;
  const culprit = failedCall(before) ?? "an earlier call";
  return `${culprit} may return without releasing the lock, or ${twice}`;
}

function whyItSpins(before: PlannedStep[]): string {
  const culprit = failedCall(before);
  const loop = "it spins in a loop that never ends, so look at what should change in each round";
  return culprit === undefined
    ? loop
    : `${loop}; if that loop is a spin lock, ${culprit} may not release it`;
}

function whyRefused(before: PlannedStep[]): string {
  if (before.some(nearsFull)) {
    return "a malloc that fails may keep the pages or frames that it had taken by then";
  }
  if (before.some(({ op }) => op === "free")) {
    return "free may not clear the bit of every frame and page, or may work out the frame's " +
      "number wrongly";
  }
  return "the search for free pages or frames may give up too early: it may stop at the bitmap's " +
    "size in bytes where it should count bits, or find no run across two of its words";
}

function whyStale(step: PlannedStep, before: PlannedStep[]): string | undefined {
  const free = before.findLast((one) => one.op === "free");
  if (free === undefined) return undefined;
  if (before.some(({ op }) => op === "bad put")) {
    return "free may only zero a page, and leave its entry in the table or the TLB";
  }
  if ("offset" in step && step.offset > 0) {
    return "free may release too few pages: it may round the size down, or clear the entry or " +
      "the TLB's slot of the first page only";
  }
}

/** Data that was right until another block was freed. */
function whyLostAfterFree(before: PlannedStep[]): string | undefined {
  const last = before.findLastIndex(({ op }) => op === "free");
  if (last < 0 || before.slice(last).some(({ op }) => op === "malloc" || op === "put")) {
    return undefined;
  }
  return "free may release more pages than its range has, or the wrong ones";
}
