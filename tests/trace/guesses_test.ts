// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { CPUS } from "../../src/trace/cpus.ts";
import { replayTrace } from "../../src/trace/mod.ts";
import { traceNotes } from "../../src/view/trace/notes.ts";
import { drawTrace } from "../../src/view/trace/results.ts";
import { plain } from "../../src/view/style.ts";
import { Shell } from "../support/shell.ts";

const replay = (text, options = {}) =>
  replayTrace("t", [new TextEncoder().encode(text)], { machines: [{}], ...options });
const pagesOf = async (text, options) =>
  (await replay(text, { pages: true, ...options })).first.map(({ page }) => page).join(" ");
const notesOn = async (text, options) =>
  traceNotes(await replay(text, { pages: true, ...options })).join("\n");

Deno.test("a reading that is guessed, or given by hand, shows its first accesses", async () => {
  const given = await replay("7 W 0x1000 4\n8 R 0x2000 1\n", {
    columns: ["pid", "op", "address", "size"],
  });
  assert.deepEqual(given.first, [
    { op: "write", address: 0x1000, size: 4, pid: 7 },
    { op: "read", address: 0x2000, size: 1, pid: 8 },
  ]);
  assert.ok(
    drawTrace(given, plain).includes("first: pid 7 write 0x1000 (4 bytes), pid 8 read 0x2000"),
  );
  assert.equal(await pagesOf("3\n6\n8\n3\n9\n6\n8\n2\n"), "3 6 8 3 9 6");
  assert.equal(await pagesOf("1 2 3 4\n", { skip: 2 }), "1 2 3 4");
  assert.equal((await replay(" L 10,4\n")).first, undefined);
});

Deno.test("a line that holds a run of data is no title", async () => {
  for (const label of ["Reference string:", "Séquence 2 =", "\ufeffpages", "Question\nPages:"]) {
    assert.equal(await pagesOf(`${label} 5, 1, 4,\r\n2, 6\r\n`), "5 1 4 2 6", label);
  }
  assert.match(await notesOn("Pages: 5 1 4\n"), /from its first number on.*--skip-lines 1/);
  assert.equal(await pagesOf("Sizes: 4096 16 4\nR 1\nW 2\n"), "1 2");
  assert.equal(await pagesOf("Frames: 3\n5 1 4\n"), "5 1 4");
  assert.equal(await pagesOf("7 0 1 2 5\n3\n4\n2\n"), "7 0 1 2 5 3");
});

Deno.test("a list that may have a header, or be a table, has one note with the flag", async () => {
  assert.match(await notesOn("9 3 4 12\n7 1 7 1 8 0\n"), /if it is a header, pass --skip-lines 1$/);
  assert.match(await notesOn("x\n1 0 3\n1 1 6\n", { skipLines: 1 }), /--columns op,pid,address$/);
  assert.match(await notesOn("7 0 3\n9 1 6\n"), /--columns -,-,address$/);
  assert.doesNotMatch(await notesOn("7 1 7 1 8 0\n5 1\n"), /--skip-lines|--columns/);
});

Deno.test("a hint shows each column that could be the address, and chooses none", async () => {
  for (
    const [text, choices] of [
      [
        "TOUCH 2 3\nTOUCH 2 6\n",
        /has 2, 2 \(--columns -,address\).*has 3, 6 \(--columns -,-,address\)/,
      ],
      ["TOUCH 4242 3\nTOUCH 4242 6\n", /has 4242, 4242 .*has 3, 6 /],
      ["T 1001 3\nT 1002 6\nT 1003 3\nT 1004 9\n", /has 1001, .*has 3, 6, 3, 9 /],
      ["0x31a10 0x0a10 x\n0x52b20 0x1b20 x\n", /\(--columns address\).*\(--columns -,address\)$/],
    ]
  ) {
    await assert.rejects(replay(text), ({ message }) => {
      assert.match(message, choices);
      return !message.includes("try");
    });
  }
});

Deno.test("exam questions are taken as they are typed", async () => {
  const run = async (line) => (await new Shell().lines(line)).join("\n");
  assert.equal(await run("refs 5, 1, 4, 2."), await run("refs 5,1,4,2"));
  await assert.rejects(run("refs pages.txt"), /trace pages.txt --pages/);
  const times = "calc --memory-time 100ns --fault-time 8ms";
  assert.match(await run(`${times} --fault-rate 1/50,000`), /0\.00002 × 8,000,000 = 259\.998 ns$/);
  await assert.rejects(run(`${times} --fault-rate 0,001`), /takes a rate/);
  assert.match(await run(`${times} --hit-rate 90%`), /assumes a page table of 2 levels/);
});

Deno.test("Zen 4 has a second level of its own for 1G pages", () => {
  assert.deepEqual(CPUS.zen4.map(({ l2 }) => [l2.entries, l2.ways]), [[3072, 24], [3072, 24], [
    64,
    "full",
  ]]);
});
