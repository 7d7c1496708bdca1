/**
 * The flags that shape a machine, for the command line and for `reset` alike. They only read a
 * number. Its range is for the engine to check.
 */

import { ConfigError } from "../base/errors.ts";
import { alternatives, flagSize } from "../base/format.ts";
import {
  ALLOCATORS,
  type MachineOptions,
  PAGINGS,
  TLB_POLICIES,
  TLB_SWITCHES,
} from "../engine/config.ts";
import {
  MACHINE_POLICIES,
  POLICY_NAMES,
  type PolicyName,
  type Replacement,
} from "../engine/policies.ts";
import { type Flag, flagName, type ValueType } from "./flag.ts";
import { levelBitsIn, numberIn, SWITCH, valueType } from "./values.ts";

const SIZE = valueType("size", "a positive size such as 4096, 0x1000 or 4K", numberIn);
const NUMBER = valueType("n", "a positive number", numberIn);
const LEVELS = valueType(
  "n",
  "a positive number or each one's bits, such as 8,12",
  (word) => levelBitsIn(word) ?? numberIn(word),
);

function numberOr<Word extends string>(other: Word): ValueType<number | Word> {
  const read = (word: string): number | Word | undefined => word === other ? other : numberIn(word);
  return valueType("n", `a positive number or ${other}`, read, [other]);
}

function oneOf<Name extends string>(names: readonly Name[]): ValueType<Name> {
  const read = (word: string): Name | undefined => names.find((name) => name === word);
  return valueType("name", names.join(" or "), read, names);
}

/** What textbooks also call some policies. */
const OTHER_NAMES: [RegExp, PolicyName][] = [
  [/^(?:optimal|optimum|min|belady)$/i, "opt"],
  [/^(?:second|2nd)[-_ ]?chance$/i, "clock"],
];

/** Any policy, a replay's too. */
export const POLICY: ValueType<PolicyName> = {
  ...oneOf(POLICY_NAMES),
  parse(text, flag): PolicyName {
    const [, meant] = OTHER_NAMES.find(([other]) => other.test(text.trim())) ?? [];
    if (meant === undefined) return oneOf(POLICY_NAMES).parse(text, flag);
    throw new ConfigError(`${flag} has no \`${text}\`; did you mean \`${meant}\`?`);
  },
};

export const MACHINE_FLAGS = {
  pageSize: { value: SIZE, help: "a power of two, 16 to 16M (default 4K)" },
  memory: { value: SIZE, help: "up to 4G, or 16G above 32 bits (default 1G)" },
  addressBits: { value: NUMBER, help: "5 to 48 (default 32)" },
  levels: { value: LEVELS, help: "1 to 5, or bits such as 8,12 (default 2; 4 above 32 bits)" },
  tlbEntries: { value: NUMBER, help: "1 to 65536 (default 512)" },
  tlbWays: { value: numberOr("full"), help: "a divisor of the entries, or full (default 1)" },
  tlbPolicy: { value: oneOf(TLB_POLICIES), help: "lru, fifo or random (default lru)" },
  tlbSwitch: {
    value: oneOf(TLB_SWITCHES),
    help: "flush or tagged, when the process changes (default flush)",
  },
  largeTlbEntries: { value: NUMBER, help: "for large pages, 1 to 1024 (default 32)" },
  seed: { value: NUMBER, help: "for the random policies (default 1)" },
  allocator: { value: oneOf(ALLOCATORS), help: "paged or packed (default paged)" },
  paging: { value: oneOf(PAGINGS), help: "eager or demand (default eager)" },
  frames: {
    value: numberOr("all"),
    help: "the most data pages in RAM; implies demand (default all)",
  },
  replace: {
    // A replay's policy is let through, so that the engine can say why a machine cannot have it.
    value: { ...POLICY, words: MACHINE_POLICIES } as ValueType<Replacement>,
    help: `${alternatives(MACHINE_POLICIES)} (default clock)`,
  },
  swap: { value: SIZE, help: "the emulated disk (default 1G)" },
  textbook: {
    value: SWITCH,
    help: "keep the tables above the memory, so that map may use page 0 and any frame",
  },
} satisfies { [Key in keyof MachineOptions]-?: Flag<MachineOptions[Key]> };

/** The flags that give `options`. */
export function flagsFor(options: Partial<Record<keyof MachineOptions, unknown>>): string[] {
  return Object.entries(MACHINE_FLAGS).flatMap(([key, flag]) => {
    const value = options[key as keyof MachineOptions];
    if (value === undefined || value === false) return [];
    if (value === true) return [flagName(key)];
    return [`${flagName(key)} ${flag.value === SIZE ? flagSize(Number(value)) : value}`];
  });
}
