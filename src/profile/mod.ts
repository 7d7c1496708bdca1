/** `profile`: records a command, and puts together the counts, the blame and the verdict. */

import { basename } from "node:path";
import { ConfigError, messageOf, PagewalkError } from "../base/errors.ts";
import { failure, requireTools, whyNotRunnable, withheldVariables } from "../programs/tools.ts";
import { type Ending, Valgrind } from "../programs/valgrind.ts";
import type { TraceOptions, TraceReport } from "../trace/mod.ts";
import type { Chunks } from "../trace/read/input.ts";
import { readTrace } from "../trace/read/mod.ts";
import { NOTHING_NOTED, type Reading } from "../trace/read/reading.ts";
import { resolveSetups } from "../trace/setup.ts";
import { type Culprits, culpritsOf } from "./culprits.ts";
import { MAX_THREADS, VALGRIND_STOPPED, whyUnlikeNative } from "./limits.ts";
import { MemoryMap } from "./memory_map.ts";
import { type Measured, Stopwatch } from "./measure.ts";
import { Program } from "./program.ts";
import { filtersFor, recorderTool } from "./recorder.ts";
import { RecordReader } from "./records.ts";
import { forForkedChild, noVerdict, type Verdict, verdictOn } from "./verdict.ts";

/** A program that is cut short before this has done little but start. */
const LEAST_INSTRUCTIONS = 5e6;

export interface ProfileOptions extends TraceOptions {
  signal: AbortSignal;
  recorder?: "fast" | "lackey";
  /** The name of the program to report on. */
  program?: string;
  measure?: boolean;
  /** Is given a line that tells how far it has got. */
  onProgress(line: () => string): void;
}

export interface ProfileReport extends TraceReport, Ending, Culprits {
  seconds: number;
  recorder: "fast" | "lackey";
  /** Why lackey was used, where it was not asked for. */
  fallback?: string;
  instructionCount: number;
  /** In the order in which they started. */
  programs: { command: string; accesses: number; reported: boolean }[];
  verdict: Verdict;
  measured?: Measured;
  notMeasured?: string;
  /** The environment variables that the program did not get. */
  withheld: string[];
}

/** What a recorder made of the command. `chosen` is undefined if no program was seen to run. */
interface RecordedRun {
  ending: Ending;
  programs: ProfileReport["programs"];
  chosen?: Program;
  reading?: Reading;
  hasMore: boolean;
  /** Why the run was not like a native one. */
  obstacle?: string;
}

/** Runs a command under Valgrind, and replays its accesses as they come. */
export async function profile(
  command: readonly string[],
  options: ProfileOptions,
): Promise<ProfileReport> {
  resolveSetups(options.machines);
  requireTools("profile", ["valgrind", "addr2line", "nm"]);
  const problem = whyNotRunnable(command[0]);
  if (problem !== undefined) throw failure(`cannot run ${command[0]}: ${problem}`);
  const stopwatch = options.measure ? await Stopwatch.prepare(options.signal) : undefined;
  const hasInput = stopwatch?.hasInput ?? true;
  let fallback: string | undefined;
  const tool = options.recorder === "lackey"
    ? undefined
    : await recorderTool(options.signal, options.onProgress).catch((error) => {
      options.signal.throwIfAborted();
      fallback = messageOf(error);
      if (options.recorder === "fast") throw failure(`there is no fast recorder: ${fallback}`);
    });

  const started = performance.now();
  const recorder = tool ? "fast" : "lackey";
  const { ending, programs, chosen, reading, hasMore, obstacle } = tool
    ? await recordFast(tool, command, options, hasInput)
    : await recordWithLackey(command, options, hasInput);
  const seconds = (performance.now() - started) / 1000;
  if (chosen === undefined) {
    options.signal.throwIfAborted();
    const names = [...new Set(programs.map(({ command }) => basename(command.split(" ")[0])))];
    throw programs.length > 0
      ? new ConfigError(
        `the command ran no program \`${options.program}\`, only ${names.join(", ")}`,
      )
      : failure(`Valgrind could not run ${command[0]}, and exited with ${ending.exitCode}`);
  }
  const file = command.join(" ");
  const report = chosen.run.report(
    file,
    reading ?? { format: "lackey", ...NOTHING_NOTED },
    hasMore,
  );
  const instructionCount = chosen.collector.fetches;
  const why = obstacle ?? whyNoVerdict(ending, instructionCount);
  const { candidates, ...culprits } = await culpritsOf(chosen);
  let verdict = why === undefined
    ? verdictOn(report.results, instructionCount, candidates)
    : noVerdict(why);
  if (chosen.isForked) verdict = forForkedChild(verdict, report.results[0]);
  const exitCode = report.partial ? null : ending.exitCode;
  const timed = stopwatch && await timing(stopwatch, command, exitCode, verdict, options);
  return {
    ...report,
    ...ending,
    seconds,
    ...culprits,
    withheld: withheldVariables(),
    recorder,
    fallback,
    instructionCount,
    programs,
    verdict,
    ...timed,
  };
}

function whyNoVerdict({ exitCode, signal }: Ending, instructions: number): string | undefined {
  if (exitCode === 126 || exitCode === 127) {
    return `exit status ${exitCode} means that a program could not be started`;
  }
  if (signal !== null && instructions < LEAST_INSTRUCTIONS) {
    return "the program was cut short before it had done anything";
  }
}

async function timing(
  stopwatch: Stopwatch,
  command: readonly string[],
  exitCode: number | null,
  verdict: Verdict,
  { onProgress }: ProfileOptions,
): Promise<Pick<ProfileReport, "measured" | "notMeasured">> {
  if (exitCode === null) return { notMeasured: "the command did not run to its end" };
  const onRun = (done: number, all: number): void =>
    onProgress(() => `native run ${done + 1} of ${all}`);
  const result = await stopwatch.measure(command, exitCode, verdict, onRun).catch((error) => {
    if (!(error instanceof PagewalkError)) throw error;
    return error.message;
  });
  return typeof result === "string" ? { notMeasured: result } : { measured: result };
}

function isWanted(file: string, { program }: ProfileOptions): boolean {
  return program === undefined || program === file || basename(program) === basename(file);
}

async function* watched(
  chunks: Chunks,
  count: () => number,
  { onProgress }: ProfileOptions,
): Chunks {
  for await (const chunk of chunks) {
    yield chunk;
    onProgress(() => `${Math.floor(count() / 1e6)} million accesses; Ctrl-C ends it here`);
  }
}

async function recordFast(
  tool: string,
  command: readonly string[],
  options: ProfileOptions,
  hasInput: boolean,
): Promise<RecordedRun> {
  const { skip = 0, limit } = options;
  const filters = filtersFor(resolveSetups(options.machines).setups, options);
  const marks = [skip, limit && skip + limit].filter(Boolean).map((count) => `--mark=${count}`);
  const programs: RecordedRun["programs"] = [];
  // Of the programs that have ended, only the busiest is kept.
  const rows = new Map<Program, RecordedRun["programs"][number]>();
  let obstacle: string | undefined;
  let chosen: Program | undefined;
  let chosenRow: RecordedRun["programs"][number] | undefined;
  const reader = new RecordReader([...filters.keys()], (file, command, memoryMap) => {
    const program = new Program(file, command, memoryMap, isWanted(file, options), options);
    const row = { command, accesses: 0, reported: false };
    programs.push(row);
    rows.set(program, row);
    return program;
  }, (program) => {
    const row = rows.get(program) ?? programs[0];
    row.accesses = program.accesses;
    rows.delete(program);
    // It may have been stopped before it could become the busiest.
    if (program.isWanted) obstacle ??= whyUnlikeNative(program.limits, program.instructions);
    if (program.isWanted && program.weight >= (chosen?.weight ?? 1)) {
      chosen = program;
      chosenRow = row;
    }
  });
  const flags = [
    `--tool=${tool}`,
    "--trace-children=yes",
    "-q",
    "--log-file=/dev/null",
    `--max-threads=${MAX_THREADS + 1}`,
    ...filters.values(),
    ...marks,
  ];
  const valgrind = new Valgrind((pipe) => [...flags, `--channel=${pipe}`], command, hasInput);
  const count = (): number =>
    Math.max(chosen?.accesses ?? 0, ...[...rows.keys()].map((p) => p.accesses));
  let ending: Ending;
  try {
    for await (const chunk of watched(valgrind.chunks(options.signal), count, options)) {
      reader.read(chunk);
      if (reader.isFull) break;
    }
  } finally {
    ending = await valgrind.end();
  }
  const isUnended = reader.isRunning(valgrind.pid);
  reader.close();
  if (isUnended && ending.exitCode !== null && !reader.isFull && !options.signal.aborted) {
    obstacle ??= VALGRIND_STOPPED;
  }
  if (chosenRow) chosenRow.reported = true;
  return { ending, programs, chosen, hasMore: reader.isFull, obstacle };
}

/** With `-v -v`, Valgrind says where it loads each file, and when it lets one go. */
const READING = /^--[\d:. ]+-- Reading syms from (.+)$/;
const PLACE = /^--[\d:. ]+-- +svma (0x[\da-f]+), avma (0x[\da-f]+)/;
const DISCARDING = /^--[\d:. ]+-- Discarding syms at (0x[\da-f]+)-(0x[\da-f]+)/;
const LACKEY = [
  "--tool=lackey",
  "--trace-mem=yes",
  "--basic-counts=no",
  "--child-silent-after-fork=yes",
  "-v",
  "-v",
];

async function recordWithLackey(
  command: readonly string[],
  options: ProfileOptions,
  hasInput: boolean,
): Promise<RecordedRun> {
  if (!isWanted(command[0], options)) {
    throw new ConfigError(`lackey sees only ${command[0]}, so --program needs the fast recorder`);
  }
  const program = new Program(command[0], command.join(" "), new MemoryMap(), true, options);
  const { memoryMap, collector, run } = program;
  let path: string | undefined;
  const onValgrindLine = (line: string): void => {
    const [, inFile, inMemory] = PLACE.exec(line)?.map(Number) ?? [];
    const [, start, end] = DISCARDING.exec(line)?.map(Number) ?? [];
    collector.flush();
    if (path !== undefined && inFile !== undefined) {
      memoryMap.load(path, inMemory - inFile, inMemory);
    }
    if (start !== undefined) memoryMap.unmap(start, end);
    path = READING.exec(line)?.[1];
  };
  const valgrind = new Valgrind((pipe) => [...LACKEY, `--log-file=${pipe}`], command, hasInput);
  const chunks = watched(valgrind.chunks(options.signal), () => collector.accesses, options);
  const reading = { ...options, format: "lackey" as const, skipBad: true, onValgrindLine };
  const read = await readTrace(program.command, chunks, reading, run.bounds, collector).catch(
    async (error) => {
      const neverRan = (await valgrind.end()).exitCode && collector.fetches === 0 &&
        error.kind === "trace";
      if (!neverRan) throw error;
    },
  );
  const ending = await valgrind.end();
  if (read === undefined) return { ending, programs: [], hasMore: false };
  const programs = [{ command: program.command, accesses: collector.accesses, reported: true }];
  const obstacle = `lackey follows no fork or exec, so only ${
    basename(command[0])
  } itself was measured`;
  return { ending, programs, chosen: program, obstacle, ...read };
}
