/** A replay's report with what the command's flags add to it. */

import { accessTimes, questionOf, type Timing } from "../../calc/time.ts";
import type { TraceReport } from "../../trace/mod.ts";
import { paragraph } from "../layout.ts";
import type { TimedReport } from "../reports.ts";
import type { Paint } from "../style.ts";
import { drawTimes, drawWorkingSets } from "./extras.ts";
import { timeNotes, traceNotes } from "./notes.ts";

/** Adds the access times to a report, and the notes, and what they add to its picture. */
export function timed<Report extends TraceReport>(
  report: Report,
  draw: (report: Report, paint: Paint) => string[],
  timing: Timing | undefined,
): Report & TimedReport {
  const { results } = report;
  if (timing !== undefined) {
    for (const result of results) {
      result.accessTime = accessTimes(questionOf(result, timing.times)).accessTime;
    }
  }
  const assumptions = timing === undefined ? [] : timeNotes(results, timing);
  return {
    ...report,
    notes: [...traceNotes(report), ...assumptions],
    draw: (paint) => [
      ...draw(report, paint),
      ...drawWorkingSets(results),
      ...timing ? drawTimes(results, timing.times, paint) : [],
      ...assumptions.flatMap((note) => paragraph(note)),
    ],
  };
}
