import { plural } from "../../base/format.ts";
import type { TraceResult } from "../../trace/replay/replay.ts";

const LOADING = "The access that loads a page sets its accessed bit.";
const TIES = "A tie goes against the page loaded longest ago.";
const USES = "uses since it was loaded, that one included.";

/** A policy's rule, where courses differ on it. */
export function ruleOf({ replace = "clock", tick = 0 }: TraceResult): string | undefined {
  const every = `After every ${tick === 1 ? "reference" : plural(tick, "reference")} (--tick)`;
  const rules: Record<string, string> = {
    "clock": LOADING,
    "clock-cold": "The access that loads a page leaves its accessed bit clear.",
    "lifo": "It evicts the page loaded last.",
    "mru": "It evicts the page used last.",
    "lfu": `It evicts the page with the fewest ${USES} ${TIES}`,
    "mfu": `It evicts the page with the most ${USES} ${TIES}`,
    "clock-dirty": "The hand starts at frame 0, and rests after the last victim. It goes round " +
      "for a page neither accessed nor dirty, then for one not accessed, clearing the accessed " +
      `bits that it passes, and so on. ${LOADING}`,
    "nru": `It evicts from the lowest class, 2 × accessed + dirty. ${every} the accessed bits ` +
      `are cleared. ${LOADING} ${TIES}`,
    "aging": `It evicts the lowest in accessed bit, and then in counter. ${every} each counter ` +
      `shifts right and takes the bit on top, which is cleared. ${LOADING} Its counter starts ` +
      `at 0. ${TIES}`,
  };
  return rules[replace];
}
