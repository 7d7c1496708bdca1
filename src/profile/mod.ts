import { PagewalkError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { Blame, type Region } from "../trace/blame.ts";
import { replayTrace, type TraceOptions, type TraceReport } from "../trace/mod.ts";
import type { Chunks } from "../trace/read/input.ts";
import { resolveSetups } from "../trace/setup.ts";
import { type Misses, sumBy } from "../trace/tally.ts";
import { type Ending, Lackey } from "./lackey.ts";
import { type Place, placesOf } from "./places.ts";
import { Symbols } from "./symbols.ts";
import { failure, requireTools, whyNotRunnable, withheldVariables } from "../programs/tools.ts";

/** Where Valgrind puts the main thread's stack on 64-bit Linux. */
const STACK = { start: 0x1f_fe00_0000, end: 0x20_0000_0000 };

/** The lists are for the first machine and count data accesses, the worst first. */
export interface ProfileReport extends TraceReport, Ending {
  seconds: number;
  functions: (Misses & { name: string })[];
  lines: (Misses & { file: string; line: number })[];
  regions: (Misses & { name: string; start: number; end: number })[];
  /** Whether the program itself has no line numbers. */
  lacksDebugInfo: boolean;
  /** The environment variables that the program did not get. */
  withheld: string[];
}

/**
 * Runs a program under lackey, and replays its accesses as they come. `watch` sees the log pass.
 */
export async function profile(
  command: readonly string[],
  options: TraceOptions & { signal: AbortSignal },
  watch: (chunks: Chunks) => Chunks = (chunks) => chunks,
): Promise<ProfileReport> {
  const [[first]] = resolveSetups(options.machines);
  requireTools("profile", ["valgrind", "addr2line", "nm"]);
  const problem = whyNotRunnable(command[0]);
  if (problem !== undefined) throw failure(`cannot run ${command[0]}: ${problem}`);
  const symbols = new Symbols();
  const blame = new Blame(first.pageSize, () => undefined, symbols.globalAt);
  const started = performance.now();
  const lackey = new Lackey(command);
  const report = await replayTrace(command.join(" "), watch(lackey.chunks(options.signal)), {
    ...options,
    format: "lackey",
    skipBad: true,
    onValgrindLine: symbols.read,
    observeFirst: () => ({ observe: blame.observe.bind(blame), findings: () => ({}) }),
  }).catch(async (error) => {
    const { exitCode } = await lackey.end();
    const neverRan = error instanceof PagewalkError && error.kind === "trace" && exitCode;
    throw neverRan
      ? failure(`Valgrind could not run ${command[0]}, and exited with ${exitCode}`)
      : error;
  });
  const ending = await lackey.end();
  const seconds = (performance.now() - started) / 1000;
  return {
    ...report,
    ...ending,
    seconds,
    ...await culprits(blame, symbols),
    withheld: withheldVariables(),
  };
}

async function culprits(
  blame: Blame,
  symbols: Symbols,
): Promise<Pick<ProfileReport, "functions" | "lines" | "regions" | "lacksDebugInfo">> {
  const blamed = blame.sites();
  const places = await placesOf(blamed.map(({ pc }) => pc), symbols);
  const placeOf = (pc: number): Place => places.get(pc) as Place;
  const sites = blamed.map(({ pc, ...counts }) => ({ ...placeOf(pc), counts }));
  const lineOf = ({ name, source }: Place): string =>
    source ? `${source.file}:${source.line}` : name;
  const own = sites.filter(({ isOwn }) => isOwn);
  const regions = blame.regions((pc) => lineOf(placeOf(pc))).map((region) => {
    const { misses, walks } = region;
    return { ...describe(region, symbols, placeOf), misses, walks };
  });
  return {
    functions: sumBy(sites.map(({ name, counts }) => ({ name, ...counts })), ({ name }) => name),
    lines: sumBy(
      sites.flatMap(({ source, counts }) => source ? { ...source, ...counts } : []),
      ({ file, line }) => `${file}:${line}`,
    ),
    regions: sumBy(regions, (region) => region.name === "stack" ? region.start : region),
    lacksDebugInfo: own.length > 0 && own.every(({ source }) => source === undefined),
  };
}

function describe(
  { start, end, thing, sites }: Region,
  symbols: Symbols,
  placeOf: (pc: number) => Place,
): { name: string; start: number; end: number } {
  if (thing >= 0) return symbols.globals[thing];
  if (start >= STACK.start && end <= STACK.end) return { name: "stack", ...STACK };
  const [{ pc }] = sumBy(sites, ({ pc }) => placeOf(pc).name);
  return { name: `${hex(start)}-${hex(end - 1)}, used by ${placeOf(pc).name}`, start, end };
}
