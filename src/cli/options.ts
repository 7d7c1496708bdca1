/**
 * Turns tables of flags into commander's options.
 *
 * A machine flag may stand before or after the subcommand, so commander has each of those once, on
 * the program itself. A subcommand's table says which of them it takes.
 */

import { type Command, Option } from "commander";
import { ConfigError } from "../base/errors.ts";
import {
  countingText,
  type Flag,
  flagName,
  type FlagTable,
  type FlagTexts,
} from "../flags/flag.ts";
import { MACHINE_FLAGS } from "../flags/machine.ts";
import { printable } from "../view/style.ts";
import type { Subcommand } from "./subcommand.ts";
import { writeLines } from "./terminal.ts";

/** The text of each flag, by key, for every time that it was given. */
export class TypedFlags {
  readonly #texts = new Map<string, string[]>();

  /** Makes `command` accept these flags, and record them here. */
  accept(command: Command, table: FlagTable): void {
    for (const [key, flag] of Object.entries(table)) {
      const option = optionFor(key, flag);
      command.addOption(option);
      command.on(`option:${option.name()}`, (text = "") => {
        this.#texts.getOrInsert(key, []).push(text);
      });
    }
  }

  /** Gives a subcommand its own flags, and its help. */
  declare(command: Command, { flags, epilogue }: Subcommand): void {
    const own = Object.entries(flags).filter(([key]) => !(key in MACHINE_FLAGS));
    this.accept(command, Object.fromEntries(own));
    const shared = Object.entries(MACHINE_FLAGS)
      .filter(([key]) => flags[key]?.help !== undefined)
      .map(([key, { value }]) => optionFor(key, { value, help: flags[key].help }));
    const json = new Option("--json", "print JSON");
    command.configureHelp({ visibleOptions: () => [...shared, ...command.options, json, HELP] });
    if (epilogue !== undefined) command.addHelpText("after", `\n${epilogue}`);
  }

  /** The texts that count. It speaks up about a flag that was given twice, or has no meaning. */
  textsFor(name: string, { flags, isStrict }: Pick<Subcommand, "flags" | "isStrict">): FlagTexts {
    const counting: FlagTexts = {};
    for (const [key, texts] of this.#texts) {
      const flag = flagName(key);
      counting[key] = countingText(flags[key], texts);
      if (key in MACHINE_FLAGS && !(key in flags)) {
        if (isStrict) throw new ConfigError(`${name} takes no ${flag}`);
        note(`${flag} means nothing to ${name}`);
      }
      const { placeholder, isList, repeats } = flags[key]?.value ?? {};
      if (texts.length < 2 || placeholder === undefined || repeats) continue;
      const list = isList ? `; for all, write ${flag} ${texts}` : "";
      note(`${flag} was given ${texts.length} times, and only ${counting[key]} counts${list}`);
    }
    return counting;
  }
}

export const HELP = new Option("-h, --help", "show this");

function optionFor(key: string, { value: { placeholder }, help }: Flag): Option {
  return new Option(flagName(key) + (placeholder === undefined ? "" : ` <${placeholder}>`), help);
}

function note(text: string): void {
  writeLines(Deno.stderr, [printable(`note: ${text}`)]);
}
