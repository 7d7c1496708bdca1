/** Building recorder.c against the installed Valgrind, and telling it what it may leave out. */

import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { environment } from "../io/permissions.ts";
import { built } from "../programs/cache.ts";
import { type Ran, run } from "../programs/run.ts";
import { compiler, failure, mayRunAnything, onPath, whyNotRunnable } from "../programs/tools.ts";
import type { TlbShape } from "../engine/hardware/tlb.ts";
import type { TraceOptions } from "../trace/mod.ts";
import type { Setup } from "../trace/setup.ts";
import { HOW_TO_ALLOW } from "../io/permissions.ts";

const PACKAGES = "`sudo apt install gcc pkg-config valgrind` (on Fedora, valgrind-devel and " +
  "valgrind-tools-devel too)";
/** The functions of Valgrind's core that the recorder replaces. */
const WRAPPED = [
  "vgModuleLocal_read_debuginfo_dwarf3",
  "vgPlain_am_create_reservation",
  "vgPlain_getrlimit",
];

/** The name by which Valgrind finds it. Throws with what to do where it cannot be built. */
export async function recorderTool(
  signal: AbortSignal,
  onProgress: (line: () => string) => void,
): Promise<string> {
  const version = (await run(["valgrind", "--version"], { signal })).out.trim();
  const prefix = dirname(dirname(Deno.realPathSync(onPath("valgrind") ?? "")));
  const source = new URL("./recorder.c", import.meta.url);
  const folder = await built(source, `${version} ${prefix}`, async (cwd) => {
    if (!mayRunAnything()) throw failure(`building it needs --allow-run; ${HOW_TO_ALLOW}`);
    const lacking = [compiler()[0], "pkg-config"].find(whyNotRunnable);
    if (lacking !== undefined) throw failure(`there is no ${lacking}; run ${PACKAGES}`);
    using _ = repeating(() =>
      onProgress(() => "building the recorder, once; it can take a minute")
    );
    const { arch, address, includes, libraries } = await buildSettings(version, prefix, signal);
    const build = (to: string, ...flags: string[]): Promise<Ran> => {
      const linked = libraries.replaceAll(`-${arch}-`, `-${to}-`).split(" ");
      const support = join(linked[0].slice(2), `libgcc-sup-${to}-linux.a`);
      return run([
        ...compiler(),
        ...flags,
        "-O2",
        "-fno-builtin",
        "-fno-stack-protector",
        "-fno-pie",
        "-fno-strict-aliasing",
        `-DVGA_${to}=1`,
        "-DVGO_linux=1",
        `-DVGP_${to}_linux=1`,
        ...includes.split(" "),
        "source.c",
        "-o",
        `recorder-${to}-linux`,
        "-static",
        "-no-pie",
        "-nodefaultlibs",
        "-nostartfiles",
        "-u",
        "_start",
        `-Wl,-Ttext-segment=${address}`,
        ...WRAPPED.map((name) => `-Wl,--wrap=${name}`),
        ...linked,
        ...existsSync(support) ? [support] : [],
      ], { cwd, signal, env: { TMPDIR: cwd } });
    };
    // The second is for 32-bit programs, and builds only where the compiler can make those.
    const [{ success, err }] = await Promise.all([
      build(arch),
      arch === "amd64" && build("x86", "-m32"),
    ]);
    if (success) return;
    const cause = err.match(/.*(?:error|undefined|cannot).*/i)?.[0] ?? err.slice(0, 200);
    throw failure(`it does not build against ${version} (${cause.trim()}); run ${PACKAGES}`);
  });
  // Valgrind looks in its own folder. To set VALGRIND_LIB would move the program's stack.
  return "../".repeat(16) + join(folder, "recorder").slice(1);
}

/** Until it is disposed of. A line of progress is shown only once some time has passed. */
function repeating(action: () => void): Disposable {
  const timer = setInterval(action, 250);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}

/** What `pkg-config` says of the Valgrind that is installed under `prefix`, and of no other. */
async function buildSettings(
  version: string,
  prefix: string,
  signal: AbortSignal,
): Promise<Record<"arch" | "address" | "includes" | "libraries", string>> {
  const own = ["lib", "lib64"].map((folder) => join(prefix, folder, "pkgconfig"));
  const env = { PKG_CONFIG_PATH: [...own, environment("PKG_CONFIG_PATH") ?? ""].join(delimiter) };
  const ask = async (flag: string): Promise<string> =>
    (await run(["pkg-config", flag, "valgrind"], { env, signal })).out.trim();
  const [found, arch, address, includes, libraries] = await Promise.all(
    ["--modversion", "--variable=arch", "--variable=valt_load_address", "--cflags", "--libs"].map(
      ask,
    ),
  );
  if (found === "") throw failure(`Valgrind's headers are not installed; run ${PACKAGES}`);
  if (!version.includes(found)) {
    throw failure(
      `pkg-config finds Valgrind ${found}, and the PATH has ${version}; set PKG_CONFIG_PATH to ` +
        "the folder of its valgrind.pc",
    );
  }
  return { arch, address, includes, libraries };
}

/**
 * For each page size, what the recorder may leave out without changing a count. With frames, steps,
 * or a limit that counts fetches, every access matters.
 */
export function filtersFor(setups: Setup[], options: TraceOptions): Map<number, string> {
  const { steps, why, limit, fetches } = options;
  const needsAll = steps || (limit && fetches) ||
    setups.some(({ paging, itlb }) => paging || !itlb);
  const bySize = [...Map.groupBy(needsAll ? [] : setups, ({ pageSize }) => pageSize)];
  return new Map(bySize.map(([pageSize, some]) => {
    const data = some.map(({ tlb }) => tlb);
    const code = some.flatMap(({ itlb }) => itlb ?? []);
    // `--why` compares each with a TLB that has one set.
    const ideal = why ? data.map((tlb) => ({ ...tlb, tlbWays: tlb.tlbEntries })) : [];
    return [
      pageSize,
      `--filter=${Math.log2(pageSize)},${common([...data, ...ideal])},${common(code)}`,
    ];
  }));
}

/** `SETS,WAYS` of a TLB that hits only where all of these do. */
function common(shapes: TlbShape[]): string {
  const sets = shapes.reduce((bits, { tlbEntries, tlbWays }) => bits | tlbEntries / tlbWays, 0);
  const ways = shapes.map(({ tlbWays, tlbPolicy }) => tlbPolicy === "lru" ? tlbWays : 1);
  // The largest power of two that divides every number of sets.
  return `${sets & -sets},${Math.min(...ways)}`;
}
