/** Script text, and errors that point into it. */

import { type ErrorKind, messageOf, PagewalkError } from "../../base/errors.ts";
import { byteSize } from "../../base/format.ts";
import { detectEncoding, requireText } from "../../io/encoding.ts";
import { concat, displayName, readChunks, streamChunks } from "../../io/files.ts";
import type { ErrorReport, Location } from "../../view/reports.ts";

const MAX_SCRIPT_BYTES = 8 * 2 ** 20;

export interface Source {
  /** Empty for what was typed at the prompt. */
  name: string;
  /** Its lines end in `\n` alone. */
  text: string;
}

/** An error with the place that caused it. The line is worked out only if it gets printed. */
export type PlacedError = PagewalkError & { place?: { source: Source; at: number } };

export function sourceOf(name: string, text: string): Source {
  const lines = text.replace(/\r+\n?/g, (end) => "\n".repeat(end.endsWith("\n") ? 1 : end.length));
  // A Ctrl-Z is how some Windows tools end a file.
  return { name, text: lines.endsWith("\x1a") ? lines.slice(0, -1) : lines };
}

/** Reads a file or standard input, and stops soon after the limit for a script. */
export function readScriptBytes(path: string): Uint8Array {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for (const chunk of readChunks(path)) {
    chunks.push(chunk.slice());
    size += chunk.length;
    if (size > MAX_SCRIPT_BYTES) break;
  }
  return concat(chunks);
}

/** `readScriptBytes`, letting signals in while it waits. */
export async function awaitScriptBytes(path: string): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of streamChunks(path, new AbortController().signal)) {
    chunks.push(chunk.slice());
    size += chunk.length;
    if (size > MAX_SCRIPT_BYTES) break;
  }
  return concat(chunks);
}

/** The script in a file, or on standard input. */
export function readSource(path: string, bytes: Uint8Array = readScriptBytes(path)): Source {
  const name = displayName(path);
  const text = new TextDecoder(detectEncoding(bytes)).decode(bytes);
  requireText(name, text);
  if (bytes.length <= MAX_SCRIPT_BYTES) return sourceOf(name, text);
  throw new PagewalkError(
    "file",
    `${name} is too large: the limit for a script is ${byteSize(MAX_SCRIPT_BYTES)}`,
  );
}

/** Gives an error its place, unless it already has a more exact one. */
export function placed<E>(error: E, source: Source, at: number): E {
  if (error instanceof PagewalkError) (error as PlacedError).place ??= { source, at };
  return error;
}

export function errorAt(
  kind: ErrorKind,
  message: string,
  source: Source,
  at: number,
): PagewalkError {
  return placed(new PagewalkError(kind, message), source, at);
}

export function errorReport(error: unknown): ErrorReport {
  if (!(error instanceof PagewalkError)) {
    return { kind: "internal", message: `internal error: ${messageOf(error)}` };
  }
  // A thread's error has a `tid`, and a trace's bad line brings its own `location`.
  const { kind, message, address, place, tid, location = place && locate(place.source, place.at) } =
    error as PlacedError & { tid?: number; location?: Location };
  return { kind, message, address, thread: tid, location };
}

function locate({ name, text }: Source, at: number): Location {
  const lines = text.slice(0, at).split("\n");
  const start = at - lines[lines.length - 1].length;
  const end = text.indexOf("\n", at);
  return {
    file: name,
    line: lines.length,
    column: at - start + 1,
    text: text.slice(start, end < 0 ? undefined : end),
  };
}
