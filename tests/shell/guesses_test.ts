// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as cInterface from "../../src/my_vm.ts";
import { GLOSSARY } from "../../src/shell/commands/glossary.ts";
import { complete } from "../../src/shell/repl/completion.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { execute, PAGEWALK, pagewalk, ROOT, scratch, Shell, spawned } from "../support/shell.ts";

testIfPermitted("refs and demo work in the REPL, and keep its machine and variables", async () => {
  const shell = new Shell();
  await shell.lines("let a = malloc 4; put $a 42");
  const words = "--frames 2-3 0172 --replace lru,opt --memory-time 1ns";
  for (const layout of [[], ["--json"], ["--csv"]]) {
    const { out } = await pagewalk(["refs", ...words.split(" "), ...layout]);
    assert.equal(`${(await shell.lines(`refs ${words} ${layout}`)).join("\n")}\n`, out);
  }
  const { out } = await pagewalk(["refs", ...words.split(" "), "--json"]);
  assert.deepEqual((await shell.run(`refs ${words}`)).objects, [JSON.parse(out)]);
  assert.equal(
    `${(await shell.lines("demo cow")).join("\n")}\n`,
    (await pagewalk(["demo", "cow"])).out,
  );
  assert.match((await shell.lines("demo")).join(), /belady/);
  assert.deepEqual(await shell.lines("get $a"), ["42"]);
});

Deno.test("each function of the C interface is a command, or gets a hint", async () => {
  const shell = new Shell();
  await shell.lines(`set_physical_mem(); let a = t_malloc(8); put_value($a, 5)
    let five = get_value($a); expect $five == 5; page_map(0x8000, 0x9000); add_TLB($a)
    t_protect($a, 4K, r); expect fail put_value($a, 6)`);
  for (const call of ["put_value($a, 5, 4)", "page_map(0, 0x1000, 0x2000)"]) {
    assert.match((await shell.run(call)).error.message, /write `/);
  }
  for (const name of Object.keys(cInterface)) {
    const { error } = await shell.run(`${name}()`);
    assert.doesNotMatch(error?.message ?? "", /lists the commands|did you mean/, name);
  }
});

Deno.test("a command in a comparison, or a policy's other name, is told what to type", async () => {
  for (
    const [guess, hint] of Object.entries({
      "expect get $a == 5": "`let x = get $a` first",
      "if (get $a > 5) { }": "`let x = get $a` first",
      "reset --replace second-chance": "`clock`",
      "refs 1,2 --replace optimal": "`opt`",
      "refs 1,2 --replace lru,MIN": "`opt`",
    })
  ) {
    const { error } = await new Shell().run(guess);
    assert.ok(error.message.includes(hint), error.message);
  }
  await new Shell().lines('expect "get" != "put"');
  const { session } = new Shell();
  assert.deepEqual(complete("reset --replace ", session)[0], [
    "clock ",
    "fifo ",
    "lru ",
    "random ",
  ]);
  assert.ok(complete("refs 1,2 --replace ", session)[0].includes("opt "));
});

testIfPermitted("a flag's size may be a power of two", async () => {
  const { objects } = await new Shell().run("reset --page-size 2^13 --memory=2^20");
  assert.deepEqual([objects[0].pageSize, objects[0].memory], [8192, 2 ** 20]);
  const { out } = await pagewalk(["--page-size", "2^13", "--json", "-e", "config"]);
  assert.equal(JSON.parse(out).pageSize, 8192);
});

testIfPermitted("help explains each term as the manual's glossary does", async () => {
  const manual = Deno.readTextFileSync(`${ROOT}docs/glossary.md`).replace(/\s+/g, " ");
  const helpOn = async (words) => (await new Shell().lines(`help ${words}`)).join(" ");
  for (const [term, meaning] of Object.entries(GLOSSARY)) {
    assert.ok(manual.includes(meaning), term);
    assert.ok((await helpOn(term)).endsWith(meaning), term);
  }
  assert.match(await helpOn("compulsory"), /^compulsory miss: /);
  assert.match(await helpOn("TLB misses"), /^TLB miss: /);
});

testIfPermitted("q leaves --step, and the scripts that ship are found from anywhere", async () => {
  using folder = scratch();
  const { out, code } = await spawned(["demo", "walk", "--step"], { input: "\nq\n" });
  assert.deepEqual([code, out.match(/pagewalk>/g).length], [0, 2]);
  const command = [...PAGEWALK, "-e", "source scripts/thrashing.vm"];
  assert.match((await execute(command, { cwd: folder.path })).out, /9 pages: 90 faults/);
});

testIfPermitted("help explains every term that the tutorial has in italics", async () => {
  const prose = Deno.readTextFileSync(`${ROOT}docs/tutorial.md`).replace(
    /```[^]*?```|`[^`]*`/g,
    "",
  );
  const terms = [...prose.matchAll(/(?<!\w)_([^_]+)_(?!\w)/g)].map(([, term]) =>
    term.replace(/\s+/g, " ")
  );
  assert.ok(terms.length > 40);
  for (const term of terms) {
    const { objects, error } = await new Shell().run(`help ${term}`);
    assert.ok(error === undefined && (objects[0].term ?? objects[0].topics[0]), term);
  }
});
