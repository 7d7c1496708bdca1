// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { replay as replayFromProgram } from "../../src/trace.ts";
import { traceNotes } from "../../src/view/trace/notes.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { execute, PAGEWALK, pagewalk, scratch } from "../support/shell.ts";
import { testWith } from "../support/tools.ts";
import { GRID, PUBLIC, read, replay, replayFile, testIfPublic } from "../support/traces.ts";

const notes = async (content, options) => traceNotes(await replay(content, options)).join("\n");

/** Each instruction is its ip, then two addresses written and four read. */
const champsim = (...instructions) =>
  new Uint8Array(
    BigUint64Array.from(instructions.flatMap(([ip, ...addresses]) =>
      [ip, 0x0101, ...addresses, 0, 0, 0, 0, 0, 0].slice(0, 8).map(BigInt)
    )).buffer,
  );
const THREE = champsim([0x40, 0x10, 0, 0, 0x20, 0, 0x30], [0x44], [0x48, 0, 2n ** 64n - 4096n]);

Deno.test("ChampSim's records are read in any chunks, with a note on spare bytes", async () => {
  const format = "champsim";
  assert.equal(
    await read(THREE, { format }),
    "champsim: I 40 @40; R 20 @40; R 30 @40; W 10 @40; I 44 @44; I 48 @48; W fffffffff000 @48",
  );
  assert.equal((await replay(gzipSync(THREE), { format }, 7)).accesses, 4);
  for (const [limit, partial] of [[1, true], [4, false]]) {
    assert.partialDeepStrictEqual(await replay(THREE, { format, limit }), {
      accesses: limit,
      partial,
    });
  }
  assert.match(await notes(THREE.subarray(0, 130), { format }), /2 bytes follow/);
  await assert.rejects(read(THREE), /binary file.*--format champsim/);
  await assert.rejects(read(THREE.subarray(24), { format }), /record 1: it is none of ChampSim's/);
  await assert.rejects(read(THREE, { format, radix: "hex" }), /--radix does not apply/);
});

Deno.test("DynamoRIO's binary files get the command that prints them", async () => {
  const header = Uint8Array.fromHex("190000000600000000000000".repeat(2));
  await assert.rejects(read(gzipSync(header)), /`drrun .*-tool view -infile t 2>&1 \| pagewalk/);
});

(await testWith("xz"))("the pipe for a packed file works as it is printed", async () => {
  using folder = scratch();
  const path = folder.write("-it's $x.champsimtrace", THREE);
  await execute(["xz", path]);
  const { err } = await pagewalk(["trace", `${path}.xz`]);
  const command = /`(.*)`/.exec(err)[1].replace("| pagewalk", '| "$@"');
  const { out } = await execute(["sh", "-c", command, "sh", ...PAGEWALK]);
  assert.match(out, /champsim format, 4 accesses/);
});

Deno.test("--radix and --skip-lines are obeyed or refused", async () => {
  assert.equal(await read("0 12\n1 20\n", { radix: "decimal" }), "din: R c; W 14");
  assert.equal(await read("r 16 10\n", { radix: "decimal" }), "din-extended: R 10,a");
  assert.match(await notes("0 12\n1 20\n", { radix: "decimal" }), /decimal addresses/);
  await assert.rejects(read(" L 10,4\n", { radix: "decimal" }), /always hex/);
  assert.equal(await read("9\n\nr 0x1 x\nw 0x10\n", { skipLines: 3 }), "course: W 10");
  await assert.rejects(
    replay(`${"x\n".repeat(50_000)}r 1\nr 2\n?\n`, { skipLines: 50_000 }, 999),
    (error) => error.location.line === 50_003,
  );
});

Deno.test("bad lines that are all at the start get the --skip-lines that passes them", async () => {
  const rows = "r 3\nw 5\nr 7\nr 3\n";
  for (
    const [header, lines, options] of [
      ["1\n1\n0 15 0 0\nc 0\n", 4],
      ["# made by hand\n\n1\n\n0 15 0 0\r\nc 0\n", 6],
      ["9 9 9\n1\n0 15 0 0\nc 0\n", 4, { skipLines: 1 }],
    ]
  ) {
    for (const text of [header + rows, header + rows.repeat(100)]) {
      await assert.rejects(read(text, options), new RegExp(`pass --skip-lines ${lines}$`));
    }
    assert.equal(await read(header + rows, { skipLines: lines }), "course: R 3; W 5; R 7; R 3");
  }
  const bad = "0 15 0 0\nc 0\n";
  for (const text of [`1\n${bad}${rows}${bad}`, rows.repeat(5) + bad + rows.repeat(100)]) {
    await assert.rejects(read(text), ({ message }) => !message.includes("--skip-lines"));
  }
});

Deno.test("of two readings, the one that was taken is named", async () => {
  assert.match(await notes("0 3\n0 1\n"), /begin with an op.*--format list/);
  assert.match(await notes("0 12\n1 20\n"), /begin with an op.*--format list/);
  assert.match(await notes("2 3\n2 1\n1 4\n"), /as one list.*--columns op,address/);
  assert.equal(await read("0 3\n0 1\n", { format: "list" }), "list: R 0; R 3; R 0; R 1");
  assert.match(await notes("6 2\n1 w\n2 r\n"), /line 1 taken as a title/);
  assert.match(await notes('0, 0x10, 0x1, "ldr", load, 0x20, RAM\n'), /are physical/);
  assert.doesNotMatch(await notes('0, 0x10, 0x1, "ldm", load, 0x20, load, 0x24\n'), /physical/);
});

Deno.test("an empty cell is named, and columns are suggested only where they fit", async () => {
  for (
    const [text, message, options] of [
      ["op,address,size\nR,4096,4\nW,8200,\nR,9000,4\n", /^the size is empty(?!.*radix)/],
      ['address;op\n"";R\n', /^the address is empty/],
      ["R,1\nW,\n", /^the address is empty/, { columns: "op,address" }],
      ["address\n4096\n8192\n4096.5\n", /^this is no(?!.*radix)/],
      [",address\n7,4.1E+03\n8,8.2E+03\n", /columns -,address, as the headings have them$/],
      ["READ 0x10\nWRITE 0x20\n", /as a guess, try --columns op,address$/],
      ["core 0: 0x8000 0x0297 auipc t0\ncore 0: 0x8004 0x8593 addi a1\n", /not clear/],
      ["7 0x8000 lw\n8 0x8004 sw 0x5000\n9 0x8008 nop\n", /not clear/],
      ["STORE 0x1000 0xbeef\nSTORE 0x1004 0xcafe\n", /not clear/],
    ]
  ) {
    await assert.rejects(
      read(text, options),
      (error) => (assert.match(error.message, message), true),
    );
  }
});

testIfPublic(
  "the samples of research tools and odd headers give their known readings",
  async () => {
    const [pages, fifo] = [{ pages: true }, (frames) => ({ frames, replace: "fifo" })];
    const three = { fetchesLeftOut: 3, writes: 1 };
    for (
      const [file, expected, options = {}, machine = {}] of [
        ["op-page-reads.txt", { accesses: 6, faults: 5 }, pages, fifo(3)],
        ["op-page-decimal.txt", { hits: 0 }, { ...pages, radix: "decimal" }, { tlbEntries: 8 }],
        ["two-number-header.txt", { accesses: 4, faults: 4 }, pages, fifo(2)],
        ["long-header.txt", { accesses: 4, faults: 4 }, { ...pages, skipLines: 4 }, fifo(2)],
        ["spare-bytes.tr", { accesses: 40, pages: 3 }, { fetches: true }],
        ["non-fetched.drview", { accesses: 2, writes: 2, fetchesLeftOut: 1 }],
        ["pref.drview", { reads: 1, writes: 1 }],
        ["label5.din", { accesses: 3 }],
        ["pandas.csv", { accesses: 3, pages: 2 }],
        ["qemu-execlog.txt", { ...three, reads: 1, pages: 1 }],
        ["gem5-exec.txt", { ...three, reads: 1, pages: 2 }],
        ["three.champsimtrace", { ...three, reads: 2, pages: 2 }],
      ]
    ) {
      const found = await replayFile(`${PUBLIC}samples/${file}`, machine, options);
      assert.partialDeepStrictEqual(found, expected, file);
    }
  },
);

testIfPermitted("a program's replay of a file gives what --json gives", async () => {
  const { out } = await pagewalk(["trace", GRID, "--tlb-entries", "8,64", "--why", "--json"]);
  const report = await replayFromProgram(GRID, [{ tlbEntries: 8 }, { tlbEntries: 64 }], {
    why: true,
  });
  assert.deepEqual(report, JSON.parse(out));
  await assert.rejects(replayFromProgram(`${GRID}.missing`), { kind: "file" });
});

Deno.test("configurations of any kind count together what each counts alone", async () => {
  const accesses = Array.from({ length: 300 }, (_, i) => (
    {
      address: i * 7919 % 53 * 3000,
      size: 1 + i,
      op: ["read", "write", "fetch"][i % 3],
      pid: i >> 7,
    }
  ));
  const text = accesses.map((access) => Object.values(access).join()).join("\n");
  const machines = [{}, { cpu: "zen2" }, { levels: 2, frames: 4, replace: "opt" }, {
    tlbEntries: 4,
  }];
  const later = (async function* () {
    yield* accesses;
  })();
  const { results } = await replayFromProgram(later, machines, { skip: 5 });
  for (const [i, machine] of machines.entries()) {
    const options = { machines: [machine], columns: ["address", "size", "op", "pid"], skip: 5 };
    assert.deepEqual(results[i], (await replay(text, options)).results[0]);
  }
  const endless = (function* () {
    for (;;) yield 4096;
  })();
  const report = await replayFromProgram(endless, [{}], { limit: 9 });
  assert.partialDeepStrictEqual(report, { accesses: 9, partial: true, results: [{ hits: 8 }] });
});

Deno.test("a program's mistakes are named", async () => {
  for (
    const [args, message] of [
      [[[1, -1]], /access 2: the address/],
      [[[2 ** 48]], /the address/],
      [[[{ address: 1, op: "load" }]], /the op/],
      [[[{ address: 1, size: 0 }]], /the size/],
      [[[{ address: 1, pid: 1 }, 1]], /pid with every access/],
      [[7], /a path or an iterable/],
      [[[1], {}], /a list/],
      [[[1], [null]], /an object/],
      [[[1], [{}, { tlbWays: 7 }]], /must divide/],
      [[[1], [{ cpu: "m1" }]], /skylake/],
      [[[1], [{ frames: 2, replace: "best" }]], /one of fifo/],
      [[[1], [{ tlbEntires: 2 }]], /no option tlbEntires/],
      [[[1], [{}], { limit: 0 }], /limit takes/],
      [[[1], [{}], { pages: true }], /for reading a file/],
    ]
  ) await assert.rejects(replayFromProgram(...args), message);
});
