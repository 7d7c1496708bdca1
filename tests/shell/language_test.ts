// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { TOPICS } from "../../src/shell/commands/mod.ts";
import { complete } from "../../src/shell/repl/completion.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { ROOT, scratch, Shell } from "../support/shell.ts";

const last = async (script, options = {}) => (await new Shell(options).lines(script)).at(-1);

Deno.test("expressions follow C's precedence, and are exact on 48 bits and beyond", async () => {
  for (
    const [expression, value] of Object.entries({
      "1+2*3": "7",
      "(1 + 2) * 3": "9",
      "10-3-2": "5",
      "1<<2+1": "8",
      "6&3|8": "10",
      "-7/2": "-3",
      "-7%2": "-1",
      "0*-1": "0",
      "7.0/2": "3.5",
      "1e-3*2": "0.002",
      "0x80000000|1": "2147483649",
      "hex(0x7fff_ffff_f123&0xffff_ffff_f000)": "0x7ffffffff000",
      "hex(1<<47|1)": "0x800000000001",
      "0xffff_ffff_ffff>>36": "4095",
      "(1<<64)-1": "18446744073709551615",
      "4K+4k+4KB+4KiB+0x1000+0b1": "20481",
      "1.5K": "1536",
      "0x1b": "27",
    })
  ) assert.equal(await last(`echo (${expression})`), value, expression);
});

Deno.test("whole-number arithmetic agrees with bigints", async () => {
  const operand = fc.oneof(fc.bigInt(-100n, 100n), fc.bigInt(-(2n ** 54n), 2n ** 54n));
  const operators = {
    "+": (a, b) => a + b,
    "-": (a, b) => a - b,
    "*": (a, b) => a * b,
    "/": (a, b) => a / b,
    "%": (a, b) => a % b,
    "&": (a, b) => a & b,
    "|": (a, b) => a | b,
    "<<": (a, b) => a << b,
    ">>": (a, b) => a >> b,
  };
  const shell = new Shell();
  await fc.assert(
    fc.asyncProperty(
      operand,
      fc.constantFrom(...Object.keys(operators)),
      operand,
      async (a, operator, b) => {
        b = operator.length === 2 ? BigInt.asUintN(6, b) : b || 1n;
        assert.deepEqual(await shell.lines(`echo (${a} ${operator} ${b})`), [
          String(operators[operator](a, b)),
        ]);
      },
    ),
    { seed: 5, numRuns: 2000 },
  );
});

Deno.test("put and get carry every type, lists and text", async () => {
  for (
    const [put, get, printed] of [
      ["0xdeadbeef", "u32", "3735928559"],
      ["0xdeadbeef", "", "-559038737"],
      ["-1 2", "i32 2", "-1 2"],
      ["0x01020304", "u8 4", "4 3 2 1"],
      ["i8 -128", "i8", "-128"],
      ["U16 65535", "I16", "-1"],
      ["u64 0xffffffffffffffff", "u64", "18446744073709551615"],
      ["i64 -9223372036854775808", "i64", "-9223372036854775808"],
      ["f32 1.5", "f32", "1.5"],
      ["f64 -inf nan 3", "f64 3", "-Infinity NaN 3"],
      ['"é; #{x}"', "str 20", '"é; #{x}"'],
      ["“curly”", "str 5", '"curly"'],
      ['"a\\e[2J\\n\\u202e\\x9b"', "str 20", '"a\\x1b[2J\\n\\u202e\\x9b"'],
    ]
  ) assert.equal(await last(`let a = malloc 64; put $a ${put}; get $a ${get}`), printed, put);
});

Deno.test("let takes commands, expressions, lists and counts", async () => {
  const script = `let a=malloc 4097; expect $_ == $a
    fill $a u16 3 7; let list = get $a u16 4; expect $list.2 + $list.3 == 7
    let before = tlb stats; get $a; expect $hits == $before.hits + 1
    let m = mem; expect $m.dataFrames == $DATAFRAMES
    put $a "hi"; let s = get $a str 2; expect $s == "hi"
    expect $missRate < 0.5; expect 2 >= 2; expect 1 != 2
    echo "at $a," hex($a) '$a' (2 pages)`;
  assert.equal(await last(script), "at 4096, 0x1000 $a (2 pages)");
});

Deno.test("inside blocks, only the commands that look print", async () => {
  const script =
    "for i in 1..3\n{\n let a = malloc 1; put $a $i; for j in 0..1 { get $a }; free $a }\nfor i in 5..0 { echo no }";
  assert.deepEqual(await new Shell().lines(script), ["1", "2"]);
});

testIfPermitted("each error names its cause and its place, and changes nothing", async () => {
  const shell = new Shell();
  await shell.lines("let size = 1; let a = malloc 8; put $a 5");
  const state = async () => (await shell.run("mem; tlb stats; dump $a")).objects;
  const before = await state();
  for (
    const [script, column, message] of [
      ["mallco 1", 1, /did you mean `malloc`/],
      ["tlb stat", 5, /did you mean `stats`/],
      ["echo $szie", 6, /unknown variable \$szie; did you mean `\$size`/],
      ["echo $tid", 6, /only inside `threads`/],
      ["x = 4", 1, /let x = /],
      ["malloc", 7, /SIZE is missing/],
      ["malloc 1 2", 10, /unexpected `2`/],
      ["malloc size", 8, /variable is written \$size/],
      ["malloc 12x", 8, /not a number/],
      ["malloc -1", 1, /at least 1, but is -1/],
      ["malloc 1.5", 1, /whole number.*1\.5/],
      ["malloc nan", 1, /NaN/],
      ['malloc "4"', 1, /expected a number/],
      ["put $a + 4 1", 8, /without spaces/],
      ["put $a 1 0x100000000", 1, /does not fit in a 32-bit integer/],
      ["put $a 1.5", 1, /f32 or f64/],
      ["put $a u8 1 256", 1, /256 does not fit in u8/],
      ["put $a i64 1.5", 1, /does not fit in i64/],
      ["put $a+4092 1 2", 1, /runs off the end/],
      ["get $a str", 1, /needs a length/],
      ["get $a u8 1G", 1, /limit is 1,048,576/],
      ["dump phys 1G", 1, /outside the 1 GiB/],
      ["walk 1<<32", 1, /outside the 32-bit/],
      ["tlb 3", 1, /no thread 3/],
      ["put $a 1/0", 9, /division by zero/],
      ["echo (1.5%0)", 10, /division by zero/],
      ["echo (1<<1000)", 8, /shift/],
      ["echo (1<<100<<100)", 13, /too large/],
      ["echo $a.x", 6, /no field/],
      ["put $a 9; for i in 0..2 { get $a", 25, /unclosed block/],
      ['put $a 9; echo "abc', 16, /unclosed quote/],
      ["put $a (1 + 2", 8, /unclosed parenthesis/],
      ["}", 1, /closes no block/],
      ["for i in 0..1.5 {}", 1, /whole numbers/],
      ["for i in 3 {}", 11, /for NAME in FROM\.\.TO/],
      ["let $b = 1", 5, /no `\$`/],
      ["let b = check", 9, /has no value/],
      ["expect $a = 1", 11, /one of ==/],
      ["expect $a < 2", 1, /4096 < 2 is false/],
      ["expect fail expect 1 == 1", 1, /should have failed/],
      ["barrier", 1, /only inside `threads`/],
      ["threads 2 { reset }", 13, /cannot be used inside/],
      ["threads 2 { threads 2 {} }", 21, /cannot be used inside/],
      ["threads 129 {}", 1, /at most 128/],
      ["reset --page-size 12K", 1, /try 8K or 16K/],
      ["reset --pagesize 8K", 7, /did you mean `--page-size`/],
      ["reset --allocator big", 1, /paged or packed/],
      ["source missing.vm", 1, /no such file/],
      ["help mallco", 1, /did you mean `malloc`/],
    ]
  ) {
    const { error } = await shell.run(script);
    assert.match(error?.message ?? "no error", message, script);
    assert.equal(error.location.column, column, script);
    assert.deepEqual(await state(), before, script);
  }
});

Deno.test("input past a limit is refused, and the limit is named", async () => {
  const deep = 100_000;
  for (
    const script of [
      "for i in 0..1 {".repeat(deep),
      `echo ${"(".repeat(deep)}1${")".repeat(deep)}`,
      `malloc ${"-".repeat(deep)}1`,
      `${"expect fail ".repeat(deep)}check`,
      `malloc 1${"+1".repeat(deep)}`,
    ]
  ) assert.match((await new Shell().run(script)).error.message, /the limit is 1(00|,000)\b/);
  assert.equal(await last(`${"for i in 0..1 {".repeat(100)} echo deep ${"}".repeat(100)}`), "deep");
});

Deno.test("no text gives an internal error, or prints a control character", async () => {
  const words = [
    ...TOPICS.map(({ name }) => name).filter((name) =>
      !["save", "source", "threads"].includes(name)
    ),
    ..."$a $_ $a.b 0 1 3 -1 1.5 4K 0x1000 1e99 u8 f64 str all phys in 0..2 = == fail i ( ) { } ; \" ' # + << hex( --levels on"
      .split(" "),
    ...["\n", '"\x1b[2J"', "\x07", "\u202e", "\x9b", "constructor"],
  ];
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...words), { maxLength: 3 }),
      fc.nat(TOPICS.length - 4),
      async (rest, first) => {
        const { lines, error } = await new Shell({ memory: 65_536 }).run(
          `let a = malloc 1; ${words[first]} ${rest.join(" ")}`,
        );
        assert.notEqual(error?.kind, "internal", error?.message);
        assert.doesNotMatch(lines.join(""), /[\p{Cc}\u202e]/u);
      },
    ),
    { seed: 8, numRuns: 3000 },
  );
});

Deno.test("reset keeps the variables, and the options that it does not change", async () => {
  const shell = new Shell({ tlbEntries: 8, tlbWays: "full" });
  const { objects } = await shell.run(
    "let s = 8K; malloc 1; reset --PAGE-SIZE $s --address-bits=48 --tlb-entries 4; mem",
  );
  assert.partialDeepStrictEqual(objects[2], {
    pageSize: 8192,
    levels: 4,
    tlbEntries: 4,
    tlbWays: 4,
  });
  assert.equal(objects[3].dataFrames, 0);
});

testIfPermitted("source looks beside the script, and refuses a cycle", async () => {
  using folder = scratch();
  folder.write("inner.vm", "let a = malloc 1\nexit\necho unreached");
  assert.equal(
    await last(`source '${folder.write("outer file.vm", "source inner.vm")}'`),
    "$a = 0x1000 (1 page)",
  );
  folder.write("b.vm", "\nsource ./a.vm");
  const { error } = await new Shell().run(`source ${folder.write("a.vm", "source b.vm")}`);
  assert.match(error.message, /a\.vm sources itself/);
  assert.partialDeepStrictEqual(error.location, { file: `${folder.path}/b.vm`, line: 2 });
});

testIfPermitted(
  "save writes a script that builds the same machine, and overwrites only its own",
  async () => {
    using folder = scratch();
    const shell = new Shell({ pageSize: 8192 });
    for (
      const entry of [
        "let a = malloc 9000",
        "free 0",
        "help",
        "for i in 0..3 {\n put $a+$i u8 $i\n}",
      ]
    ) await shell.run(entry);
    await shell.lines(`save ${folder.path}/s.vm; put $a+4 9; save ${folder.path}/s.vm`);
    const look = "dump $a; mem; tlb stats";
    const replayed = await new Shell().run(`source ${folder.path}/s.vm; ${look}`);
    assert.deepEqual(replayed.objects.slice(-3), (await shell.run(look)).objects);
    assert.match(
      (await shell.run(`save ${folder.write("mine.vm", "keep")}`)).error.message,
      /already exists/,
    );
    assert.equal(Deno.readTextFileSync(`${folder.path}/mine.vm`), "keep");
  },
);

testIfPermitted(
  "threads mark their lines, share the machine and keep their own variables",
  async () => {
    const shell = new Shell();
    await shell.lines("let a = malloc 4; let x = 1");
    const lines = await shell.lines(
      "threads 3 { let x = $x+$TID; add $a $x; barrier; get $a; echo $threads }",
    );
    assert.deepEqual(lines.sort(), [0, 1, 2].flatMap((tid) => [`[${tid}] 3`, `[${tid}] 6`]));
    const { objects: [x, stats, tlb] } = await shell.run("$x; tlb stats; tlb 2");
    assert.equal(x.value, 1);
    assert.deepEqual([stats.lookups, ...stats.threads.map(({ lookups }) => lookups)], [
      7,
      1,
      2,
      2,
      2,
    ]);
    assert.deepEqual(tlb.entries.map(({ page }) => page), [0x1000]);
    // The thread has ended, so the free does not reach its TLB.
    const { entries, hasEnded } = (await shell.run("free $a; tlb 2")).objects[1];
    assert.deepEqual([entries.map(({ page }) => page), hasEnded], [[0x1000], true]);
  },
);

testIfPermitted(
  "a thread's error names the thread and the line, and stops the others",
  async () => {
    const shell = new Shell();
    for (
      const [body, message] of [
        ["for i in 0..$tid { get 0 }; for i in 0..1G*1G/1K {}", /^thread 1: page fault/],
        ["for i in 0..1-$tid { expect fail barrier }", /^thread 1: returned while thread 0 waits/],
      ]
    ) {
      const { error } = await shell.run(`threads 2 {\n\n${body}\n}`);
      assert.match(error.message, message);
      assert.deepEqual([error.thread, error.location.line], [1, 3]);
      await shell.lines("check");
    }
  },
);

testIfPermitted("the example in each command's help runs", async () => {
  using folder = scratch();
  for (const { name, example } of TOPICS) {
    const shell = new Shell();
    assert.ok((await shell.lines(`help ${name}`)).includes(`  ${example}`), name);
    await shell.lines(
      example.replace("lesson.vm", `${folder.path}/lesson.vm`).replace(
        "scripts/",
        `${ROOT}scripts/`,
      ),
    );
  }
});

testIfPermitted("completion offers commands, keywords, flags, variables and paths", async () => {
  const shell = new Shell();
  await shell.lines("let apple = 1");
  for (
    const [line, choices] of Object.entries({
      "ma": ["malloc ", "map ", "matmul "],
      "check; let x = tr": ["translate "],
      "for i in 0..2 { tlb f": ["flush "],
      "put 0 f": ["f32 ", "f64 "],
      "help wa": ["walk "],
      "reset --page": ["--page-size "],
      "reset --allocator pac": ["packed "],
      "get 4+$ap": ["$apple"],
      [`source ${ROOT}scr`]: [`${ROOT}scripts/`],
      "source /no/such/": [],
    })
  ) assert.deepEqual(complete(line, shell.session)[0], choices, line);
});

Deno.test("refs reads its flags as every other command does", async () => {
  const shell = new Shell();
  assert.match((await shell.run("refs 1,2 --steps=no")).error.message, /--steps takes no value/);
  assert.deepEqual(await shell.lines("refs 1,2 --no-steps"), await shell.lines("refs 1,2"));
  const { objects } = await shell.run("let n = 2; refs 1 --frames=$n 2 --replace lru 1");
  assert.partialDeepStrictEqual(objects[1].results, [{ frames: 2, faults: 2, lookups: 3 }]);
});

Deno.test("a limit on the frames overrules an earlier --paging eager", async () => {
  const { objects } = await new Shell().run("reset --paging eager; reset --frames 2");
  assert.equal(objects[1].paging, "demand");
});
