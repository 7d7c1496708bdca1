// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { Machine, PagewalkError } from "../../src/mod.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { execute, pagewalk, ROOT, scratch, Shell } from "../support/shell.ts";

Deno.test("a textbook machine maps page 0 and every frame, with its tables above the memory", () => {
  for (const paging of ["eager", "demand"]) {
    const vm = new Machine({
      textbook: true,
      addressBits: 14,
      pageSize: 64,
      memory: 4096,
      levels: 1,
      paging,
    });
    for (let page = 0; page < 64; page++) vm.map(64 * page, 64 * (63 - page));
    assert.deepEqual([vm.root, vm.translate(1), vm.translate(4095)], [4096, 4033, 63]);
    assert.partialDeepStrictEqual(vm.usage(), { dataFrames: 64, freeFrames: 0, tableFrames: 16 });
    assert.throws(() => vm.map(0x2000, 4096), /outside the 4 KiB/);
    if (paging === "eager") assert.throws(() => vm.map(0x2000), { kind: "out-of-memory" });
    vm.free(0);
    assert.throws(() => vm.readU8(0), /0x0 is not mapped/);
    assert.equal(vm.malloc(1), 4096);
    vm.writeU8(4096, 1);
    vm.check();
  }
  assert.throws(() => new Machine({ textbook: true, memory: 2 ** 32 }), /do not fit above/);
});

Deno.test("an exercise is typed as given, and shows its tag and set", async () => {
  const shell = new Shell();
  const { objects, lines } = await shell.run(
    `reset --textbook --address-bits 14 --page-size 64 --memory 4K --levels 1 --tlb-entries 16 --tlb-ways 4
    map 0x3c0 0x340; tlb flush; tlb reset; tlb load 0x3d4; walk 0x3d4; tlb; expect $lookups == 0`,
  );
  assert.partialDeepStrictEqual(objects.at(-2), {
    physical: 0x354,
    tlb: { set: 3, tag: 3, slot: 12 },
  });
  assert.partialDeepStrictEqual(objects.at(-1).entries, [{ set: 3, tag: 3 }]);
  assert.match(lines.join(" "), /\(4-way, LRU\), textbook/);
  assert.doesNotMatch((await shell.lines("reset --no-textbook")).join(" "), /textbook/);
});

Deno.test("if, lists, rand, bin and vars work, and leave their names free", async () => {
  for (
    const [script, printed] of Object.entries({
      "for n in 1 2 3 { if $n == 1 { echo a } else if ($n < 3) { echo b }\nelse { echo c } }":
        "a b c",
      "if(2 > 1){ malloc 1; echo yes }; if (1 + 1) == (3) { echo no }": "yes",
      'for a in 4K, -1 (1 + 2) "x..y" { echo $a }': "4096 -1 3 x..y",
      "for i in 0..1 { malloc 8; put 4K 5 6; let l = get 4K i32 2 }; for v in $l { echo $v }":
        "5 6",
      "echo bin(10) bin(-1)": "0b1010 -0b1",
      "for i in 0..1 { let if = 1; let else = 2; let rand = 3; let vars = 4; let faults = 5 }; echo $if+$else+$rand+$vars+$faults":
        "15",
      "let s = 'x'; vars": '$s = "x" $_  "x" $s  "x"',
    })
  ) assert.equal((await new Shell().lines(script)).join(" "), printed, script);

  const draws = async (seed, before = "") =>
    (await new Shell({ seed }).lines(`${before}; for i in 0..300 { echo rand(6) }`)).slice(-300);
  assert.deepEqual([...new Set(await draws(1))].sort(), ["0", "1", "2", "3", "4", "5"]);
  assert.deepEqual(await draws(1), await draws(1, "rand(9); reset"));
  assert.notDeepEqual(await draws(1), await draws(2));
});

Deno.test("a guess that is certain is carried out", async () => {
  const report = async (text) => {
    const { objects, error } = await new Shell().run(`let a = malloc 8; ${text}`);
    assert.equal(error, undefined, text);
    return objects.slice(1);
  };
  for (
    const [guess, meant] of Object.entries({
      "malloc(100)": "malloc 100",
      "let b = t_malloc(4 * (1 + 2));": "let b = malloc 12",
      "t_free($a, 8)": "free $a 8",
      "free ($a, 8)": "free $a 8",
      "print_TLB_missrate()": "tlb stats",
      "$a = 5": "let a = 5",
      "$b=malloc 1": "let b = malloc 1",
      "// it's {\nget $a // the first; really": "get $a",
      "echo a // b": "echo 'a // b'",
      "q; echo unreached": "exit",
      "?": "help",
      "stats": "tlb stats",
      "man malloc": "help malloc",
      "malloc --help": "help malloc",
      "tlb stats -h": "help tlb stats",
      "pagewalk> get $a\npagewalk>for i in 0..1 {\n      ... get $a\n      ... }": "get $a; get $a",
    })
  ) assert.deepEqual(await report(guess), await report(meant), guess);
});

Deno.test("any other guess is told what to type", async () => {
  const shell = new Shell();
  await shell.lines("let a = malloc 8");
  for (
    const [guess, hint] of Object.entries({
      "put_value($a, &x, 4)": "`put $a VALUE`",
      "get_value(a, &x, 4)": "`get $a`",
      "*$a = 5": "`put $a 5`",
      "*a": "`get $a`",
      "$a[2] = 7": "`put $a+4*2 7`",
      "$a += 4": "`let a = $a + 4`",
      "int *p = (int *) malloc(100)": "`let p = malloc 100`",
      "malloc(sizeof(int))": "an int has 4",
      "/* note */": "# or //",
      'printf("x")': "`echo`",
      "clear": "Ctrl-L",
      "set page-size 8K": "`reset --page-size 8K`",
      "tlb_entries = 4": "`reset --tlb-entries 4`",
      "reset page-size 8K": "`--page-size`",
      "set x 5": "`let x = 5`",
      "malloc 1,000": "`1_000`",
      "malloc(1,000)": "1_000",
      "malloc 2^12": "`1<<12`",
      "malloc 4 KB": "`4K`",
      "put $a, 5": "not commas",
      "let x = 7 // 2": "to divide",
      "walk ff": "`0xff`",
      "walk 1f00": "`0x1f00`",
      "put $a int 5": "`i32`; the types are i8, u8,",
      "get $a uint16_t": "`u16`",
      "tlb clear": "stats, reset, flush, load",
      "get $b": "$b; set it with `let b = …`",
      "pagewalk refs 1,2": "in your shell",
      "else { check }": "follows the `}`",
    })
  ) {
    const { error } = await shell.run(guess);
    assert.ok(error?.message.includes(hint), `${guess}: ${error?.message}`);
  }
  for (
    const [topic, text] of Object.entries({
      types: "f64",
      flags: "--textbook",
      expressions: "0b1010",
    })
  ) {
    const lines = await shell.lines(`help ${topic}`);
    assert.ok(lines.length <= 22 && lines.join().includes(text), lines.join("\n"));
    await shell.lines(lines.at(-1));
  }
});

Deno.test("reset shows whatever is not the default, and can go back to the first machine", async () => {
  const shell = new Shell({ tlbEntries: 8 });
  const after = async (flags) => (await shell.lines(`reset ${flags}`)).join(" ");
  assert.match(
    await after("--tlb-ways 2 --allocator packed --levels 3 --seed 4 --frames 2 --swap 1M"),
    /3 levels.*8 TLB entries \(2-way, LRU\), packed allocator, demand paging in 2 frames \(clock\), 1 MiB of swap, seed 4$/,
  );
  assert.match(
    await after("default --page-size 8K"),
    /addresses, 8 KiB pages, 1 GiB of RAM, 8 TLB entries$/,
  );
});

const LOOK = "dump $a 4K all; mem; tlb stats; echo rand(1M)";

async function assertReplays(shell, folder) {
  await shell.lines(`save ${folder.path}/s.vm`);
  const replayed = await new Shell().run(`source ${folder.path}/s.vm; ${LOOK}`);
  const text = Deno.readTextFileSync(`${folder.path}/s.vm`);
  assert.deepEqual(replayed.objects.slice(-4), (await shell.run(LOOK)).objects, text);
}

testIfPermitted("a saved script replays what failed part-way", async () => {
  using folder = scratch();
  const shell = new Shell();
  const inner = folder.write("inner.vm", "put $a+8 3; get 0");
  for (
    const entry of [
      "let a = malloc 4K",
      "for i in 0..9 { put $a+1K*$i rand(99) }",
      "put rand(9) 1",
      "if 1 == 1 { put $a+4 2; free 0 }",
      `source ${inner}`,
      "expect fail put $a+12 4",
    ]
  ) await shell.run(entry);
  await assertReplays(shell, folder);
});

testIfPermitted("a saved script replays what was interrupted, wherever that was", async () => {
  using folder = scratch();
  const inner = folder.write("inner.vm", "add $a 1; check; for k in 0..2 { check; add $a 100 }");
  const work =
    `for i in 5..8 { add $a 1; for j in 4 8 { if $j == 4 { check; add $a+$j $i } else { source ${inner} } }; check }`;
  for (let pauses = 0; pauses < 15; pauses++) {
    const shell = new Shell();
    await shell.lines("let a = malloc 4K");
    let left = pauses;
    shell.session.host.pause = () => {
      if (left-- === 0) throw new PagewalkError("interrupted", "interrupted");
    };
    assert.equal((await shell.run(work)).error.kind, "interrupted");
    await assertReplays(shell, folder);
    Deno.removeSync(`${folder.path}/s.vm`);
  }
});

testIfPermitted("every scenario gives the same results after any other", async () => {
  const names = [...Deno.readDirSync(`${ROOT}scripts`)].map(({ name }) => name).filter((name) =>
    name.endsWith(".vm")
  );
  const source = (name) => `source '${ROOT}scripts/${name}'`;
  // These run on whichever machine they find, and check their own results.
  const flexible = ["matmul.vm", "threads.vm", "race.vm"];
  const alone = new Map();
  for (const name of names.filter((name) => !flexible.includes(name))) {
    alone.set(name, await new Shell().lines(source(name)));
  }
  const inTurn = async (...order) => {
    const shell = new Shell();
    await shell.lines("malloc 4097");
    for (const name of order) {
      const lines = await shell.lines(source(name));
      if (alone.has(name)) assert.deepEqual(lines, alone.get(name), `${name} in ${order}`);
    }
  };
  // Each stands before and after each of the later ones, and so every pair comes in both orders.
  const quick = [...alone.keys(), "matmul.vm"];
  for (const [i, name] of quick.entries()) {
    await inTurn(name, ...quick.slice(i + 1).flatMap((other) => [name, other]), name);
  }
  for (const other of ["exercise_translate.vm", "guard.vm"]) await inTurn(other, "threads.vm");
});

testIfPermitted("--echo shows statements, comments and expected errors; --step waits", async () => {
  using folder = scratch();
  const path = folder.write(
    "d.vm",
    "# one\n\nmalloc 1; expect fail get 0 # two\nfor i in 0..1 {\n  echo x\n}\n# end",
  );
  const expected =
    "# one\n\npagewalk> malloc 1\n0x1000 (1 page)\npagewalk> expect fail get 0 # two\n" +
    "error: page fault: 0x0 is in page 0, which is never mapped (a null pointer?)\n" +
    "pagewalk> for i in 0..1 {\n      ...   echo x\n      ... }\nx\n# end\n";
  assert.equal((await pagewalk(["run", "--echo", path])).out, expected);
  assert.equal((await pagewalk(["run", "--step", path], { input: "\n" })).out, expected);
  assert.match((await pagewalk(["run", "--step", "-"])).err, /as a file/);
});

testIfPermitted("~ is the home folder, and the task runs where it was typed", async () => {
  using folder = scratch();
  folder.write("x.vm", "echo home");
  const env = { HOME: folder.path };
  const { out } = await pagewalk(["-e", "source ~/x.vm; save ~/y.vm; run ~/y.vm"], { env });
  assert.match(out, /^home\nsaved .*\nhome\n$/);
  const task = [Deno.execPath(), "task", "-q", "start", "run", "walk.vm"];
  assert.match(
    (await execute(["env", "-u", "INIT_CWD", ...task], { cwd: `${ROOT}scripts` })).out,
    /here/,
  );
});
