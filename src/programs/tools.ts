/** The programs that `profile` runs. Nothing else in pagewalk runs any. */

import { delimiter, join } from "node:path";
import { messageOf, PagewalkError } from "../base/errors.ts";
import { environment, may, requireAccess } from "../io/permissions.ts";

const PACKAGES = { valgrind: "valgrind", addr2line: "binutils", nm: "binutils" };
export type Tool = keyof typeof PACKAGES;

/** Throws unless every tool is installed and may be run, and so may `program`. */
export function requireTools(program: string): void {
  if (Deno.build.os !== "linux") throw failure("profile needs Valgrind on Linux");
  if (!may({ name: "env" })) throw failure("Deno needs --allow-env for profile");
  for (const [tool, name] of Object.entries(PACKAGES)) {
    if (whyNotRunnable(tool) !== undefined) {
      throw failure(
        `profile needs ${tool}, which is not on the PATH; install ${name}, as with ` +
          `\`sudo apt install ${name}\` or \`sudo dnf install ${name}\``,
      );
    }
    if (!may({ name: "run", command: tool })) {
      throw failure(`Deno needs --allow-run=${Object.keys(PACKAGES)} for profile`);
    }
  }
  const problem = whyNotRunnable(program);
  if (problem !== undefined) throw failure(`cannot run ${program}: ${problem}`);
}

export function failure(message: string): PagewalkError {
  return new PagewalkError("program", message);
}

function whyNotRunnable(program: string): string | undefined {
  if (program.includes("/")) return whyNotExecutable(program);
  const folders = (environment("PATH") ?? "").split(delimiter);
  if (folders.some((folder) => whyNotExecutable(join(folder, program)) === undefined)) return;
  const isHere = whyNotExecutable(`./${program}`) === undefined;
  return `it is not on the PATH${isHere ? `; for the one here, write ./${program}` : ""}`;
}

function whyNotExecutable(path: string): string | undefined {
  try {
    requireAccess("read", path);
    const { isFile, mode } = Deno.statSync(path);
    if (!isFile) return "it is not a file";
    return ((mode ?? 0) & 0o111) === 0 ? "it is not executable; try `chmod +x`" : undefined;
  } catch (error) {
    return error instanceof Deno.errors.NotFound ? "no such file" : messageOf(error);
  }
}

/**
 * The variables that tools and program do not get. Unless it may run anything, Deno starts nothing
 * with those that steer the dynamic linker.
 */
export function withheldVariables(): string[] {
  return may({ name: "run" })
    ? []
    : Object.keys(Deno.env.toObject()).filter((name) => /^(?:DY)?LD_/i.test(name));
}

export function toolEnvironment(): Record<string, string> {
  const withheld = withheldVariables();
  return Object.fromEntries(
    Object.entries(Deno.env.toObject()).filter(([name]) => !withheld.includes(name)),
  );
}

/** A tool with its output piped, out of reach of the terminal's Ctrl-C. */
export function toolCommand(tool: Tool, args: string[], stdin: "piped" | "null"): Deno.Command {
  const env = { clearEnv: true, env: toolEnvironment() };
  return new Deno.Command(tool, {
    args,
    ...env,
    stdin,
    stdout: "piped",
    stderr: "null",
    detached: true,
  });
}
