// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { PagewalkError } from "../../src/mod.ts";
import { horizontalPlaces, verticalScale } from "../../src/view/chart/scales.ts";
import { testIfPermitted as test } from "../support/permissions.ts";
import { PAGEWALK, pagewalk, ROOT, scratch, Shell } from "../support/shell.ts";
import { PROMPT, Terminal } from "../support/terminal.ts";

const resultsOf = async (text, shell = new Shell()) => {
  const { objects, error } = await shell.run(text);
  assert.equal(error, undefined);
  return objects.at(-1).results;
};
const textsIn = (path) => Deno.readTextFileSync(path).match(/(?<=<text[^>]*>)[^<]*/g);

const STATEMENT = fc.constantFrom(
  "put $a+4*rand(10K) 1",
  "for i in 0..$n { get $a+4*rand(10K) }",
  "let b = malloc 1+rand(20K); fill $b 1 7",
  "let c = malloc $n*4K; free $c",
  "let child = fork; switch $child; put $a 2",
  "tlb reset",
  "expect fail free 0",
  "expect $misses != 5",
);
const FLAGS = fc.subarray([
  "--page-size 1K,16K",
  "--address-bits 24,48",
  "--tlb-entries 2,8",
  "--tlb-ways 2,full",
  "--tlb-switch flush,tagged",
  "--allocator paged,packed",
  "--frames 2,all",
  "--replace fifo,random",
], { minLength: 1, maxLength: 2 });

Deno.test("every row of a sweep equals a run of its own, with its peaks", async () => {
  const statements = fc.array(STATEMENT, { maxLength: 8 });
  const property = fc.asyncProperty(FLAGS, statements, async (lists, statements) => {
    const lines = ["let a = malloc 40K", ...statements].flatMap((line) => line.split("; "));
    const results = await resultsOf(
      `sweep ${lists.join(" ")} --set n=3,9 { let n = 1; ${lines.join("; ")} }`,
    );
    const choices = [...lists, "--set 3,9"].map((list) => list.split(/[ ,]/)).reduce(
      (all, [flag, ...values]) =>
        all.flatMap((some) => values.map((value) => [...some, `${flag} ${value}`])),
      [[]],
    );
    assert.equal(results.length, choices.length);
    for (const [i, flags] of choices.entries()) {
      const n = Number(flags.pop().slice(6));
      const shell = new Shell();
      await shell.lines(`reset ${flags.join(" ")}; let n = ${n}`);
      using vm = shell.session.vm;
      const expected = { ...vm.config, set: { n }, peakDataBytes: 0, peakTableBytes: 0 };
      let error;
      for (const line of lines) {
        error ??= (await shell.run(line)).error;
        const { dataFrames, tableFrames } = vm.usage();
        expected.peakDataBytes = Math.max(expected.peakDataBytes, dataFrames * expected.pageSize);
        expected.peakTableBytes = Math.max(
          expected.peakTableBytes,
          tableFrames * expected.pageSize,
        );
      }
      const { lookups, hits, misses, compulsory, missRate } = vm.tlbStats();
      const { faults, swapOuts } = vm.faultStats();
      const counts = { lookups, hits, misses, compulsory, missRate, faults, swapOuts };
      if (error) assert.equal(results[i].error, error.message);
      else assert.deepEqual(results[i], { ...expected, ...counts });
    }
  });
  await fc.assert(property, { seed: 39, numRuns: 30 });
});

Deno.test("a sweep starts from this machine's options and variables, and leaves them alone", async () => {
  const shell = new Shell();
  await shell.lines("reset --page-size 8K --paging eager; let n = 2; let size = 16K; malloc 1");
  const results = await resultsOf(
    "sweep --frames 1-2 --set m=$n { malloc $m*$size; let n = 9 }",
    shell,
  );
  assert.deepEqual(results.map(({ pageSize, frames, set }) => [pageSize, frames, set.m]), [[
    8192,
    1,
    2,
  ], [8192, 2, 2]]);
  assert.deepEqual(await shell.lines("echo $n $lookups"), ["2 1"]);
});

Deno.test("a refused malloc makes no peak", async () => {
  const [result] = await resultsOf("sweep --memory 16K { malloc 1; expect fail map 1G }");
  assert.deepEqual([result.peakDataBytes, result.peakTableBytes], [4096, 8192]);
});

Deno.test("--set replaces only the first let outside a block, and needs a name that is used", async () => {
  const block =
    "{ if 1 == 1 { let n = 7 }; let n = malloc 1; malloc $n*4K; let n = 1; malloc $n*4K }";
  assert.deepEqual((await resultsOf(`sweep --set n=2,3 ${block}`)).map(({ misses }) => misses), [
    3,
    4,
  ]);
  for (
    const [text, message] of [
      ["sweep --set sise=1 { malloc $size }", /never mentions \$sise.*`size`/],
      ["sweep --set n { malloc $n }", /NAME=VALUE/],
      ["sweep --frames 1-1025 { }", /limit is 1024/],
      ["sweep --frames 1-40 --set n=1,2 --sweep --tlb-ways 1,2 { $n }", /limit is 1024/],
      ["sweep --frames 1,2 { reset }", /`reset` cannot be used in a sweep/],
      ["sweep --frames 1,2 { sweep --seed 1 { } }", /`sweep` cannot be used in a sweep/],
      ["threads 1 { sweep --seed 1 { } }", /inside `threads`/],
    ]
  ) assert.match((await new Shell().run(text)).error.message, message);
});

Deno.test("Ctrl-C gives the rows so far", async () => {
  const shell = new Shell();
  let pauses = 0;
  shell.session.host.pause = () =>
    ++pauses === 5 ? Promise.reject(new PagewalkError("interrupted", "interrupted")) : undefined;
  const { objects: [report], error, lines } = await shell.run("sweep --frames 1-9 { malloc 1 }");
  assert.deepEqual([report.results.length, report.partial, error.kind], [2, true, "interrupted"]);
  assert.ok(lines.includes("interrupted after 2 of 9 runs"));
});

test("a block may use threads", async () => {
  const block = "{ let a = malloc 4; tlb reset; threads $t { add $a 1; echo x } }";
  const { objects } = await new Shell().run(`sweep --set t=1,3 ${block}`);
  assert.deepEqual(objects.flatMap(({ results }) => results.map(({ misses }) => misses)), [1, 3]);
});

test("run sweeps a file; a run that fails gets its row, and the exit code is 1", async () => {
  const run = (...flags) => pagewalk(["run", "scripts/matmul.vm", ...flags]);
  const { code, out } = await run("--page-size", "3K,4K", "--set", "n=10", "--json");
  const { command, results: [refused, done] } = JSON.parse(out);
  assert.deepEqual([code, command, refused.pageSize], [1, "sweep", 3072]);
  assert.match(refused.error, /power of two/);
  // Four mallocs, two puts for each element, the product, and a get for each row.
  assert.equal(done.lookups, 4 + 2 * 100 + (2 * 1000 + 100) + 10);
  assert.equal(JSON.parse((await run("--sweep", "--json")).out).results.length, 10);
  assert.match(
    (await run("--set", "n=2", "--echo")).out,
    /pagewalk> let n = 2\n[^]*product:\n.*\n2 2\n/,
  );
  assert.equal((await run("--set", "m=2")).code, 2);
  assert.equal((await pagewalk(["-e", "sweep --memory 4K,1M { }; echo on"])).code, 1);
  assert.match((await pagewalk(["run", "scripts/cow.vm", "--csv"])).out, /`reset` cannot be used/);
});

test("a variable's value stays text in the CSV and in the chart", async () => {
  using folder = scratch();
  const [script, svg] = [folder.write("a<b.vm", "echo $misses $t"), `${folder.path}/c.svg`];
  const flags = ["--set", 't==1+1,<b>&"\x1b', "--set", "misses=-1,2", "--csv", "--svg", svg];
  const rows = (await pagewalk(["run", script, ...flags])).out.split("\n");
  assert.match(rows[0], /^pageSize,.*,t,set.misses,lookups,hits,misses,.*,peakTableBytes,error$/);
  assert.match(rows[1], /,'=1\+1,-1,0,/);
  assert.match(rows[4], /,"<b>&""\\x1b",2,0,/);
  assert.ok(textsIn(svg).includes('&#60;b&#62;&#38;"\\x1b'));
  assert.ok(textsIn(svg).includes("TLB miss rate by misses: a&#60;b.vm"));
});

test("a chart has the faults if the frames vary, and replaces only a chart", async () => {
  using folder = scratch();
  const svg = `${folder.path}/c.svg`;
  const belady = "let a = malloc 24K; for p in 1 2 3 4 1 2 5 1 2 3 4 5 { get $a+4K*$p }";
  const results = await resultsOf(
    `sweep --frames 3,4 --replace fifo,lru --svg ${svg} { ${belady} }`,
  );
  assert.deepEqual(results.map(({ faults }) => faults), [9, 10, 10, 8]);
  assert.deepEqual(textsIn(svg).slice(-5), ["frames", "page faults", "replacement", "fifo", "lru"]);
  const trace = (file) =>
    pagewalk(["trace", "scripts/traces/grid.lackey.gz", "--cpu", "skylake", "--svg", file]);
  assert.equal((await trace(svg)).code, 0);
  assert.deepEqual(textsIn(svg).slice(-5, -2), ["4 KiB", "2 MiB", "1 GiB"]);
  const { out, err } = await trace(folder.write("mine.svg", "<svg/>"));
  assert.deepEqual([out, Deno.readTextFileSync(`${folder.path}/mine.svg`)], ["", "<svg/>"]);
  assert.match(err, /already exists/);
});

Deno.test("rates far apart get a logarithmic scale, on which 0 has a place of its own", () => {
  const { ticks, place } = verticalScale([1, 0.01, 0.0001, 0], false);
  assert.deepEqual(ticks.map((tick) => Number(tick.toPrecision(3))), [
    0,
    0.0001,
    0.001,
    0.01,
    0.1,
    1,
  ]);
  assert.ok(
    Math.abs(place(0.01) - (place(1) + place(0.0001)) / 2) < 1e-9 && place(0.0001) > place(0),
  );
  assert.deepEqual(verticalScale([1, 2], true).ticks, [0, 1, 2]);
  assert.deepEqual(horizontalPlaces([4, 8, 16, 64]).places, [0, 0.25, 0.5, 1]);
  assert.deepEqual(horizontalPlaces([1, 2, 3, 4, "all"]).places, [0, 0.25, 0.5, 0.75, 1]);
});

test("a long sweep shows its progress, and Ctrl-C ends it with its rows", async () => {
  using folder = scratch();
  const script = folder.write("s.vm", "for i in 0..$n { }");
  await using run = new Terminal([...PAGEWALK, "run", script, "--set", "n=1,1T"]);
  await run.until("run 2 of 2");
  await run.type("\x03");
  assert.match(await run.until("interrupted after 1 of 2 runs"), /lookups +misses/);
  assert.equal(await run.exitCode(), 130);
  await using repl = new Terminal(PAGEWALK);
  await repl.until(PROMPT);
  await repl.type("sweep --set n=1,1T { for i in 0..$n { } }\r");
  await repl.until("run 2 of 2");
  await repl.type("\x03");
  await repl.until("interrupted after 1 of 2 runs");
});

test("the README's chart is the one that its command draws", async () => {
  using folder = scratch();
  const [, words] = /^\$ pagewalk (run .*) --svg/m.exec(Deno.readTextFileSync(`${ROOT}README.md`));
  await pagewalk([...words.split(" "), "--svg", `${folder.path}/c.svg`]);
  assert.equal(
    Deno.readTextFileSync(`${folder.path}/c.svg`),
    Deno.readTextFileSync(`${ROOT}docs/misses.svg`),
  );
});
