// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { parseColumns } from "../../src/trace/read/table.ts";
import { traceNotes } from "../../src/view/trace/notes.ts";
import { savedForms } from "../support/shell.ts";
import { PUBLIC, read, replay, replayFile, testIfPublic } from "../support/traces.ts";

const notes = async (content, options) => traceNotes(await replay(content, options)).join("\n");

const RULES = {
  "lackey's kinds, and each access's instruction": [
    "I  0400,3\n L 10,8\n S 20,4\nI  0403,2\n M 30,16\n",
    "lackey: I 400,3 @400; R 10,8 @400; W 20,4 @400; I 403,2 @403; W 30,10 @403",
  ],
  "lackey without sizes is hex": [
    "I 5000\nS 1000\nM 2000\n",
    "lackey: I 5000 @5000; W 1000 @5000; W 2000 @5000",
  ],
  "Valgrind's messages": ["==7== a\n L 10,1\n--7-- b\n**7** c\n==7== \n", "lackey: R 10"],
  "Valgrind's time stamps": [
    "==00:00:00:01.500 7== a\n L 10,1\n--00:00:00:01.600 7-- b\n",
    "lackey: R 10",
  ],
  "Valgrind's superblocks and unwind tables": [
    "0x30a: [0]={ 56(r3) { u  c-8 }\nSB 0401ab70\n L 10,1\nSB 0401ab80\n",
    "lackey: R 10",
  ],
  "Pin": ["0x40: R 0x10\n0x44: W 0x20\n#eof\n", "pin: R 10 @40; W 20 @44"],
  "Pin's size and value": ["0x40: R 0xffc  8 0xff\n0x44: W 0x20\n", "pin: R ffc,8 @40; W 20 @44"],
  "Pin's size of 0": ["0x40: R 0x10 0 0\n", "pin: R 10 @40"],
  "Pin's thread id, last": [
    "0x40: R 0x10; TID: 71\n0x44: W 0x20 4 tid 72\n",
    "pin: R 10 @40; W 20,4 @44",
  ],
  "Pin's thread id, first": ["[0] 0x40: R 0x10\n1 0x44: W 0x20\n", "pin: R 10 @40; W 20 @44"],
  "din's labels": ["0 100\n1 200\n2 300\n3 400\n4 0\n", "din: R 100; W 200; I 300; R 400"],
  "din ignores the rest of the line": ["0 1a0 4 first load\n1 200 8\n", "din: R 1a0; W 200"],
  "extended din's kinds, and its sizes in hex": [
    "r 0x100 10\nw 200 4 note\ni 300 2\nm 400 1\nc 0 4\nv 0 4\n",
    "din-extended: R 100,10; W 200,4; I 300,2; R 400",
  ],
  "a course's letter, first or last": ["R 0x10\n0x20 W\n0x30\n", "course: R 10; W 20; R 30"],
  "a course's colon": ["R:a10\nW:300\n", "course: R a10; W 300"],
  "a leading zero means hex": ["010 R\n20 W\n", "course: R 10; W 20"],
  "plain digits mean decimal": ["16\n32\n", "course: R 10; R 20"],
  "l and s": ["s 0x10\nl 0x20\n", "ls: W 10; R 20"],
  "the third column after l and s is no size": ["s 0xffe 12\nl 0x20 0\n", "ls: W ffe; R 20"],
  "headings, in any order": [
    "Size,Address,PID,Access Type,PC\n8,0x10,3,WRITE,0x40\n4,0x20,4,load,0x44\n",
    "table: W 10,8 p3 @40; R 20,4 p4 @44",
  ],
  "a spreadsheet's cells may be quoted or empty, or hold spaces and colons": [
    '"time";"note";"address";"op"\n12:00:01;"a ""b""; c";"0x10";"R"\n12:00:02;;0x20;W\n;;;\n',
    "table: R 10; W 20",
  ],
  "headings outrank din": ["pid address\n2 0x10\n1 0x20\n", "table: R 10 p2; R 20 p1"],
  "a column of pages": ["page,op\n1,r\n2,w\n", "table: R 1000; W 2000"],
  "an address outranks its page": ["page,address\n1,4100\n", "table: R 1004"],
  "a comment that mentions an address is no heading": ["# address trace\n0 100\n", "din: R 100"],
  "perf mem": [
    "# PID, TID, IP, ADDR, LOCAL WEIGHT, DSRC, SYMBOL\n7 8 0x40 0x1008 0 0x5 /x:f(int, int)\n",
    "table: R 1008 p7 @40",
  ],
  "perf mem's stray 016": [
    "# PID, TID, IP, ADDR, LOCAL WEIGHT, DSRC, SYMBOL\n 7  8 0x0000000000000040 0x0167ffd00001ff8 0 0x5 /x:f\n",
    "table: R 7ffd00001ff8 p7 @40",
  ],
  "DynamoRIO's view, with its frame and markers": [
    "Output format:\n<--record#-> <--instr#->: <---tid---> <record details>\n----------\n" +
    " 1 0: 42 <marker: version 6>\n 2 1: 42 ifetch 9 byte(s) @ 0x40 48 89 mov\n 2 1: 42   00 00\n" +
    " 3 1: W0.T42 write 8 byte(s) @ 0x10 by PC 0x40\n 4 1: 42 read 4 byte(s) @ 0x20 by PC 0x40\n" +
    "View tool results:\n 1 : total instructions\n",
    "drview: I 40,9 @40; W 10,8 @40; R 20,4 @40",
  ],
  "DynamoRIO's other records": [
    " 1 1: 42 non-fetched  2 byte(s) @ 0x40 f3 aa rep stosb\n 2 1: 42 pref 1 byte(s) @ 0x10 by PC 0x40\n" +
    " 3 1: 42 ifetch 2 byte(s) @ 0x40 non-fetched instruction\n 4 1: 42 <thread 42 exited>\n" +
    " 5 1: 42 pref-w-L2-NT64 byte(s) @ 0x20 by PC 0x40\n 6 1: 42 pref-i-L1    1 byte(s) @ 0x30 by PC 0x40\n" +
    " 7 1: 42 pref-HW 1 byte(s) @ 0x50 by PC 0x40\n 8 1: 42 dflush 64 byte(s) @ 0x10 by PC 0x40\n" +
    " 9 1: W-1.T-1 <marker: core is idle>\n 9 1: 42 00010931 04020204\n",
    "drview: R 10 @40; R 20,40 @40; I 30 @40",
  ],
  "QEMU's execlog": [
    '0, 0x40, 0xe3a00001, "mov r0, #1"\n' +
    '1, 0x44, 0xa5, "movs 0x8, load, 0x9", load, 0x00000010, store, 0x00000020, r1 -> 0x30\n',
    "qemu: I 40 @40; I 44 @44; R 10 @44; W 20 @44",
  ],
  "gem5's Exec log, with one fetch for an instruction's micro-ops": [
    "  0: system.cpu: T0 : 0x40 @f.part.0    : push rbp\n" +
    "  0: system.cpu: T0 : 0x40 @f.part.0. 0 :   PUSH_R : st rbp, SS:[rsp] : MemWrite :  D=0x1 A=0x10\n" +
    "  5: system.cpu: T0 : 0x40 @f.part.0. 1 :   PUSH_R : subi rsp : IntAlu :  D=0x8\n" +
    "  9: board.cores0.core: A0 T0 : 0x44 @a::b(int)    : fld fa0 : FloatMemRead :  D=0x0 A=0x20\n",
    "gem5: I 40 @40; W 10 @40; I 44 @44; R 20 @44",
  ],
  "din's label 5": ["0 100\n5 100\n1 200\n", "din: R 100; W 200"],
  "an op and a small page": ["0 3\n0 1\n0 4\n", "table: R 3; R 1; R 4"],
  "the same with commas": ["0,3\n1,1\n", "table: R 3; W 1"],
  "a title of two numbers": ["6 2\n1 w\n2 r\n", "course: W 1; R 2"],
  "a count before lines with ops": ["2\nw 0x10\nr 0x20\n", "course: W 10; R 20"],
  "a count before din": ["3\n0 100\n1 200\n0 300\n", "din: R 100; W 200; R 300"],
  "pandas": [
    ",address,size,pid,op\n0,16.0,4.0,7.0,R\n1,32.00,1.0,7.0,W\n",
    "table: R 10,4 p7; W 20 p7",
  ],
  "a list that starts like din": ["1 2 3 4 1\n", "list: R 1; R 2; R 3; R 4; R 1"],
  "rows that start like din": ["1 2 3\n2 3 1\n", "list: R 1; R 2; R 3; R 2; R 3; R 1"],
  "a list with commas, writes and ragged lines": ["[7, 0,\n16w]\n", "list: R 7; R 0; W 10"],
  "a list in hex": ["0x1000, 0x2000, 0x3000\n0x4000\n", "list: R 1000; R 2000; R 3000; R 4000"],
};

for (const [rule, [text, expected]] of Object.entries(RULES)) {
  Deno.test(`formats: ${rule}`, async () => {
    const forms = { clean: text, ...savedForms(text), gzip: gzipSync(text) };
    // A comment after headings becomes one of them.
    if (expected.startsWith("table")) delete forms["blank lines and comments"];
    for (const [form, content] of Object.entries(forms)) {
      assert.equal(await read(content), expected, form);
    }
  });
}

Deno.test("--columns reads any table, and --pages its numbers as pages", async () => {
  for (
    const [text, options, expected] of [
      ["0 4100\n2 8200\n", { columns: "pid,address" }, "R 1004 p0; R 2008 p2"],
      ["0 4100\n", { columns: "pid,address", radix: "hex" }, "R 4100 p0"],
      ["t=1; IFETCH :0x10,4 more\n", { columns: "-,op,address,size" }, "I 10,4"],
      ["READ 0x10\nWRITE 0x20\n", { columns: "OP, Address" }, "R 10; W 20"],
      ["my,table\nx,,0x10\n", { columns: "-,-,address" }, "R 10"],
      ["0x10 0x40 P3\n", { columns: "address,pc,pid" }, "R 10 p3 @40"],
      ["3 w\n", { columns: "address,op", pages: true }, "W 3000"],
    ]
  ) assert.equal(await read(text, options), `table: ${expected}`);
  await assert.rejects(read("r 12x\n", { columns: "op,address" }), /columns op,address/);
  for (
    const [bad, message] of [["op", /the address/], ["addr", /not `addr`/], ["pc,pc", /twice/]]
  ) {
    assert.throws(() => parseColumns(bad), message);
  }
  const machines = [{}, { pageSize: 8192 }];
  await assert.rejects(replay("1\n", { pages: true, machines }), /several page sizes/);
});

Deno.test("decimal addresses are exact over all 64 bits", async () => {
  const address = fc.oneof(fc.bigInt(0n, 2n ** 48n - 1n), fc.bigInt(-(2n ** 47n), -1n));
  await fc.assert(
    fc.asyncProperty(address, async (value) => {
      const expected = BigInt.asUintN(48, value).toString(16);
      assert.equal(await read(`${BigInt.asUintN(64, value)}\n`), `course: R ${expected}`);
    }),
    { seed: 2, numRuns: 300 },
  );
});

Deno.test("a guess is told, with the flag that changes it", async () => {
  assert.match(await notes("0 4100\n2 8200\n"), /taken as op,address.*\n.*--columns pid,address/);
  assert.match(await notes("l 0x10 1\n"), /third is passed over.*--columns/);
  assert.match(await notes("5\n0\n1\n"), /all fall in one page.*--pages/);
  assert.match(await notes("5\n9000\n"), /taken as addresses; .*--pages/);
  assert.match(await notes("0 100\n4 0\n"), /1 cache flush passed over/);
  assert.equal(await notes(" L 10,4\n L 14,4\n"), "");
  assert.equal(await notes("0 100\n", { format: "din" }), "");
});

Deno.test("what fits no format is refused with its columns, and without --skip-bad", async () => {
  for (
    const [text, columns] of [
      ["100 4100\n101 8200\n100 9000\n", "pid,address"],
      ["0 4100\n7 8200\n8 9000\n9 9000\n9 9100\n", "-,address"],
      ["READ 0x10 4\nWRITE 0x20 8\n", "op,address,size"],
      ["0x2000d5c0 IFETCH 30\n0x1ff96fc0 WRITE 160\n", "address,op"],
      ["t1 0x401000 0x7ff0 W\nt2 0x401004 0x7ff8 R\n", "-,pc,address,op"],
      ["16,916\n62,493\n123\n", "address"],
    ]
  ) {
    await assert.rejects(read(text), ({ message }) => {
      assert.ok(message.includes(`[${text.split(/[\s,]/)[0]}] [`), message);
      assert.ok(message.endsWith(`try --columns ${columns}`), message);
      return !message.includes("--skip-bad");
    });
  }
});

Deno.test("--skip-bad is advised for a few bad lines, and warns when it drops many", async () => {
  const withBad = (good, bad) => "R 0x10\n".repeat(good) + "R 0x10 and more\n".repeat(bad);
  await assert.rejects(read(withBad(200, 2)), /--skip-bad goes on/);
  await assert.rejects(read(withBad(200, 50)), /like 50 of the first 250 lines(?!.*skip-bad)/);
  assert.doesNotMatch(await notes(withBad(200, 2), { skipBad: true }), /WARNING/);
  assert.match(await notes(withBad(50, 200), { skipBad: true }), /WARNING.* 80.00% of the trace/);
  assert.equal(
    await read("1 2 3 4\n5 6 x\n7 8\n", { skipBad: true }),
    "list: R 1; R 2; R 3; R 4; R 7; R 8",
  );
});

Deno.test("BYU's records are read, in any chunks, and refused if cut off", async () => {
  const records = [[0x41f760, 0], [0x80001000, 1], [0x2000, 3], [0x3000, 2]];
  const bytes = new Uint8Array(
    Uint32Array.from(records.flatMap(([address, type], i) => [address, type | 0x800, i])).buffer,
  );
  assert.equal(await read(bytes), "byu: I 41f760; R 80001000; W 2000; R 3000");
  assert.equal((await replay(gzipSync(bytes), {}, 5)).accesses, 3);
  await assert.rejects(read(bytes.subarray(0, -1)), /cut off.*11 bytes follow/);
  const addresses = Uint32Array.from({ length: 300 }, (_, i) => 0x7f004000 + i * 4096);
  await assert.rejects(read(new Uint8Array(addresses.buffer)), /binary file/);
});

Deno.test("a packed file, an empty log and data after a gzip member are named", async () => {
  const member = gzipSync("R 0x10\n");
  const text = new TextEncoder().encode("R 0x20\n");
  for (
    const [content, message] of [
      [Uint8Array.fromHex("fd377a585a000004"), /an xz file.*`xz -dc t \| pagewalk trace -`/],
      [Uint8Array.fromHex("28b52ffd0458"), /a zstd file.*`zstd -dc t /],
      ["BZh91AY&SY", /a bzip2 file.*`bzip2 -dc t /],
      ["PK\x03\x04", /a zip file.*`unzip -p t /],
      ["==7== Lackey\n==7== Exit code: 0\n", /--trace-mem=yes/],
      [Uint8Array.of(...member, ...text), /other data follows/],
      [Uint8Array.of(...member, 0, 0, ...text), /other data follows/],
      [Uint8Array.of(...member, 0, 0, ...member), /other data follows/],
    ]
  ) {
    for (const size of [Infinity, 1, member.length]) {
      await assert.rejects(replay(content, {}, size), message);
    }
  }
  for (const size of [Infinity, 1]) {
    assert.equal((await replay(Uint8Array.of(...member, 0, 0, 0), {}, size)).accesses, 1);
  }
});

testIfPublic("the samples of real formats give their known readings", async () => {
  const pids = { columns: ["pid", "address"], radix: "decimal" };
  for (
    const [file, expected, options = {}] of [
      ["ls-count.trace", { reads: 2, writes: 1, lookups: 3, pages: 2 }],
      ["ls-2col.trace", { reads: 2, writes: 1, lookups: 3, pages: 2 }],
      ["ls-pid.trace", { pages: 1 }],
      ["ls-pid.trace", { pages: 2 }, { columns: ["op", "address", "pid"] }],
      ["sizeless-lackey.ref", { fetchesLeftOut: 1, reads: 1, writes: 2, pages: 2 }],
      ["colon.dat", { reads: 2, writes: 1, pages: 2 }],
      ["pin-tid.out", { reads: 2, writes: 1, pages: 2 }],
      ["ext-din.txt", { accesses: 2, lookups: 3, fetchesLeftOut: 1 }],
      ["labels.din", { accesses: 3, pages: 2, cacheOrders: 1 }],
      ["noisy.lackey", { accesses: 2, fetchesLeftOut: 1 }],
      ["header.csv", { accesses: 2, lookups: 3 }],
      ["drview.txt", { fetchesLeftOut: 1, reads: 1, writes: 1, pages: 2 }],
      ["perf-mem.txt", { accesses: 3, pages: 2 }],
      ["pid-address.txt", { format: "din" }],
      ["pid-address.txt", { accesses: 4, pages: 4 }, pids],
      ["refs-comma.txt", { accesses: 6, pages: 5 }, { pages: true }],
      ["refs-rows.txt", { accesses: 18, pages: 6 }, { pages: true }],
      ["belady.txt", { accesses: 12, pages: 5 }, { pages: true }],
      ["refs-lines.txt", { pages: 4 }, { pages: true }],
      ["../swim.trace.gz", { accesses: 303_193, pages: 135 }],
      ["../tr-simpleloop.ref", { accesses: 10_624 }, { fetches: true }],
      ["../first10000.tr", { accesses: 10_000, pages: 668 }, { fetches: true }],
    ]
  ) {
    const found = await replayFile(`${PUBLIC}samples/${file}`, {}, options);
    assert.partialDeepStrictEqual(found, expected, file);
  }
});

Deno.test("a spreadsheet's broken row does not pass for a comment", async () => {
  for (
    const text of ["pc,address\n#N/A,0x10\n0x40,0x20\n", "pc;address;op\n;0x10;R\n0x40;0x20;W\n"]
  ) {
    await assert.rejects(read(text), (error) => error.location.line === 2);
  }
});
