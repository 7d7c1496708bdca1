/** Lets the keyboard be heard during long work. */

import type { Pending } from "./session.ts";

/** How long work may run before the keyboard gets a turn. */
const SLICE_MS = 50;

/** A host's `pause`, for work that begins now. Now and then it waits, and throws after an abort. */
export function pausing(signal: AbortSignal): () => Pending {
  let sliceEnds = Date.now() + SLICE_MS;
  return (): Pending => {
    if (Date.now() < sliceEnds) return;
    return new Promise((resolve) => setTimeout(resolve)).then(() => {
      sliceEnds = Date.now() + SLICE_MS;
      signal.throwIfAborted();
    });
  };
}
