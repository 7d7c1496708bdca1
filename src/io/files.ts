/** Reading files and standard input, with errors that a user can act on. */

import { messageOf, PagewalkError } from "../base/errors.ts";
import { environment, requireAccess } from "./permissions.ts";

/** The name of standard input on the command line, and in messages. */
export const STDIN = "-";
const CHUNK_BYTES = 256 * 1024;

export function displayName(path: string): string {
  return path === STDIN ? "<stdin>" : path;
}

export function homeDirectory(): string | undefined {
  return environment("HOME") ?? environment("USERPROFILE");
}

/** A path with a leading `~` as a shell takes it. */
export function expandHome(path: string): string {
  const home = homeDirectory();
  return home === undefined ? path : path.replace(/^~(?=$|[\\/])/, () => home);
}

/** Says why a file operation failed, without the operating system's jargon. */
export function fileError(verb: string, path: string, error: unknown): PagewalkError {
  // Such a character is shown as its escape, so `"C:\new"` would look as if it had been understood.
  // deno-lint-ignore no-control-regex
  const hint = /[\0\t\n\r\x1b]/.test(path)
    ? "; in double quotes \\n, \\t and the like are escapes, so put a Windows path in single quotes"
    : "";
  return new PagewalkError("file", `cannot ${verb} ${displayName(path)}: ${causeOf(error)}${hint}`);
}

function causeOf(error: unknown): string {
  if (error instanceof Deno.errors.NotFound) return "no such file or directory";
  if (error instanceof Deno.errors.IsADirectory) return "it is a directory";
  if (error instanceof Deno.errors.PermissionDenied) return "permission denied";
  // After the number Deno names its own call, and the path again.
  return messageOf(error).replace(/ \(os error \d+\).*/s, "");
}

/** The bytes of a file or of standard input, in chunks. Each overwrites the one before. */
export function* readChunks(path: string): Generator<Uint8Array> {
  try {
    if (path !== STDIN) requireAccess("read", path);
    using opened = path === STDIN ? undefined : Deno.openSync(path);
    const file = opened ?? Deno.stdin;
    const buffer = new Uint8Array(CHUNK_BYTES);
    for (let size = file.readSync(buffer); size !== null; size = file.readSync(buffer)) {
      yield buffer.subarray(0, size);
    }
  } catch (error) {
    throw fileError("read", path, error);
  }
}

/** `readChunks`, letting signals in meanwhile. When `signal` aborts, the input ends there. */
export async function* streamChunks(path: string, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  try {
    if (path !== STDIN) requireAccess("read", path);
    using opened = path === STDIN ? undefined : Deno.openSync(path);
    const file = opened ?? Deno.stdin;
    const isFile = opened?.statSync().isFile === true;
    const buffer = new Uint8Array(CHUNK_BYTES);
    for (let due = Date.now() + 100; !signal.aborted;) {
      const size = isFile ? file.readSync(buffer) : await unlessAborted(file.read(buffer), signal);
      // A Ctrl-C also ends the other side of a pipe, and that end may be noticed first.
      if (size === null) return isFile ? undefined : await pause(10);
      yield buffer.subarray(0, size);
      if (Date.now() < due) continue;
      await pause(0);
      due = Date.now() + 100;
    }
  } catch (error) {
    throw fileError("read", path, error);
  }
}

/** The next line of standard input, or undefined at its end. It reads no further. */
export function readLine(): string | undefined {
  const bytes: number[] = [];
  const byte = new Uint8Array(1);
  while (Deno.stdin.readSync(byte) !== null) {
    if (byte[0] === 0x0a) return new TextDecoder().decode(Uint8Array.from(bytes));
    bytes.push(byte[0]);
  }
  return undefined;
}

function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Gives null as soon as `signal` aborts. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T | null> {
  const { promise, resolve, reject } = Promise.withResolvers<T | null>();
  const abort = (): void => resolve(null);
  signal.addEventListener("abort", abort);
  work.then(resolve, reject);
  return promise.finally(() => signal.removeEventListener("abort", abort));
}

export function concat(chunks: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}
