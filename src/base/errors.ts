/** The errors that pagewalk throws. */

/** What went wrong, in a form that a program can switch on. */
export type ErrorKind =
  | "config"
  | "argument"
  | "page-fault"
  | "protection-fault"
  | "out-of-memory"
  | "out-of-address-space"
  | "invalid-free"
  | "invalid-map"
  | "inconsistent"
  | "thread"
  | "stopped"
  | "syntax"
  | "script"
  | "expect"
  | "interrupted"
  | "file"
  | "trace"
  | "program"
  | "guest";

/**
 * Every failure that pagewalk reports. The message names the cause.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { Machine } from "../mod.ts";
 *
 * assert.throws(() => new Machine().readI32(0x5000), { kind: "page-fault", address: 0x5000 });
 * ```
 */
export class PagewalkError extends Error {
  /** `kind` is for programs, and `message` for people. */
  constructor(
    readonly kind: ErrorKind,
    message: string,
    /** The address at fault, where there is one. */
    readonly address?: number,
  ) {
    super(message);
    this.name = new.target.name;
  }
}

/** The options describe no machine that can work. */
export class ConfigError extends PagewalkError {
  /** Its kind is `config`. */
  constructor(
    message: string,
    /** Whether the options are each valid, and only their combination is not. */
    readonly isClash = false,
  ) {
    super("config", message);
  }
}

/** A size, address or value that makes no sense on any machine. */
export class ArgumentError extends PagewalkError {
  /** Its kind is `argument`. */
  constructor(message: string, address?: number) {
    super("argument", message, address);
  }
}

/** An access reached `address`, which has no mapping. */
export class PageFault extends PagewalkError {
  /** Its kind is `page-fault`, unless a subclass gives another. */
  constructor(message: string, address: number, kind: ErrorKind = "page-fault") {
    super(kind, message, address);
  }
}

/** An access reached `address`, whose page forbids it. */
export class ProtectionFault extends PageFault {
  /** Its kind is `protection-fault`. */
  constructor(message: string, address: number) {
    super(message, address, "protection-fault");
  }
}

/** Frames or virtual pages ran out. */
export class OutOfMemory extends PagewalkError {
  /** `kind` tells whether frames ran out, or virtual pages. */
  constructor(message: string, kind: "out-of-memory" | "out-of-address-space" = "out-of-memory") {
    super(kind, message);
  }
}

/** `free` was given something that is not allocated. */
export class InvalidFree extends PagewalkError {
  /** Its kind is `invalid-free`. */
  constructor(message: string, address: number) {
    super("invalid-free", message, address);
  }
}

/** `map` was given a page or a frame that it may not use. */
export class InvalidMap extends PagewalkError {
  /** Its kind is `invalid-map`. */
  constructor(message: string, address: number) {
    super("invalid-map", message, address);
  }
}

/** Throws unless `holds`: how `check` reports two structures that disagree. */
export function verify(holds: boolean, problem: () => string): asserts holds {
  if (!holds) throw new PagewalkError("inconsistent", `check failed: ${problem()}`);
}

/** The message of anything that can be thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
