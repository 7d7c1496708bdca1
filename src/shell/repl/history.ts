import { join } from "node:path";
import { homeDirectory } from "../../io/files.ts";
import { environment, may } from "../../io/permissions.ts";
import { printable } from "../../view/style.ts";
import { replaceFile } from "../../io/replace.ts";

export const HISTORY_LINES = 1000;

/** The lines typed in earlier runs. If the file is out of reach, the REPL does without it. */
export class History {
  readonly #path = historyPath();

  /** Newest first. */
  load(): string[] {
    const path = this.#path;
    if (path === undefined) return [];
    const lines = (attempt(() => Deno.readTextFileSync(path)) ?? "").split(/\r?\n/).filter(Boolean);
    const kept = lines.slice(-HISTORY_LINES);
    if (lines.length > 2 * HISTORY_LINES) attempt(() => replaceFile(path, `${kept.join("\n")}\n`));
    return kept.map((line) => printable(line.replaceAll("\t", " "))).reverse();
  }

  /** Appends at once, so that two REPLs at a time lose nothing. */
  add(line: string): void {
    const path = this.#path;
    if (path === undefined) return;
    const text = `${attempt(() => endsInMidLine(path)) ? "\n" : ""}${line}\n`;
    attempt(() => Deno.writeTextFileSync(path, text, { append: true, mode: 0o600 }));
  }
}

/** A full disk or an editor can leave the last line without its end. */
function endsInMidLine(path: string): boolean {
  using file = Deno.openSync(path);
  const last = new Uint8Array(1);
  file.seekSync(-1, Deno.SeekMode.End);
  return file.readSync(last) === 1 && last[0] !== 0x0a;
}

function historyPath(): string | undefined {
  const home = homeDirectory();
  const path = environment("PAGEWALK_HISTORY") ?? (home && join(home, ".pagewalk_history"));
  return path && may({ name: "read", path }) && may({ name: "write", path }) ? path : undefined;
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
