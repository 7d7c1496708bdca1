// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { plain } from "../../src/view/style.ts";
import { drawProfile } from "../../src/view/trace/profile.ts";
import { drawVerdict } from "../../src/view/trace/verdict.ts";
import { build, profileApart } from "../support/programs.ts";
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
