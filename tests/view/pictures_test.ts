// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { Shell } from "../support/shell.ts";

const SHAPES = [
  {},
  { pageSize: 32, addressBits: 15, memory: 4096 },
  { pageSize: 2 ** 21 },
  { addressBits: 48, memory: 2 ** 34 },
  {
    addressBits: 48,
    pageSize: 16,
    levels: 5,
    tlbEntries: 65_536,
    tlbWays: "full",
    tlbPolicy: "random",
  },
  { addressBits: 48, pageSize: 2 ** 24, levels: 5, allocator: "packed" },
];

function assertFits(lines, height = 26) {
  assert.ok(lines.length <= height, lines.join("\n"));
  for (const line of lines) assert.ok(line.length <= 80, line);
}

Deno.test("every picture fits a screen, and looking changes nothing", async () => {
  for (const shape of SHAPES) {
    const shell = new Shell(shape);
    const { addressBits, pageSize, memory } = shell.session.vm.config;
    const top = 2 ** addressBits - pageSize;
    await shell.lines(
      `map ${top} ${memory - pageSize}; map ${top - pageSize}; malloc 1; malloc ${3 * pageSize}`,
    );
    const state = async () => (await shell.run("tlb all; tlb stats")).objects;
    const before = await state();
    for (
      const command of [
        `walk ${top + 9}`,
        `walk ${top / 2}`,
        "walk 0",
        "table",
        "tlb",
        "mem",
        "tlb stats",
        "config",
        "check",
        `dump ${top}`,
        `dump phys ${memory - 16}`,
        "dump phys 0 4096",
      ]
    ) {
      assertFits(await shell.lines(command));
    }
    assert.deepEqual(await state(), before);
    assertFits(await shell.lines(`explain on; free ${top}; map ${top}`));
  }
});

Deno.test("help fits 80 columns", async () => {
  const { objects: [{ topics }], lines } = await new Shell().run("help");
  assertFits(lines, 22);
  for (const { name } of topics) assertFits(await new Shell().lines(`help ${name}`));
});

Deno.test("with a quarter of a million pages, pictures say what they leave out", async () => {
  const shell = new Shell({ addressBits: 48 });
  await shell.lines(
    "let a = malloc 1000M; for i in 0..100 { free $a+8K*$i 1 }; for i in 0..99 { put $a+1M+16*$i $i }",
  );
  for (
    const [command, note] of Object.entries({
      "table": /^… 255,885 more pages: `table 0x20000` goes on, or `table all`$/,
      "table 0x200000": /\[1-499\] 0x200000-0x3e7fffff in 499 full tables$/,
      "tlb": /^… 496 more entries: `tlb all`$/,
      "mem": /^… 92 more allocations: `mem all`$/,
      "dump $a+1M 64K": /^… 65,216 more bytes: `dump 0x101140 65216 all`$/,
    })
  ) {
    const lines = await shell.lines(command);
    assertFits(lines);
    assert.ok(lines.some((line) => note.test(line)), lines.join("\n"));
  }
  assert.equal((await shell.lines("tlb all")).length, 2 + 512);
  assert.equal(
    (await shell.lines("table all")).filter((line) => line.includes("level 4 table")).length,
    501,
  );
});

Deno.test("dump phys at an entry's address shows the bytes that walk decoded", async () => {
  for (const shape of SHAPES) {
    const shell = new Shell(shape);
    const { objects: [, walk] } = await shell.run("let a = malloc 100; walk $a+5");
    for (const { entryAddress, raw, target } of walk.steps) {
      const { objects: [{ data }] } = await shell.run(
        `dump phys ${entryAddress} ${shape.addressBits === 48 ? 8 : 4}`,
      );
      assert.equal(data.reduceRight((value, byte) => 256 * value + byte), raw);
      assert.equal(raw, target + 1);
    }
    assert.equal(walk.physical, walk.steps.at(-1).target + 5);
  }
});

Deno.test("a walk stops at the absent entry", async () => {
  const { lines, objects: [, walk] } = await new Shell({ addressBits: 48 }).run(
    "malloc 1; walk 1G",
  );
  assert.deepEqual(walk.steps.map(({ index, present }) => [index, present]), [[0, true], [
    1,
    false,
  ]]);
  assert.equal(walk.physical, null);
  assert.match(lines.at(-1), /not mapped: the level 2 entry is absent/);
});

Deno.test("the memory map marks tables, data and free frames", async () => {
  const lines = await new Shell({ memory: 8 * 4096 }).lines("malloc 12K; free 0x2000 1; mem");
  assert.ok(lines.includes("   0x0  TTD.D..."), lines.join("\n"));
});

Deno.test("explain lists a few steps, sums up many, and changes no count", async () => {
  const shell = new Shell({ tlbEntries: 1 });
  await shell.lines("malloc 8K; explain on");
  assert.deepEqual((await shell.lines("get 0x1000")).slice(1), [
    "  · evicted page 0x2000 from TLB slot 0",
    "  · TLB miss (table walk): page 0x1000 goes in slot 0",
  ]);
  assert.deepEqual(await shell.lines("for i in 0..50 { put 0x1000 1; put 0x2000 1 }"), [
    "  · TLB: 1 hit, 99 misses (0 compulsory)",
    "  · evicted 99 TLB entries",
  ]);
  assert.match(
    (await shell.lines("free 0x1000")).at(-1),
    /released the empty level 2 table at 0x1000/,
  );
  assert.match(
    (await shell.lines("reset; malloc 8M")).join("\n"),
    /took 2,048 data frames and made 3 tables/,
  );
  assert.deepEqual((await shell.lines("explain off; malloc 1")).length, 2);
});

Deno.test("explain does not report the steps of a malloc that was undone", async () => {
  const shell = new Shell({ memory: 4 * 4096 });
  assert.equal((await shell.run("explain on; malloc 12K")).error.kind, "out-of-memory");
  assert.deepEqual(await shell.lines("echo next"), ["next"]);
});

Deno.test("mem fetches only the allocations that it draws, unless it is JSON", async () => {
  for (const allocator of ["paged", "packed"]) {
    const shell = new Shell({ allocator });
    const whole = await shell.run("for i in 0..50 { malloc 1+$i*200 }; mem");
    shell.session.host.drawsOnly = true;
    const cut = await shell.run("mem");
    assert.deepEqual(cut.lines, whole.lines);
    assert.deepEqual(cut.objects[0].allocations, whole.objects[0].allocations.slice(0, 8));
    assert.equal(whole.objects[0].allocations.length, 50);
    assert.equal((await shell.run("mem all")).objects[0].allocations.length, 50);
  }
});

Deno.test("table says how to see the frames of a scattered run, and only then", async () => {
  const shell = new Shell();
  const hasNote = async () =>
    (await shell.lines("table")).some((line) => /^….*scattered/.test(line));
  await shell.lines("malloc 12K");
  assert.equal(await hasNote(), false);
  await shell.lines("map 0x4000 0x9000");
  assert.equal(await hasNote(), true);
});

Deno.test("a cell of mem that is partly free does not look full", async () => {
  // The two tables and 301 pages take 151 cells of two frames, and half of the next.
  const lines = await new Shell().lines("malloc 301*4K; mem");
  assert.match(lines.join("").replace(/ *0x\w+ +/g, ""), /TD{150}d\./);
});
