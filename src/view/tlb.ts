/** A TLB's entries and counters, for `tlb` and `tlb stats`. */

import type { Config } from "../engine/config.ts";
import { byteSize, grouped, hex, plural } from "../base/format.ts";
import type { ThreadName } from "../engine/events.ts";
import { bar, columns, columnsThatFit, paragraph, percent, width } from "./layout.ts";
import type { StatsReport, TlbReport } from "./reports.ts";
import type { Paint } from "./style.ts";

const MAX_ROWS = 16;
const BAR = 30;

/** `direct-mapped`, `4-way, LRU`. */
export function tlbShape(
  { tlbEntries, tlbWays, tlbPolicy }: Pick<Config, "tlbEntries" | "tlbWays" | "tlbPolicy">,
): string {
  if (tlbWays === 1) return "direct-mapped";
  const policy = tlbPolicy === "random" ? tlbPolicy : tlbPolicy.toUpperCase();
  return `${tlbWays === tlbEntries ? "fully associative" : `${tlbWays}-way`}, ${policy}`;
}

export function drawTlb(report: TlbReport, paint: Paint): string[] {
  const { owner, config, entries, large, largePageSize, hasEnded } = report;
  const valid = (count: number, size: number): string =>
    `${grouped(count)} of ${plural(size, "entry", "entries")} valid`;
  const title = `TLB of ${threadName(owner)}: ${valid(entries.length, config.tlbEntries)} (${
    tlbShape(config)
  })`;
  const ended = `This is how ${
    threadName(owner)
  } left it when it ended. No later change has reached it.`;
  const largeTitle = `for large pages of ${byteSize(largePageSize)}: ${
    valid(large.length, config.largeTlbEntries)
  }`;
  return [
    title,
    ...hasEnded ? paragraph(ended) : [],
    ...entryRows(entries, config.pageSize, report, paint),
    ...large.length === 0
      ? []
      : ["", largeTitle, ...entryRows(large, largePageSize, report, paint)],
  ];
}

function entryRows(
  entries: TlbReport["entries"],
  pageSize: number,
  { owner, all }: TlbReport,
  paint: Paint,
): string[] {
  if (entries.length === 0) return [];
  const shown = all ? entries : entries.slice(0, MAX_ROWS);
  const [head, ...rows] = columnsThatFit(
    [
      [
        "slot",
        "set",
        "tag",
        "page number",
        "frame number",
        "page",
        "frame",
        ...entries[0].pid ? ["pid"] : [],
      ],
      ...shown.map(({ slot, set, tag, page, frame, pid }) =>
        [
          slot,
          set,
          hex(tag),
          page / pageSize,
          frame / pageSize,
          hex(page),
          hex(frame),
          ...pid ? [pid] : [],
        ]
          .map(String)
      ),
    ],
    "rrrrrrrr",
    [4, 3, 0],
  );
  const more = entries.length - shown.length;
  const ask = owner === "main" ? "tlb all" : `tlb ${owner} all`;
  return [
    paint("dim", head),
    ...rows,
    ...(more > 0
      ? [paint("dim", `… ${plural(more, "more entry", "more entries")}: \`${ask}\``)]
      : []),
  ];
}

export function drawStats(report: StatsReport, paint: Paint): string[] {
  const { lookups, hits, misses, compulsory, missRate, large, shootdowns } = report;
  const lines = columns([
    ["lookups", grouped(lookups)],
    ["hits", grouped(hits)],
    ["misses", grouped(misses)],
    ["miss rate", percent(missRate)],
    ...shootdowns > 0 ? [["shootdowns", grouped(shootdowns)]] : [],
  ], "lr");
  const cause = `  ${grouped(compulsory)} compulsory`;
  const length = Math.max(Math.min(width() - lines[0].length - 2 - cause.length, BAR), 4);
  lines[1] += `  ${paint("green", bar(lookups === 0 ? 0 : hits / lookups, length))}`;
  lines[2] += `  ${paint("red", bar(missRate, length))}${cause}`;
  if (large.lookups > 0) {
    const counts = `${plural(large.lookups, "lookup")}, ${plural(large.misses, "miss", "misses")}`;
    lines.push(`of these, for large pages: ${counts}`);
  }
  return report.threads.length > 1 ? [...lines, "", ...shares(report, paint)] : lines;
}

/** Each thread's counts, in several tables side by side when there are many. */
function shares({ threads }: StatsReport, paint: Paint): string[] {
  const [head, ...rows] = columns([
    ["thread", "lookups", "misses"],
    ...threads.map((
      share,
    ) => [String(share.thread), grouped(share.lookups), grouped(share.misses)]),
  ], "rrr");
  const gap = " │ ";
  const fit = Math.max(Math.floor((width() + gap.length) / (head.length + gap.length)), 1);
  const across = Math.min(Math.ceil(rows.length / MAX_ROWS), fit);
  const height = Math.ceil(rows.length / across);
  return [
    paint("dim", Array(across).fill(head).join(gap)),
    ...rows.slice(0, height).map((_, y) => rows.filter((_, i) => i % height === y).join(gap)),
  ];
}

export function threadName(thread: ThreadName): string {
  return thread === "main" ? "the main thread" : `thread ${thread}`;
}
