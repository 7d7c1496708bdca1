/** Writing a file so that a failure, such as a full disk, cannot destroy what it held. */

import { basename, dirname, join } from "node:path";
import { fileError } from "./files.ts";
import { may, requireAccess } from "./permissions.ts";

/** The size of a regular file. Anything else, and a file that is not there, has none. */
export function sizeOf(path: string): number | undefined {
  requireAccess("read", path);
  const info = infoOf(path);
  return info?.isFile ? info.size : undefined;
}

/**
 * Gives the file at `path` new text, or else throws and leaves it as it was. The text is written
 * beside the file, and then renamed. A link stays a link, and the file keeps its mode.
 */
export function replaceFile(path: string, text: string): void {
  try {
    requireAccess("write", path);
    const old = may({ name: "read", path }) ? infoOf(path) : undefined;
    if (old?.isFile && old.size > 0) writeAside(Deno.realPathSync(path), text, old.mode);
    else writeFirst(path, text);
  } catch (error) {
    throw fileError("write", path, error);
  }
}

function writeAside(path: string, text: string, mode: number | null): void {
  const aside = join(dirname(path), `.${basename(path).slice(0, 50)}.${crypto.randomUUID()}`);
  requireAccess("write", aside);
  // A rename would replace a read-only file, so this asks whether it may be written.
  Deno.openSync(path, { write: true }).close();
  Deno.writeTextFileSync(aside, "", { createNew: true, mode: mode ?? undefined });
  try {
    Deno.writeTextFileSync(aside, text);
    {
      using file = Deno.openSync(aside, { write: true });
      file.syncDataSync();
    }
    Deno.renameSync(aside, path);
  } catch (error) {
    Deno.removeSync(aside);
    throw error;
  }
}

/** For a path that has nothing to lose: a new or empty file, a pipe or a device. */
function writeFirst(path: string, text: string): void {
  using file = Deno.openSync(path, { write: true, create: true, truncate: true });
  try {
    let bytes = new TextEncoder().encode(text);
    while (bytes.length > 0) bytes = bytes.subarray(file.writeSync(bytes));
  } catch (error) {
    // A text that is cut off could be taken for the whole.
    if (file.statSync().isFile) file.truncateSync();
    throw error;
  }
}

function infoOf(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}
