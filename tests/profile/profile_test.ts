// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { Valgrind } from "../../src/programs/valgrind.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { execute, PAGEWALK, pagewalk, scratch, spawned } from "../support/shell.ts";
import { build, COLUMNS, profileApart } from "../support/programs.ts";
import { testWith } from "../support/tools.ts";

const test = await testWith("valgrind", "addr2line", "nm", "cc");
const testWithCpp = await testWith("valgrind", "addr2line", "nm", "c++");

/** Cachegrind's counts for each function, and for all as `summary`, with pages as its lines. */
async function cachegrind(folder, command) {
  const shapes = ["--I1=524288,8,4096", "--D1=262144,4,4096", "--LL=6291456,12,4096"];
  const outFile = `--cachegrind-out-file=${folder.path}/counts`;
  await execute([
    "valgrind",
    "--tool=cachegrind",
    "--cache-sim=yes",
    ...shapes,
    outFile,
    ...command,
  ]);
  // The columns are the line, then Ir I1mr ILmr Dr D1mr DLmr Dw D1mw DLmw.
  const oracle = new Map();
  let name;
  for (const line of Deno.readTextFileSync(`${folder.path}/counts`).split("\n")) {
    if (/^(fn=|summary)/.test(line)) name = line.replace(/^fn=|:.*/g, "");
    if (!/^(\d|summary)/.test(line)) continue;
    const n = line.split(" ").map(Number);
    const sum = oracle.getOrInsert(name, { fetches: 0, misses: 0, walks: 0, all: 0 });
    sum.fetches += n[2], sum.misses += n[5] + n[8];
    sum.walks += n[6] + n[9], sum.all += n[3] + n[6] + n[9];
  }
  return oracle;
}

test("with each recorder, totals and functions agree with Cachegrind; lines and data are named", async () => {
  using folder = scratch();
  const command = [await build(folder, "columns", COLUMNS), "20000"];
  const recorders = ["fast", "lackey"];
  const [oracle, ...reports] = await Promise.all([
    cachegrind(folder, command),
    ...recorders.map((recorder) => profileApart(["--recorder", recorder, "--", ...command])),
  ]);
  for (const [i, { results: [first], functions, lines, regions, err }] of reports.entries()) {
    const recorder = recorders[i];
    // The two runs' environments differ a little, which moves the stack by some bytes.
    const near = (a, b) => assert.ok(Math.abs(a - b) <= 3, `${recorder}: ${a} against ${b}`);
    const total = oracle.get("summary");
    near(first.misses, total.misses),
      near(first.itlb.misses, total.fetches),
      near(first.walks, total.all);
    assert.deepEqual(functions.slice(0, 2).map(({ name }) => name), [
      "sum_by_columns",
      "count_keys",
    ]);
    for (const { name, misses, walks } of functions.slice(0, 2)) {
      near(misses, oracle.get(name).misses), near(walks, oracle.get(name).walks);
    }
    for (const list of [functions, regions]) {
      assert.equal(list.reduce((sum, { misses }) => sum + misses, 0), first.misses);
    }
    assert.partialDeepStrictEqual(lines[0], { file: COLUMNS, line: 16, misses: 512 * 256 });
    assert.partialDeepStrictEqual(regions[0], { name: "matrix", misses: 512 * 256 });
    assert.match(
      regions[1].name,
      recorder === "fast" ? /^4 MiB, made at columns.c:26$/ : /^0x.*count_keys$/,
    );
    assert.ok(regions.some(({ name }) => name === "stack"));
    assert.match(err, /^\d+\n$/);
  }
});

test("the screen fits, and says what to do without debug information or symbols", async () => {
  using folder = scratch();
  const programs = [["-g"], ["-no-pie"], ["-s"]].map((flags, i) =>
    build(folder, `p${i}`, COLUMNS, flags)
  );
  const [full, plain, stripped] = await Promise.all(
    programs.map(async (program) => (await spawned(["profile", "--", await program, "10"])).out),
  );
  assert.ok(
    full.split("\n").length <= 24 && full.split("\n").every((line) => line.length <= 80),
    full,
  );
  assert.match(full, /2M pages would mean 99\.9% fewer data misses[^]*columns\.c:16[^]*a model/);
  assert.doesNotMatch(full, /with -g/);
  assert.match(plain, /with -g[^]*sum_by_columns[^]*matrix/);
  assert.match(stripped, /with -g[^]* p2\+0x/);
});

testWithCpp(
  "a library's C++ names are demangled, and a name cannot steer the terminal",
  async () => {
    using folder = scratch();
    const source = folder.write(
      "li\x1bb.cc",
      "namespace n { char big[999][4096]; int f(int k) { for (int i = 0; i < 999; i++) k += big[i][0]; return k; } }",
    );
    const library = await build(folder, "libn.so", source, ["-g", "-shared", "-fPIC"], "c++");
    const main = folder.write(
      "main.cc",
      "namespace n { int f(int); } int main() { return n::f(0); }",
    );
    const program = await build(folder, "main", main, [library, "-Wl,--as-needed"], "c++");
    const { out } = await pagewalk(["profile", "--", program]);
    assert.match(out, / n::f\(int\)\n[^]*li\\x1bb\.cc:1\n[^]* n::big /);
  },
);

const MISCHIEF = `#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(int argc, char **argv) {
  char mode = argv[1][0], line[99];
  if (mode == 'i') { printf("%s %s", argv[2], fgets(line, 99, stdin)); return 7; }
  if (mode == 'c') *(volatile int *)0 = 1;
  int child = fork();
  if (child == 0) execlp("sleep", "sleep", "600", NULL);
  fprintf(stderr, "%d %d\\n", getpid(), child);
  while (mode == 'l');
}`;

async function assertGone(pids: string) {
  for (const pid of pids.match(/^\d+ \d+$/m)[0].split(" ")) {
    assert.doesNotMatch((await execute(["cat", `/proc/${pid}/stat`])).out, /\) [^Z]/);
  }
}

test("the program keeps its input and arguments, and its end is reported", async () => {
  using folder = scratch();
  const program = await build(folder, "a b", folder.write("m.c", MISCHIEF));
  const [echoed, crashed, forked, limited] = await Promise.all([
    profileApart(["--frames", "20", "--", program, "i", "$(x) --json"], {
      input: "in\n",
      env: { LD_LIBRARY_PATH: "/x" },
    }),
    profileApart(["--page-size", "8K", "--", program, "c"], { cwd: folder.path }),
    profileApart(["--", program, "f"]),
    profileApart(["--limit", "300000", "--fetches", "--", program, "l"]),
  ]);
  assert.partialDeepStrictEqual(echoed, { code: 0, exitCode: 7, err: "$(x) --json in\n" });
  assert.ok(echoed.results[0].faults > 20 && echoed.withheld.length === 0);
  assert.partialDeepStrictEqual(crashed, {
    signal: "SIGSEGV",
    partial: false,
    results: [{ tlbEntries: 64 }],
  });
  assert.partialDeepStrictEqual(forked, { exitCode: 0, leftBehind: "ended" });
  assert.partialDeepStrictEqual(limited, { code: 0, accesses: 300_000, partial: true });
  await Promise.all([assertGone(forked.err), assertGone(limited.err)]);
});

test("a child that is slow to die is reported as ended", async () => {
  const { kill } = Deno;
  Deno.kill = (...args) => void setTimeout(kill, 400, ...args);
  try {
    const valgrind = new Valgrind(() => ["--tool=none", "-q"], ["sh", "-c", "sleep 9 &"], false);
    await Array.fromAsync(valgrind.chunks(new AbortController().signal));
    assert.equal((await valgrind.end()).leftBehind, "ended");
  } finally {
    Deno.kill = kill;
  }
});

test("under the narrow permission it works, and says what it could not do", async () => {
  using folder = scratch();
  const program = await build(folder, "m", folder.write("m.c", MISCHIEF));
  const narrow = PAGEWALK.map((word) => word.replace(/-run$/, "-run=valgrind,addr2line,nm"));
  // The child keeps the standard error that it was given, so that goes to a file.
  const command = [
    "sh",
    "-c",
    '"$@" 2>pids',
    "sh",
    ...narrow,
    "profile",
    "--json",
    "--",
    program,
    "f",
  ];
  const { out } = await execute(command, { cwd: folder.path, env: { LD_LIBRARY_PATH: "/x" } });
  Deno.kill(
    Number(/^\d+ (\d+)$/m.exec(Deno.readTextFileSync(`${folder.path}/pids`))[1]),
    "SIGKILL",
  );
  const report = JSON.parse(out);
  assert.partialDeepStrictEqual(report, { exitCode: 0, leftBehind: "still running" });
  assert.ok(report.withheld.includes("LD_LIBRARY_PATH"));
});

test("a signal ends the program and its children, and gives the results so far", async () => {
  using folder = scratch();
  const program = await build(folder, "m", folder.write("m.c", MISCHIEF));
  await Promise.all(["SIGINT", "SIGTERM"].map(async (signal) => {
    const [deno, ...args] = [...PAGEWALK, "profile", "--json", "--", program, "l"];
    const child = new Deno.Command(deno, { args, stdout: "piped", stderr: "piped" }).spawn();
    const errors = child.stderr.pipeThrough(new TextDecoderStream()).getReader();
    const { value: pids } = await errors.read();
    child.kill(signal);
    const report = await new Response(child.stdout).json();
    assert.deepEqual([(await child.status).code, report.partial], [130, true]);
    assert.ok(report.functions.length > 0);
    await Promise.all([errors.cancel(), assertGone(pids)]);
  }));
});

test("a program that cannot be run is refused with the cause", async () => {
  using folder = scratch();
  Deno.chmodSync(folder.write("junk", "#!/no/such/interpreter\n"), 0o755);
  folder.write("text", "");
  for (
    const [program, message] of [
      ["./missing", /cannot run .\/missing: no such file/],
      ["./text", /not executable/],
      ["junk", /not on the PATH; for the one here, write .\/junk/],
      ["./junk", /Valgrind could not run .\/junk/],
    ]
  ) {
    const run = program === "./junk" ? spawned : pagewalk;
    const { code, err } = await run(["profile", "--", program], { cwd: folder.path });
    assert.equal(code, 1);
    assert.match(err, message);
  }
  const { err } = await execute([Deno.execPath(), "run", "-RE", "main.ts", "profile", "true"]);
  assert.match(err, /--allow-run=valgrind,addr2line,nm/);
});

testIfPermitted("without Valgrind or binutils, profile says how to install them", async () => {
  using folder = scratch();
  const env = { PATH: folder.path };
  assert.match((await pagewalk(["profile", "/bin/true"], { env })).err, /apt install valgrind/);
  Deno.chmodSync(folder.write("valgrind", ""), 0o755);
  assert.match((await pagewalk(["profile", "/bin/true"], { env })).err, /apt install binutils/);
});

testIfPermitted("a flag of the program's is answered with where to put --", async () => {
  assert.match((await pagewalk(["profile", "ls", "-l"])).err, /put `--` first/);
});
