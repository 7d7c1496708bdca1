// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { whyTooOld } from "../../bin/deno_version.js";
import { readSource } from "../../src/shell/syntax/source.ts";
import { testIfPermitted } from "../support/permissions.ts";
import {
  execute,
  PAGEWALK,
  pagewalk,
  savedForms,
  scratch,
  Shell,
  spawned,
} from "../support/shell.ts";

const FIRST_STEPS = "malloc 4097; put 0x1000 42; tlb stats";
const objects = (out: string) => out.trimEnd().split("\n").map((line) => JSON.parse(line));

testIfPermitted("a file, -e and piped input give the same answers", async () => {
  using folder = scratch();
  for (
    const { code, out, err } of await Promise.all([
      spawned(["--json", "-e", FIRST_STEPS]),
      spawned(["run", folder.write("first.vm", FIRST_STEPS), "--json"]),
      spawned(["--json"], { input: FIRST_STEPS }),
    ])
  ) {
    assert.deepEqual([code, err], [0, ""]);
    assert.partialDeepStrictEqual(objects(out), [
      { command: "malloc", address: 0x1000, pages: 2 },
      { command: "put", bytes: 4 },
      { command: "tlb stats", lookups: 3, hits: 1, misses: 2, compulsory: 2, missRate: 2 / 3 },
    ]);
  }
});

testIfPermitted("every machine flag reaches the machine", async () => {
  const flags =
    "--page-size 8KiB --memory 0x100000 --address-bits 39 --levels 3 --tlb-entries 6 --tlb-ways full --tlb-policy RANDOM --seed 9 --allocator packed";
  const { out } = await pagewalk([...flags.split(" "), "--json", "-e", "config"]);
  assert.partialDeepStrictEqual(JSON.parse(out), {
    pageSize: 8192,
    memory: 2 ** 20,
    addressBits: 39,
    levels: 3,
    tlbEntries: 6,
    tlbWays: 6,
    tlbPolicy: "random",
    seed: 9,
    allocator: "packed",
    split: [8, 9, 9, 13],
  });
});

testIfPermitted("a script stops at its first error, printed with its place", async () => {
  using folder = scratch();
  folder.write("bad.vm", "echo before\n  get 0x5000\necho after\n");
  const { code, out, err } = await pagewalk(["run", "bad.vm", "--json"], { cwd: folder.path });
  assert.equal(code, 1);
  assert.partialDeepStrictEqual(objects(out), [{ text: "before" }, {
    error: { kind: "page-fault", line: 2 },
  }]);
  assert.match(
    err,
    /^bad\.vm:2:3: error: page fault: 0x5000 is not mapped.*\n {4}get 0x5000\n {4}\^\n$/,
  );
});

testIfPermitted("failures exit with 1 and bad usage with 2, and none shows a stack", async () => {
  using folder = scratch();
  const cases = [
    [["-e", "echo first; mallco 1"], 1, /did you mean/],
    [["-e", "expect 1 == 2"], 1, /expect failed/],
    [["-e", "reset --levels 9"], 1, /1 to 5/],
    [["run", "missing.vm"], 1, /cannot read missing.vm: no such file/],
    [["run", folder.path], 1, /is a directory/],
    [["run", Deno.execPath()], 1, /binary file/],
    [
      ["run", folder.write("huge.vm", "check\n".repeat(2 ** 21))],
      1,
      /the limit for a script is 8 MiB/,
    ],
    [["run", folder.write("self.vm", "source self.vm")], 1, /sources itself/],
    [["--page-size", "12K"], 2, /try 8K or 16K/],
    [["--memory", "lots"], 2, /--memory takes a positive size/],
    [["--memory", "1e999"], 2, /--memory takes a positive size/],
    [["--pagesize", "4K"], 2, /did you mean --page-size/],
    [["--\x1b[2J"], 2, /--\\x1b\[2J/],
    [["run"], 2, /missing required argument/],
    [["run", "a.vm", "b.vm"], 2, /too many arguments/],
    [["rnu"], 2, /did you mean `run`/],
    [["trace", "-", "--format", "elf"], 2, /lackey, pin, din, course/],
    [["trace", "-", "--tlb-entries", "8,6", "--tlb-ways", "4"], 2, /must divide/],
    [["trace", "missing"], 1, /no such file/],
  ];
  for (const [i, [args, expected, message]] of cases.entries()) {
    const { code, out, err } = await (i % 8 === 0 ? spawned : pagewalk)(args);
    assert.deepEqual([code, out], [expected, ""], args.join(" "));
    assert.match(err, message);
    assert.doesNotMatch(err, /\bat .*\.ts:/);
  }
});

testIfPermitted("scripts as editors save them run like the clean one", async () => {
  using folder = scratch();
  const script =
    "let a = malloc 0x1001\nfor i in 0..3 {\n  put $a+4*$i u8 ($i + 1)\n}\nexpect fail free 0\nget $a i32 3\ntlb stats\n";
  const counts = async (text) => (await new Shell().lines(text)).slice(1);
  const clean = await counts(script);
  assert.equal(clean[0], "1 2 3");
  for (const [form, bytes] of Object.entries(savedForms(script))) {
    assert.deepEqual(await counts(readSource(folder.write("form.vm", bytes)).text), clean, form);
  }
});

testIfPermitted("a closed pipe ends the output quietly", async () => {
  const { out, err } = await execute([
    "sh",
    "-c",
    '"$@" | head -n 1',
    "sh",
    ...PAGEWALK,
    "-e",
    "for i in 0..1G { echo $i }",
  ]);
  assert.deepEqual([out, err], ["0\n", ""]);
});

testIfPermitted("-e needs no permission", async () => {
  const { code, out } = await execute([Deno.execPath(), "run", "main.ts", "-e", FIRST_STEPS]);
  assert.equal(code, 0);
  assert.match(out, /miss rate +66\.67%/);
});

testIfPermitted(
  "the matmul scenario needs no permission, and takes a size and a page size",
  async () => {
    const { out } = await execute([Deno.execPath(), "run", "scripts/matmul.ts", "12", "8K"]);
    assert.match(out, /at 0x2000, 0x4000, 0x6000\n/);
    assert.equal(
      out.split("\n").filter((line) => line === Array(12).fill(12).join(" ")).length,
      12,
    );
    const lookups = 4 + 2 * 144 + (2 * 12 ** 3 + 144) + 144;
    assert.ok(out.endsWith(`TLB miss rate ${(4 / lookups).toFixed(6)}\n`), out);
  },
);

testIfPermitted("the thread scenarios verify their own results", async () => {
  const script = await pagewalk([
    "run",
    "scripts/threads.vm",
    "--address-bits",
    "48",
    "--allocator",
    "packed",
  ]);
  assert.deepEqual([script.code, script.out.match(/verified/g).length], [0, 5]);
  const program = await execute([Deno.execPath(), "run", "-R", "scripts/threads.ts", "7"]);
  assert.match(program.out, /The products: 10 100\nData frames still in use: 0/);
  assert.match(
    (await pagewalk(["run", "scripts/race.vm"])).out,
    /add: +200000 of 200000, so 0 updates/,
  );
});

Deno.test("a Deno that is too old is told which version is needed", () => {
  for (const old of ["1.46.3", "2.5.6", "2.8.0+abc"]) assert.match(whyTooOld(old), /2\.9 or later/);
  for (const recent of ["2.9.0", "2.10.1", "3.0.0"]) assert.equal(whyTooOld(recent), undefined);
});
