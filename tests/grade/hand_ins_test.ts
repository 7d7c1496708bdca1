// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { dirname, relative } from "node:path";
import { strToU8, zipSync } from "fflate";
import { findSolutions } from "../../src/grade/hand_ins.ts";
import { Unzipper, WHOLE_LIMITS } from "../../src/grade/zip.ts";
import { pagewalk, ROOT, scratch } from "../support/shell.ts";
import { testWith, usualBits } from "../support/tools.ts";
import { PERMITTED, testIfPermitted } from "../support/permissions.ts";

const test = await testWith("cc", "addr2line", "nm");
const RIGHT = PERMITTED ? Deno.readTextFileSync(`${ROOT}tests/grade/plain.c`) : "";

const zipOf = (files) =>
  zipSync(Object.fromEntries(Object.entries(files).map(([name, one]) => [name, bytesOf(one)])), {
    level: 0,
  });

function bytesOf(content) {
  if (content instanceof Uint8Array) return content;
  return typeof content === "string" ? strToU8(content) : zipOf(content);
}

/** A Zip file of one my_vm.c, whose entry in the directory is then changed. */
function tampered(change, name = "my_vm.c") {
  const zip = zipOf({ [name]: "int x;" });
  change(zip.subarray(zip.length - 22 - 46 - strToU8(name).length));
  return zip;
}

/** A value that is an object becomes a Zip file. */
function folderWith(files) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    const path = `${folder.path}/${name}`;
    Deno.mkdirSync(dirname(path), { recursive: true });
    Deno.writeFileSync(path, bytesOf(content));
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

testIfPermitted("every hand-in of a class gets a row, also beside a stray my_vm.c", () => {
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

testIfPermitted("one student's project is no class", () => {
  assert.deepEqual(rowsFor({ "code/my_vm.c": "1", "benchmark/test.c": "" }), { "": "1" });
});

testIfPermitted("only sources leave a Zip file, within its limits, and never its folder", () => {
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

const CANVAS = {
  "ann_11_501_p3.zip": { "code/my_vm.c": "ann", "code_old/my_vm.c": "draft" },
  "bo_LATE_12_502_my_vm.c": "first try",
  "bo_LATE_12_507_my_vm-1.c": "bo",
  "bo_LATE_12_503_my_vm.h": "",
  "cy_13_504_p3.tar.gz": "",
  "di_14_505_report.pdf": "",
  "josé_15_506_p3.zip": { "upload.zip": { "my_vm.c": "josé" } },
};

testIfPermitted("a class from Canvas has a row for each student, zipped, unzipped or both", () => {
  const rows = {
    "ann_11_501_p3.zip/code": "ann",
    "bo_LATE_12_507_my_vm-1.c": "bo",
    "cy_13_504_p3.tar.gz": "cannot read cy_13_504_p3.tar.gz, which is no Zip file; unpack it first",
    "di_14_505_report.pdf": "there is no my_vm.c, only di_14_505_report.pdf",
    "josé_15_506_p3.zip/upload.zip": "josé",
  };
  assert.deepEqual(rowsFor(CANVAS), rows);
  assert.deepEqual(rowsFor({ ...CANVAS, "submissions.zip": CANVAS }), rows);
  assert.deepEqual(Object.values(rowsFor({ "submissions.zip": CANVAS })), Object.values(rows));
});

testIfPermitted(
  "without Canvas's names, files of one name are one hand-in, and a draft is none",
  () => {
    assert.deepEqual(
      rowsFor({ "all.zip": { "a.zip": { "my_vm.c": "a" }, "a.pdf": "", "b.pdf": "", "c.7z": "" } }),
      {
        "all.zip/a.zip": "a",
        "all.zip/b.pdf": "there is no my_vm.c, only b.pdf",
        "all.zip/c.7z": "cannot read c.7z, which is no Zip file; unpack it first",
      },
    );
    assert.deepEqual(rowsFor({ "backup/my_vm.c": "0", "code/my_vm.c": "1" }), { "": "1" });
    assert.equal(
      Object.keys(rowsFor({ "goldberg/my_vm.c": "0", "bakker/my_vm.c": "1" })).length,
      2,
    );
  },
);

testIfPermitted("what is wrong with an archive is named, and costs no other student a row", () => {
  const rows = rowsFor({
    "class.zip": {
      "crc.zip": tampered((entry) => entry[16] ^= 1),
      "cut.zip": zipOf({ "my_vm.c": "int x;" }).subarray(0, 50),
      "deep.zip": { "2.zip": { "3.zip": { "my_vm.c": "" } } },
      "deflate64.zip": tampered((entry) => entry[10] = 9),
      "encrypted.zip": tampered((entry) => entry[8] |= 1),
      "link.zip": tampered((entry) => entry[41] = 0o120777 >> 8),
      "mac.zip": tampered((entry) => entry[9] = 0, "José 李/my_vm.c"),
      "windows.zip": tampered((entry) => entry[49] = 0x82, "Jose/my_vm.c"),
    },
  });
  const reasons = [
    /CRC is wrong/,
    /damaged/,
    /inside 3 others/,
    /Deflate64/,
    /encrypted/,
    /is a link/,
  ];
  for (const [i, reason] of reasons.entries()) assert.match(Object.values(rows)[i], reason);
  assert.deepEqual(Object.keys(rows).slice(6), [
    "class.zip/mac.zip/José 李",
    "class.zip/windows.zip/José",
  ]);
});

testIfPermitted("the limits on the whole hold for the Zip files inside one", () => {
  const usual = WHOLE_LIMITS.sourceBytes;
  WHOLE_LIMITS.sourceBytes = 5;
  try {
    const rows = rowsFor({
      "all.zip": { "a.zip": { "my_vm.c": "four" }, "b.zip": { "my_vm.c": "more" } },
    });
    assert.equal(rows["all.zip/a.zip"], "four");
    assert.match(rows["all.zip/b.zip"], /outermost Zip file unpacks to more than/);
  } finally {
    WHOLE_LIMITS.sourceBytes = usual;
  }
});

test("the rows and the CSV have the verdict, lateness, the compiler's error and the notes", async () => {
  using folder = folderWith({
    "submissions.zip": {
      ...CANVAS,
      "ann_11_501_p3.zip": { "code/my_vm.c": RIGHT, "code_old/my_vm.c": "" },
      "bo_LATE_12_507_my_vm-1.c": RIGHT.replace("PAGES / 8)", "PAGES)"),
      "josé_15_506_p3.zip": { "my_vm.c": "int f(void) {\n  return error;\n}\n" },
    },
  });
  const flags = ["--bits", `${await usualBits()}`, "--only", "design", "--page-size", "4K"];
  const grade = async (...more) =>
    (await pagewalk(["grade", "submissions.zip", ...flags, ...more], { cwd: folder.path })).out;
  const screen = await grade();
  assert.match(screen, /code +pass .*\n +note: graded \S+code, and not \S+code_old\n/);
  assert.match(screen, /my_vm-1.c +pass +late; /);
  assert.match(screen, /FAIL +not graded: cannot read/);
  assert.match(screen, /2 of 5 passed\./);
  const csv = (await grade("--csv")).split("\n");
  assert.equal(csv[0], "path,passed,message,design 4K,verdict,late,notes");
  assert.match(csv[2], /,pass,true,"graded /);
  if (await usualBits() === 32) assert.match(csv[2], /design: it keeps 1 MiB beside its RAM/);
  assert.match(csv[5], /^submissions.zip\/josé\S+,false,"?my_vm.c:2:10: error.*,fail,false,$/);
});

testIfPermitted("the path of a row leads to that solution alone, also inside a Zip file", () => {
  using folder = folderWith({ "all.zip": CANVAS });
  using unzipper = new Unzipper();
  const find = (path) => findSolutions([path], unzipper).solutions;
  const rows = find(`${folder.path}/all.zip`).filter(({ file }) => file !== undefined);
  const contents = (some) => some.map(({ file }) => Deno.readTextFileSync(file));
  assert.deepEqual(contents(rows.flatMap(({ path }) => find(path))), ["ann", "bo", "josé"]);
  assert.ok(Deno.statSync(`${dirname(find(rows[1].path)[0].file)}/my_vm.h`).isFile);
  assert.throws(() => find(`${folder.path}/all.zip/nobody`), /no such file/);
});
