/** The events by which a machine reports each step of an operation. */

import type { Replacement } from "./policies.ts";
import type { Rights } from "./rights.ts";

/** A thread's number, or the thread that made the machine. */
export type ThreadName = number | "main";

/** The two kinds of page that get their frames at once, and are never evicted. */
export type Pinning = "shared" | "large";

/** A page in a slot of a TLB. */
export interface TlbSlot {
  /** The page's first address. */
  page: number;
  /** From 0. */
  slot: number;
  /** Whether it is in the TLB for large pages. */
  large?: true;
}

/** One step of an operation. Pages and frames are given by their first address. */
export type MachineEvent =
  | { kind: "hit" } & TlbSlot
  | { kind: "miss"; compulsory: boolean } & TlbSlot
  | { kind: "evict" | "drop" } & TlbSlot
  /** The thread `by` dropped an entry from the TLB of another `thread`. */
  | { kind: "shootdown"; thread: ThreadName; by: ThreadName } & TlbSlot
  | { kind: "map" | "unmap"; page: number; frame: number; pinned?: Pinning }
  /** A shared page is mapped to a frame that has other addresses already. */
  | { kind: "share"; page: number; frame: number }
  | { kind: "table made" | "table released"; level: number; frame: number }
  /** A page is taken, or given back, without a frame. */
  | { kind: "reserve" | "unreserve"; page: number }
  | { kind: "protect"; page: number; rights: Rights }
  | { kind: "fault"; page: number; write: boolean; cause: "no frame" | "in swap" | "copy-on-write" }
  | { kind: "second chance" | "zero fill"; page: number; frame: number }
  | { kind: "victim"; page: number; frame: number; policy: Replacement; dirty: boolean }
  | { kind: "swap in" | "swap out"; page: number; frame: number; swapSlot: number }
  | { kind: "fork"; pid: number; pages: number }
  /**
   * A page is written after a fork: it gets a copy, or it keeps a frame that nobody else has any
   * more.
   */
  | { kind: "copy"; page: number; frame: number; from: number }
  | { kind: "keep"; page: number; frame: number }
  /** A page is given back, and other pages keep its frame. */
  | { kind: "unshare"; page: number; frame: number; pinned?: Pinning }
  | { kind: "retry"; page: number };

/** What `Machine.watch` calls with each step. */
export type Listener = (event: MachineEvent) => void;

/** Where the parts of a machine report their steps, and where those wait for the listener. */
export class Watcher {
  /** Parts call `watcher.record?.({ … })`, so while nobody listens no event is even built. */
  record: Listener | undefined = undefined;

  #listener: Listener | undefined;
  #waiting: MachineEvent[] = [];
  /** Whether a delivery, or a call of several steps, is under way. */
  #isHeld = false;

  listen(listener: Listener | undefined): void {
    this.#listener = listener;
    this.record = listener && ((event): number => this.#waiting.push(event));
  }

  /** Runs several steps as one call: their events wait until it ends. */
  asOneCall<T>(call: () => T): T {
    const wasHeld = this.#isHeld;
    this.#isHeld = true;
    try {
      return call();
    } finally {
      this.#isHeld = wasHeld;
      this.deliver();
    }
  }

  /**
   * Hands the waiting events to the listener. If that calls the machine, the new events go to the
   * back. If it throws, it still gets the rest, and then its first error is thrown.
   */
  deliver(): void {
    if (this.#isHeld || this.#waiting.length === 0) return;
    const errors: unknown[] = [];
    this.#isHeld = true;
    try {
      while (this.#waiting.length > 0) {
        for (const event of this.#waiting.splice(0)) {
          try {
            this.#listener?.call(undefined, event);
          } catch (error) {
            if (errors.length === 0) errors.push(error);
          }
        }
      }
    } finally {
      this.#isHeld = false;
    }
    if (errors.length > 0) throw errors[0];
  }
}
