/** The scripts that ship, for `demo`. */

import { fileURLToPath } from "node:url";
import { ConfigError } from "../../base/errors.ts";
import { didYouMean } from "../../base/suggest.ts";
import { requireAccess } from "../../io/permissions.ts";

const FOLDER = fileURLToPath(new URL("../../../scripts/", import.meta.url));

/** The names of the files with this ending, without it. */
function names(ending: ".vm" | ".ts"): string[] {
  requireAccess("read", FOLDER);
  const files = [...Deno.readDirSync(FOLDER)].map(({ name }) => name);
  return files.filter((name) => name.endsWith(ending)).map((name) => name.slice(0, -3)).sort();
}

const pathOf = (name: string): string => `${FOLDER}${name}.vm`;

/** The path of the TypeScript program that ships under this name, such as `stride.ts`, if any. */
export function programPath(typed: string): string | undefined {
  const name = typed.toLowerCase().replace(/^scripts\//, "");
  const isScript = names(".vm").includes(name);
  const known = names(".ts").find((other) =>
    name === `${other}.ts` || (name === other && !isScript)
  );
  return known && `${FOLDER}${known}.ts`;
}

export function scenarioPath(typed: string): string {
  const name = typed.toLowerCase().replace(/\.vm$/, "").replaceAll("-", "_");
  const known = names(".vm");
  if (known.includes(name)) return pathOf(name);
  if (programPath(typed) !== undefined) {
    throw new ConfigError(`${typed} is a program: run \`pagewalk demo ${typed}\` in your shell`);
  }
  const hint = didYouMean(name, known) || "; `pagewalk demo` lists them";
  throw new ConfigError(`there is no scenario \`${typed}\`${hint}`);
}

/** A scenario is described by the first sentence of its opening comment. */
export function scenarios(): { name: string; description: string }[] {
  return names(".vm").map((name) => {
    const text = Deno.readTextFileSync(pathOf(name)).replace(/\r?\n# /g, " ");
    return { name, description: /^# (.*?\.)\s/.exec(text)?.[1] ?? "" };
  });
}
