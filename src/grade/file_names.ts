/** What the name of a file in a hand-in tells of it. */

export const SOLUTION = /^my_vm(?:64)?\.c$/i;
/** As a browser renames a file: `my_vm-1.c`, `my_vm (2).c`. */
export const RENAMED = /my[-_ ]?vm.*\.c(?:\.txt)?$/i;
export const ZIP = /\.zip$/i;
export const OTHER_ARCHIVE = /\.(?:tar(?:\.\w+)?|tgz|gz|rar|7z)$/i;
export const REPORT = /\.(?:pdf|docx?|odt|pages)$/i;
export const IGNORED = /^(?:\..*|node_modules|__MACOSX)$/;
/** What a project has beside its code. */
export const PROJECT_PART = /^(?:benchmarks?|tests?|reports?|docs?|build|include|bin|obj)$/i;
/** A word by which a student marks what is not the final version, as in `code_old`. */
export const DRAFT =
  /(?<!\p{L})(?:old|backup|bak|copy|draft|orig|original|starter|template|skeleton)(?!\p{L})/iu;

export const is64 = (file: string): boolean => /my_vm64\.c$/i.test(file);

/** The parts of `NAME_[LATE_]USER_FILE_original`, as Canvas names what it hands out. */
export interface CanvasName {
  student: string;
  isLate: boolean;
  /** It grows with each upload. */
  upload: number;
  /** Without the `-1` that Canvas adds when a name is uploaded again. */
  original: string;
}

export function canvasName(name: string): CanvasName | undefined {
  // What is typed in or linked to has no FILE.
  const match = /^(.+?)_(LATE_)?(\d+)_(?:(\d+)_(.+)|(?:text|link)\.html)$/is.exec(name);
  if (match === null) return undefined;
  const [, person, late, user, upload = "0", original = ""] = match;
  return {
    student: `${person}_${user}`,
    isLate: late !== undefined,
    upload: Number(upload),
    original: original.replace(/-\d+(?=\.\w+$|$)/, ""),
  };
}
