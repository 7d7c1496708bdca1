/** What each subcommand's file provides. */

import { ConfigError } from "../base/errors.ts";
import { type FlagTable, type FlagTexts, parseFlags, type Values } from "../flags/flag.ts";
import { verdict } from "./terminal.ts";

/** Every subcommand takes `--json` beside the flags of its table. */
export type Given<Table extends FlagTable> = Values<Table> & { json: boolean };

export interface Subcommand {
  /** It includes the machine flags that the subcommand takes, with what they mean there. */
  flags: FlagTable;
  /** Whether any other machine flag is an error. Otherwise it only gets a note. */
  isStrict?: boolean;
  /** What `--help` says after the flags. */
  epilogue?: string;
  /** Returns the exit code. */
  run(operands: string[], texts: FlagTexts): Promise<number>;
}

interface Definition<Table extends FlagTable> extends Pick<Subcommand, "isStrict" | "epilogue"> {
  flags: Table;
  /** Returns the exit code, or nothing for the one that is known already. */
  run(operands: string[], flags: Given<Table>): Promise<number | void> | void;
}

/** Gives `run` its flags parsed, and typed as the table has them. */
export function subcommand<Table extends FlagTable>(definition: Definition<Table>): Subcommand {
  return {
    ...definition,
    async run(operands, texts): Promise<number> {
      const json = texts.json !== undefined;
      if (json && texts.csv !== undefined) throw new ConfigError("give --json or --csv, not both");
      return await definition.run(operands, { ...parseFlags(definition.flags, texts), json }) ??
        verdict.code;
    },
  };
}
