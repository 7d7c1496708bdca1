/** Searches folders and Zip files alike for solutions. */

import { dirname, join } from "node:path";
import { PagewalkError } from "../base/errors.ts";
import { fileError } from "../io/files.ts";
import { canvasName, IGNORED, is64, OTHER_ARCHIVE, RENAMED, SOLUTION, ZIP } from "./file_names.ts";
import { SOURCE_NAME } from "./sources.ts";
import type { Unzipper } from "./zip.ts";

export const NONE = "there is no my_vm.c";

/** A file or a folder. In a Zip file, `path` is how it is shown, and `real` is its copy. */
export interface Place {
  name: string;
  path: string;
  real: string;
}

/** A solution, or something that may have been meant as one. */
export interface Candidate {
  path: string;
  /** The C file to grade. Without one, `problem` says why there is none. */
  file?: string;
  problem?: string;
  /** Whether `file` is only a temporary copy. */
  isUnzipped?: boolean;
}

export class Search {
  constructor(private readonly unzipper: Unzipper) {}

  /** What a folder or a Zip file holds. Nothing, if it is neither or cannot be read. */
  inside(place: Place): Place[] {
    try {
      return this.#inside(place);
    } catch {
      // `under` gives the reason.
      return [];
    }
  }

  /** The candidates at or under a place, at any depth. The shallowest come first. */
  under(place: Place): Candidate[] {
    const { name, path, real } = place;
    if (isFolder(real) || ZIP.test(name)) {
      try {
        // A link could lead in a circle.
        const inside = this.#inside(place).filter((one) => !isLinkToFolder(one.real));
        return this.among(inside).sort((a, b) => depthOf(a) - depthOf(b));
      } catch (error) {
        const { message } = error instanceof PagewalkError ? error : fileError("read", path, error);
        return [{ path, problem: message }];
      }
    }
    // A my_vm.c goes by its folder, and a my_vm64.c by its own path.
    if (SOLUTION.test(name)) return [this.#solution(is64(name) ? path : dirname(path), place)];
    if (OTHER_ARCHIVE.test(name)) {
      return [{ path, problem: `cannot read ${name}, which is no Zip file; unpack it first` }];
    }
    const problem = `${NONE}, only ${name}; rename it, and its header too`;
    return RENAMED.test(name) ? [{ path, problem }] : [];
  }

  /**
   * The candidates of several places, in their order. Canvas's loose files get their names back.
   */
  among(places: Place[]): Candidate[] {
    const loose = new Map(places.flatMap((place): [Place, string][] => {
      const original = canvasName(place.name)?.original ?? "";
      return SOURCE_NAME.test(original) && !isFolder(place.real) ? [[place, original]] : [];
    }));
    let folder: string | undefined;
    return places.flatMap((place) => {
      const name = loose.get(place) ?? "";
      if (!SOLUTION.test(name)) return this.under(place);
      folder ??= this.unzipper.gather([...loose].reverse().map(([one, as]) => [one.real, as]));
      return [this.#solution(place.path, { ...place, real: join(folder, name) })];
    });
  }

  #solution(path: string, place: Place): Candidate {
    const folder = dirname(place.real);
    const beside = namesIn(folder).filter((name) => SOURCE_NAME.test(name) && !SOLUTION.test(name));
    const [problem] = [place.real, ...beside.map((name) => join(folder, name))]
      .flatMap((file) => this.unzipper.problemWith(file) ?? []);
    if (problem !== undefined) return { path, problem };
    return { path, file: place.real, isUnzipped: place.real !== place.path };
  }

  #inside({ name, path, real }: Place): Place[] {
    const folder = ZIP.test(name) && !isFolder(real) ? this.unzipper.unzip(real) : real;
    return namesIn(folder).map((inner) => ({
      name: inner,
      path: join(path, inner),
      real: join(folder, inner),
    }));
  }
}

const depthOf = ({ path }: Candidate): number => path.split("/").length;

function namesIn(folder: string): string[] {
  return Array.from(Deno.readDirSync(folder), ({ name }) => name)
    .filter((name) => !IGNORED.test(name)).sort();
}

function isLinkToFolder(path: string): boolean {
  return Deno.lstatSync(path).isSymlink && isFolder(path);
}

export function isFolder(path: string): boolean {
  try {
    return Deno.statSync(path).isDirectory;
  } catch {
    // It is a link that leads nowhere.
    return false;
  }
}
