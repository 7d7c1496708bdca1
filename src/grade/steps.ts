/** What a check is made of: steps, each of which is a call of the student's library. */

/** How many allocations one list of steps can hold at once. A step names one by its `block`. */
export const BLOCKS = 8;
/** A block that is never allocated, and whose address is NULL. */
export const NOWHERE = BLOCKS;
/** So many bytes at the start of each member of a crowd are written, and read again. */
export const STAMP_BYTES = 64;

/** Some bytes of an allocation. */
export interface Piece {
  block: number;
  offset: number;
  size: number;
}

export interface Malloc {
  op: "malloc";
  block: number;
  size: number;
}

/** Frees a whole allocation. */
export interface Free {
  op: "free";
  block: number;
}

/** Frees a range of which some page is not allocated. */
export interface BadFree extends Piece {
  op: "bad free";
}

export interface Put extends Piece {
  op: "put";
  /** Ints, or text that is repeated to fill the size. */
  values: number[] | string;
  /** Whether it must return 0. */
  checksResult?: boolean;
}

/** Writes to a range of which the last page is not allocated. */
export interface BadPut extends Piece {
  op: "bad put";
  values: string;
  /** Whether it must return -1. */
  checksResult?: boolean;
}

export interface Get extends Piece {
  op: "get";
  /** Whether a bad free may have taken the page. */
  mayBeGone?: boolean;
}

/** Reads from a page that is not allocated. It must not give what was written there. */
export interface BadGet extends Piece {
  op: "bad get";
}

/** Multiplies the square matrices in two blocks into a third. */
export interface Matmul {
  op: "matmul";
  left: number;
  right: number;
  answer: number;
  side: number;
  /** Where in its block each of the three starts. */
  offset: number;
}

/** Reads a byte of each of some pages of a block, again and again. */
export interface Sweep {
  op: "sweep";
  block: number;
  pages: number;
  /** How many pages lie from one of them to the next. */
  stride: number;
  /** How often a page is read before the next is. */
  repeats: number;
  passes: number;
}

/** Has the library print its TLB's miss rate. */
export interface Rate {
  op: "rate";
}

/**
 * Allocates and writes, reads, or frees each member of the crowd: many allocations of one size,
 * which are not blocks. A scenario has one crowd, and then one thread.
 */
export interface Many {
  op: "malloc many" | "get many" | "free many";
  count: number;
  size: number;
  /** Each member whose number is a multiple of this is left alone. */
  skips?: number;
}

export type Step =
  | Malloc
  | Free
  | BadFree
  | Put
  | BadPut
  | Get
  | BadGet
  | Matmul
  | Sweep
  | Rate
  | Many;

/** One run of the driver, in which each thread takes all the steps. */
export interface Scenario {
  steps: Step[];
  threads?: number;
  /** Whether each thread takes the steps only once, and so need free nothing. */
  isOnce?: boolean;
  /** Whether only one thread is in the library at a time, so that nothing can race. */
  takesTurns?: boolean;
  /** Whether one call comes before the threads start, so that the set-up cannot race. */
  startsAlone?: boolean;
  /** Whether it is so much work that a right library may be too slow. Then it is broken off. */
  isHeavy?: boolean;
}

/** What a solution was built with. `memory` is undefined where that could not be set. */
export interface Settings {
  pageSize: number;
  memory?: number;
  tlbEntries?: number;
  /** Whether no macro is changed at all. The page size is then only what the steps assume. */
  isHandedIn?: boolean;
}

/** One of the three that a macro sets. */
export type Setting = "pageSize" | "memory" | "tlbEntries";

/** The size of the memory in the assignment. */
export const USUAL_MEMORY = 2 ** 30;

/** What a right library may do with a malloc. driver.c has the same numbers. */
export const enum Leeway {
  mustGive,
  mayRefuse,
  mustRefuse,
}

/**
 * What is known of a byte. New memory may hold anything. Text is tinted: each thread adds a number
 * of its own to every byte, so that threads can tell their data apart.
 */
export const enum ByteKind {
  unknown,
  plain,
  tinted,
}

/** What a put writes or a get must give, and the `ByteKind` of each byte. */
export interface Data {
  bytes: Uint8Array;
  kinds: Uint8Array;
}

export interface PlannedMany extends Many {
  /** A library may refuse a member once so many are allocated. */
  sure: number;
  /** For a read: from one member that is left to the next. */
  stride: number;
}

/** A step together with what a right library does at it. */
export type PlannedStep =
  | Malloc & { leeway: Leeway }
  | Free & { size: number }
  | Put & Data
  | BadPut & Data
  | Get & Data
  | BadGet & Data
  | PlannedMany
  | BadFree
  | Matmul
  | Sweep
  | Rate;

/** The most that any step puts or gets. */
export function mostBytes(steps: PlannedStep[]): number {
  return steps.reduce((most, step) => Math.max(most, "bytes" in step ? step.bytes.length : 0), 0);
}

/** Whether this is a malloc that a right library may refuse, since the memory is nearly full. */
export function nearsFull(step: PlannedStep): boolean {
  if (step.op === "malloc many") return step.sure < step.count;
  return step.op === "malloc" && step.leeway !== Leeway.mustGive;
}

/** Whether a right library prints an error at this step, and may exit. */
export function isIllegal({ op }: Step): boolean {
  return op === "bad free" || op === "bad put" || op === "bad get";
}

export function isMany<T extends Step>(step: T): step is T & Many {
  return step.op.endsWith(" many");
}
