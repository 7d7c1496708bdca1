/** Temporary copies of the sources in Zip files. */

import { basename, dirname, join } from "node:path";
import { messageOf, PagewalkError } from "../base/errors.ts";
import { byteSize } from "../base/format.ts";
import { canvasName, IGNORED, OTHER_ARCHIVE, RENAMED, REPORT, ZIP } from "./file_names.ts";
import { MAX_SOURCE_BYTES, SOURCE_NAME } from "./sources.ts";
import { entriesOf, type ZipEntry } from "./zip_format.ts";

/** Of one Zip file, without those inside it. */
export const ZIP_LIMITS = { bytes: 2 ** 29, sources: 1000, sourceBytes: 2 ** 24 };
/** Of a Zip file together with all those inside it. `bytes` is what they unpack to. */
export const WHOLE_LIMITS = { depth: 3, files: 10_000, sourceBytes: 2 ** 26, bytes: 2 ** 29 };

/** What has been taken out of an outermost Zip file and those inside it. */
type Whole = Omit<typeof WHOLE_LIMITS, "depth">;

/** An entry that is copied. Of some, such as a report, only the name matters. */
interface Wanted {
  entry: ZipEntry;
  parts: string[];
  kind: "source" | "zip" | "name";
}

/**
 * Copies the sources out of Zip files, into a temporary folder that goes when this is disposed of.
 * It writes only plain files, so a link in a Zip file leads nowhere.
 */
export class Unzipper {
  #scratch: string | undefined;
  /** For each copy of a file that could not be unpacked, and so is empty: why. */
  readonly #problems = new Map<string, string>();
  /** Where each copy of a Zip file came from. */
  readonly #origins = new Map<string, { whole: Whole; depth: number }>();
  readonly #unzipped = new Map<string, string>();

  /** Returns the folder that holds the copy. */
  unzip(path: string): string {
    try {
      return this.#unzipped.getOrInsertComputed(path, () => this.#unzip(path));
    } catch (error) {
      const cause = error instanceof RangeError ? "it is damaged" : messageOf(error);
      throw new PagewalkError("file", `cannot read the Zip file: ${cause}`);
    }
  }

  problemWith(path: string): string | undefined {
    return this.#problems.get(path);
  }

  /** Copies files into one folder, each under the name that it is paired with. The last wins. */
  gather(files: [path: string, name: string][]): string {
    const folder = this.#newFolder();
    for (const [path, name] of files) {
      const copy = join(folder, name);
      const isTooLarge = Deno.statSync(path).size > MAX_SOURCE_BYTES;
      const problem = isTooLarge ? tooLarge(name) : this.problemWith(path);
      Deno.writeFileSync(copy, isTooLarge ? new Uint8Array() : Deno.readFileSync(path));
      if (problem === undefined) this.#problems.delete(copy);
      else this.#problems.set(copy, problem);
    }
    return folder;
  }

  [Symbol.dispose](): void {
    if (this.#scratch !== undefined) Deno.removeSync(this.#scratch, { recursive: true });
  }

  #unzip(path: string): string {
    const { whole, depth } = this.#origins.get(path) ??
      { whole: { files: 0, sourceBytes: 0, bytes: 0 }, depth: 1 };
    if (this.#problems.has(path)) throw new Error(this.problemWith(path));
    if (depth > WHOLE_LIMITS.depth) {
      throw new Error(`it lies inside ${WHOLE_LIMITS.depth} others`);
    }
    const { isFile, size } = Deno.statSync(path);
    if (!isFile || size > ZIP_LIMITS.bytes) {
      throw new Error(`it is not a file of up to ${byteSize(ZIP_LIMITS.bytes)}`);
    }
    const wanted = [...entriesOf(Deno.readFileSync(path))].flatMap((entry) =>
      wantedOf(entry) ?? []
    );
    charge(whole, wanted);
    const folder = this.#newFolder();
    for (const one of wanted) {
      const copy = join(folder, ...one.parts);
      const isFolder = /[\\/]$/.test(one.entry.name);
      Deno.mkdirSync(isFolder ? copy : dirname(copy), { recursive: true });
      if (!isFolder) Deno.writeFileSync(copy, this.#contentOf(one, copy));
      if (one.kind === "zip") this.#origins.set(copy, { whole, depth: depth + 1 });
    }
    return folder;
  }

  /** One bad entry must not cost the other students in the file their rows. */
  #contentOf({ entry, kind }: Wanted, copy: string): Uint8Array {
    const name = basename(copy);
    try {
      if (kind === "name") return new Uint8Array();
      if (entry.isLink) throw new Error("is a link, and not the file itself");
      if (kind === "zip" || entry.size <= MAX_SOURCE_BYTES) return entry.read();
      this.#problems.set(copy, tooLarge(name));
    } catch (error) {
      this.#problems.set(copy, `${name} in the Zip file ${messageOf(error)}`);
    }
    return new Uint8Array();
  }

  #newFolder(): string {
    this.#scratch ??= Deno.makeTempDirSync({ prefix: "pagewalk-" });
    return Deno.makeTempDirSync({ dir: this.#scratch });
  }
}

function tooLarge(name: string): string {
  return `${name} has more than ${byteSize(MAX_SOURCE_BYTES)}`;
}

function wantedOf(entry: ZipEntry): Wanted | undefined {
  // Without any part that could lead out of the folder.
  const parts = entry.name.split(/[\\/]/).filter((part) => !["", ".", ".."].includes(part));
  const name = parts.at(-1);
  if (name === undefined || parts.some((part) => IGNORED.test(part))) return undefined;
  if (/[\\/]$/.test(entry.name)) {
    return parts.length > 2 ? undefined : { entry, parts, kind: "name" };
  }
  if (ZIP.test(name)) return { entry, parts, kind: "zip" };
  const canvas = canvasName(name);
  const original = canvas?.original ?? name;
  if (SOURCE_NAME.test(original)) {
    // Only the solution itself is sure to be missed, and its headers.
    const isTooLarge = entry.size > MAX_SOURCE_BYTES;
    if (isTooLarge && parts.length === 1 && /^my_vm/i.test(name)) throw new Error(tooLarge(name));
    const isNeeded = /^my_vm/i.test(original) || (entry.isLink && /\.h$/i.test(name));
    if (isNeeded || !(isTooLarge || entry.isLink)) return { entry, parts, kind: "source" };
  }
  const showsHandIn = canvas || [OTHER_ARCHIVE, RENAMED, REPORT].some((kind) => kind.test(name));
  return showsHandIn ? { entry, parts, kind: "name" } : undefined;
}

/** Adds what a Zip file would unpack to its whole, or throws and adds nothing. */
function charge(whole: Whole, wanted: Wanted[]): void {
  const sources = wanted.filter(({ kind }) => kind === "source");
  const zips = wanted.filter(({ kind }) => kind === "zip");
  const sum = (some: Wanted[], most: number): number =>
    some.reduce((total, { entry }) => total + Math.min(entry.size, most), 0);
  const own = sum(sources, MAX_SOURCE_BYTES);
  if (sources.length > ZIP_LIMITS.sources || own > ZIP_LIMITS.sourceBytes) {
    const most = byteSize(ZIP_LIMITS.sourceBytes);
    throw new Error(`it has more than ${ZIP_LIMITS.sources} sources, or more than ${most} of them`);
  }
  const files = whole.files + wanted.length;
  const sourceBytes = whole.sourceBytes + own;
  const bytes = whole.bytes + own + sum(zips, Infinity);
  const most = WHOLE_LIMITS;
  if (files > most.files || sourceBytes > most.sourceBytes || bytes > most.bytes) {
    throw new Error(
      `the outermost Zip file unpacks to more than ${most.files} files, ` +
        `${byteSize(most.sourceBytes)} of sources or ${byteSize(most.bytes)} in all; ` +
        "unzip that first",
    );
  }
  Object.assign(whole, { files, sourceBytes, bytes });
}
