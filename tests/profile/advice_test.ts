// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { isNoisy } from "../../src/profile/measure.ts";
import { plain } from "../../src/view/style.ts";
import { drawProfile } from "../../src/view/trace/profile.ts";
import { drawVerdict } from "../../src/view/trace/verdict.ts";
import { build, COLUMNS, profileApart } from "../support/programs.ts";
import { execute, PAGEWALK, ROOT, scratch, spawned } from "../support/shell.ts";
import { testWith, usualBits } from "../support/tools.ts";
import { PERMITTED } from "../support/permissions.ts";

const test = await testWith("valgrind", "addr2line", "nm", "cc", "pkg-config");
const example = (folder, name, ...flags) =>
  build(folder, name, `${ROOT}tests/profile/${name}.c`, ["-g", "-pthread", ...flags]);
const SETTING = "/sys/kernel/mm/transparent_hugepage/enabled";
const setting = PERMITTED ? (await execute(["cat", SETTING])).out : "";

/** With `before` run first, in the shell that starts pagewalk. */
async function profileAfter(before, ...args) {
  const command = ["sh", "-c", `${before}; exec "$@"`, "sh", ...PAGEWALK, "profile", "--json"];
  return JSON.parse((await execute([...command, ...args])).out);
}

test("the page faults are the kernel's, however memory is given back", async () => {
  using folder = scratch();
  const { verdict, measured } = await profileApart([
    "--measure",
    await example(folder, "given_back"),
  ]);
  const error = Math.abs(verdict.faults / measured.normalFaults - 1);
  assert.ok(error < 0.02, `${verdict.faults} against ${measured.normalFaults}`);
});

test("the heap of small blocks lies as it does natively, and is one region", async () => {
  using folder = scratch();
  const [nodes, arena] = await Promise.all(
    ["small_nodes", "thread_arena"].map(async (name) =>
      profileApart([await example(folder, name)])
    ),
  );
  assert.equal(nodes.err, "hot nodes on 8000 pages\n");
  assert.deepEqual(nodes.verdict.advice, [{ region: "heap (brk)", action: "tunable" }]);
  assert.partialDeepStrictEqual(arena.verdict.advice[0], { action: "tunable", inArenas: true });
  assert.equal(arena.regions[0].kind, "heap");
  // The arenas are several mappings, so they have no one size to show.
  assert.match(drawProfile(nodes, plain).join("\n"), /heap \(brk\) \([\d.]+ MiB\)$/m);
  assert.match(drawProfile(arena, plain).join("\n"), /% +heap \(the threads' arenas\)$/m);
});

test("each kind of memory gets its own advice", async () => {
  using folder = scratch();
  const program = await example(folder, "kinds");
  const file = folder.write("data", "");
  Deno.truncateSync(file, 2 ** 27);
  const actions = { a: "already", m: "madvise", g: "madvise", s: "shared", f: "file" };
  await Promise.all(
    Object.entries(actions).map(async ([kind, action]) => {
      const { verdict: { advice }, regions } = await profileApart([program, kind, file]);
      assert.deepEqual(advice, [{ region: regions[0].name, action }]);
    }),
  );
});

test("a static or a 32-bit program has its lines, and its malloc is known", async () => {
  using folder = scratch();
  const source = folder.write(
    "big.c",
    "#include <stdlib.h>\nint main() { volatile char *p = malloc(1 << 24);\n" +
      "for (int i = 0; i < 1 << 24; i += 4096) p[i] = 1; }",
  );
  for (const flag of ["-static", `-m${await usualBits()}`]) {
    const { verdict } = await profileApart([await build(folder, "big", source, ["-g", flag])]);
    assert.deepEqual(verdict.advice, [{ region: "16 MiB, made at big.c:2", action: "tunable" }]);
  }
});

test("the screen names the code that misses, and warns of idle threads' stacks", async () => {
  using folder = scratch();
  const [code, idle] = await Promise.all(
    ["much_code", "idle_threads"].map(async (name) =>
      (await spawned(["profile", await example(folder, name)])).out
    ),
  );
  assert.match(code, /For the code of much_code[^]*fetched code.*\n.* funcs\n/);
  assert.match(idle, /should not help[^]*Beware[^]* 6\d\d MiB[^]*the threads' stacks/);
});

test("Valgrind's limits are raised, or else named in place of a verdict", async () => {
  using folder = scratch();
  const program = await example(folder, "too_much");
  const [instruction, reservation, threads, overflow, deep] = await Promise.all([
    profileAfter(":", "--", "sh", "-c", `${program} i; true`),
    profileAfter(":", program, "r"),
    profileAfter(":", program, "t"),
    profileAfter("ulimit -s 8192", program, "s"),
    profileAfter("ulimit -s 65536", program, "s"),
  ]);
  assert.match(instruction.verdict.why, /an instruction that Valgrind lacks/);
  assert.match(reservation.verdict.why, /could not map 256 GiB/);
  assert.match(overflow.verdict.why, /stack of 8 MiB; raise `ulimit -s`/);
  for (const whole of [threads, deep]) {
    assert.deepEqual([whole.exitCode, whole.verdict.helps], [0, true]);
  }
});

test("there is no verdict on a heap that outgrows Valgrind's", async () => {
  using folder = scratch();
  const source = folder.write(
    "grow.c",
    "#include <stdlib.h>\nvoid *volatile block;\n" +
      "int main() { for (int i = 0; i < 12000; i++) block = malloc(100000); }",
  );
  const { verdict, exitCode } = await profileApart([await build(folder, "grow", source)]);
  assert.deepEqual([exitCode, verdict.helps], [0, null]);
  assert.match(verdict.why, /brk heap outgrew/);
});

test("--measure reaches a program's own mapping, where the system gives huge pages", async () => {
  using folder = scratch();
  const { measured } = await profileApart(["--measure", await example(folder, "kinds"), "m"]);
  assert.ok(measured.normalFaults > 2 ** 15 && measured.normalBytes > 2 ** 27);
  assert.equal(measured.granted, measured.hugeFaults < 2 ** 14);
  if (!measured.granted) assert.doesNotMatch(setting, /\[madvise\]|\[always\]/);
});

test("--measure rewinds the input to where it was, and no run gets debuginfod", async () => {
  using folder = scratch();
  const input = folder.write("input", "first\nsecond\n");
  const reader = `read line; echo "$line$DEBUGINFOD_URLS" >>${folder.path}/seen`;
  const before = `exec <${input}; read line; export DEBUGINFOD_URLS=none`;
  await profileAfter(before, "--measure", "--", "sh", "-c", reader);
  assert.equal(Deno.readTextFileSync(`${folder.path}/seen`), "second\n".repeat(11));
});

Deno.test("the screen says when there is no clear difference, and what to trust", () => {
  const screen = (helps, spread, granted) =>
    drawVerdict({
      instructionCount: 1,
      verdict: { helps, reasons: [], advice: [] },
      measured: {
        ...{ normal: 1, huge: 1, normalBytes: 1, hugeBytes: 1, runs: 5 },
        ...{ speedup: spread[0], spread, granted },
      },
    }).join(" ");
  assert.match(screen(true, [0.9, 1.2], true), /no clear difference.*trust the measurement/);
  assert.match(screen(false, [2, 3], true), /2.00× as fast.*trust the measurement/);
  assert.doesNotMatch(screen(true, [0.9, 1.2], false), /trust/);
  assert.doesNotMatch(screen(true, [2, 3], true), /trust/);
});

/** Profiles a `main` with this body, in which `n` is 64 MiB and `MAP(flags)` maps so much. */
async function profileOf(folder, name, body, ...flags) {
  const source = folder.write(
    `${name}.c`,
    `#define _GNU_SOURCE
    #include <fcntl.h>
    #include <stdlib.h>
    #include <sys/mman.h>
    #include <sys/wait.h>
    #include <unistd.h>
    #define MAP(flags) mmap(0, n, 3, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0)
    #define EACH(step) for (long i = 0; i < n; i += step)
    enum { n = 64 << 20 };
    int main() { volatile char *p = 0; ${body} return 0; }`,
  );
  const report = await profileApart([...flags, await build(folder, name, source, ["-g"])]);
  return { ...report, screen: drawProfile(report, plain).join(" ") };
}

test("the advice fits how memory is mapped, grown and filled", async () => {
  using folder = scratch();
  const [populated, initialised, grown, readFirst, forked, filled] = await Promise.all(
    Object.entries({
      populated: "p = MAP(MAP_POPULATE); madvise((void *)p, n, MADV_HUGEPAGE);",
      initialised: "static char table[n / 8] = {1}; p = table; EACH(32768) p[i / 8] = 1;",
      grown:
        "EACH(1 << 18) { p = realloc((void *)p, i + (1 << 18)); for (int j = 0; j < 64; j++) p[i + 4096 * j] = 1; }",
      read_first: "p = calloc(n, 1); EACH(4096) if (!p[i]) p[i] = 1;",
      forked:
        "p = malloc(n); EACH(4096) p[i] = 1; if (fork()) return wait(0) < 0; EACH(256) p[i] = 2;",
      filled: 'p = malloc(n); if (read(open("/dev/zero", 0), (void *)p, n) < 0) return 1;',
    }).map(([name, body]) => profileOf(folder, name, body)),
  );
  assert.deepEqual(
    [populated, initialised, grown, readFirst].map(({ verdict }) => verdict.advice[0].action),
    ["populated", "initialised", "realloc", "tunable"],
  );
  assert.match(grown.screen, /^Huge pages should help.*mmap_max=0/);
  assert.match(readFirst.screen, /before it writes there/);
  assert.doesNotMatch(grown.screen, /before it writes there/);
  assert.match(forked.screen, /^No verdict: .*copy-on-write.*--measure/);
  assert.match(filled.screen, /system calls filled 64 MiB.*page faults.* 64 MiB, made at filled.c/);
  assert.doesNotMatch(filled.screen, /function, with/);
});

test("sparse writes are harmed by huge pages, sparse reads are not, and the kernel says so", async () => {
  using folder = scratch();
  const rounds = (access) =>
    `for (int k = 0; k < 40; k++) { p = MAP(0); EACH(2 << 20) ${access}; munmap((void *)p, n); }`;
  const reads = await profileOf(folder, "reads", rounds("p[i]"));
  assert.equal(reads.verdict.harm, undefined);
  const { verdict, screen } = await profileOf(folder, "writes", rounds("p[i] = 1"));
  assert.partialDeepStrictEqual(verdict, { helps: false, harm: { writtenBytes: 40 * 32 * 4096 } });
  assert.ok(verdict.harm.zeroedBytes > 39 * 2 ** 26);
  assert.match(screen, /can harm.*But a miss is cheap/);
  // It saves no fault, so the faults could not tell. Its child is the one that has them.
  const body = "if (fork()) return wait(0) < 0; p = MAP(0); EACH(2 << 20) p[i] = 1; usleep(50000);";
  const { measured } = await profileOf(folder, "held", body, "--measure");
  assert.equal(measured.granted, /\[madvise\]|\[always\]/.test(setting));
  assert.equal(measured.hugePageBytes >= 2 ** 25, measured.granted);
  assert.ok(measured.normalCpu < measured.normal - 0.04);
});

Deno.test("a measurement falls back on the CPU time, and says when both are too noisy", () => {
  const screen = (spread, cpuSpread) =>
    drawVerdict({
      instructionCount: 1,
      verdict: { helps: true, reasons: [], advice: [] },
      measured: {
        ...{ normal: 1, huge: 1, normalCpu: 9, hugeCpu: 1, normalBytes: 1, hugeBytes: 1, runs: 5 },
        ...{ speedup: 1, cpuSpeedup: 9, granted: true, hugePageBytes: 2 ** 21 },
        ...{ spread, cpuSpread, noisy: isNoisy(spread, cpuSpread) },
      },
    }).join(" ");
  assert.match(
    screen([0.22, 15.2], [8, 10]),
    /9.00× as fast in CPU time\. The kernel granted 2 MiB/,
  );
  assert.match(screen([0.22, 15.2], [0.5, 10]), /too noisy to tell(?!.*trust)/);
  assert.match(screen([1.02, 15.2], [1.05, 10]), /too noisy to tell/);
  assert.match(screen([0.95, 1.1], [0.95, 1.1]), /no clear difference/);
});

test("the screen in docs/profile.md is real, but for its numbers", async () => {
  using folder = scratch();
  await build(folder, "columns", COLUMNS, ["-g"]);
  const { out } = await spawned(["profile", "--", "./columns"], { cwd: folder.path });
  const [, shown] = /```text\n([^]*?)```/.exec(Deno.readTextFileSync(`${ROOT}docs/profile.md`));
  const words = (text) => text.replace(/\S*\/|[\d.,]+%?/g, "").split(/\s+/).join(" ");
  assert.equal(words(out), words(shown));
});
