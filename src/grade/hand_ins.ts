/** Tells one student's work from a class's, and gives each hand-in its row. */

import { basename, dirname, relative } from "node:path";
import { ConfigError } from "../base/errors.ts";
import { fileError } from "../io/files.ts";
import { requireAccess } from "../io/permissions.ts";
import {
  canvasName,
  DRAFT,
  is64,
  OTHER_ARCHIVE,
  PROJECT_PART,
  RENAMED,
  REPORT,
  SOLUTION,
  ZIP,
} from "./file_names.ts";
import { type Candidate, isFolder, NONE, type Place, Search } from "./search.ts";
import type { Unzipper } from "./zip.ts";

/** What gets a row: a solution, or a hand-in that has none. */
export interface Found extends Candidate {
  /** Whether it is a my_vm64.c, whose hand-in has another row. */
  isExtra?: boolean;
  /** Known only from Canvas's names. */
  isLate?: boolean;
  /** What else the hand-in holds. */
  notes?: string[];
}

export interface Findings {
  solutions: Found[];
  /** Whether they are several students', and not one student's 32-bit and 64-bit solutions. */
  isClass: boolean;
  /** What might be a hand-in too, but gets no row. */
  leftOut: string[];
}

/** All that one student gave, the latest upload first. */
interface HandIn {
  places: Place[];
  candidates: Candidate[];
}

/** Throws if a path leads nowhere, or if there is nothing at all to grade. */
export function findSolutions(paths: string[], unzipper: Unzipper): Findings {
  const all = paths.map((path) => findingsIn(path, new Search(unzipper)));
  // The 64-bit solutions are extra credit, and follow all the others.
  const solutions = all.flatMap((findings) => findings.solutions)
    .sort((a, b) => Number(a.isExtra ?? false) - Number(b.isExtra ?? false));
  const isClass = all.length > 1 || all[0].isClass;
  if (solutions.every(({ file }) => file === undefined) && !all.some((one) => one.isClass)) {
    const [{ problem }] = solutions;
    const place = `${paths.join(", ")}, at any depth`;
    throw new ConfigError(
      problem === NONE ? `${NONE} in ${place}` : `${solutions[0].path}: ${problem}`,
    );
  }
  return { solutions, isClass, leftOut: all.flatMap((findings) => findings.leftOut) };
}

function findingsIn(path: string, search: Search): Findings {
  const place = locate(path, search);
  if (isFolder(place.real) || !/\.c$/i.test(path)) {
    return classIn(place, search) ?? oneStudent(place, search);
  }
  // One of Canvas's loose files needs the student's others.
  const student = canvasName(place.name)?.student;
  const siblings = student === undefined ? [] : search.inside(locate(dirname(path), search))
    .filter(({ name }) => canvasName(name)?.student === student);
  const [handIn] = sortedByStudent(siblings, false, search).handIns;
  const file = { path, file: place.real, isUnzipped: place.real !== path };
  return { solutions: handIn ? rowsOf(handIn, false) : [file], isClass: false, leftOut: [] };
}

/** The path may lead into a Zip file, as that of a row does. */
function locate(path: string, search: Search): Place {
  const name = basename(path);
  try {
    requireAccess("read", path);
    Deno.statSync(path);
    return { name, path, real: path };
  } catch (error) {
    const around = /\.zip\//i.test(path) ? search.inside(locate(dirname(path), search)) : [];
    const place = around.find((one) => one.name === name);
    if (place !== undefined) return place;
    const cause = around.length > 0 ? new Error("no such file in the Zip file") : error;
    throw new ConfigError(fileError("read", path, cause).message);
  }
}

/** Undefined if it is one student's work. A class may be wrapped in further folders. */
function classIn(place: Place, search: Search): Findings | undefined {
  const inside = withDownloadsOpened(search.inside(place), search);
  const own = inside.filter(({ name }) => SOLUTION.test(name));
  const others = inside.filter((one) => !own.includes(one));
  const { handIns, strays } = sortedByStudent(others, own.length > 0, search);
  const holders = handIns.filter(({ candidates }) => candidates.length > 0);
  if (isClass(handIns, own.length > 0)) {
    const starter = own.length > 0 ? [{ places: [place], candidates: search.among(own) }] : [];
    const solutions = [...starter, ...handIns].flatMap((handIn) => rowsOf(handIn, true));
    return { solutions, isClass: true, leftOut: strays.map(({ path }) => path) };
  }
  if (own.length > 0 || holders.length !== 1) return undefined;
  const [only] = holders[0].places;
  const isWrapper = canvasName(only.name) === undefined && !Deno.lstatSync(only.real).isSymlink;
  return isWrapper ? classIn(only, search) : undefined;
}

/** Puts the files of a download from Canvas in its place. One may lie beside its own files. */
function withDownloadsOpened(places: Place[], search: Search): Place[] {
  const opened = places.flatMap((place) => {
    const inside = canvasName(place.name) ? [] : search.inside(place);
    const students = new Set(inside.flatMap(({ name }) => canvasName(name)?.student ?? []));
    return students.size >= 2 ? inside : [place];
  });
  return [...Map.groupBy(opened, ({ name }) => name).values()].map(([first]) => first);
}

/** Files are one student's if Canvas says so, or else if their names differ only in the ending. */
function sortedByStudent(
  places: Place[],
  hasOwnSolution: boolean,
  search: Search,
): { handIns: HandIn[]; strays: Place[] } {
  const studentOf = ({ name, real }: Place): string =>
    canvasName(name)?.student ??
      (isFolder(real) ? name : name.replace(/(?:\.tar|\.c)?\.\w+$/i, ""));
  // Beside a solution, a report or a file with a similar name is a part of that.
  const kinds = [ZIP, OTHER_ARCHIVE, ...hasOwnSolution ? [] : [REPORT, RENAMED]];
  const isGiven = ({ name, real }: Place): boolean =>
    canvasName(name) !== undefined || isFolder(real) || kinds.some((kind) => kind.test(name));
  const uploadOf = ({ name }: Place): number => canvasName(name)?.upload ?? 0;
  const groups = [...Map.groupBy(places, studentOf).values()];
  return {
    handIns: groups.filter((group) => group.some(isGiven)).map((group) => {
      const latestFirst = group.filter(isGiven).sort((a, b) => uploadOf(b) - uploadOf(a));
      return { places: latestFirst, candidates: search.among(latestFirst) };
    }),
    strays: groups.filter((group) => !group.some(isGiven)).flat(),
  };
}

/** It takes two hand-ins of one kind, since one student may give a folder and an archive of it. */
function isClass(handIns: HandIn[], hasOwnSolution: boolean): boolean {
  const finals = handIns.filter(({ places: [{ name }] }) => !DRAFT.test(name));
  const named = (kind: (name: string) => unknown): HandIn[] =>
    handIns.filter(({ places }) => places.some(({ name }) => kind(name)));
  const holding = (isWide: boolean): HandIn[] =>
    finals.filter(({ places, candidates }) =>
      places.some(({ name, real }) => isFolder(real) || ZIP.test(name)) &&
      candidates.some(({ file = "" }) => is64(file) === isWide)
    );
  const narrow = holding(false);
  const loose = hasOwnSolution ? [] : [
    named((name) => (ZIP.test(name) || OTHER_ARCHIVE.test(name)) && !DRAFT.test(name)),
    named((name) => RENAMED.test(name) && narrow.length === 0),
  ];
  return [named(canvasName), narrow, holding(true), ...loose].some((some) => some.length >= 2);
}

/** A lone solution goes by the path that was given. */
function oneStudent(place: Place, search: Search): Findings {
  const candidates = search.under(place);
  if (candidates.length === 0 && !isFolder(place.real) && !ZIP.test(place.name)) {
    throw new ConfigError(
      `${place.path} is no C file; give a my_vm.c, or a folder or a Zip file that holds one`,
    );
  }
  const solutions = rowsOf({ places: [place], candidates }, false);
  if (!is64(solutions[0].file ?? "")) solutions[0].path = place.path;
  // Beside a solution in a folder of its own, another folder may be that of a student who has none.
  const inside = search.inside(place);
  const leftOut = inside.some(({ name }) => SOLUTION.test(name)) ? [] : inside
    .filter(({ name, real }) => (isFolder(real) || ZIP.test(name)) && !PROJECT_PART.test(name))
    .filter((one) => search.under(one).length === 0);
  return { solutions, isClass: false, leftOut: leftOut.map(({ path }) => path) };
}

/** One row for its my_vm.c, and one more if it has a my_vm64.c. */
function rowsOf({ places, candidates }: HandIn, isInClass: boolean): Found[] {
  const [{ path: first }] = places;
  const canvas = places.flatMap(({ name }) => canvasName(name) ?? []);
  const isLate = canvas.length > 0 ? canvas.some((name) => name.isLate) : undefined;
  const isDraft = ({ path }: Candidate): number => Number(DRAFT.test(relative(first, path)));
  const ranked = candidates.toSorted((a, b) => isDraft(a) - isDraft(b));
  const wide = ranked.filter(({ file = "" }) => is64(file));
  const narrow = ranked.filter(({ file }) => file !== undefined && !is64(file));
  const problems = ranked.filter(({ problem }) => problem !== undefined);
  const extra = wide.length > 0 ? [{ ...chosenFrom(wide, []), isLate }] : [];
  if (extra.length > 0 && narrow.length + problems.length === 0 && !isInClass) return extra;

  const files = places.filter(({ name, real }) => !isFolder(real) && !ZIP.test(name));
  const held = wide.length > 0 ? ["my_vm64.c"] : files.map(({ name }) => name);
  const none = held.length > 0 ? `${NONE}, only ${held.join(", ")}` : NONE;
  const row = narrow.length > 0
    ? chosenFrom(narrow, problems)
    : { path: first, problem: problems[0]?.problem ?? none };
  return [{ ...row, isLate }, ...extra.map((one) => ({ ...one, isExtra: true }))];
}

/** The first, with notes on the others and on each archive that may hold a later one. */
function chosenFrom([chosen, ...others]: Candidate[], problems: Candidate[]): Found {
  const names = others.map(({ path }) => path).join(", ");
  const unread = problems.filter(({ problem }) => !problem?.startsWith(NONE));
  const notes = [
    ...others.length > 0 ? [`graded ${chosen.path}, and not ${names}`] : [],
    ...unread.map(({ path, problem }) => `${path}: ${problem}`),
  ];
  return { ...chosen, notes };
}
