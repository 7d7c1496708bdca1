/** `pagewalk trace`, and the printing of any replay's results. */

import { ConfigError } from "../base/errors.ts";
import { listsHelp } from "../flags/lists.ts";
import {
  MEASURE_FLAGS,
  REPLAY_FLAGS,
  REPLAY_MACHINE_FLAGS,
  replayOptions,
  timingIn,
} from "../flags/replay.ts";
import { choice, SWITCH, wholeNumber } from "../flags/values.ts";
import { FORMAT_NAMES } from "../trace/read/format.ts";
import { parseColumns } from "../trace/read/table.ts";
import { subcommand } from "./subcommand.ts";
import { displayName, STDIN, streamChunks } from "../io/files.ts";
import { locate } from "../shell/runtime/paths.ts";
import { replayTrace } from "../trace/mod.ts";
import { json } from "../view/json.ts";
import { traceCsv } from "../view/trace/csv.ts";
import { lossWarning } from "../view/trace/notes.ts";
import { drawProgress, drawTrace } from "../view/trace/results.ts";
import { timed } from "../view/trace/timed.ts";
import type { TimedReport } from "../view/reports.ts";
import { catchInterrupt, INTERRUPTED, withProgress } from "./progress.ts";
import { show, writeLines } from "./terminal.ts";
import { requireRoomForChart, writeChart } from "../view/chart/file.ts";
import { traceChart } from "../view/trace/chart.ts";

const FLAGS = {
  ...REPLAY_MACHINE_FLAGS,
  ...REPLAY_FLAGS,
  ...MEASURE_FLAGS,
  format: {
    value: choice(FORMAT_NAMES, { pinatrace: "pin", dinero: "din", execlog: "qemu" }),
    help: "such as lackey, pin, din or champsim (default: detected)",
  },
  columns: {
    value: { placeholder: "names", parse: parseColumns },
    help: "read any table: address, op, size, pid, pc, or - to pass over",
  },
  radix: {
    value: choice(["hex", "decimal"], { 16: "hex", 10: "decimal" }),
    help: "hex or decimal, for numbers without 0x (default: guessed)",
  },
  pages: { value: SWITCH, help: "the numbers are page numbers, not addresses" },
  skipLines: { value: wholeNumber(0), help: "pass over a header of so many lines" },
  skipBad: { value: SWITCH, help: "skip malformed lines, and report how many" },
};

export default subcommand({
  flags: FLAGS,
  epilogue: listsHelp(REPLAY_MACHINE_FLAGS),
  async run([given], flags): Promise<number> {
    const path = given === STDIN ? given : locate(given, []).path;
    const { format, columns, radix, pages, skipLines, skipBad } = flags;
    if (format && columns) throw new ConfigError("give --format or --columns, not both");
    // Page numbers have no meaning at several page sizes, so a processor keeps to its smallest.
    const isOneSize = pages && flags.cpu && !flags.pageSize && !flags.sweep;
    const options = replayOptions(isOneSize ? { ...flags, pageSize: [4096] } : flags);
    if (flags.svg !== undefined) requireRoomForChart(flags.svg);
    using interrupt = catchInterrupt();
    const { signal } = interrupt;
    const chunks = withProgress(
      streamChunks(path, signal),
      (bytes) => drawProgress(bytes, path === STDIN ? 0 : Deno.statSync(path).size),
    );
    const reading = { format, columns, radix, pages, skipLines, skipBad, signal };
    const report = await replayTrace(displayName(given), chunks, { ...options, ...reading });
    printReplay(timed(report, drawTrace, timingIn(flags)), flags);
    if (flags.svg !== undefined) writeChart(flags.svg, traceChart(report));
    return report.stoppedBy === "interrupt" ? INTERRUPTED : 0;
  },
});

export function printReplay(report: TimedReport, flags: { json: boolean; csv?: boolean }): void {
  if (flags.csv) {
    for (const note of report.notes) writeLines(Deno.stderr, [note]);
    return writeLines(Deno.stdout, traceCsv(report));
  }
  if (flags.json) writeLines(Deno.stdout, [json(report)]);
  else show(Deno.stdout, report.draw);
  // Last, and where it is seen even if the results go to a file.
  const warning = lossWarning(report);
  if (warning !== undefined) show(Deno.stderr, (paint) => [paint("red", warning)]);
}
