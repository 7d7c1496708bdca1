// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { PagewalkError } from "../../src/mod.ts";
import { History } from "../../src/shell/repl/history.ts";
import { joinLines } from "../../src/shell/syntax/lexer.ts";
import { testIfPermitted as test } from "../support/permissions.ts";
import { execute, PAGEWALK, ROOT, scratch, Shell } from "../support/shell.ts";

/** Runs a program on a disk that is full once a file has 1 KiB. */
const withFullDisk = (command, options) =>
  execute(["bash", "-c", 'trap "" XFSZ; ulimit -f 1; exec "$@"', "bash", ...command], options);
const namesIn = (folder) => [...Deno.readDirSync(folder.path)].map(({ name }) => name).sort();

function historyIn(path) {
  Deno.env.set("PAGEWALK_HISTORY", path);
  const history = new History();
  Deno.env.delete("PAGEWALK_HISTORY");
  return history;
}

test("a save that runs out of room leaves the earlier copy, and no part of a script", async () => {
  using folder = scratch();
  const long = `echo ${"x".repeat(2000)}`;
  const script = `echo a; save old.vm; ${long}; expect fail save new.vm; save old.vm`;
  const { code, err } = await withFullDisk([...PAGEWALK, "-e", script], { cwd: folder.path });
  assert.equal(code, 1);
  assert.match(err, /cannot write old.vm: File too large\n/);
  assert.equal(Deno.readTextFileSync(`${folder.path}/old.vm`), "echo a\n");
  assert.equal(Deno.readTextFileSync(`${folder.path}/new.vm`), "");
  assert.deepEqual(namesIn(folder), ["new.vm", "old.vm"]);
});

test("a second save keeps a link, and the file's mode", async () => {
  using folder = scratch();
  const [file, link] = [folder.write("s.vm", ""), `${folder.path}/link.vm`];
  Deno.symlinkSync(file, link);
  Deno.chmodSync(file, 0o600);
  await new Shell().lines(`echo a; save ${link}; echo b; save ${link}`);
  assert.equal(Deno.readTextFileSync(file), "echo a\necho b\n");
  assert.equal(Deno.statSync(file).mode & 0o777, 0o600);
});

test("save refuses a file that has changed since, and one that the commands source", async () => {
  using folder = scratch();
  const [shell, file] = [new Shell(), `${folder.path}/s.vm`];
  await shell.lines(`echo a; save ${file}`);
  folder.write("s.vm", "echo b\n");
  assert.match((await shell.run(`save ${file}`)).error.message, /has changed since it was saved/);
  folder.write("s.vm", "echo a\n");
  await shell.lines(`source ${folder.write("outer.vm", "source s.vm")}`);
  assert.match((await shell.run(`save ${file}`)).error.message, /would source itself/);
  assert.equal(Deno.readTextFileSync(file), "echo a\n");
});

test("after Ctrl-C at any pause, the saved script makes the same draws", async () => {
  using folder = scratch();
  const work = "if rand(9) < 9 { for i in rand(2)..3+rand(2) { " +
    "if rand(5) >= rand(1) { fill $a 1 rand(1000); fill $a+4 1 rand(1000) } } }";
  const ask = "get $a i32 2; echo $lookups rand(1000000)";
  for (let pause = 1; pause <= 4; pause++) {
    const [first, second, file] = [new Shell(), new Shell(), `${folder.path}/${pause}.vm`];
    await first.lines("let a = malloc 8");
    let left = pause;
    first.session.host.pause = () =>
      --left === 0 ? Promise.reject(new PagewalkError("interrupted", "interrupted")) : undefined;
    assert.equal((await first.run(work)).error.kind, "interrupted");
    assert.equal((await first.lines(`save ${file}`)).length, 1);
    await second.lines(`source ${file}`);
    assert.deepEqual(await second.lines(ask), await first.lines(ask));
  }
});

test("save says that an interrupted matmul is missing", async () => {
  using folder = scratch();
  const shell = new Shell();
  await shell.lines("let a = malloc 1K");
  shell.session.host.pause = () => Promise.reject(new PagewalkError("interrupted", "interrupted"));
  await shell.run("matmul $a $a 8 $a");
  shell.session.host.pause = undefined;
  assert.match((await shell.lines(`save ${folder.path}/s.vm`))[1], /^note: .*interrupted matmul/);
});

test("the history keeps its newest lines, also on a full disk", async () => {
  using folder = scratch();
  const text = Array.from({ length: 2100 }, (_, i) => `echo ${i + 1}\n`).join("");
  const path = folder.write("history", text);
  const load = `import { History } from "${ROOT}src/shell/repl/history.ts"; new History().load()`;
  await withFullDisk([Deno.execPath(), "eval", load], { env: { PAGEWALK_HISTORY: path } });
  assert.deepEqual([Deno.readTextFileSync(path), namesIn(folder)], [text, ["history"]]);
  const lines = historyIn(path).load();
  assert.deepEqual([lines.length, lines[0], lines.at(-1)], [1000, "echo 2100", "echo 1101"]);
  assert.deepEqual(historyIn(path).load(), lines);
});

test("a new line of history is not glued to one that was cut off", () => {
  using folder = scratch();
  const history = historyIn(folder.write("history", "echo 1\nech"));
  history.add("echo 2");
  assert.deepEqual(history.load(), ["echo 2", "ech", "echo 1"]);
});

Deno.test("a block of many lines becomes one line of history", () => {
  const lines = ["for i in 0..1 {", ...Array(20_000).fill("echo a # b"), "}"];
  assert.equal(joinLines(lines), `for i in 0..1 { ${Array(20_000).fill("echo a").join("; ")} }`);
});

test("a file's error has no jargon, and a Windows path in double quotes gets a hint", async () => {
  using folder = scratch();
  const errorOf = async (line) => (await new Shell().run(line)).error.message;
  assert.match(await errorOf(`save ${folder.write("file", "")}/x.vm`), /x.vm: Not a directory$/);
  assert.match(await errorOf(String.raw`source "C:\new\test.vm"`), /path in single quotes/);
  assert.doesNotMatch(await errorOf(String.raw`source 'C:\new\test.vm'`), /quotes/);
});
