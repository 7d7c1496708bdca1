/** Draws any command's report: the short ones here, and the pictures by the other files. */

import { hex, plural } from "../base/format.ts";
import { drawCalc } from "./calc.ts";
import { configSummary, drawConfig } from "./config.ts";
import { drawDump } from "./dump.ts";
import { drawDecoded, drawRealCheck, drawRealTree } from "./dumps/tables.ts";
import { drawOpening, drawRealWalk } from "./dumps/walk.ts";
import { drawError } from "./error.ts";
import { drawExplanation } from "./explanation.ts";
import { drawHelp } from "./help.ts";
import { columns, paragraph, sheet, wrap } from "./layout.ts";
import { drawMem } from "./mem.ts";
import { drawFaults, drawFrames, drawProcesses, RIGHTS_IN_WORDS } from "./paging.ts";
import type { CommandReport, Datum } from "./reports.ts";
import { type Paint, printable } from "./style.ts";
import { drawStats, drawTlb } from "./tlb.ts";
import { drawTable } from "./tree.ts";
import { drawWalk } from "./walk.ts";
import { drawSweep } from "./sweep.ts";

/** The commands whose text begins with their value, and so reads well after `$a = `. */
const VALUE_FIRST = new Set(["malloc", "get", "add", "translate", "map", "let", "fork"]);

/** A report as lines of text. */
export function drawReport(report: CommandReport, paint: Paint): string[] {
  const { variable, thread, command } = report;
  const lines = draw(report, paint);
  if (variable !== undefined && VALUE_FIRST.has(command)) lines[0] = `$${variable} = ${lines[0]}`;
  return thread === undefined
    ? lines
    : lines.map((line) => `${paint("dim", `[${thread}]`)} ${line}`);
}

/** A value as `echo` writes it. */
export function datumText(datum: Datum): string {
  if (typeof datum !== "object") return String(datum);
  if (Array.isArray(datum)) return datum.map(datumText).join(" ");
  return Object.entries(datum).map(([name, value]) => `${name}=${datumText(value)}`).join(" ");
}

function draw(report: CommandReport, paint: Paint): string[] {
  switch (report.command) {
    case "malloc": {
      const pages = report.pages === 0
        ? "in a page with others"
        : plural(report.pages, kindOfPage(report));
      return [`${hex(report.address)} (${pages})`];
    }
    case "calc":
      return drawCalc(report);
    case "free":
      return [`freed ${hex(report.address)} (${plural(report.pages, "page")} released)`];
    case "put":
    case "fill":
      return [`wrote ${plural(report.bytes, "byte")} at ${hex(report.address)}`];
    case "get":
      return wrap((report.values ?? [report.value ?? ""]).map(shown));
    case "add":
      return [String(report.value)];
    case "matmul":
      return [`wrote the ${report.size}×${report.size} product at ${hex(report.address)}`];
    case "translate":
      return [`${hex(report.physical)} (the physical address of ${hex(report.address)})`];
    case "map":
      return [
        `${hex(report.physical)} (the frame of ${kindOfPage(report)} ${hex(report.address)})`,
      ];
    case "reserve":
      return [`reserved ${plural(report.pages, "page")} at ${hex(report.address)}, with no frame`];
    case "let":
    case "value":
      return [shown(report.value) + inHex(report.value)];
    case "echo":
      return report.text.split("\n").map(printable);
    case "check":
      if (report.of === "dump") return drawRealCheck(report, paint);
      return ["ok: the tables, bitmaps, TLBs and allocator agree"];
    case "explain":
      return [`explain is ${report.on ? "on" : "off"}`];
    case "save":
      return [
        `saved ${plural(report.commands, "command")} to ${printable(report.file)}`,
        ...report.warnings.flatMap((warning) => paragraph(`note: ${warning}`)),
      ];
    case "tlb load": {
      const { address, slot, set, tag } = report;
      return [`${hex(address)} is in slot ${slot}: set ${set}, tag ${hex(tag)}`];
    }
    case "vars": {
      const rows = Object.entries(report.variables)
        .map(([name, value]) => [`$${name}`, shown(value) + inHex(value)]);
      return rows.length === 0
        ? ["no variable is set; `let a = malloc 1` sets one"]
        : columns(rows, "ll");
    }
    case "statement":
      return report.text.split("\n").map((line) =>
        paint("bold", printable(line.replaceAll("\t", "  ")))
      );
    case "expected":
      return drawError({ ...report.error, location: undefined }, paint);
    case "walk":
      return report.of === "dump" ? drawRealWalk(report, paint) : drawWalk(report, paint);
    case "open":
      return drawOpening(report, paint);
    case "refs":
      return report.draw(paint);
    case "sweep":
      return report.csv?.() ?? drawSweep(report, paint);
    case "demo":
      return [
        ...sheet(report.scenarios.map(({ name, description }) => [name, description])),
        "",
        ...paragraph(
          "`demo NAME` runs one. On the command line, --step waits before each statement.",
        ),
      ];
    case "close":
      return [report.wasGuest ? "the guest runs on" : "the dump is closed"];
    case "decode":
      return drawDecoded(report, paint);
    case "dump":
      return drawDump(report, paint);
    case "table":
      return report.of === "dump" ? drawRealTree(report, paint) : drawTable(report, paint);
    case "tlb":
      return drawTlb(report, paint);
    case "tlb stats":
      return drawStats(report, paint);
    case "tlb reset":
      return ["the TLB counters are zero"];
    case "tlb flush":
      return ["the TLB is empty"];
    case "mem":
      return drawMem(report, paint);
    case "protect": {
      const pages = `${plural(report.pages, "page")} at ${hex(report.address)}`;
      return [`${pages} ${report.pages === 1 ? "is" : "are"} ${RIGHTS_IN_WORDS[report.rights]}`];
    }
    case "fork":
      return [`${report.pid} (a child of process ${report.parent})`];
    case "switch":
      return [`in process ${report.pid}`];
    case "kill":
      return [`process ${report.pid} has ended`];
    case "ps":
      return drawProcesses(report.processes, report.pid, paint);
    case "faults":
      return drawFaults(report, paint);
    case "faults reset":
      return ["the fault counters are zero"];
    case "frames":
      return drawFrames(report, paint);
    case "config":
      return drawConfig(report);
    case "reset":
      return paragraph(`new machine: ${configSummary(report)}`);
    case "help":
      return drawHelp(report, paint);
    case "explanation":
      return drawExplanation(report, paint);
  }
}

function kindOfPage({ pinned }: { pinned?: string }): string {
  return pinned === undefined ? "page" : `${pinned} page`;
}

function shown(datum: Datum): string {
  return typeof datum === "string" ? `"${printable(datum)}"` : datumText(datum);
}

/** A whole number may be an address, so it is given both ways. */
function inHex(datum: Datum): string {
  const whole = typeof datum === "bigint" ||
    (typeof datum === "number" && Number.isSafeInteger(datum));
  return whole && datum > 9 ? ` (0x${datum.toString(16)})` : "";
}
