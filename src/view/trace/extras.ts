/** What `--window` and the times add to any replay. */

import { byteSize, plural } from "../../base/format.ts";
import { accessTimes, questionOf, type Times } from "../../calc/time.ts";
import type { TraceResult } from "../../trace/replay/replay.ts";
import { nanoseconds, timeRows } from "../calc.ts";
import { columns, paragraph, percent, sheet } from "../layout.ts";
import type { Paint } from "../style.ts";
import { labelsOf } from "./labels.ts";

export function drawWorkingSets(results: TraceResult[]): string[] {
  const bySize = new Map(results.map(({ pageSize, workingSet }) => [pageSize, workingSet]));
  const lines = [...bySize].flatMap(([pageSize, set]) =>
    set === undefined ? [] : paragraph(
      `working set of the last ${plural(set.window, "reference")}` +
        `${bySize.size > 1 ? `, in ${byteSize(pageSize)} pages` : ""}: a mean of ` +
        `${set.mean.toFixed(2)} and at most ${plural(set.max, "page")}`,
    )
  );
  return lines.length > 0 ? ["", ...lines] : [];
}

/** The working for one result, or a row for each of several. */
export function drawTimes(results: TraceResult[], times: Times, paint: Paint): string[] {
  if (results.length === 1) return ["", ...sheet(timeRows(questionOf(results[0], times)))];
  const labels = labelsOf(results);
  const rows = results.map((result) => {
    const question = questionOf(result, times);
    const rates = [question.hitRate, question.faultRate].map(percent);
    return [...labels.cells(result), ...rates, nanoseconds(accessTimes(question).accessTime)];
  });
  const heads = [...labels.heads, "hit rate", "fault rate", "access time"];
  const [head, ...lines] = columns([heads, ...rows]);
  return ["", paint("dim", head), ...lines];
}
