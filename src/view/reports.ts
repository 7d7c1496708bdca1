/** What commands return. With `--json` a report is printed as it is; otherwise it is drawn. */

import type { CalcReport } from "../calc/mod.ts";
import type { RealCheck } from "../dumps/check.ts";
import type { Decoded } from "../dumps/decode.ts";
import type { DumpSummary } from "../dumps/dump.ts";
import type { RealTree } from "../dumps/tree.ts";
import type { RealWalk } from "../dumps/walk.ts";
import type { Config, MachineOptions } from "../engine/config.ts";
import type { MachineEvent, Pinning, ThreadName } from "../engine/events.ts";
import type { FrameMap } from "../engine/inspect/frame_map.ts";
import type { ProcessInfo, Resident } from "../engine/inspect/inspector.ts";
import type { Whereabouts } from "../engine/inspect/page_state.ts";
import type { Walk } from "../engine/inspect/walk.ts";
import type { Rights } from "../engine/rights.ts";
import type { FaultStats } from "../engine/kernel/fault_stats.ts";
import type { Usage } from "../engine/machine.ts";
import type { Allocation } from "../engine/heap/allocator.ts";
import type { TableNode } from "../engine/inspect/table_tree.ts";
import type { TlbEntry } from "../engine/hardware/tlb.ts";
import type { TlbStats } from "../engine/hardware/tlb_stats.ts";
import type { TraceReport } from "../trace/mod.ts";
import type { Paint } from "./style.ts";

export type Datum = number | bigint | string | Datum[] | { [field: string]: Datum };

/** A long picture is cut to about a screen, unless `all` was asked for. JSON is never cut. */
interface Cut {
  all: boolean;
}

export interface DumpReport extends Cut {
  command: "dump";
  physical: boolean;
  address: number | bigint;
  data: number[];
}

export interface TableReport extends Cut {
  command: "table";
  of?: undefined;
  /** The picture starts at this address. */
  from: number;
  pageSize: number;
  largePageSize: number;
  tables: number;
  tableFrames: number;
  tableBytes: number;
  /** The size of a single table with an entry for every page. */
  flatBytes: number;
  root: TableNode;
}

export interface TlbReport extends Cut {
  command: "tlb";
  owner: ThreadName;
  config: Config;
  entries: (TlbEntry & { tag: number; pid?: number })[];
  /** Those of the TLB for large pages. */
  large: TlbReport["entries"];
  largePageSize: number;
  /** If so, the entries are as the thread left them. */
  hasEnded: boolean;
}

export interface StatsReport extends TlbStats {
  command: "tlb stats" | "tlb reset" | "tlb flush";
  threads: (TlbStats & { thread: ThreadName })[];
  /** The part of the counts that is for large pages. */
  large: Pick<TlbStats, "lookups" | "hits" | "misses">;
  shootdowns: number;
}

export interface MemReport extends Usage, Cut {
  command: "mem";
  pageSize: number;
  map: FrameMap;
  allocations: (Allocation & { pinned?: Pinning })[];
  allocationCount: number;
  /** Under demand paging, the disk's slots. */
  swap?: { slots: number; used: number };
  /** Among several processes, the one whose allocations these are. */
  pid?: number;
  /** With either, where the pages of each allocation are. */
  whereabouts?: Whereabouts[];
}

export interface FaultsReport extends FaultStats, Pick<Config, "paging"> {
  command: "faults" | "faults reset";
}

export interface FramesReport extends Cut, Pick<Config, "paging" | "frames" | "replace"> {
  command: "frames";
  resident: number;
  /** The frames of shared and large pages, which are not among those. */
  pinnedFrames: number;
  pages: Resident[];
  /** Whether there are several processes. */
  hasOthers: boolean;
}

export interface ConfigReport extends Config {
  command: "config" | "reset";
  /** The widths of an address's fields, from the root's index to the offset. */
  split: number[];
  entryBytes: number;
}

/** A replay's report as it is printed. JSON leaves `draw` out. */
export interface TimedReport extends TraceReport {
  notes: string[];
  draw(paint: Paint): string[];
}

/** What one run of a sweep counted. */
export interface SweepCounts extends TlbStats, Pick<FaultStats, "faults" | "swapOuts"> {
  peakDataBytes: number;
  peakTableBytes: number;
}

export type SweepResult =
  & MachineOptions
  & { set: Record<string, Datum> }
  & (SweepCounts | { error: string });

/** JSON leaves the functions out. */
export interface SweepReport {
  command: "sweep";
  /** How many combinations there are. After Ctrl-C, the results are `partial` and fewer. */
  runs: number;
  partial: boolean;
  results: SweepResult[];
  /** The options of each run as they were typed, with `full` in place of a number of ways. */
  given(): MachineOptions[];
  /** With `--csv`, the lines that stand in for the table. */
  csv?(): string[];
}

export interface HelpTopic {
  name: string;
  group: string;
  usage: string;
  summary: string;
  details?: string;
  /** A table, after the details. */
  rows?: [string, string][];
  example: string;
}

export interface HelpReport {
  command: "help";
  topics: HelpTopic[];
  detailed: boolean;
  /** Whether a list has each summary, at the price of more than a screen. */
  all?: boolean;
  /** From the glossary. */
  term?: { name: string; meaning: string };
}

/** What one statement did, for `explain on`. */
export interface Explanation {
  command: "explanation";
  /** Each step, if there were few enough to list. */
  steps?: MachineEvent[];
  counts: Partial<
    Record<MachineEvent["kind"] | "compulsory" | "large map" | "large unmap", number>
  >;
  /** How many entries `by` dropped from each other thread's TLB, if any. */
  shootdowns?: { thread: ThreadName; by: ThreadName; entries: number }[];
}

export type CommandReport =
  & (
    | { command: "malloc"; address: number; pages: number; pinned?: Pinning }
    | { command: "reserve"; address: number; pages: number }
    | { command: "free"; address: number; pages: number }
    | { command: "protect"; address: number; pages: number; rights: Rights }
    | { command: "put" | "fill"; address: number; bytes: number }
    | { command: "get"; address: number | bigint; type: string; value?: Datum; values?: Datum[] }
    | { command: "add"; address: number; value: number }
    | { command: "matmul"; size: number; address: number }
    | { command: "translate"; address: number; physical: number }
    | { command: "map"; address: number; physical: number; pinned?: Pinning }
    | { command: "let" | "value"; value: Datum }
    | { command: "tlb load"; address: number; slot: number; set: number; tag: number }
    | { command: "fork"; pid: number; parent: number }
    | { command: "switch" | "kill"; pid: number }
    | { command: "ps"; pid: number; processes: ProcessInfo[] }
    | { command: "vars"; variables: Record<string, Datum> }
    /** For `run --echo`: a statement as it was written, and an error that one expected. */
    | { command: "statement"; text: string }
    | { command: "expected"; error: ErrorReport }
    | { command: "echo"; text: string }
    | { command: "check"; of?: undefined; ok: true }
    | { command: "explain"; on: boolean }
    | { command: "save"; file: string; commands: number; warnings: string[] }
    | ({ command: "walk"; of?: undefined } & Walk)
    | ({ command: "open"; isCaught?: boolean } & DumpSummary)
    | { command: "close"; wasGuest?: boolean }
    | { command: "demo"; scenarios: { name: string; description: string }[] }
    /** It brings its picture along, so that the replay's views load only when they are used. */
    | ({ command: "refs" } & TimedReport)
    | ({ command: "decode" } & Decoded)
    /** These four are a dump's. */
    | { command: "translate"; address: bigint; physical: bigint }
    | ({ command: "walk"; of: "dump" } & RealWalk)
    | ({ command: "table"; of: "dump" } & RealTree)
    | ({ command: "check"; of: "dump" } & RealCheck)
    | DumpReport
    | TableReport
    | TlbReport
    | StatsReport
    | MemReport
    | FaultsReport
    | FramesReport
    | CalcReport
    | SweepReport
    | ConfigReport
    | HelpReport
    | Explanation
  )
  & {
    /** The variable that `let` gave the command's value to. */
    variable?: string;
    /** The thread that ran the command, inside `threads`. */
    thread?: number;
  };

/** A place in a script or a trace. Lines and columns count from 1. */
export interface Location {
  file: string;
  line: number;
  column: number;
  /** The whole line. */
  text: string;
}

export interface ErrorReport {
  kind: string;
  message: string;
  address?: number;
  thread?: number;
  location?: Location;
}
