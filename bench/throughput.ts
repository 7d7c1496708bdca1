import { flagSize } from "../src/base/format.ts";
import { type Pattern, PATTERNS, translated, untranslated } from "./access.ts";
import type { Comparison } from "./work.ts";

const made: Record<string, Pattern> = {};
const pattern = (name: string): Pattern => made[name] ??= PATTERNS[name]();

/** Translation throughput for each depth of table, access pattern and page size. */
export const THROUGHPUT: Comparison[] = [2, 4].flatMap((levels) =>
  Object.keys(PATTERNS).flatMap((name) =>
    [4, 8, 16, 64, 256, 2048].map((kib): Comparison => ({
      name: `${levels} levels, ${name}, ${flagSize(kib * 1024)}`,
      baseline: ["untranslated read", () => untranslated(pattern(name))],
      subject: () =>
        translated(pattern(name), { pageSize: kib * 1024, addressBits: levels === 2 ? 32 : 48 }),
    }))
  )
);
