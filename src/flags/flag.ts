/**
 * What a flag is. A command declares its flags in one table, and a row's key is the flag's name:
 * `skipLines` is `--skip-lines`. The help, the parsing, the completion and the type of the parsed
 * values all follow from that table.
 */

/** A kind of value that a flag can take. */
export interface ValueType<T> {
  /** What the value is called in help, such as `size`. A switch has no value, and so none. */
  placeholder?: string;
  /** The words that Tab offers. */
  words?: readonly string[];
  /** Whether the flag takes several values with commas between them. */
  isList?: boolean;
  /** Whether each use of the flag counts. `parse` then gets their texts with a NUL between them. */
  repeats?: boolean;
  /** Throws a `ConfigError` that names `flag`, if `text` is not such a value. */
  parse(text: string, flag: string): T;
}

export interface Flag<T = unknown> {
  value: ValueType<T>;
  /** Without it the flag works, but `--help` does not list it. */
  help?: string;
}

export type FlagTable = Record<string, Flag>;

/** The parsed values of the flags that were given. */
export type Values<Table extends FlagTable> = {
  [Key in keyof Table]?: ReturnType<Table[Key]["value"]["parse"]>;
};

/** The flags that were given, by key, as they were typed. The text of a switch is empty. */
export type FlagTexts = Record<string, string | undefined>;

/** What stands between the texts of a flag that repeats. No command line can hold one. */
export const REPEAT = "\0";

/** The text that counts for a flag, out of those that it was given. */
export function countingText(flag: Flag | undefined, texts: string[]): string | undefined {
  return flag?.value.repeats ? texts.join(REPEAT) : texts.at(-1);
}

/** `--skip-lines` for `skipLines`. */
export function flagName(key: string): string {
  return `--${key.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
}

/** `skipLines` for `--skip-lines`, and `textbook` for `--no-textbook`. */
export function flagKey(name: string): string {
  return name.replace(/^--(?:no-)?/, "").replace(/-(.)/g, (_, letter) => letter.toUpperCase());
}

/** Every way to write the flags of a table in the REPL, where `--no-…` turns a switch off. */
export function flagNames(table: FlagTable): string[] {
  return Object.entries(table).flatMap(([key, { value }]) => {
    const name = flagName(key);
    return value.placeholder === undefined ? [name, name.replace("--", "--no-")] : [name];
  });
}

/** Each flag's name beside its help. */
export function helpRows(table: FlagTable): [name: string, help: string][] {
  return Object.entries(table).map(([key, { help = "" }]) => [flagName(key), help]);
}

/** Parses the flags that the table has. The result has them in the table's order. */
export function parseFlags<Table extends FlagTable>(table: Table, texts: FlagTexts): Values<Table> {
  const values: Record<string, unknown> = {};
  for (const [key, { value }] of Object.entries(table)) {
    const text = texts[key];
    if (text !== undefined) values[key] = value.parse(text, flagName(key));
  }
  return values as Values<Table>;
}
