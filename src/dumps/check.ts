/** Finds the entries of a dump that can only be mistakes. */

import { familyOf } from "./families.ts";
import { type Reason, Right } from "./family.ts";
import { survey, type Visit } from "./survey.ts";
import type { RealTables } from "./tables.ts";

/** More are counted, but not listed. */
const MAX_PROBLEMS = 10_000;

/** No page below this physical address is certainly a mistake, so most need no closer look. */
const FAR = 2n ** 36n;

/** What a parent can take from a page, on x86. */
const LOSSES: [right: Right, reason: Reason, flaw: string][] = [
  [Right.write, "not-writable", "has RW clear, though a page under it is writable"],
  [Right.user, "kernel-page", "has US clear, though a page under it is for user mode"],
  [Right.execute, "not-executable", "has NX set, though a page under it is executable"],
];

export interface TableProblem {
  reason: Reason | "outside";
  entryAddress: bigint;
  raw: bigint;
  /** The first virtual address that it affects. */
  address: bigint;
  message: string;
}

export interface RealCheck {
  ok: boolean;
  tables: number;
  problemCount: number;
  problems: TableProblem[];
}

export function check(tables: RealTables): RealCheck {
  const { levels } = tables.cpu.format;
  const family = familyOf(tables.cpu.format);
  const problems: TableProblem[] = [];
  let problemCount = 0;
  const report = (
    culprit: Visit,
    address: bigint,
    reason: TableProblem["reason"],
    message: string,
  ): void => {
    if (++problemCount > MAX_PROBLEMS) return;
    const entryAddress = tables.addressOf(culprit.table, culprit.index);
    problems.push({ reason, entryAddress, raw: culprit.entry.raw, address, message });
  };
  /** The rights for which each parent has been reported. */
  const blamed = new Map<Visit, number>();

  const count = survey(tables, (one) => {
    const { entry, depth, address, rights, stop } = one;
    if (entry.flaw !== undefined && !entry.isDoubtful) {
      report(one, address, entry.flaw.reason, `the ${levels[depth]} entry ${entry.flaw.text}`);
    } else if (stop === "outside") {
      report(
        one,
        address,
        "outside",
        `the ${levels[depth]} entry's table at ${tables.whyLacking(entry)}`,
      );
    } else if (entry.kind === "page" && entry.target >= FAR) {
      const slip = tables.slipIn(entry);
      if (slip?.isCertain) {
        report(
          one,
          address,
          "reserved-bits",
          `the ${levels[depth]} entry has too wide an address: ${slip.text}`,
        );
      }
    }
    if (entry.kind !== "page" || entry.rights === rights) return;
    for (let above = one.parent; above; above = above.parent) {
      const known = blamed.get(above) ?? 0;
      const taken = entry.rights & ~above.entry.rights & ~known;
      if (taken === 0) continue;
      blamed.set(above, known | taken);
      for (const [right, reason, flaw] of LOSSES) {
        if (
          taken & right && !family.isTakenOnPurpose(right, above.entry, above.depth, above.index)
        ) {
          report(above, address, reason, `the ${levels[above.depth]} entry ${flaw}`);
        }
      }
    }
  });
  return { ok: problemCount === 0, tables: count, problemCount, problems };
}
