// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { dirname, relative } from "node:path";
import { strToU8, zipSync } from "fflate";
import { findSolutions } from "../../src/grade/hand_ins.ts";
import { Unzipper } from "../../src/grade/zip.ts";
import { pagewalk, ROOT, scratch } from "../support/shell.ts";
import { testWith, usualBits } from "../support/tools.ts";
import { PERMITTED } from "../support/permissions.ts";

const test = await testWith("cc", "addr2line", "nm");
const RIGHT = PERMITTED ? Deno.readTextFileSync(`${ROOT}tests/grade/plain.c`) : "";

const zipOf = (files) =>
  zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, strToU8(text)])));

/** A value that is an object becomes a Zip file. */
function folderWith(files) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    const path = `${folder.path}/${name}`;
    Deno.mkdirSync(dirname(path), { recursive: true });
    Deno.writeFileSync(path, typeof content === "string" ? strToU8(content) : zipOf(content));
  }
  return folder;
}

function rowsFor(files) {
  using folder = folderWith(files);
  using unzipper = new Unzipper();
  const { solutions } = findSolutions([folder.path], unzipper);
  return Object.fromEntries(solutions.map(({ path, file, problem }) => [
    relative(folder.path, path),
    problem ?? Deno.readTextFileSync(file),
  ]));
}

Deno.test("every hand-in of a class gets a row, also beside a stray my_vm.c", () => {
  assert.deepEqual(
    rowsFor({
      "my_vm.c": "starter",
      "s1/code/MY_VM.C": "1",
      "s1/code/my_vm64.c": "1 wide",
      "s2/my_vm-1.c": "2",
      "s3/report.pdf": "",
      "s4.ZIP": { "p/my_vm.c": "4", "__MACOSX/p/my_vm.c": "junk" },
      "s5.zip": "no Zip file",
      "s6/upload.zip": { "p\\my_vm.c": "6" },
    }),
    {
      "": "starter",
      "s1/code": "1",
      "s1/code/my_vm64.c": "1 wide",
      "s2": "there is no my_vm.c, only my_vm-1.c; rename it, and its header too",
      "s3": "there is no my_vm.c",
      "s4.ZIP/p": "4",
      "s5.zip": "cannot read the Zip file: invalid zip data",
      "s6/upload.zip/p": "6",
    },
  );
});

Deno.test("one student's project is no class", () => {
  assert.deepEqual(rowsFor({ "code/my_vm.c": "1", "benchmark/test.c": "" }), { "": "1" });
});

Deno.test("only sources leave a Zip file, within its limits, and never its folder", () => {
  using folder = folderWith({
    "a.zip": { "../../my_vm.c": "1", "/etc/x.h": "2", "run.sh": "3", "big.c": "x".repeat(2 ** 21) },
    "large.zip": { "my_vm.c": "x".repeat(2 ** 21) },
    "many.zip": Object.fromEntries(Array.from({ length: 1001 }, (_, i) => [`${i}.c`, ""])),
  });
  let copy;
  {
    using unzipper = new Unzipper();
    copy = unzipper.unzip(`${folder.path}/a.zip`);
    const names = Array.from(Deno.readDirSync(copy), ({ name }) => name);
    assert.deepEqual(names.sort(), ["etc", "my_vm.c"]);
    assert.throws(() => unzipper.unzip(`${folder.path}/large.zip`), /my_vm.c has more than 1 MiB/);
    assert.throws(() => unzipper.unzip(`${folder.path}/many.zip`), /more than 1000 sources/);
  }
  assert.throws(() => Deno.statSync(dirname(copy)), Deno.errors.NotFound);
});

test("a Zip file is graded, its my_vm64.c at 64 bits, and the summary counts all", async () => {
  const bits = await usualBits();
  const wide = `${RIGHT}\n_Static_assert(sizeof(void *) == 8, "64 bits");\n`;
  using folder = folderWith({
    "a.zip": { "my_vm.c": RIGHT, "my_vm64.c": wide },
    "b/my_vm-1.c": RIGHT,
  });
  const args = ["grade", "--bits", `${bits}`, "--only", "basic", "--page-size", "4K"];
  const { out } = await pagewalk([...args, "--json"], { cwd: folder.path });
  const rows = out.trim().split("\n").map((line) => JSON.parse(line));
  assert.deepEqual(rows.map((row) => [row.path, row.verdict, row.bits]), [
    ["a.zip", "pass", bits],
    ["b", "fail", undefined],
    ["a.zip/my_vm64.c", "pass", 64],
  ]);
  assert.match((await pagewalk(args, { cwd: folder.path })).out, /2 of 3 passed/);
});
