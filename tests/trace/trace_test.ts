// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { Machine } from "../../src/mod.ts";
import { replayTrace } from "../../src/trace/mod.ts";
import { ModelTlb } from "../support/model.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { PAGEWALK, pagewalk, savedForms, scratch, spawned } from "../support/shell.ts";
import { GRID, PUBLIC, replay, replayFile, testIfPublic } from "../support/traces.ts";

testIfPermitted("the example trace gives Cachegrind's counts", async () => {
  // Valgrind 3.19's `D1 misses` for scripts/traces/grid.c, with --D1=entries×size,ways,size.
  for (
    const [tlbEntries, tlbWays, pageSize, misses] of [
      [64, 1, 4096, 5333],
      [64, 4, 4096, 5300],
      [16, 16, 4096, 7312],
      [32, 2, 4096, 6529],
      [16, 4, 16_384, 2216],
      [8, 8, 8192, 5262],
      [256, 8, 64, 11_767],
    ]
  ) {
    assert.partialDeepStrictEqual(await replayFile(GRID, { tlbEntries, tlbWays, pageSize }), {
      lookups: 16_384,
      misses,
    });
  }
});

testIfPublic(
  "the textbooks' traces give their known answers",
  async () => {
    const small = { pageSize: 256, tlbEntries: 16, tlbWays: 16 };
    assert.partialDeepStrictEqual(
      await replayFile(`${PUBLIC}addresses.txt`, { ...small, tlbPolicy: "fifo" }),
      { lookups: 1000, pages: 244, hits: 54 },
    );
    assert.equal((await replayFile(`${PUBLIC}addresses.txt`, small)).hits, 55);
    assert.partialDeepStrictEqual(
      await replayFile(`${PUBLIC}trans.trace`, { pageSize: 32, tlbEntries: 32 }),
      { lookups: 218, misses: 7 },
    );
  },
);

Deno.test("random traces agree with the model, causes and all", async () => {
  const access = fc.tuple(
    fc.constantFrom(0, 2 ** 32, 2 ** 46),
    fc.noBias(fc.nat(1500)),
    fc.integer({ min: 1, max: 64 }),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.array(access, { minLength: 1, maxLength: 400, size: "max" }),
      fc.constantFrom("lru", "fifo"),
      async (accesses, tlbPolicy) => {
        const machines = [32, 256].flatMap((pageSize) =>
          [[1, 1], [7, 1], [8, 1], [12, 4], [16, 16]].map(([tlbEntries, tlbWays]) => ({
            pageSize,
            tlbEntries,
            tlbWays,
            tlbPolicy,
          }))
        );
        const text = accesses.map(([base, offset, size]) =>
          ` M ${(base + offset).toString(16)},${size}\n`
        ).join("");
        const [plain, why] = [
          await replay(text, { machines }),
          await replay(text, { machines, why: true }),
        ];
        for (const [i, { pageSize, tlbEntries, tlbWays }] of machines.entries()) {
          const [tlb, ideal] = [
            new ModelTlb(tlbEntries, tlbWays, tlbPolicy),
            new ModelTlb(tlbEntries, tlbEntries, "lru"),
          ];
          const causes = { compulsory: 0, capacity: 0, conflict: 0 };
          const missed = new Map();
          for (const [base, offset, size] of accesses) {
            for (
              let page = Math.floor((base + offset) / pageSize);
              page * pageSize < base + offset + size;
              page++
            ) {
              const idealHit = ideal.lookUp(page);
              if (tlb.lookUp(page)) continue;
              causes[!missed.has(page) ? "compulsory" : idealHit ? "conflict" : "capacity"]++;
              missed.set(page, (missed.get(page) ?? 0) + 1);
            }
          }
          const counts = { hits: tlb.hits, misses: tlb.misses, pages: missed.size };
          assert.partialDeepStrictEqual(plain.results[i], counts);
          assert.partialDeepStrictEqual(why.results[i], { ...counts, ...causes });
          assert.equal(why.results[i].topPages[0].misses, Math.max(...missed.values()));
        }
      },
    ),
    { seed: 11, numRuns: 25 },
  );
});

Deno.test("scattered pages cost the tables that a machine would make, however large they are", async () => {
  const pages = Array.from({ length: 500 }, (_, i) => (i + 1) * 0x7f_1260_0000);
  const text = [...pages, ...pages].map((page) => `R 0x${page.toString(16)}\n`).join("");
  const vm = new Machine({ addressBits: 48 });
  pages.forEach((page) => vm.map(page));
  const { tableFrames } = vm.usage();
  const { results: [small, large] } = await replay(text, { machines: [{}, { pageSize: 2 ** 24 }] });
  assert.partialDeepStrictEqual(small, { pages: 500, tableFrames, tableBytes: 4096 * tableFrames });
  assert.equal(large.pages, 500);
  await assert.rejects(replay(text, { machines: [{ memory: 2 ** 20 }] }), /leave out --memory/);
});

/** Each reads 0x41f7a0, 0x7ffe3278 and 0x41f7a8. */
const SAMPLES = [
  [
    "lackey",
    "==12== Lackey\n==12== \nI  04000000,3\n L 0041f7a0,8\n S 7ffe3278,4\n M 0041f7a8,8\n==12== Exit code: 0\n",
  ],
  ["pin", "0x401000: R 0x41f7a0\n0x401004: W 0x7ffe3278\n0x401008: R 0x41f7a8 8 0xff\n#eof\n"],
  ["din", "0 41f7a0\n2 400000\n1 7ffe3278\n0 41f7a8\n"],
  ["course", "0041f7a0 R\n7ffe3278 W\n0041f7a8 R\n"],
  ["course", "R 0x41f7a0\nW 0x7ffe3278\nR 0x41f7a8\n"],
  ["course", "41f7a0\n7ffe3278\n41f7a8\n"],
  ["course", "4323232\n2147365496\n4323240\n"],
];

Deno.test("each format is detected, however it was saved, packed or cut into chunks", async () => {
  for (const [format, text] of SAMPLES) {
    const forms = {
      clean: text,
      ...savedForms(text),
      "title": `My trace, 2026\n${text}`,
      "long preamble": "# preamble\n".repeat(7000) + text,
      "gzip": gzipSync(text),
      "two gzip members": Uint8Array.from([
        ...gzipSync(text.slice(0, 9)),
        ...gzipSync(text.slice(9)),
      ]),
      "gzipped UTF-16": gzipSync(savedForms(text)["UTF-16"]),
    };
    for (const [form, content] of Object.entries(forms)) {
      for (const chunkSize of [Infinity, content.length > 1000 ? 999 : 1]) {
        const report = await replay(content, { why: true }, chunkSize);
        const pages = report.results[0].topPages.map(({ page }) => page);
        assert.deepEqual([report.format, report.accesses, ...pages], [
          format,
          3,
          0x41f000,
          0x7ffe3000,
        ], `${form}: ${text}`);
      }
    }
  }
});

Deno.test("line numbers stay right when chunks split a CRLF", async () => {
  const text = `${"R 0x10\r\n".repeat(20_000)}R zz\r\n`;
  for (const size of [7, 1001]) {
    await assert.rejects(replay(text, {}, size), (error) => error.location.line === 20_001);
  }
});

Deno.test("a guessed radix is reported, and a format or radix can be given", async () => {
  assert.partialDeepStrictEqual(await replay("1000\n2000\n"), {
    radix: "decimal",
    radixGuessed: true,
    results: [{ pages: 1 }],
  });
  assert.partialDeepStrictEqual(await replay("1000\n2000\n", { radix: "hex" }), {
    radixGuessed: false,
    results: [{ pages: 2 }],
  });
  assert.equal((await replay("0x1000\n")).radixGuessed, false);
  await assert.rejects(replay(`${"1000\n".repeat(20_000)}10ab\n`), /--radix hex/);
  await assert.rejects(replay("0 1000\n", { format: "lackey" }), /no lackey line/);
});

Deno.test("fetches count only when asked for", async () => {
  for (const [, text] of [SAMPLES[0], SAMPLES[2]]) {
    assert.equal((await replay(text)).fetchesLeftOut, 1);
    assert.equal((await replay(text, { fetches: true })).accesses, 4);
  }
});

Deno.test("page 0 and the upper half are addresses like any other", async () => {
  const { results: [{ topPages }] } = await replay(
    "0x0\n0xffffffffff600000\n18446744073699065856\n0x00000000000000000007ffff000\n",
    { why: true },
  );
  assert.deepEqual(topPages.map(({ page }) => page), [0, 0x7fff_f000, 0xffff_ff60_0000]);
});

Deno.test("a bad line is an error with its number and text, or is skipped and counted", async () => {
  for (
    const [line, message, addressBits = 48] of [
      [" L 10zz,4", /no lackey line/],
      ["hello there", /no lackey line/],
      [" L 1000", /no lackey line/],
      [" L 1000,0", /access size/],
      [" L 1000,99999999999999999999", /access size/],
      [" L 1000000000000,4", /too wide for 48/],
      [" L ffff7fffffffffff,1", /too wide for 48/],
      [" L 10000000000001000,4", /too wide for 48/],
      [" L ffffffff,2", /too wide for 32.*--address-bits 48/, 32],
      [" L ffffffffff600000,1", /too wide for 32/, 32],
    ]
  ) {
    const text = ` L 1000,4\n\n${line}\n S 1000,4\n`;
    const machines = [{ addressBits }];
    await assert.rejects(replay(text, { machines }), {
      message,
      location: { file: "t", line: 3, column: line.search(/\S/) + 1, text: line },
    });
    assert.partialDeepStrictEqual(await replay(text, { machines, skipBad: true }), {
      accesses: 2,
      skipped: 1,
      firstSkipped: 3,
    });
  }
  await assert.rejects(replay(" L 10zz,4\n L 1000,4\n"), (error) => error.location.line === 1);
});

testIfPermitted("what is no trace is refused with the cause, even with --skip-bad", async () => {
  const grid = Deno.readFileSync(GRID);
  for (
    const [content, message] of [
      ["", /is empty/],
      [gzipSync(""), /is empty/],
      ["# only\n\n", /has no accesses/],
      ["I 1000,4\n", /only instruction fetches/],
      ["some\nwords\nhere\n", /only 2 bad lines/],
      [grid.subarray(100), /binary file/],
      [grid.subarray(0, 20_000), /cut-off or damaged gzip/],
      [grid.subarray(0, -4), /cut-off or damaged gzip/],
    ]
  ) await assert.rejects(replay(content, { skipBad: true }), { message });

  function* endless(byte) {
    for (;;) yield new Uint8Array(4096).fill(byte);
  }
  await assert.rejects(
    replayTrace("t", endless(0x31), { machines: [{}], skipBad: true }),
    /line is too long/,
  );
  await assert.rejects(replayTrace("t", endless(0), { machines: [{}] }), /binary file/);
});

testIfPermitted("the command takes lists and standard input, and prints JSON or CSV", async () => {
  const input = Deno.readFileSync(GRID);
  const lists = await spawned([
    "trace",
    "-",
    "--page-size",
    "4K,16K",
    "--tlb-entries",
    "16,64",
    "--tlb-ways",
    "4,full",
    "--json",
  ], { input });
  const { format, accesses, results } = JSON.parse(lists.out);
  assert.deepEqual([format, accesses, results.length], ["lackey", 16_384, 8]);
  assert.partialDeepStrictEqual(results[1], {
    pageSize: 4096,
    tlbEntries: 16,
    tlbWays: 16,
    misses: 7312,
  });

  const rows = (await pagewalk(["trace", GRID, "--sweep", "--csv"])).out.trimEnd().split("\n");
  assert.deepEqual(rows.map((row) => row.split(",")[0]), [
    "pageSize",
    ...Array.from({ length: 10 }, (_, i) => String(4096 << i)),
  ]);

  const bad = await pagewalk(["trace", "-"], { input: "R 0x10\nR \x1b[2J\n" });
  assert.equal(bad.code, 1);
  assert.match(bad.err, /^<stdin>:2:1: error: .*\n {2}R \\x1b\[2J\n/);
});

Deno.test("each pid has its own pages and tables, and a change of pid empties the TLB", async () => {
  const text = "7 0x1000\n7 0x1004\n9 0x1000\n7 0x1000\n";
  const { results: [result] } = await replay(text, { columns: ["pid", "address"], why: true });
  assert.partialDeepStrictEqual(result, {
    pages: 2,
    tableFrames: 8,
    hits: 1,
    misses: 3,
    dropped: 1,
  });
  assert.deepEqual(result.topPages[0], { page: 0x1000, misses: 2, pid: 7 });
  const many = Array.from({ length: 513 }, (_, pid) => `${pid} 0x10\n`).join("");
  await assert.rejects(
    replay(many, { columns: ["pid", "address"], machines: [{ pageSize: 16 }] }),
    /more than 512 pids/,
  );
});

Deno.test("pages of 1G work, and a machine that cannot exist is left out with its cause", async () => {
  const machines = [{ pageSize: 2 ** 30 }, { tlbEntries: 64, tlbWays: 12 }];
  const { results, leftOut } = await replay("0x10\n0x3fffffff\n0x40000000\n", { machines });
  assert.partialDeepStrictEqual(results, [{ pages: 2, hits: 1 }]);
  assert.match(leftOut.join(), /64 entries, and 12 does not/);
  await assert.rejects(replay("0x10\n", { machines: [machines[1]] }), /must divide/);
  await assert.rejects(replay("0x10\n", { machines: [{}, { pageSize: 5000 }] }), /16 to 1G/);
});

Deno.test("a limit stops the reading, and marks the results only if something was left", async () => {
  function* endless() {
    for (;;) yield new TextEncoder().encode("R 0x10\n".repeat(1000));
  }
  const limited = await replayTrace("t", endless(), { machines: [{}], limit: 12_345 });
  assert.partialDeepStrictEqual(limited, { partial: true, results: [{ lookups: 12_345 }] });
  for (const [limit, accesses, partial] of [[2, 2, true], [3, 3, false], [4, 3, false]]) {
    for (const text of ["1 2 3\n", "0x1\n0x2\n0x3\n# end\n"]) {
      assert.partialDeepStrictEqual(await replay(text, { limit }), { accesses, partial }, text);
    }
  }
});

Deno.test("steps give each lookup's page, set, tag and victim", async () => {
  const machines = [{ pageSize: 16, tlbEntries: 4, tlbWays: 2 }];
  const { results: [{ steps }] } = await replay(" L 10,1\n S 3f,2\n L 14,1\n L 50,1\n", {
    machines,
    steps: true,
  });
  assert.deepEqual(steps.map((s) => [s.address, s.op, s.page, s.set, s.tag, s.hit, s.evicted]), [
    [0x10, "read", 1, 1, 0, false, null],
    [0x3f, "write", 3, 1, 1, false, null],
    [0x40, "write", 4, 0, 2, false, null],
    [0x14, "read", 1, 1, 0, true, null],
    [0x50, "read", 5, 1, 2, false, 3],
  ]);
});

testIfPermitted("the command notes a repeated flag, lists policies and prints steps", async () => {
  const input = "0x1000\n0x2000\n0x1000\n0x3000\n0x1000\n";
  const flags = "--tlb-entries 8 --tlb-entries 2 --tlb-ways 2 --tlb-policy lru,fifo".split(" ");
  const { out, err } = await pagewalk(["trace", "-", ...flags], { input });
  assert.match(err, /--tlb-entries was given 2 times, and only 2 counts.*--tlb-entries 8,2/);
  assert.match(out, / lru +8 KiB +2 +3 .*\n.* fifo +8 KiB +1 +4 /);
  const csv = await pagewalk(["trace", "-", "--steps", "--csv", "--limit", "2"], { input });
  assert.match(
    csv.out,
    /,step,address,op,page,set,tag,hit,evicted\n.*\n.*,2,8192,read,2,2,0,false,\n$/,
  );
  assert.match(csv.err, /stopped by --limit/);
  const shapes = "--steps --csv --columns pid,address --tlb-switch flush,tagged --l2-entries 2,4";
  const rows = await pagewalk(["trace", "-", ...shapes.split(" ")], { input: "7 0x1000\n" });
  assert.equal(new Set(rows.out.trim().split("\n")).size, 1 + 4, "each row names its machine");
});

testIfPermitted("Ctrl-C gives the results so far, even while the input is idle", async () => {
  const [program, ...args] = [...PAGEWALK, "trace", "-", "--json"];
  const child = new Deno.Command(program, { args, stdin: "piped", stdout: "piped" }).spawn();
  const input = child.stdin.getWriter();
  // More than a pipe holds, so most has been read when the write returns. The last line is cut.
  await input.write(new TextEncoder().encode(`${" L 1000,4\n".repeat(100_000)} L 10`));
  child.kill("SIGINT");
  const { code, stdout } = await child.output();
  await input.close().catch(() => {});
  const { partial, stoppedBy, accesses } = JSON.parse(new TextDecoder().decode(stdout));
  assert.deepEqual([code, partial, stoppedBy], [130, true, "interrupt"]);
  assert.ok(accesses > 50_000 && accesses <= 100_000);
});

testIfPermitted("run points a trace to the trace command", async () => {
  using folder = scratch();
  for (const path of [GRID, folder.write("t", "R 0x10\nW 0x20\n")]) {
    assert.match((await pagewalk(["run", path])).err, /replay it with `pagewalk trace /);
  }
  assert.match((await pagewalk(["run", folder.write("s", "mallco 1\n4096\n")])).err, /`malloc`/);
});
