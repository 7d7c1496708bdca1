/** The flags of `calc`, for the command line and for the REPL alike. */

import type { CalcOptions } from "../calc/mod.ts";
import type { Flag } from "./flag.ts";
import { levelBitsIn, literalIn, RATE, TIME, valueType } from "./values.ts";

/** A whole number from 1, exact however large it is. */
function exactIn(word: string): bigint | undefined {
  const number = literalIn(word);
  const isPositive = number !== undefined && typeof number !== "object" && number > 0;
  return isPositive ? BigInt(number) : undefined;
}

function countIn(word: string): number | undefined {
  const count = exactIn(word);
  return count === undefined ? undefined : Number(count);
}

const SIZE = valueType("size", "a size such as 4096 or 4K", exactIn);
const EXACT_COUNT = valueType("n", "a whole number from 1", exactIn);
const COUNT = valueType("n", "a whole number from 1", countIn);
const WAYS = valueType(
  "n",
  "a whole number from 1, or full",
  (word) => word === "full" ? word : exactIn(word),
  ["full"],
);
const LEVELS = valueType(
  "n",
  "a count, a list such as 8,12, or fit",
  (word) => word === "fit" ? word : levelBitsIn(word) ?? countIn(word),
);

/** `trace` and `refs` take these too. */
export const TIME_FLAGS = {
  tlbTime: { value: TIME, help: "a lookup in the TLB, such as 2ns (default 0)" },
  memoryTime: { value: TIME, help: "an access to memory, such as 0.1us (default 0)" },
  faultTime: { value: TIME, help: "a page fault, such as 8ms (default: as a TLB miss)" },
};

export const CALC_FLAGS = {
  addressBits: { value: COUNT, help: "1 to 64 (default 32)" },
  pageSize: { value: SIZE, help: "any power of two (default 4K)" },
  entryBytes: {
    value: EXACT_COUNT,
    help: "of a page table's entry (default 4, or 8 above 32 bits)",
  },
  levels: {
    value: LEVELS,
    help: "a count, each one's bits as in 8,12, or fit (default 2, or 4 above 32 bits)",
  },
  mapped: { value: SIZE, help: "gives the least tables for this much, from address 0" },
  memory: { value: SIZE, help: "gives the frames, and a physical address's bits" },
  tlbEntries: { value: EXACT_COUNT, help: "for the TLB's reach (default 512)" },
  tlbWays: { value: WAYS, help: "a number or full; gives the bits of a tag and of a set" },
  ...TIME_FLAGS,
  accessTime: {
    value: TIME,
    help: "solves for the fault rate, or without --fault-time the hit rate",
  },
  hitRate: { value: RATE, help: "such as 90% or 0.9 (default 100%)" },
  faultRate: { value: RATE, help: "such as 1/1000 (default 0)" },
} satisfies { [Key in keyof CalcOptions]-?: Flag<CalcOptions[Key]> };
