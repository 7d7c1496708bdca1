// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { Machine } from "../../src/mod.ts";

const packed = (options = {}) => new Machine({ allocator: "packed", ...options });

Deno.test("small allocations share a page until the last is freed, and holes are reused", () => {
  const vm = packed();
  const [a, b, c] = [1, 400, 1].map((size) => vm.malloc(size));
  assert.deepEqual([a, b, c], [0x1000, 0x1008, 0x1008 + 400]);
  assert.equal(vm.free(b), 0);
  assert.equal(vm.malloc(393), b);
  assert.deepEqual([a, b, c].map((va) => vm.free(va)), [0, 0, 1]);
  assert.equal(vm.usage().dataFrames, 0);
});

Deno.test("an overrun harms no record, and new memory still reads as zero", () => {
  const vm = packed();
  const a = vm.malloc(8);
  vm.fill(a, Uint8Array.of(0xff), 4096);
  vm.check();
  assert.equal(vm.readU64(vm.malloc(8)), 0n);
});

Deno.test("a double free, an inner address and a wrong size are errors that change nothing", () => {
  const vm = packed();
  const [gone, small, large] = [16, 100, 5000].map((size) => vm.malloc(size));
  vm.free(gone, 16);
  const before = vm.inspect.allocations();
  assert.throws(() => vm.free(gone), /double free/);
  assert.throws(() => vm.free(small + 99), /inside the allocation that starts at 0x1010/);
  assert.throws(() => vm.free(large + 4096, 904), /inside the allocation that starts at 0x2000/);
  assert.throws(() => vm.free(small, 99), /wrong size.*100 bytes/);
  assert.throws(() => vm.free(large, 4096), /wrong size.*5,000 bytes/);
  assert.deepEqual(vm.inspect.allocations(), before);
  vm.check();
});

Deno.test("memory can be filled with the smallest allocations, to the last frame", () => {
  const vm = packed({ memory: 8 * 4096 });
  for (let i = 0; i < 6 * 512; i++) vm.malloc(1);
  assert.throws(() => vm.malloc(1), /out of physical memory/);
  vm.check();
});

Deno.test("the largest pages are shared by allocations of every size", () => {
  const vm = packed({ pageSize: 2 ** 24 });
  const addresses = [2 ** 24 - 8, 1, 10_000, 2 ** 23].map((size) => vm.malloc(size));
  assert.equal(vm.usage().dataFrames, 2);
  vm.check();
  addresses.forEach((va) => vm.free(va));
  assert.equal(vm.usage().dataFrames, 0);
});

Deno.test("an unprotected page's holes come back in one order, however many are parked", () => {
  for (const pages of [3, 128, 200]) {
    const vm = packed();
    const all = Array.from({ length: pages }, () => vm.malloc(3000));
    vm.protect(all[0], pages * 4096, "r");
    vm.malloc(1000);
    vm.malloc(3096);
    for (const page of [2, 1, 0]) vm.protect(all[page], 4096, "rw");
    // The holes are in their bin as before, where the newest is first.
    assert.equal(vm.malloc(1000), all[2] + 3000);
  }
});

Deno.test("a page's first hole is used again once the page is writable", () => {
  const vm = packed();
  const [first, second] = [2048, 2048].map((size) => vm.malloc(size));
  vm.free(first);
  vm.protect(first, 4096, "r");
  assert.equal(vm.malloc(4088), second + 2048);
  vm.protect(first, 4096, "rw");
  assert.equal(vm.malloc(2048), first);
});

Deno.test("a fork after many frees changes no later address, in the parent or the child", () => {
  const addresses = (goOn) => {
    const vm = packed();
    const all = Array.from({ length: 3000 }, (_, i) => vm.malloc(1 + i * 37 % 200));
    all.filter((_, i) => i % 7 !== 3).forEach((va) => vm.free(va));
    goOn(vm);
    const later = Array.from({ length: 3000 }, (_, i) => vm.malloc(1 + i * 41 % 300));
    all.filter((_, i) => i % 7 === 3).forEach((va) => vm.free(va));
    vm.check();
    return later;
  };
  const alone = addresses(() => {});
  assert.deepEqual(addresses((vm) => vm.fork()), alone);
  assert.deepEqual(addresses((vm) => vm.switchTo(vm.fork())), alone);
});
