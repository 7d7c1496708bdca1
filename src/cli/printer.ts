import { pausing } from "../shell/runtime/pauses.ts";
import type { Pending, Watch } from "../shell/runtime/session.ts";
import { drawError } from "../view/error.ts";
import { errorJson, json } from "../view/json.ts";
import type { CommandReport, ErrorReport } from "../view/reports.ts";
import { drawReport } from "../view/text.ts";
import { catchInterrupt, StatusLine } from "./progress.ts";
import { show, writeLines } from "./terminal.ts";

/** Prints reports as text or as JSON. An error always goes to stderr as text too. */
export class Printer {
  constructor(readonly asJson: boolean) {}

  report(report: CommandReport): void {
    if (this.asJson) writeLines(Deno.stdout, [json(report)]);
    // The lines of a CSV file must not be made to fit the terminal.
    else if (report.command === "sweep" && report.csv) writeLines(Deno.stdout, report.csv());
    else show(Deno.stdout, (paint) => drawReport(report, paint));
  }

  error(error: ErrorReport): void {
    try {
      if (this.asJson) writeLines(Deno.stdout, [errorJson(error)]);
    } catch {
      // The error may be just that standard output cannot be written.
    }
    show(Deno.stderr, (paint) => drawError(error, paint));
  }

  note(line: string): void {
    show(Deno.stdout, () => [line]);
  }

  /** Keeps a line of progress. Without a `given` signal, it catches Ctrl-C itself. */
  watch(progress: () => string, given?: AbortSignal): Watch {
    const stack = new DisposableStack();
    const status = stack.use(new StatusLine());
    const signal = given ?? stack.use(catchInterrupt()).signal;
    const pause = pausing(signal);
    return {
      pause(): Pending {
        status.show(progress);
        return pause();
      },
      signal: () => signal,
      [Symbol.dispose]: () => stack.dispose(),
    };
  }
}
