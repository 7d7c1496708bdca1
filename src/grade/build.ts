/** Building a solution with the driver, in a temporary folder. */

import { basename, dirname, join, resolve } from "node:path";
import { PagewalkError } from "../base/errors.ts";
import { notAFlag } from "../base/shell_words.ts";
import { framesAt, symbolsOf } from "../programs/names.ts";
import { type Ran, run } from "../programs/run.ts";
import { compiler, failure } from "../programs/tools.ts";
import { type Change, changed, type Knob, knobFor, markOf, type Sources } from "./sources.ts";
import type { Setting, Settings } from "./steps.ts";

/** What the course has called each function. */
const NAMES = {
  allocate: ["t_malloc", "a_malloc", "myalloc", "n_malloc"],
  release: ["t_free", "a_free", "myfree", "n_free"],
  put: ["put_value", "PutVal", "put_data"],
  get: ["get_value", "GetVal", "get_data"],
  multiply: ["mat_mult", "MatMult"],
  printRate: ["print_TLB_missrate"],
  start: ["set_physical_mem", "SetPhysicalMem"],
};

type Role = keyof typeof NAMES;

/** The macro by which driver.c calls each function. */
const MACROS: Record<Role, string> = {
  allocate: "ALLOCATE",
  release: "RELEASE",
  put: "PUT",
  get: "GET",
  multiply: "MULTIPLY",
  printRate: "PRINT_RATE",
  start: "START",
};

/** The solution's name for each function that it has. */
export type Api = Partial<Record<Role, string>> & {
  /** Whether matmul takes three sizes. In that interface, `start` must be called first. */
  hasThreeSizes: boolean;
  /** Whether put returns an int, as it does in some years. */
  putHasResult: boolean;
};

/** New compilers make errors of these, which old ones only warned of. */
const OLD_HABITS = [
  "implicit-function-declaration",
  "implicit-int",
  "int-conversion",
  "return-type",
  "incompatible-pointer-types",
  "return-mismatch",
  "declaration-missing-parameter-type",
];
const LENIENT = ["-g", "-w", "-fcommon", ...OLD_HABITS.map((habit) => `-Wno-${habit}`)];
/**
 * The flags to try in turn. With the first, a new compiler accepts old C: undeclared functions,
 * globals in headers. The others are for C99's `extern inline`, and for C23.
 */
const DIALECTS = [[...LENIENT, "-std=gnu17", "-fgnu89-inline"], LENIENT, [
  ...LENIENT,
  "-std=gnu2x",
]];
/** The library's calls of these go through driver.c. */
const WRAPPED = "-Wl,--wrap=malloc,--wrap=calloc,--wrap=mmap,--wrap=pthread_mutex_unlock";
export const LINKING = ["-pthread", "-lm", "-Wl,-z,muldefs"];
export const PAGE_SIZES = { least: 2 ** 12, most: 2 ** 17 };
export const COMPILE_MS = 30_000;
const DRIVER = new URL("./driver.c", import.meta.url);

/** The solution's fault, unlike any other error here. */
export class BuildError extends PagewalkError {
  /** `isFinal` if another dialect of C would not help. */
  constructor(message: string, readonly isFinal = false) {
    super("program", message);
  }
}

/** The line with the compiler's or the linker's first error, and not one that leads up to it. */
export function firstError(output: string): string {
  const [line] = /^.*(?:\berror:|undefined reference|multiple definition).*/m.exec(output) ??
    output.split("\n");
  return line.trim();
}

export function compilerFor(bits: number): string[] {
  return [...compiler(), `-m${bits}`, "-gdwarf-4", "-fno-pie"];
}

/** The C compiler, at work in one temporary folder. */
export class Workshop {
  readonly #drivers = new Map<string, Promise<string>>();

  constructor(readonly folder: string, readonly signal: AbortSignal) {}

  cc(bits: number, args: string[], cwd: string = this.folder): Promise<Ran> {
    // The limit on memory is for a source that includes a device, or itself.
    const limited = ["sh", "-c", 'ulimit -v 4000000 2>/dev/null; exec "$@"', "sh"];
    const options = {
      cwd,
      signal: this.signal,
      milliseconds: COMPILE_MS,
      env: { TMPDIR: this.folder },
    };
    return run([...limited, ...compilerFor(bits), ...args], options);
  }

  /** Throws unless this computer can build and run programs of so many bits. */
  async requireBits(bits: number): Promise<void> {
    const probe = join(this.folder, `probe${bits}`);
    Deno.writeTextFileSync(`${probe}.c`, "#include <errno.h>\nint main(void) { return 0; }\n");
    const builds =
      (await this.cc(bits, ["-g", "-no-pie", "-o", probe, `${probe}.c`, ...LINKING])).success;
    if (builds && await run([probe]).then(({ success }) => success, () => false)) {
      return await requireBinutils(probe);
    }
    const fix = bits === 32
      ? "install gcc-multilib, as with `sudo apt install gcc-multilib` (on Fedora, " +
        "glibc-devel.i686), or try --bits 64"
      : "install gcc and libc6-dev";
    throw failure(
      `this computer cannot ${builds ? "run" : "build"} ${bits}-bit programs, which is no fault ` +
        `of the solution; ${fix}`,
    );
  }

  /** The driver's object file for an interface. */
  driver(bits: number, { hasThreeSizes, putHasResult: _, ...names }: Api): Promise<string> {
    const flags = Object.entries(names).filter(([, name]) => name !== undefined)
      .map(([role, name]) => `-D${MACROS[role as Role]}=${name}`)
      .concat(hasThreeSizes ? ["-DTHREE_SIZES"] : []);
    return this.#drivers.getOrInsertComputed(`${bits} ${flags}`, async () => {
      const object = join(this.folder, `driver${this.#drivers.size}`);
      Deno.writeFileSync(`${object}.c`, Deno.readFileSync(DRIVER));
      const { success, err } = await this.cc(bits, ["-O1", ...flags, "-c", `${object}.c`]);
      if (!success) throw failure(`the driver does not build here: ${err}`);
      return `${object}.o`;
    });
  }
}

/** If one of these tools failed later, it would seem that the solution lacks its functions. */
async function requireBinutils(program: string): Promise<void> {
  const main = symbolsOf(program).find(({ name }) => name === "main");
  const [frames = []] = main === undefined ? [] : await framesAt(program, [main.start]);
  if (frames[0]?.name === "main") return;
  throw failure(
    `${main === undefined ? "nm" : "addr2line"} cannot read what the compiler builds here, which ` +
      "is no fault of the solution; install binutils",
  );
}

/** A solution that compiles, and what is known of it. */
export class Library {
  api!: Api;
  knobs!: Record<Setting, Knob | undefined>;
  /** my_vm.c and the helpers that it needs. */
  readonly files: string[];
  /** What we could not find out about it. */
  readonly notes: string[] = [];
  readonly #programs = new Map<string, Promise<string>>();

  private constructor(
    private readonly workshop: Workshop,
    private readonly folder: string,
    readonly file: string,
    private readonly sources: Sources,
    readonly bits: number,
    private readonly dialect: string[],
  ) {
    this.files = [basename(file)];
  }

  /** Throws a `BuildError` unless it builds as it is. Its copies are made in `folder`. */
  static async open(
    workshop: Workshop,
    folder: string,
    file: string,
    sources: Sources,
    bits: number,
  ): Promise<Library> {
    const errors: BuildError[] = [];
    for (const dialect of DIALECTS) {
      const library = new Library(workshop, folder, file, sources, bits, dialect);
      try {
        await library.#examine();
        return library;
      } catch (error) {
        if (!(error instanceof BuildError) || error.isFinal) throw error;
        errors.push(error);
      }
    }
    throw errors[0];
  }

  /** The page size that it was written for: its own, if that is one that can be graded. */
  get usualPageSize(): number {
    const { own = 0 } = this.knobs.pageSize ?? {};
    return own >= PAGE_SIZES.least && own <= PAGE_SIZES.most && Number.isInteger(Math.log2(own))
      ? own
      : PAGE_SIZES.least;
  }

  /** The compiler's flags for its sources, in a copy or where they are. */
  get flags(): string[] {
    return [
      ...this.dialect,
      "-idirafter",
      resolve(dirname(this.file)),
      "-Dmain=main_of_the_solution",
    ];
  }

  /** The changes that give these settings. */
  changesFor(settings: Settings): Change[] {
    if (settings.isHandedIn) return [];
    return Object.entries(this.knobs).flatMap(([setting, knob]): Change[] => {
      const value = settings[setting as Setting];
      if (knob === undefined || value === undefined || value === knob.own) return [];
      return [{ macro: knob.macro, value: knob.isShift ? Math.log2(value) : value }];
    });
  }

  /** The path of the program, built with these changes. */
  build(changes: Change[]): Promise<string> {
    return this.#programs.getOrInsertComputed(
      JSON.stringify(changes),
      () => this.#link(this.#copy(changes), this.#paths),
    );
  }

  async #link(copy: string, inputs: string[]): Promise<string> {
    const driver = await this.workshop.driver(this.bits, this.api);
    await this.#cc(copy, ["-no-pie", "-o", "driver", driver, ...inputs, WRAPPED, ...LINKING]);
    return join(copy, "driver");
  }

  /** The compiler would take a name that ends in a capital C for C++. */
  get #paths(): string[] {
    return ["-xc", ...this.files.map(notAFlag)];
  }

  async #examine(): Promise<void> {
    const copy = this.#copy([]);
    const symbolsIn = async (name: string): Promise<{ has: string[]; lacks: string[] }> => {
      await this.#cc(copy, ["-c", "-o", objectFor(name), "-xc", notAFlag(name)]);
      const all = symbolsOf(join(copy, objectFor(name)));
      const named = (kind: RegExp): string[] =>
        all.filter((s) => kind.test(s.kind)).map((s) => s.name);
      return { has: named(/[A-TV-Z]/), lacks: named(/U/) };
    };
    const { has, lacks } = await symbolsIn(this.files[0]);
    const [allocate] = NAMES.allocate.filter((name) => has.includes(name));
    const others = new Map<string, Awaited<ReturnType<typeof symbolsIn>>>();
    for (const name of [...this.sources.keys()].filter((name) => /\.c$/.test(name)).slice(0, 20)) {
      const symbols = name !== this.files[0] && await symbolsIn(name).catch((error) => {
        // It may be a draft or a test. If it is needed, the linker says what is missing.
        if (!(error instanceof BuildError)) throw error;
      });
      if (symbols && !symbols.has.includes(allocate)) others.set(name, symbols);
    }
    // A helper is a file that defines an undefined symbol. Its own undefined symbols join the list.
    for (const wanted of lacks) {
      const [name, symbols] = [...others].find(([, { has }]) => has.includes(wanted)) ?? [];
      if (name === undefined || symbols === undefined || has.includes(wanted)) continue;
      this.files.push(name);
      has.push(...symbols.has);
      lacks.push(...symbols.lacks);
    }
    const text = await this.#cc(copy, ["-E", "-dD", ...this.#paths]);
    this.api = apiOf(has, text);
    await this.#findKnobs(text);
    await this.#evaluateKnobs(copy);
    // The unchanged sources are compiled already, so only link them.
    await this.#programs.getOrInsert(
      JSON.stringify([]),
      this.#link(copy, this.files.map(objectFor)),
    );
  }

  /** A macro counts only if the sources define it, and a change to it reaches the code. */
  async #findKnobs(text: string): Promise<void> {
    const all = [...this.sources.values()].join("\n");
    const own = new Set([...all.matchAll(/#\s*define\s+(\w+)/g)].map(([, name]) => name));
    const macros = new Map(
      [...text.matchAll(/^#define (\w+) (.*)/gm)].filter(([, name]) => own.has(name))
        .map(([, name, body]) => [name, body]),
    );
    const knobs = (["pageSize", "memory", "tlbEntries"] as const).map((s) => knobFor(s, macros));
    const probes = knobs.flatMap((knob, i): Change[] =>
      knob ? [{ macro: knob.macro, value: 16 + i }] : []
    );
    const probed = await this.workshop.cc(
      this.bits,
      ["-E", "-I.", ...this.flags, ...this.#paths],
      this.#copy(probes),
    );
    // The source may refuse these values with an #error, but the output is whole all the same.
    if (probed.timedOut || probed.signal !== null || probed.out === "") {
      throw failure(`the preprocessor failed on a copy of ${this.file}: ${firstError(probed.err)}`);
    }
    const [pageSize, memory, tlbEntries] = knobs.map((knob, i) =>
      probed.out.replace(/\s/g, "").includes(markOf(16 + i)) ? knob : undefined
    );
    this.knobs = { pageSize, memory, tlbEntries };
  }

  /** Has the compiler work out a value such as `1024*1024*1024`, as the size of an array. */
  async #evaluateKnobs(copy: string): Promise<void> {
    const units = { pageSize: 1, memory: 1024, tlbEntries: 1 };
    const open = Object.entries(this.knobs).flatMap(([setting, knob]) =>
      knob && knob.own === undefined && !knob.isShift
        ? [{ knob, unit: units[setting as Setting] }]
        : []
    );
    if (open.length === 0) return;
    // A macro that is no constant, such as a call of sysconf, gives an empty array.
    const arrays = open.map(({ knob: { macro }, unit }, i) =>
      `char pagewalk_value${i}[__builtin_constant_p(${macro}) ? ` +
      `(long long)(${macro}) / ${unit} : 0];\n`
    );
    const probe = join(Deno.makeTempDirSync({ dir: this.folder }), "values.c");
    Deno.writeTextFileSync(probe, arrays.join(""));
    try {
      await this.#cc(copy, ["-include", notAFlag(this.files[0]), "-c", "-o", `${probe}.o`, probe]);
    } catch (error) {
      if (!(error instanceof BuildError)) throw error;
      const macros = open.map(({ knob }) => knob.macro).join(" and ");
      const cause = firstError(error.message).replace(/^.*?error: /, "");
      this.notes.push(`grade could not work out the value of ${macros}: ${cause}`);
      return;
    }
    const symbols = symbolsOf(`${probe}.o`);
    for (const [i, { knob, unit }] of open.entries()) {
      const array = symbols.find(({ name }) => name === `pagewalk_value${i}`);
      if (array !== undefined) knob.own = (array.end - array.start) * unit || undefined;
    }
  }

  #copy(changes: Change[]): string {
    const copy = Deno.makeTempDirSync({ dir: this.folder });
    for (const [name, text] of this.sources) {
      const bytes = Uint8Array.from(changed(text, changes), (byte) => byte.charCodeAt(0));
      Deno.writeFileSync(join(copy, name), bytes);
    }
    return copy;
  }

  async #cc(copy: string, args: string[]): Promise<string> {
    const flags = ["-I.", ...this.flags];
    const { success, out, err, timedOut } = await this.workshop.cc(
      this.bits,
      [...flags, ...args],
      copy,
    );
    if (success) return out;
    // After an error, an older compiler also complains of the flags that are meant for newer ones.
    const said = err.replaceAll(`${copy}/`, "").replace(/^cc1: note: unrecognized .*\n/gm, "")
      .slice(0, 2 ** 14).trimEnd();
    if (timedOut) throw new BuildError(`the compiler took more than ${COMPILE_MS / 1000} s`, true);
    throw new BuildError(said);
  }
}

const objectFor = (name: string): string => `${notAFlag(name)}.o`;

function apiOf(defined: string[], text: string): Api {
  const names = Object.fromEntries(
    Object.entries(NAMES).map(([role, all]) => [role, all.find((name) => defined.includes(name))]),
  );
  const missing = (["allocate", "release", "put", "get"] as const).filter((role) => !names[role]);
  if (missing.length > 0) {
    const looked = missing.map((role) => NAMES[role].join(", ")).join("; nor any of ");
    throw new BuildError(`unknown interface: it defines none of ${looked}`);
  }
  const parameters = /\b(?:mat_mult|MatMult)\s*\(([^()]*)\)\s*\{/.exec(text)?.[1] ?? "";
  const takesNumbers = new RegExp(
    `\\b${names.put}\\s*\\([^(),*]*\\b(?:unsigned|uint32_t)[^(),*]*,`,
  );
  const hasThreeSizes = names.multiply
    ? parameters.split(",").length === 6
    : takesNumbers.test(text);
  const putHasResult = new RegExp(`\\b(?:int|int32_t)\\s+${names.put}\\s*\\([^()]*\\)\\s*\\{`).test(
    text,
  );
  return { ...names, hasThreeSizes, putHasResult };
}
