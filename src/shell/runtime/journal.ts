import type { MachineOptions } from "../../engine/config.ts";
import { fileError } from "../../io/files.ts";
import { replaceFile, sizeOf } from "../../io/replace.ts";
import type { Interruption } from "./interruption.ts";
import { flagsFor } from "../../flags/machine.ts";
import { requireAccess } from "../../io/permissions.ts";

/** The statements given so far, kept for `save`. */
export class Journal {
  readonly #flags: string;
  readonly #lines: string[] = [];
  readonly #warnings = new Set<string>();
  /** What was last saved in each file, by its real path. */
  readonly #saved = new Map<string, string>();
  /** The real paths of the files that the statements have sourced. */
  readonly #sourced = new Set<string>();
  #commands = 0;

  /** The script begins by making the machine that `options` describe. */
  constructor(options: MachineOptions) {
    this.#flags = flagsFor(options).join(" ");
    if (this.#flags !== "") this.#lines.push(`reset ${this.#flags}`);
  }

  record(text: string): void {
    this.#lines.push(text);
    this.#commands++;
  }

  /** For a statement that changed nothing. */
  recordFailed(text: string): void {
    this.#lines.push(text.replace(/^/gm, "# failed: "));
  }

  recordInterrupted(text: string, { done, missing }: Interruption): void {
    this.#lines.push(text.replace(/^/gm, "# interrupted: "));
    if (missing !== undefined) this.#warnings.add(missing);
    if (done.length > 0) this.record(done.join("\n"));
  }

  sourced(realPath: string): void {
    this.#sourced.add(realPath);
  }

  /** `reset default` returns to the command line's flags, which a script cannot set. */
  usedDefaults(): void {
    if (this.#flags !== "") this.#warnings.add(`run it with ${this.#flags}, for \`reset default\``);
  }

  /** Writes a script that builds the same machine, or says why it does not. */
  save(path: string): { commands: number; warnings: string[] } {
    const warnings = [...this.#warnings];
    const lines = [...warnings.map((warning) => `# note: ${warning}`), ...this.#lines, ""];
    const text = lines.join("\n");
    try {
      requireAccess("write", path);
      this.#requireReplaceable(path);
    } catch (error) {
      throw fileError("write", path, error);
    }
    replaceFile(path, text);
    this.#saved.set(Deno.realPathSync(path), text);
    return { commands: this.#commands, warnings };
  }

  /** A file may be replaced only while it holds what this journal saved there. */
  #requireReplaceable(path: string): void {
    const size = sizeOf(path);
    if (size === undefined) return;
    const realPath = Deno.realPathSync(path);
    const saved = this.#saved.get(realPath);
    if (size > 0 && (saved === undefined || saved !== Deno.readTextFileSync(path))) {
      const why = saved === undefined ? "already exists" : "has changed since it was saved";
      throw new Error(`it ${why}; save under another name`);
    }
    if (this.#sourced.has(realPath)) {
      throw new Error("the commands source it, so it would source itself; save under another name");
    }
  }
}
