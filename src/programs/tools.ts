/** Which programs are there and may be run. Only this folder starts any. */

import { delimiter, join } from "node:path";
import { messageOf, PagewalkError } from "../base/errors.ts";
import { environment, may, requireAccess } from "../io/permissions.ts";
import { HOW_TO_ALLOW } from "../io/permissions.ts";

const PACKAGES: Record<string, string> = { addr2line: "binutils", nm: "binutils", cc: "gcc" };

/** The C compiler and any flags for it: `$CC`, as in `CC="gcc -O2"`, or else `cc`. */
export function compiler(): string[] {
  const command = environment("CC")?.trim() || "cc";
  // A path may have a space in it.
  if (whyNotRunnable(command) === undefined) return [command];
  const words = command.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

/** Whether Deno lets it run anything, which signalling a group and setting `LD_*` need too. */
export function mayRunAnything(): boolean {
  return may({ name: "run" });
}

/** Throws unless the tools that the command `user` needs are installed and may be run. */
export function requireTools(user: string, tools: string[]): void {
  if (Deno.build.os !== "linux") throw failure(`${user} needs Linux`);
  if (!may({ name: "env" })) throw failure(`Deno needs --allow-env for ${user}`);
  for (const tool of tools) {
    if (whyNotRunnable(tool) !== undefined) {
      const name = PACKAGES[tool] ?? tool;
      throw failure(
        `${user} needs ${tool}, which is not on the PATH; install ${name}, as with ` +
          `\`sudo apt install ${name}\` or \`sudo dnf install ${name}\``,
      );
    }
    if (!may({ name: "run", command: tool })) throw needsPermission(user, tools);
  }
}

/** `tools` are the least that would do, if that is less than all. */
export function needsPermission(user: string, tools: string[] = []): PagewalkError {
  const least = tools.length > 0 ? ` (at least --allow-run=${tools})` : "";
  return failure(`Deno needs --allow-run for ${user}${least}; ${HOW_TO_ALLOW}`);
}

export function failure(message: string): PagewalkError {
  return new PagewalkError("program", message);
}

export function whyNotRunnable(program: string): string | undefined {
  if (program.includes("/")) return whyNotExecutable(program);
  if (onPath(program) !== undefined) return;
  const isHere = whyNotExecutable(`./${program}`) === undefined;
  return `it is not on the PATH${isHere ? `; for the one here, write ./${program}` : ""}`;
}

/** Where a program is, by its name. */
export function onPath(name: string): string | undefined {
  return (environment("PATH") ?? "").split(delimiter).map((folder) => join(folder, name))
    .find((path) => whyNotExecutable(path) === undefined);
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
 * The variables that programs do not get. Unless it may run anything, Deno starts nothing with
 * those that steer the dynamic linker.
 */
export function withheldVariables(): string[] {
  if (mayRunAnything()) return [];
  return Object.keys(Deno.env.toObject()).filter((name) => /^(?:DY)?LD_/i.test(name));
}

/** Without DEBUGINFOD_URLS, with which Valgrind would fetch debug information from the network. */
export function toolEnvironment(): Record<string, string> {
  const withheld = [...withheldVariables(), "DEBUGINFOD_URLS"];
  return Object.fromEntries(
    Object.entries(Deno.env.toObject()).filter(([name]) => !withheld.includes(name)),
  );
}
