// @ts-nocheck: tests need no types
/** Kernels that have crashed in a real QEMU, opened from what it saved. */

import assert from "node:assert/strict";
import { testIfPermitted } from "../support/permissions.ts";
import { guest, TOOLS } from "../support/qemu.ts";
import { ROOT, scratch, Shell } from "../support/shell.ts";
import { testWith } from "../support/tools.ts";

const [onX86, onRiscv] = [await testWith(...TOOLS.x86), await testWith(...TOOLS.riscv)];
const TRIPLE = /check_exception old: 0x8/;

async function opened(text) {
  const { objects, lines, error } = await new Shell().run(text);
  return {
    objects,
    error,
    fault: objects[0]?.lastFault,
    screen: lines.join(" ").replace(/\s+/g, " "),
  };
}

for (
  const [bug, sign, expected, shown, notShown = /$^/] of [
    [2, TRIPLE, { address: 0x180ff8, fault: { reason: "not-present" } }, /led to a double fault/],
    [
      4,
      TRIPLE,
      { address: 0x400080, access: "write" },
      /handler then faults at 0x700000.*stack is gone/,
    ],
    [5, /v=0d[^]*EFER/, undefined, /last exception is .*#GP.* at 0x100112/],
    [6, TRIPLE, undefined, /began with .*#UD, an invalid instruction/],
    [11, TRIPLE, {
      fault: { reason: "reserved-bits", depth: 3, code: 0xa },
      trap: { code: 0xa, vector: 14 },
    }, /45 bits/],
    [
      12,
      TRIPLE,
      { fault: { reason: "reserved-bits", depth: 2 } },
      /virtual address for 0x113000/,
      /pmemsave/,
    ],
    [
      13,
      TRIPLE,
      { fault: { reason: "reserved-bits" } },
      /virtual address for 0x1f0000.*too wide.*0x1f0000/,
    ],
    [
      14,
      TRIPLE,
      undefined,
      /began with .*#GP.*On the way to its handler: page fault at 0x1140d0.*PT entry is not present/,
    ],
    [20, TRIPLE, { access: "fetch" }, /CR3 is 0x112020.*aligned/],
    [21, TRIPLE, undefined, /CR3 may hold the kernel's virtual address for 0x112000/, /pmemsave/],
    [23, TRIPLE, { access: "fetch" }, /PSE is clear/],
    [24, TRIPLE, undefined, /virtual address for 0x113000/, /pmemsave|--base/],
  ]
) {
  onX86(`the log of x86 kernel ${bug} is explained`, async () => {
    await using qemu = await guest("x86", bug);
    const { memory, log } = await qemu.crash(sign);
    const { fault, screen } = await opened(
      `open ${memory} --registers ${log}${bug === 13 ? "; check" : ""}`,
    );
    if (expected === undefined) assert.equal(fault, undefined);
    else assert.partialDeepStrictEqual(fault, { ...expected, agrees: true });
    assert.match(screen, shown);
    assert.doesNotMatch(screen, notShown);
  });
}

for (
  const [bug, expected, shown] of [
    [2, { address: 0x40000008, trap: { code: 7 } }, /0x140000008, is outside/],
    [4, { access: "fetch", trap: { code: 1 } }, /PMP must forbid/],
    [5, { address: 0x1008, trap: { code: 7 } }, /would lead to 0x80200000 if .*>> 12 << 10/],
  ]
) {
  onRiscv(`the access fault of RISC-V kernel ${bug} is explained`, async () => {
    await using qemu = await guest("riscv", bug);
    const { memory, registers } = await qemu.crash(/fault_/);
    const { fault, screen } = await opened(`open ${memory} --registers ${registers}`);
    assert.partialDeepStrictEqual(fault, {
      ...expected,
      agrees: true,
      fault: { reason: "no-memory" },
    });
    assert.match(screen, shown);
  });
}

onRiscv("a loop of traps has lost its first, which the start of the log still has", async () => {
  await using qemu = await guest("riscv", 1);
  const { memory, registers, log } = await qemu.crash(/(?:.*\n){9}/);
  assert.match(
    (await opened(`open ${memory} --registers ${registers}`)).screen,
    /cannot be fetched.*first is lost/,
  );
  assert.match((await opened(`open ${memory} --registers ${log}`)).error.message, /give --satp/);
  const [first, loop] = Deno.readTextFileSync(log).split("\n");
  Deno.writeTextFileSync(log, `${first}\n${`${loop}\n`.repeat(150_000)}`);
  const { fault, screen } = await opened(
    `open ${memory} --registers ${log} --satp 0x8000000000080100`,
  );
  assert.partialDeepStrictEqual(fault, {
    address: Number(/tval:(\w+)/.exec(first)[1]),
    agrees: true,
  });
  assert.match(screen, /Its handler, at 0x0, then raises an instruction page fault/);
});

onRiscv("a table of a later moment gets no blame, though it would fault too", async () => {
  await using qemu = await guest("riscv", 3);
  const { memory, registers } = await qemu.crash(/tval:0x0+5000/);
  const { fault, screen } = await opened(
    `open ${memory} --registers ${registers} --satp 0x8000000000080103`,
  );
  assert.partialDeepStrictEqual(fault, { address: 0x5000, agrees: false });
  assert.match(screen, /not the tables of that moment.*`catch`/);
  assert.doesNotMatch(screen, /Why:/);
  assert.equal(
    (await opened(`open ${memory} --registers ${registers} --satp 0x8000000000080100`)).fault
      .agrees,
    true,
  );
});

/** The small crash, with other flags in the entry to blame and other registers. */
async function withEntry(flags, edit = (text) => text) {
  using folder = scratch();
  const bytes = Deno.readFileSync(`${ROOT}tests/dumps/data/riscv-crash.bin`);
  if (typeof flags === "number") bytes[0x3018] = flags;
  else bytes.fill(flags.everywhere, 0x3008, 0x4000);
  const registers = edit(Deno.readTextFileSync(`${ROOT}tests/dumps/data/riscv-crash.txt`));
  return await opened(
    `open ${folder.write("mem", bytes)} --registers ${folder.write("regs", registers)}`,
  );
}

testIfPermitted(
  "a fault that only a clear A or D bit can explain is put down to that",
  async () => {
    assert.equal((await withEntry(0x87)).fault.fault.reason, "not-accessed");
    assert.equal((await withEntry(0x47)).fault.fault.reason, "not-dirty");
    assert.partialDeepStrictEqual((await withEntry(0xc7)).fault, { agrees: false, fault: null });
  },
);

testIfPermitted("a freed table is named, and registers without a fault say so", async () => {
  assert.match(
    (await withEntry({ everywhere: 1 })).screen,
    /0x80003000 is full of the byte 0x1, so it has probably been freed/,
  );
  const idle = await withEntry(
    0xc7,
    (text) => text.replace("scause   000000000000000f", "scause   0000000000000008"),
  );
  assert.match(idle.screen, /show no page fault.*`catch`/);
  const unpadded = await withEntry(
    0xd7,
    (text) =>
      text.replace("pc       00000000800000d8", "pc 800000d8").replace(
        "8000000000080001",
        "0000000080000001",
      ),
  );
  assert.match(unpadded.error.message, /paging is off/);
});

testIfPermitted("check leaves the NX of page-table isolation alone", async () => {
  using folder = scratch();
  const words = new BigUint64Array(2 * 512);
  words[0] = words[256] = 1n << 63n | 0x1007n;
  words[512] = 0x87n;
  const memory = folder.write("mem", new Uint8Array(words.buffer));
  const { objects: [, { problems }] } = await opened(
    `open ${memory} --cr3 0 --format x86-64; check`,
  );
  assert.deepEqual(problems.map(({ entryAddress }) => entryAddress), []);
  words[0] = 0n;
  folder.write("mem", new Uint8Array(words.buffer));
  const { objects: [, again] } = await opened(`open ${memory} --cr3 0 --format x86-64; check`);
  assert.deepEqual(again.problems.map(({ entryAddress }) => entryAddress), [256 * 8]);
});
