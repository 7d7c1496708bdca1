// @ts-nocheck: tests need no types
/**
 * Runs the `console` blocks of the docs. A line that starts with `pagewalk> ` goes to a shell that
 * lasts for the whole page, and one that starts with `$ ` goes to `sh`. Run as a program, this
 * rewrites the docs with what was printed.
 */

import { dirname } from "node:path";
import { promptFor } from "../../src/view/prompt.ts";
import { PERMITTED } from "./permissions.ts";
import { execute, PAGEWALK, pagewalk, ROOT, Shell } from "./shell.ts";

const PROMPT = /^pagewalk(\[\w+\])?> /;

export const PAGES = !PERMITTED ? [] : [
  "README.md",
  ...[...Deno.readDirSync(`${ROOT}docs`)].map(({ name }) => `docs/${name}`).filter((page) =>
    page.endsWith(".md")
  ),
];

export function readPage(page: string) {
  return Deno.readTextFileSync(ROOT + page);
}

/** The page, with the output in its transcripts made afresh. */
export async function rerun(page: string) {
  const shell = new Shell();
  const lines = [];
  let inTranscript = false;
  for (const line of readPage(page).split("\n")) {
    if (line.startsWith("```")) inTranscript = line === "```console";
    if (!inTranscript || line === "```console") lines.push(line);
    else if (PROMPT.test(line)) {
      const typed = line.replace(PROMPT, "");
      lines.push(promptFor(shell.session) + typed, ...(await shell.run(typed)).lines);
    } else if (line.startsWith("$ ")) lines.push(line, await inSh(line.slice(2)));
  }
  return lines.join("\n");
}

async function inSh(typed: string) {
  // A chart must not land in the clone.
  const command = typed.replace(/ --svg \S+/, "");
  // Plain words need no shell, and so no process.
  if (/^pagewalk [\w ,./%=-]+$/.test(command)) {
    const { out, err } = await pagewalk(command.split(" ").slice(1));
    return (out + err).trimEnd();
  }
  const script = `pagewalk() { ${
    PAGEWALK.map((word) => `'${word}'`).join(" ")
  } "$@"; }; exec 2>&1; ${command}`;
  const PATH = `${dirname(Deno.execPath())}:${Deno.env.get("PATH")}`;
  return (await execute(["sh", "-c", script], { env: { PATH, NO_COLOR: "1" } })).out.trimEnd();
}

if (import.meta.main) {
  for (const page of PAGES) Deno.writeTextFileSync(ROOT + page, await rerun(page));
}
