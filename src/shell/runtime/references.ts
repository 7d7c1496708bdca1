/** `refs`: `trace --pages --steps` on a list that was typed. */

import { isWhole, notWhole } from "../../base/arguments.ts";
import { ConfigError } from "../../base/errors.ts";
import { plural } from "../../base/format.ts";
import { shellPath } from "../../base/shell_words.ts";
import type { Values } from "../../flags/flag.ts";
import type { REFS_FLAGS } from "../../flags/refs.ts";
import { replayOptions, timingIn } from "../../flags/replay.ts";
import { may } from "../../io/permissions.ts";
import { replayTrace, type TraceReport } from "../../trace/mod.ts";
import { json } from "../../view/json.ts";
import { traceCsv } from "../../view/trace/csv.ts";
import { drawRefs } from "../../view/trace/refs.ts";
import { drawTrace } from "../../view/trace/results.ts";
import { timed } from "../../view/trace/timed.ts";
import type { TimedReport } from "../../view/reports.ts";

const NUMBER = /^(\d+|0x[\da-f]+)([rw]?)$/i;
const LETTER = /^([a-z])([rw]?)$/i;
/** The whole list with nothing between its pages: `0172327103`, `ABCwA`. */
const RUN = /^(?:(?:\d[rwRW]?){3,}|(?:[A-Z][rw]?){2,}|[a-z]{3,})$/;

/** As at the end of a sentence of an exam. */
const FULL_STOP = /(?<=[\w\]])\s*\.\s*$/;
const FILE_NAME = /^\S*(?:\/|\.[a-z])\S*$/i;

/** With more frames, their bits at every step would swamp the grid and the memory. */
const MAX_STATES = 64;

/** A page number, a letter or an address, and the `r` or `w` that may follow it. */
interface Reference {
  text: string;
  mark: string;
}

type RefsReport = TimedReport & { command: "refs" };

export async function refsReport(
  list: string,
  flags: Values<typeof REFS_FLAGS>,
): Promise<RefsReport> {
  const report = await replayReferences(list, flags);
  const draw = flags.steps ? drawTrace : drawRefs;
  return { command: "refs", ...timed(report, draw, timingIn(flags)) };
}

/** In the REPL, `--json` and `--csv` are for this one command. */
export function withLayout(
  report: RefsReport,
  flags: { json?: boolean; csv?: boolean },
): RefsReport {
  if (flags.json && flags.csv) throw new ConfigError("give --json or --csv, not both");
  if (flags.json) return { ...report, draw: () => [json(report)] };
  return flags.csv ? { ...report, draw: () => traceCsv(report) } : report;
}

async function replayReferences(
  list: string,
  flags: Values<typeof REFS_FLAGS>,
): Promise<TraceReport> {
  const { addresses = false, frames = [3], replace = ["fifo", "lru", "clock", "opt"] } = flags;
  const { items, remarks } = itemsIn(list.replace(FULL_STOP, ""), addresses);
  // With addresses a page may have any size, so the replay is always given page numbers.
  const pageSize = addresses ? onePageSize(flags.pageSize ?? [4096]) : 1;
  const names: Record<number, string> = {};
  const pages = items.map(({ text, mark }) => {
    if (/^\d/.test(text)) return BigInt(text) / BigInt(pageSize) + mark;
    const page = parseInt(text, 36) - 10;
    names[page] ??= text;
    return page + mark;
  });
  const report = await replayTrace("refs", [new TextEncoder().encode(pages.join())], {
    ...replayOptions({
      ...flags,
      frames,
      replace,
      pageSize: addresses ? undefined : flags.pageSize,
    }),
    format: "list",
    radix: "decimal",
    pages: true,
    steps: flags.steps || !flags.csv,
    states: !flags.csv && new Set(frames).size === 1 && Number(frames[0]) <= MAX_STATES,
  });
  if (addresses) restoreAddresses(report, items, pageSize);
  if (remarks.length > 0) report.remarks = remarks;
  if (Object.keys(names).length > 0) report.names = names;
  return report;
}

function onePageSize(sizes: number[]): number {
  if (sizes.length > 1) throw new ConfigError("with --addresses, --page-size takes one size");
  if (isWhole(sizes[0], 1, Number.MAX_SAFE_INTEGER)) return sizes[0];
  throw new ConfigError(notWhole("--page-size", sizes[0], 1));
}

/** Makes a report on page numbers speak of the addresses that they came from. */
function restoreAddresses(report: TraceReport, items: Reference[], pageSize: number): void {
  report.pageNumbers = false;
  report.bareNumbers = false;
  for (const result of report.results) {
    result.pageSize = pageSize;
    result.reach = result.tlbEntries * pageSize;
    for (const [i, step] of (result.steps ?? []).entries()) step.address = Number(items[i].text);
  }
}

function itemsIn(list: string, areAddresses: boolean): { items: Reference[]; remarks: string[] } {
  const isRun = !areAddresses && RUN.test(list.trim());
  const words = list.match(isRun ? /\d[rwRW]?|[A-Z][rw]?|[a-z]/g : /[^\s,;[\]]+/g) ?? [list];
  const shape = !areAddresses && LETTER.test(words[0]) ? LETTER : NUMBER;
  const items = words.map((word) => {
    const [, text, mark] = shape.exec(word) ?? [];
    if (text !== undefined && !(Number(text) > Number.MAX_SAFE_INTEGER)) return { text, mark };
    const takes = areAddresses
      ? "--addresses takes numbers, such as 110,190,205w"
      : "takes page numbers, such as 7,0,1,2w, or else letters, such as A,B,Cw";
    const command = `pagewalk trace ${shellPath(list)}${areAddresses ? "" : " --pages"} --frames 3`;
    const hint = FILE_NAME.test(list) || isFile(list) ? `; for a file, use \`${command}\`` : "";
    throw new ConfigError(`refs ${takes}, not \`${word}\`${hint}`);
  });
  if (!isRun) return { items, remarks: [] };
  const makes = `was taken as a page, which makes ${plural(items.length, "reference")}`;
  const orFile = isFile(list) ? "; for the file of that name, use `trace --pages`" : "";
  const remark = shape === LETTER
    ? `each letter ${makes}${orFile}`
    : `each digit ${makes}; commas keep numbers whole`;
  return { items, remarks: [remark] };
}

/** It does not ask for a permission that has not been given. */
function isFile(path: string): boolean {
  try {
    return may({ name: "read", path }) && Deno.statSync(path).isFile;
  } catch {
    return false;
  }
}
