/** The code and the data that missed, by name. */

import { basename } from "node:path";
import { hex } from "../base/format.ts";
import type { Region } from "../trace/replay/blame.ts";
import { type Misses, sumBy } from "../trace/replay/tally.ts";
import { KERNEL_PAGE } from "./page_faults.ts";
import { functionAt, type Place, placesOf } from "./places.ts";
import type { Program } from "./program.ts";
import { describe, type Description } from "./regions.ts";
import type { Candidate } from "./verdict.ts";

export interface DataRegion
  extends Misses, Pick<Description, "name" | "kind" | "madeAt" | "inArenas"> {
  start: number;
  end: number;
}

/** The lists are for the first machine, the worst first. All but the last count data accesses. */
export interface Culprits {
  functions: (Misses & { name: string })[];
  lines: (Misses & { file: string; line: number })[];
  regions: DataRegion[];
  /** The functions that miss in the instruction TLB. */
  fetchedCode: (Misses & { name: string })[];
  /** Whether most misses are in code of the user's that has no line numbers. */
  lacksDebugInfo: boolean;
  /** The data that takes page faults, also where a system call filled it and nothing missed. */
  faulted: { name: string; faults: number }[];
  /** What system calls filled, which no count of accesses has. */
  bytesFilledByKernel: number;
}

/** Also gives the memory that could get huge pages, for the verdict. */
export async function culpritsOf(
  program: Program,
): Promise<Culprits & { candidates: Candidate[] }> {
  const { blame, memoryMap } = program;
  const blamed = blame.sites();
  const callers = memoryMap.objects.flatMap(({ callers = [] }) => callers);
  const places = await placesOf([...blamed.map(({ pc }) => pc), ...callers], memoryMap);
  const placeOf = (pc: number): Place => places.get(pc) as Place;
  const sites = blamed.map(({ pc, ...counts }) => ({ ...placeOf(pc), counts }));
  const lineOf = ({ name, source }: Place): string =>
    source ? `${source.file}:${source.line}` : name;
  const descriptions = memoryMap.objects.map((object) =>
    describe(object, object.callers?.map(placeOf) ?? [])
  );
  const blamedRegions = blame.regions((pc) => lineOf(placeOf(pc)));
  const regions = blamedRegions.map((region): DataRegion => {
    if (region.object < 0) return unnamed(region, placeOf);
    const { name, kind, madeAt, inArenas } = descriptions[region.object];
    const { start, end } = memoryMap.objects[region.object];
    return { name, kind, start, end, misses: region.misses, walks: region.walks, madeAt, inArenas };
  });
  const missesIn = (some: typeof sites): number =>
    some.reduce((sum, { counts }) => sum + counts.misses, 0);
  const own = sites.filter(({ isInProgram, isUsers }) => isInProgram || isUsers);
  const unknown = missesIn(own.filter(({ source }) => source === undefined));
  const code = blame.fetchSites().map(({ pc, ...counts }) => ({
    name: functionAt(pc, memoryMap),
    ...counts,
  }));
  const data = dataCandidates(program, descriptions);
  const faulted = data.map(({ region, faultsWith }) => ({
    name: region,
    faults: faultsWith(program.faults.leastPageSize),
  }));
  const pagesFilled = memoryMap.objects.reduce(
    (sum, _, i) => sum + program.faults.touchesOf(i, "byKernel"),
    0,
  );
  return {
    functions: sumBy(sites.map(({ name, counts }) => ({ name, ...counts })), ({ name }) => name),
    lines: sumBy(
      sites.flatMap(({ source, counts }) => source ? { ...source, ...counts } : []),
      ({ file, line }) => `${file}:${line}`,
    ),
    regions: sumBy(regions, (region) => isSummed(region) ? region.name : region),
    fetchedCode: sumBy(code, ({ name }) => name),
    lacksDebugInfo: unknown > missesIn(sites) / 4,
    faulted: faulted.filter(({ faults }) => faults > 0).sort((a, b) => b.faults - a.faults),
    bytesFilledByKernel: pagesFilled * KERNEL_PAGE,
    candidates: [...data, ...codeCandidates(program)],
  };
}

/** Two globals may have the same name, and still be two. */
function isSummed({ kind }: Pick<Description, "kind">): boolean {
  return kind === "anonymous" || kind === "stack" || kind === "heap";
}

function unnamed(
  { start, end, misses, walks, sites }: Region,
  placeOf: (pc: number) => Place,
): DataRegion {
  const [{ pc }] = sumBy(sites, ({ pc }) => placeOf(pc).name);
  const name = `${hex(start)}-${hex(end - 1)}, used by ${placeOf(pc).name}`;
  return { name, kind: "range", start, end, misses, walks };
}

function dataCandidates(
  { blame, memoryMap: { objects }, faults }: Program,
  descriptions: Description[],
): Candidate[] {
  const faultsIn = (number: number, pageSize: number, count?: "zeroed"): number => {
    const { kind, start, end } = objects[number];
    // The kernel maps many pages of a file at each fault.
    if (kind === "file") return 0;
    // Globals lie side by side, but a mapping gets no page that is larger than itself.
    const fits = kind === "global" || end - start >= pageSize;
    return fits || count === undefined
      ? faults.of(number, fits ? pageSize : faults.leastPageSize, count)
      : 0;
  };
  const groups = Map.groupBy(descriptions.keys(), (number) => {
    const { name, action } = descriptions[number];
    return `${action} ${name}`;
  });
  return Array.from(groups.values(), (numbers) => {
    const { name, action, inArenas } = descriptions[numbers[0]];
    const total = (countOf: (number: number) => number): number =>
      numbers.reduce((sum, number) => sum + countOf(number), 0);
    return {
      region: name,
      action,
      inArenas,
      walks: total((number) => blame.repeatedWalksIn(number)),
      faultsWith: (pageSize) => total((number) => faultsIn(number, pageSize)),
      zeroedWith: (pageSize) => total((number) => faultsIn(number, pageSize, "zeroed")),
      firstTouches: total((number) => faults.touchesOf(number, "first")),
      writesAfterReads: total((number) => faults.touchesOf(number, "afterRead")),
    };
  });
}

/** One for each file. */
function codeCandidates({ blame, memoryMap }: Program): Candidate[] {
  const byFile = blame.fetchSites().map(({ pc, ...counts }) => ({
    path: memoryMap.codeAt(pc).file?.path,
    ...counts,
  }));
  return sumBy(byFile, ({ path }) => path).map(({ path, walks }) => ({
    region: path === undefined ? "code that is made at run time" : `the code of ${basename(path)}`,
    action: "code",
    walks,
    faultsWith: () => 0,
  }));
}
