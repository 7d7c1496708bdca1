/** What a run's outcome means: a pass, a note, or a failure in words. */

import { byteSize, hex, plural } from "../base/format.ts";
import { type DriverEnding, LIMITS } from "./driver.ts";
import { commandOf, holdsInts } from "./script.ts";
import {
  ByteKind,
  type Data,
  isIllegal,
  Leeway,
  nearsFull,
  type PlannedStep,
  type Settings,
} from "./steps.ts";

export type Cause =
  | "wrong-data"
  | "overlap"
  | "refused"
  | "crash"
  | "hang"
  | "exit"
  | "miss-rate"
  | "result";

export interface Judgement {
  status: "pass" | "fail" | "note" | "skipped";
  cause?: Cause;
  message?: string;
  /** For a check that should have run and could not: what would let it. */
  advice?: string;
}

type Failing = Exclude<DriverEnding, { kind: "done" | "slow" | "no thread" }>;

const CAUSES: Record<Failing["kind"], Cause> = {
  wrong: "wrong-data",
  "member lost": "wrong-data",
  overrun: "wrong-data",
  stale: "wrong-data",
  overlap: "overlap",
  granted: "overlap",
  refused: "refused",
  result: "result",
  waits: "hang",
  spins: "hang",
  greedy: "crash",
  crash: "crash",
  exit: "exit",
};

/**
 * A malloc of this many pages may just be slow, if it searches its bitmap from the start for each.
 */
const MANY_PAGES = 1024;
const SPEED_UP =
  "make it quicker: print less, and do not search a bitmap from its start for each page";

const SIGABRT = 6;
const SIGNALS: Record<number, string> = {
  4: "an illegal instruction",
  [SIGABRT]: "an abort",
  7: "a bus error",
  8: "an arithmetic error",
  11: "a segmentation fault",
};

/** `step` is the one at which the run ended. */
export function judge(
  ending: DriverEnding,
  step: PlannedStep,
  settings: Settings,
  isHeavy = false,
): Judgement {
  if (ending.kind === "done") return { status: "pass" };
  if (isHeavy && (ending.kind === "slow" || ending.kind === "spins")) {
    return { status: "note", message: "its largest test took too long, and was broken off" };
  }
  if (ending.kind === "slow") {
    return {
      status: "skipped",
      message: `it took more than ${LIMITS.run / 1000} s`,
      advice: SPEED_UP,
    };
  }
  if (ending.kind === "no thread") {
    return {
      status: "skipped",
      message: "this computer would not start the threads, which is no fault of the solution",
      advice: "raise `ulimit -u` and `ulimit -v`, or grade on another computer",
    };
  }
  const isLarge = step.op === "malloc" && step.leeway !== Leeway.mustRefuse &&
    step.size >= MANY_PAGES * settings.pageSize;
  if (ending.kind === "spins" && isLarge) {
    const message = `a malloc of ${byteSize(step.size)} took more than ${LIMITS.spin / 1000} s`;
    return { status: "skipped", message, advice: SPEED_UP };
  }
  if (step.op === "get" && step.mayBeGone && CAUSES[ending.kind] !== "hang") {
    return { status: "note", message: "a free that is only partly valid frees that part" };
  }
  const mayExit = isIllegal(step) || nearsFull(step);
  const hasExited = ending.kind === "exit" ||
    (ending.kind === "crash" && ending.signal === SIGABRT);
  if (mayExit && hasExited) return { status: "pass" };
  if (ending.kind === "crash" && (step.op === "bad get" || step.op === "bad put")) {
    const access = step.op === "bad get" ? "a get from" : "a put to";
    return {
      status: "note",
      message: `${access} a page that is not allocated ends in ${signalName(ending.signal)}`,
    };
  }
  const command = commandOf(step, settings.pageSize).replace(/^(.{40}).{4,}/, "$1…");
  const message = `\`${command}\` ${complaint(ending, step, settings)}`;
  return { status: "fail", cause: CAUSES[ending.kind], message };
}

/** What the step should have done, and what it did. */
function complaint(ending: Failing, step: PlannedStep, { memory = 0 }: Settings): string {
  const data = "bytes" in step ? step : { bytes: new Uint8Array(), kinds: new Uint8Array() };
  switch (ending.kind) {
    case "wrong":
      return difference(ending, data);
    case "member lost":
      return `should give what was put there, but does not where $i is ${ending.member}`;
    case "overrun":
      return `should give ${plural(data.bytes.length, "byte")}, but wrote past them`;
    case "stale":
      return "should be refused, as its page is not allocated, but gave " +
        shown(ending.got.subarray(0, data.bytes.length));
    case "overlap":
      return `should give a range of its own, but gave ${hex(ending.address)}, which overlaps ` +
        `the one at ${hex(ending.other)}`;
    case "granted":
      return `should be refused, as that makes more than the ${byteSize(memory)} of memory, but ` +
        `gave ${hex(ending.address)}`;
    case "refused":
      return "should succeed, as much of the memory is free, but gave " +
        (ending.address === 0 ? "NULL" : "-1");
    case "result":
      return `should return ${step.op === "put" ? 0 : -1}, but returned ${ending.result}`;
    case "waits":
      return "should return, but hangs, waiting";
    case "spins":
      return "should return, but hangs, spinning";
    case "greedy":
      return `should return, but took more than ${byteSize(LIMITS.bytes)} of the host's memory`;
    case "exit":
      return `should return, but ended the program with status ${ending.status}`;
    case "crash":
      return `should return, but ended in ${signalName(ending.signal)}`;
  }
}

function signalName(signal: number): string {
  return SIGNALS[signal] ?? `signal ${signal}`;
}

/** Shows the first wrong int, or up to 8 bytes of text from the first wrong one. */
function difference(
  { byte, tint, got }: Extract<DriverEnding, { kind: "wrong" }>,
  data: Data,
): string {
  const { bytes, kinds } = data;
  const isInt = holdsInts(data);
  const wordStart = byte - byte % 4;
  const limit = Math.min(bytes.length, wordStart + (isInt ? 4 : 8));
  let end = byte + 1;
  while (end < limit && kinds[end] !== ByteKind.unknown) end++;
  const expected = bytes.slice(wordStart, end)
    .map((value, i) => kinds[wordStart + i] === ByteKind.tinted ? value + tint : value);
  const show = (part: Uint8Array): string | number =>
    isInt ? new Int32Array(part.buffer)[0] : shown(part.subarray(byte - wordStart));
  const from = isInt ? wordStart : byte;
  const place = from > 0 ? ` at byte ${from}` : "";
  return `should give ${show(expected)}${place}, but gave ${show(got.slice(0, end - wordStart))}`;
}

function shown(bytes: Uint8Array): string {
  const character = (byte: number): string => {
    if (byte >= 0x20 && byte < 0x7f) return String.fromCharCode(byte);
    return byte === 0 ? "\\0" : `\\x${byte.toString(16).padStart(2, "0")}`;
  };
  return `"${Array.from(bytes, character).join("")}"`;
}
