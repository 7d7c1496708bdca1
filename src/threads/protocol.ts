/** The messages between `runThreads` and its workers. */

import type { Ticket } from "../engine/parts.ts";
import type { FlatError } from "./flat_error.ts";

/**
 * The one message that a worker gets in the usual way. All others go through `port`, so that a job
 * cannot disturb them with its own `postMessage` or `onmessage`.
 */
export interface Start {
  /** The only message to the worker on it is the order to stop. */
  port: MessagePort;
  job: string;
  ticket: Ticket;
  control: Int32Array;
  tid: number;
  threads: number;
  data: unknown;
}

/** Each worker ends with one of the last three. */
export type FromWorker =
  | { type: "message"; message: unknown }
  | { type: "result"; result: unknown }
  | { type: "failure"; failure: Failure }
  | { type: "stopped" };

export interface Failure {
  /** The thread to blame, which for a broken barrier is not the one that noticed. */
  tid: number;
  error: FlatError;
}
