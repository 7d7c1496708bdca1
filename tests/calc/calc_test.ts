// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { calculate } from "../../src/calc/mod.ts";
import { Machine } from "../../src/mod.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { pagewalk, Shell } from "../support/shell.ts";

const calc = async (flags) => (await new Shell().run(`calc ${flags}`)).objects[0];

Deno.test("the books' questions get their answers", async () => {
  for (
    const [flags, answer] of Object.entries({
      "--hit-rate 90% --tlb-time 2ns --memory-time 50ns --levels 2": { accessTime: 62 },
      "--hit-rate 0.8 --memory-time 0.1us --levels 1": { accessTime: 120 },
      "--memory-time 200ns --fault-time 8ms --fault-rate 1/1000": { accessTime: 8199.8 },
      "--address-bits 39 --levels 3 --mapped 2G": { mappedTableBytes: 4108 * 1024 },
      "--mapped 4M+1": { mappedTables: [1, 2], mappedTableBytes: 3 * 4096 },
      "--address-bits 48 --page-size 8K --levels fit": { flatBytes: 2 ** 38, pages: 2 ** 35 },
      "--address-bits 46 --page-size 8K --entry-bytes 4 --levels fit": { indexBits: [11, 11, 11] },
      "--address-bits 64 --levels fit": { indexBits: [7, 9, 9, 9, 9, 9] },
      "--address-bits 64 --page-size 1": { flatBytes: String(2n ** 67n), offsetBits: 0 },
      "--levels 8,12 --tlb-entries 64": { tableBytes: [1024, 16384], reach: 2 ** 18 },
      "--page-size 2^13 --tlb-entries 2^6 --tlb-ways 4": { setBits: 4, tagBits: 15 },
      "--tlb-ways full": { setBits: 0, tagBits: 20 },
      "--memory-time 100ns --levels 1 --access-time 120ns": { hitRate: 0.8 },
      "--memory-time 200ns --fault-time 8ms --access-time 8199.8ns": { faultRate: 0.001 },
      // 0.999 × (0.8 × 100 + 0.2 × 200) + 0.001 × 1,000
      "--memory-time 100ns --levels 1 --fault-time 1us --fault-rate 0.001 --access-time 120.88ns": {
        hitRate: 0.8,
      },
      "--page-size 1K --memory 24K": { frames: 24, frameBits: 5 },
    })
  ) {
    const found = await calc(flags);
    for (const [name, value] of Object.entries(answer)) assert.deepEqual(found[name], value, flags);
  }
});

Deno.test("a fault's own TLB miss is not charged to the other accesses", async () => {
  // Two faults, then two misses of 200 ns each, and then a hit.
  const flags = "--tlb-entries 1 --levels 1 --replace lru --memory-time 100ns --fault-time 1us";
  const { objects: [{ results }] } = await new Shell().run(`refs 1,2,1,2,2 ${flags}`);
  assert.equal(results[0].accessTime, (2 * 1000 + 2 * 200 + 100) / 5);
});

Deno.test("without a time for a fault, the machine's faults do not sway a solved hit rate", async () => {
  const { objects } = await new Shell().run(
    "reset --frames 2; malloc 1; put 0x1000 1; put 0x1000 2; " +
      "calc --memory-time 100ns --levels 1 --access-time 120ns",
  );
  assert.equal(objects.at(-1).hitRate, 0.8);
});

Deno.test("faults that were given no time get a note", async () => {
  for (const command of ["refs 1,2,1", "reset --frames 2; malloc 1; put 0x1000 1; calc"]) {
    const said = async (flags) => (await new Shell().lines(`${command} ${flags}`)).join(" ");
    assert.match(await said("--memory-time 100ns"), /fault is taken to need no time/);
    assert.doesNotMatch(await said("--fault-time 1ms"), /fault is taken to need no time/);
  }
});

Deno.test("what makes no sense is named", async () => {
  for (
    const [flags, message] of Object.entries({
      "--hit-rate 90 --tlb-time 1ns": /--hit-rate.*try 90%/,
      "--fault-rate 1/0 --tlb-time 1ns": /--fault-rate/,
      "--hit-rate 90%": /--hit-rate needs a time/,
      "--memory-time 100": /--memory-time.*unit/,
      "--tlb-time -2ns": /--tlb-time/,
      "--levels 10,10,10": /10,10,10 has 30 bits.*leave 20/,
      "--levels 21": /--levels 21/,
      "--levels 0": /--levels/,
      "--levels fit --page-size 4": /two entries/,
      "--page-size 100": /power of two/,
      "--address-bits 12": /--page-size 4096.*--address-bits 12/,
      "--address-bits 65": /1 to 64/,
      "--mapped 5G": /--mapped.*--address-bits 32/,
      "--memory 1G --entry-bytes 2": /18 bits.*--entry-bytes 2/,
      "--memory 6K": /whole pages/,
      "--frames 3": /help calc/,
      "--tlb-entries 48 --tlb-ways 4": /power of two/,
      "--memory-time 100ns --access-time 50ns": /no hit rate gives 50 ns/,
      "--memory-time 100ns --hit-rate 1 --access-time 100ns": /leave out --hit-rate/,
      "--access-time 1ns": /needs --memory-time/,
    })
  ) assert.match((await new Shell().run(`calc ${flags}`)).error?.message ?? "", message, flags);
});

Deno.test("the tables that calc counts are those that a machine with that list of levels makes", () => {
  const lists = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1, maxLength: 4 });
  const property = fc.property(lists, fc.integer({ min: 1, max: 60 }), (levels, count) => {
    const addressBits = levels.reduce((a, b) => a + b, 7);
    const pages = Math.min(count, 2 ** (addressBits - 7));
    const options = { addressBits, pageSize: 128, levels, textbook: true, memory: 2 ** 16 };
    using first = new Machine(options);
    using vm = new Machine(first.config);
    for (let page = 0; page < pages; page++) vm.map(128 * page);
    vm.writeU8(128 * pages - 1, 7);
    vm.tlbFlush();
    assert.equal(vm.readU8(128 * pages - 1), 7);
    vm.check();
    const bytes = (node) => node.children.reduce((sum, child) => sum + bytes(child), node.bytes);
    const report = calculate({ addressBits, pageSize: 128n, levels, mapped: BigInt(128 * pages) });
    assert.equal(Number(report.mappedTableBytes), bytes(vm.inspect.tables()));
    assert.deepEqual(vm.inspect.walk(0).fields.map(({ bits }) => bits), levels);
  });
  fc.assert(property, { seed: 1, numRuns: 25 });
});

Deno.test("in the shell, the rates and the shape are the machine's", async () => {
  const { objects } = await new Shell().run(
    "reset --frames 4 --levels 6,6,8; let a = malloc 4K; for i in 0..4 { get $a }; " +
      "let t = calc --memory-time 100ns --fault-time 1us; echo $t",
  );
  assert.deepEqual(objects.at(-2).indexBits, [6, 6, 8]);
  assert.equal(Number(objects.at(-1).text), 0.75 * 100 + 0.25 * 1000);
});

testIfPermitted(
  "a replay's access time is over data and fetches, and says what is free",
  async () => {
    const flags = "trace - --itlb-entries 1 --l2-entries 8 --frames 9 --json --tlb-time 1ns " +
      "--memory-time 10ns --fault-time 1us";
    const input = "I 1000,4\n L 2000,4\nI 3000,4\nI 1000,4\n";
    const { results, notes } = JSON.parse((await pagewalk(flags.split(" "), { input })).out);
    assert.equal(results[0].accessTime, 0.25 * 11 + 0.75 * 1000);
    assert.match(notes.join(), /second-level TLB/);
  },
);

Deno.test("a fault's TLB miss is not charged to other accesses, and assumed levels are named", async () => {
  const shell = new Shell();
  const refs = "refs 7,0,1,2,0,3 --replace lru --memory-time 100ns --fault-time 1us";
  const { objects: [{ results }], lines } = await shell.run(refs);
  assert.equal(results[0].accessTime, (100 + 5 * 1000) / 6);
  assert.match(lines.join(" "), /assumes a page table of 4 levels; --levels/);
  assert.match((await shell.lines("calc")).join(" "), /assumes a page table of 2 levels/);
  for (const command of [refs, "calc"]) {
    assert.doesNotMatch((await shell.lines(`${command} --levels 1`)).join(" "), /assumes/);
  }
});

Deno.test("a fault never costs less than a miss", async () => {
  const thrash = "reset --frames 1; let a = malloc 8K; for i in 0..4 { get $a+4K*($i%2) }";
  for (const flags of ["", "--fault-time 10ns"]) {
    const { objects } = await new Shell().run(`${thrash}; calc --memory-time 100ns ${flags}`);
    assert.equal(objects.at(-1).accessTime, (2 + 1) * 100);
  }
});

Deno.test("an entry may be just wide enough for a frame's number", async () => {
  const calc = (memory) =>
    new Shell().run(`calc --entry-bytes 1 --page-size 16 --memory ${memory}`);
  assert.equal((await calc(256 * 16)).objects[0].frameBits, 8);
  assert.ok((await calc(512 * 16)).error);
});
