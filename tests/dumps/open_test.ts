// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { drawing } from "../../src/base/random.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { ROOT, scratch, Shell, spawned } from "../support/shell.ts";

const DATA = `${ROOT}tests/dumps/data`;
const RISCV = `'${DATA}/riscv-crash.bin'`;
const X86 = `'${DATA}/x86-crash.bin' --base 0x110000`;
const read = (name) => Deno.readTextFileSync(`${DATA}/${name}`);

/** Writes `count` tables, in which entry i of table t is `entryAt(t, i)`, and gives the path. */
function dumpIn(folder, count, entryAt, Words = BigUint64Array) {
  const each = 4096 / Words.BYTES_PER_ELEMENT;
  const convert = Words === Uint32Array ? Number : BigInt;
  const words = Words.from(
    { length: count * each },
    (_, i) => convert(entryAt(Math.floor(i / each), i % each) ?? 0),
  );
  Deno.writeFileSync(`${folder.path}/mem.bin`, new Uint8Array(words.buffer));
  return `'${folder.path}/mem.bin'`;
}

async function openWith(dump, capture) {
  using folder = scratch();
  return await new Shell().run(`open ${dump} --registers '${folder.write("regs", capture)}'`);
}

testIfPermitted("one screen explains each crash", async () => {
  const riscv = await openWith(RISCV, read("riscv-crash.txt"));
  assert.partialDeepStrictEqual(riscv.objects[0].lastFault, {
    ...{ address: 0x3010, access: "write", mode: "kernel", physical: null },
    fault: { reason: "user-page", depth: 2, code: 15 },
  });
  assert.match(
    riscv.lines.join("\n"),
    /→ .* 0x80003018 +0x200010d7[^]*wrote to a user page, and SUM/,
  );
  const x86 = await openWith(X86, read("x86-crash.log"));
  assert.partialDeepStrictEqual(x86.objects[0].lastFault, {
    ...{ address: String(0xffffffff80005008n), access: "write" },
    fault: { reason: "not-writable", depth: 1, code: 3 },
  });
  assert.ok(riscv.lines.length < 22 && x86.lines.length < 22);
});

testIfPermitted("a capture reads the same however it was saved", async () => {
  const utf16 = (text) =>
    new Uint8Array(Uint16Array.from(`\ufeff${text}`, (c) => c.charCodeAt()).buffer);
  for (const [dump, name] of [[RISCV, "riscv-crash.txt"], [X86, "x86-crash.log"]]) {
    const text = read(name).replaceAll("\r", "");
    const { objects } = await openWith(dump, text);
    for (const variant of [utf16(text), text.toUpperCase(), text.replaceAll("\n", "\r\n\r\n")]) {
      assert.deepEqual((await openWith(dump, variant)).objects, objects);
    }
  }
});

testIfPermitted("of several CPUs or faults, the one that matters is taken", async () => {
  const [, cpu] = read("riscv-crash.txt").split("CPU#0");
  const idle = cpu.replace("scause   000000000000000f", "scause   0000000000000008");
  const { objects: [opened] } = await openWith(RISCV, `CPU#0${idle}\nCPU#1${cpu}`);
  assert.deepEqual([opened.lastFault.address, opened.notes], [0x3010, [
    "Of 2 CPUs, this is CPU 1.",
  ]]);
  const other = cpu.replace("3010", "4010");
  assert.match((await openWith(RISCV, `CPU#0${other}\nCPU#1${cpu}`)).error.message, /`cpu N`/);

  const log = read("x86-crash.log");
  const handled = /check_exception[^]*?EFER=\w+\n/.exec(log)[0].replaceAll("80005008", "80006000");
  const { objects: [{ lastFault }] } = await openWith(X86, handled + log);
  assert.equal(lastFault.address, String(0xffffffff80005008n));
});

testIfPermitted("the mode and the access of a fault are read from the registers", async () => {
  // SPP, bit 8 of mstatus, is clear after a trap from user mode.
  const fromUser = read("riscv-crash.txt").replace("0000000a00000180", "0000000a00000080");
  const { objects: [opened] } = await openWith(RISCV, fromUser);
  assert.partialDeepStrictEqual(opened.lastFault, { mode: "user", fault: null });
  assert.match(opened.notes.join(), /--satp/);

  // Without NXE, only the address shows that error code 0 was for a fetch.
  const atPc = read("x86-crash.log").replace("e=0003", "e=0000")
    .replaceAll("ffffffff80005008", "00000000001000f9");
  assert.equal((await openWith(X86, atPc)).objects[0].lastFault.access, "fetch");
});

testIfPermitted("a double fault is traced back through all its exceptions", async () => {
  const log = read("x86-crash.log");
  const [first] = /check_exception[^]*?EFER=\w+\r?\n/.exec(log);
  const protection = first.replace("new 0xe", "new 0xd").replace("v=0e", "v=0d");
  const chain = log.replace(first, protection + first.replace("old: 0xffffffff", "old: 0xd"));
  const { objects: [{ lastFault, notes }] } = await openWith(X86, chain);
  assert.equal(lastFault, undefined);
  assert.match(notes.join(), /began with exception 0x0d/);
});

testIfPermitted("AC lets the kernel past SMAP, but not past SMEP", async () => {
  using folder = scratch();
  const dump = dumpIn(folder, 2, (t, i) => i === 0 ? (t + 1) << 12 | 7 : 0, Uint32Array);
  for (const [eflags, reason] of [["00000002", "user-page"], ["00040002", undefined]]) {
    const text = `EAX=00000000 EFL=${eflags}\nCR0=80010011 CR3=00000000 CR4=00300000\n` +
      "EFER=0000000000000000\n";
    const { objects: [, reading, fetching] } = await new Shell().run(
      `open ${dump} --registers '${
        folder.write("regs", text)
      }'; walk 0 kernel; walk 0 fetch kernel`,
    );
    assert.deepEqual([reading.fault?.reason, fetching.fault.reason], [reason, "user-page"]);
  }
});

testIfPermitted("check blames a parent once, also one that shares its table", async () => {
  using folder = scratch();
  // Root entries 0 and 1 lead to one table of three writable pages, and entry 1 is read-only.
  const entries = [[0x1003, 0x1001], [0x5003, 0x6003, 0x7003]];
  const dump = dumpIn(folder, 2, (t, i) => entries[t][i], Uint32Array);
  const { objects: [, { problems }] } = await new Shell().run(
    `open ${dump} --cr3 0 --format x86-32; check`,
  );
  assert.deepEqual(problems.map(({ reason, entryAddress }) => [reason, entryAddress]), [
    ["not-writable", 4],
  ]);
});

testIfPermitted("check names a broken entry, and leaves one of Svpbmt alone", async () => {
  using folder = scratch();
  const root = [0xfn, 1n << 61n | 0xfn, 1n << 54n | 0xfn, 0x5n];
  const dump = dumpIn(folder, 1, (_, i) => root[i]);
  const { objects: [, { problems }] } = await new Shell().run(
    `open ${dump} --base 0 --satp 0x8000000000000000; check`,
  );
  assert.deepEqual(problems.map(({ entryAddress, message }) => [entryAddress, message]), [
    [16, "the level 2 entry has one of the bits 54 to 63 set"],
    [24, "the level 2 entry has W without R"],
  ]);
});

testIfPermitted("a read across two pages follows each to its own frame", async () => {
  using folder = scratch();
  // Pages 0 and 1 are in frames 3 and 2, and every word of a frame holds that frame's number.
  const tables = [[0x1003], [0x3003, 0x2003]];
  const dump = dumpIn(folder, 4, (t, i) => t < 2 ? tables[t][i] : t, Uint32Array);
  const { objects: [, { values }] } = await new Shell().run(
    `open ${dump} --cr3 0 --format x86-32; get 0xffc i32 2`,
  );
  assert.deepEqual(values, [3, 2]);
});

testIfPermitted("a capture that is cut anywhere is read rightly, or refused", async () => {
  const text = read("riscv-crash.txt");
  const end = text.indexOf("satp") + 30;
  for (let length = end - 60; length < end; length++) {
    const { objects, error } = await openWith(RISCV, text.slice(0, length));
    if (error) assert.match(error.message, /cut short, and lacks satp/);
    else assert.equal(objects[0].root, 0x80001000);
  }
});

testIfPermitted("what cannot be opened is refused with the cure", async () => {
  using folder = scratch();
  const satp = "--satp 0x8000000000080001";
  const shell = new Shell();
  for (
    const [command, message] of [
      [`${RISCV}`, /give --registers FILE, --satp or --cr3/],
      [`${RISCV} ${satp} --base 0`, /outside the dump.*give --base/],
      [`${RISCV} ${satp} --base 0x7fffd000`, /maps nothing.*--base/],
      [`${RISCV} --satp 0x8000000000087fff`, /pmemsave 0x80000000 0x8000000 /],
      [`${RISCV} --satp 0`, /paging is off/],
      [`${X86} --cr3 0x110000 --cr0 0x11`, /paging is off/],
      [`${X86} --cr3 0x110000`, /give --format/],
      [`${X86} --cr3 0x110000 --cr4 0x20 --efer 0`, /^PAE/],
      [`${X86} --cr3 0x110000 --cr4 0x1020 --efer 0x500`, /^five-level/],
      [`${X86} --cr3 0x110000 --format arm64`, /^ARM/],
      [`'${folder.write("core", "\x7fELF....")}' ${satp}`, /ELF.*pmemsave/],
      [`${RISCV} --registers ${RISCV}`, /binary file/],
      [`${RISCV} --registers '${folder.write("words", "hello")}'`, /has no registers/],
    ]
  ) assert.match((await shell.run(`open ${command}`)).error.message, message);
  assert.equal(shell.session.dump, undefined);
});

testIfPermitted("the machine is kept while a dump is open, and the dump can be read", async () => {
  const shell = new Shell();
  await shell.lines(`malloc 4; put 0x1000 42; open ${X86} --cr3 0x110000 --format x86-64`);
  for (const command of ["malloc 1", "put 0x1000 1", "reset", "tlb stats", "threads 2 { }"]) {
    assert.match((await shell.run(command)).error.message, /needs the machine.*`close`/);
  }
  await shell.lines(`
    let p = translate 0xffffffff80005008; expect $p == 0x116008
    let root = get 0xffffff7fbfdfe000 u64; expect $root == 0x111023
    let a = walk 0xffffffff80005008 write; expect $a == 0`);
  assert.match(
    (await shell.lines("dump 0xffffff7fbfdfe000 8"))[0],
    /^0xffffff7fbfdfe000 +23 10 11/,
  );
  assert.match(
    (await shell.lines("walk 0xffffffff80005008 write")).at(-1),
    /assumes that WP is set/,
  );
  assert.doesNotMatch((await shell.lines("walk 0xffffffff80005008")).join(), /assumes/);
  const { objects: [{ problems }], error } = await shell.run("check");
  assert.deepEqual(problems.map((one) => [one.reason, one.entryAddress]), [[
    "not-writable",
    0x113ff0,
  ]]);
  assert.equal(error.kind, "inconsistent");
  assert.match((await shell.lines("table")).join("\n"), /\[510\] .* points back at the root/);
  assert.deepEqual(await shell.lines("close; get 0x1000"), ["the dump is closed", "42"]);
});

testIfPermitted("Sv57 has five levels, and a 4 MiB page may lie above 4 GiB", async () => {
  using folder = scratch();
  const shell = new Shell();
  const chain = dumpIn(
    folder,
    5,
    (t, i) => i !== t + 1 ? 0 : t < 4 ? (t + 1) << 10 | 1 : 0x123 << 10 | 7,
  );
  const { objects: [, walk], lines } = await shell.run(
    `open ${chain} --base 0 --satp 0xa000000000000000; walk (1<<48|2<<39|3<<30|4<<21|5<<12|6)`,
  );
  assert.deepEqual([walk.physical, walk.steps.length], [0x123006, 5]);
  assert.match(lines.at(-1), /A is clear.*Svade/);
  const large = dumpIn(folder, 1, (_, i) => i === 0 ? 0x400000 | 3 << 13 | 0x83 : 0, Uint32Array);
  await shell.lines(
    `open ${large} --cr3 0 --cr4 0x10; let p = translate 5; expect $p == 0x300400005`,
  );
});

testIfPermitted("an address that was stored without its shift is pointed out", async () => {
  using folder = scratch();
  const dump = dumpIn(folder, 2, (t, i) => t + i === 0 ? 0x80001001 : 0);
  const shell = new Shell();
  await shell.lines(`open ${dump} --satp 0x8000000000080000`);
  assert.match((await shell.run("walk 0")).error.message, /0x80001000 .*`>> 12 << 10`.*pmemsave/);
  assert.match((await shell.run("check")).lines.join(" "), /outside the dump.*>> 12 << 10/);
});

testIfPermitted("table folds full tables, keeps to a screen, and goes on from there", async () => {
  using folder = scratch();
  // Three full tables, and then one whose pages differ from their neighbours.
  const dump = dumpIn(folder, 5, (t, i) => {
    if (t === 0) return i < 4 ? (i + 1) << 12 | 7 : 0;
    return (t * 1024 + i) << 12 | (t === 4 && i % 2 ? 1 : 3);
  }, Uint32Array);
  const shell = new Shell();
  await shell.lines(`open ${dump} --cr3 0 --format x86-32`);
  const lines = await shell.lines("table");
  assert.equal(lines[1], "├ [0-2] 0x0 → 0x400000, 12 MiB, rwx kernel");
  assert.ok(lines.length <= 22);
  let pages = 0;
  for (let next = 0; next !== undefined;) {
    const { objects: [tree] } = await shell.run(`table ${next}`);
    for (const { kind, bytes } of tree.rows) if (kind !== "table") pages += bytes / 4096;
    next = tree.next;
  }
  assert.equal(pages, 4096);
});

testIfPermitted("random bytes and tables that point at each other end in a message", async () => {
  using folder = scratch();
  const draw = drawing(3);
  const formats = ["sv32", "sv39", "sv48", "sv57", "x86-32", "x86-64"];
  for (const format of formats) {
    const isX86 = format.startsWith("x86");
    const Words = format.endsWith("32") ? Uint32Array : BigUint64Array;
    const half = () => BigInt(draw(2 ** 32));
    const noise = () => Words === Uint32Array ? half() : half() << 32n | half();
    const pointer = () => isX86 ? draw(16) << 12 | 7 : draw(16) << 10 | 1;
    for (const entryAt of [noise, pointer]) {
      const dump = dumpIn(folder, 16, entryAt, Words);
      const shell = new Shell();
      const root = `--base 0 --format ${format} ${isX86 ? "--cr3" : "--satp"} 0`;
      const opened = (await shell.lines(`open ${dump} ${root}`)).join(" ");
      const results = [];
      for (const command of ["table", "check", `walk ${draw(2 ** 31)}`]) {
        results.push(await shell.run(command));
        assert.ok(results.at(-1).lines.length < 24);
        assert.notEqual(results.at(-1).error?.kind, "internal");
      }
      const said = entryAt === noise ? opened : results[0].error?.message;
      assert.match(said, /no page table/, format);
    }
  }
});

testIfPermitted(
  "`pagewalk open` takes commands from a pipe, and `save` keeps the dump",
  async () => {
    using folder = scratch();
    const args = ["open", `${DATA}/riscv-crash.bin`, "--satp", "8000000000080001", "--json"];
    const script = `${folder.path}/again.vm`;
    const first = await spawned(args, { input: `walk 0x3010; save '${script}'` });
    const again = await spawned(["run", script, "--json"]);
    assert.equal(JSON.parse(first.out.split("\n")[1]).physical, 0x80004010);
    assert.ok(first.out.startsWith(again.out) && again.code === 0);
  },
);
