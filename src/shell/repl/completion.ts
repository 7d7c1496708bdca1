/** What Tab offers. */

import { expandHome } from "../../io/files.ts";
import { GUIDES } from "../commands/guides.ts";
import { requireAccess } from "../../io/permissions.ts";
import { UNPRINTABLE } from "../../view/style.ts";
import { keywordsOf, secondWords } from "../syntax/arguments.ts";
import { findCommand, FIRST_WORDS } from "../commands/mod.ts";
import { type Scope, variableNames } from "../runtime/evaluate.ts";
import { flagName, flagNames } from "../../flags/flag.ts";
import { SWEEP_HEAD } from "../syntax/parser.ts";

/** The ways to go on from the text before the cursor, and the part of it that they replace. */
export function complete(line: string, scope: Scope): [string[], string] {
  const offer = (choices: readonly string[], typed: string): [string[], string] => [
    [...new Set(choices)].filter((choice) => choice.startsWith(typed)).sort(),
    typed,
  ];
  const variable = /\$\w*$/.exec(line)?.[0];
  if (variable) return offer(variableNames(scope).map((name) => `$${name}`), variable);

  const statement = line.replace(/^.*[;{}]/, "")
    .replace(/^\s*(?:expect\s+fail\s+)?(?:let\s+\w+\s*=\s*)?/i, "");
  const path = (/^(?:source|save)\s+["']?(.*)$/i.exec(statement) ??
    /^open\s+(?:.*--registers\s+)?(\S*)$/i.exec(statement))?.[1];
  if (path !== undefined) return offer(paths(path), path);
  const words = statement.split(/\s+/);
  const typed = words.pop() ?? "";
  return offer(wordsAfter(words).map((word) => `${word} `), typed);
}

function wordsAfter(words: string[]): readonly string[] {
  const name = words[0]?.toLowerCase();
  if (name === undefined) return FIRST_WORDS;
  if (name === "help") return [...FIRST_WORDS, ...GUIDES.map((guide) => guide.name), "all"];
  if (name === "expect") return words.length === 1 ? ["fail"] : [];
  const command = name === "sweep" ? SWEEP_HEAD : findCommand(words.join(" ")) ?? findCommand(name);
  if (command === undefined) return [];
  if (command.flags !== undefined) {
    const [, last] = Object.entries(command.flags).find(([key]) =>
      flagName(key) === words.at(-1)
    ) ?? [];
    if (last?.value.placeholder !== undefined) return last.value.words ?? [];
    return [...flagNames(command.flags), ...keywordsOf(command)];
  }
  return words.length === 1 ? secondWords(command) : keywordsOf(command);
}

function paths(typed: string): string[] {
  const folder = typed.slice(0, typed.lastIndexOf("/") + 1);
  const showHidden = typed[folder.length] === ".";
  try {
    const path = expandHome(folder) || ".";
    requireAccess("read", path);
    return [...Deno.readDirSync(path)]
      .filter(({ name }) => (showHidden || name[0] !== ".") && name.search(UNPRINTABLE) < 0)
      .map(({ name, isDirectory }) => folder + name + (isDirectory ? "/" : ""));
  } catch {
    // A folder that cannot be read has nothing to offer.
    return [];
  }
}
