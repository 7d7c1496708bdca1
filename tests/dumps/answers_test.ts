// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { testIfPermitted } from "../support/permissions.ts";
import { ROOT, Shell } from "../support/shell.ts";

const DATA = `${ROOT}tests/dumps/data`;
const BROKEN = ["reserved-bits", "write-only", "no-leaf", "misaligned"];

/** The rows of a file, grouped by the flags with which to open its dump. */
function answersFor(format) {
  const [, ...lines] = Deno.readTextFileSync(`${DATA}/${format}.csv`).trim().split(/\r?\n/);
  const rows = lines.map((line) => {
    const [flags, address, access, mode, physical, reason, code] = line.split(",");
    return { flags, address, access, mode, physical, reason, code };
  });
  return Map.groupBy(rows, ({ flags }) => flags);
}

const FORMATS = ["sv32", "sv39", "sv48", "x86-32", "x86-64"];

testIfPermitted("every walk gives what QEMU's CPU did", async () => {
  let count = 0;
  for (const format of FORMATS) {
    for (const [flags, rows] of answersFor(format)) {
      const shell = new Shell();
      const { objects: [opened] } = await shell.run(`open '${DATA}/${format}.bin' ${flags}`);
      assert.equal(opened.format, format);
      for (const { address, access, mode, physical, reason, code } of rows) {
        const command = `walk ${address} ${access} ${mode}`;
        const { objects: [walk], lines } = await shell.run(command);
        assert.deepEqual(
          [walk.physical, walk.fault?.reason ?? "", walk.fault?.code ?? null],
          [physical ? Number(physical) : null, reason, code ? Number(code) : null],
          `${format} ${flags}: ${command}`,
        );
        assert.ok(lines.every((line) => line.length <= 80), lines.join("\n"));
        count++;
      }
    }
  }
  assert.equal(count, 2952);
});

testIfPermitted("table and check agree with that CPU too", async () => {
  for (const format of FORMATS) {
    for (const [flags, rows] of answersFor(format)) {
      const shell = new Shell();
      const { objects: [, tree, { problems }] } = await shell.run(
        `open '${DATA}/${format}.bin' ${flags}; table all; check`,
      );
      for (const { address, access, mode, physical, reason } of rows) {
        const offsetIn = (row) => BigInt(address) - BigInt(row.address);
        const row = tree.rows.findLast((row) => offsetIn(row) >= 0 && offsetIn(row) < row.bytes);
        if (physical) assert.equal(BigInt(row.target) + offsetIn(row), BigInt(physical));
        if (reason === "kernel-page") assert.match(row.rights, /kernel/);
        if (reason === "not-writable") assert.doesNotMatch(row.rights, /w/);
        if (physical && mode === "user" && access === "write") assert.match(row.rights, /w. user/);
        if (!BROKEN.includes(reason)) continue;
        const { objects: [{ steps, notes }] } = await shell.run(`walk ${address}`);
        const isListed = problems.some((one) => one.entryAddress === steps.at(-1).entryAddress);
        assert.equal(isListed, !notes.join().includes("Svnapot"), `${format} ${address}`);
      }
    }
  }
});

Deno.test("decode explains the values that people asked about", async () => {
  for (
    const [command, expected, text] of [
      ["sv39 21fcf45b", { target: 0x87f3d000, flags: [..."VRXUA"] }, /r-x user/],
      ["SV39 0x21fd80c7", { target: 0x87f60000, flags: [..."VRWAD"] }, /rw- kernel/],
      ["sv39 21FDA801", { target: 0x87f6a000, flags: ["V"] }, /pointer to the table at 0x87f6a000/],
      ["sv32 0x200004c3", {}, /At level 1: a page fault, as a large page must be aligned/],
      ["x86-32 00154121", { target: 0x154000, flags: ["P", "A", "G"] }, /r-x kernel/],
      ["x86-error 3", { flags: ["P", "W"] }, /A write by the kernel, at a page that is present/],
      ["satp 8000000000087fff", { target: 0x87fff000 }, /Sv39, ASID 0/],
      ["satp 8000000000080001", { target: 0x80001000 }, /Sv39/],
      ["satp 0x80480200", { target: 0x80200000 }, /Sv32, ASID 1/],
      ["scause 13", { value: 13 }, /load page fault\. stval/],
      ["scause 5", {}, /load access fault\. That is no page fault/],
      ["scause 8000000000000005", {}, /timer interrupt\.$/],
      ["scause 800000000000000d", {}, /overflow interrupt\.$/],
      ["cr3 0x110018", { target: 0x110000 }, /PCID, 24/],
      ["scause (10000000+2)", { value: 10_000_002 }, /reserved/],
    ]
  ) {
    const { objects: [decoded], lines } = await new Shell().run(`decode ${command}`);
    assert.partialDeepStrictEqual(decoded, expected);
    assert.deepEqual(decoded.flags, expected.flags ?? decoded.flags);
    assert.match(lines.join(" "), text);
  }
  const shell = new Shell();
  assert.equal((await shell.run("decode sv39 1 2 3")).objects.length, 3);
  assert.match((await shell.run("decode sv32 0x100000000")).error.message, /has 32 bits/);
  assert.match((await shell.run("decode aarch64 1")).error.message, /ARM .* not supported/);
});
