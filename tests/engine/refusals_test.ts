// @ts-nocheck: tests need no types
/** A call is refused with nothing changed, and one that is granted can keep its promise. */

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Machine } from "../../src/mod.ts";
import { span } from "../support/model.ts";

const stateOf = (vm) => [
  vm.inspect.physicalBytes(0, vm.config.memory),
  [vm.usage(), vm.faultStats(), vm.tlbStats()],
  ...["tlbEntries", "residents", "swap", "processes"].map((view) => vm.inspect[view]()),
];

function assertRefused(vm, call, message) {
  const before = stateOf(vm);
  assert.throws(call, message);
  assert.deepEqual(stateOf(vm), before);
  vm.check();
}

const touch = (vm, bytes, byte = 1) => {
  const va = vm.malloc(bytes);
  vm.fill(va, Uint8Array.of(byte), bytes);
  return va;
};

Deno.test("where no eviction can make room for a table, none is made", () => {
  // A table is 8 frames. They end up as: root, leaf, 7 of data, leaf, 7 of data.
  const vm = new Machine({ pageSize: 1024, memory: 38 * 1024, paging: "demand" });
  touch(vm, 7 * 1024);
  vm.map(8 << 20);
  touch(vm, 6 * 1024);
  assertRefused(vm, () => vm.malloc(3 << 20), /no free run of 8/);
  assertRefused(vm, () => vm.map(16 << 20), /no free run of 8/);
});

Deno.test("pages leave for a table only as far as the swap and its spare slot hold them", () => {
  // A table is 2 frames, so 10 hold data. The pages leave in this order, and only the sixth frees
  // two neighbours.
  const order = [0, 2, 4, 6, 8, 1, 3, 5, 7, 9];
  for (const [slots, isGranted] of [[4, false], [5, true]]) {
    const shape = { pageSize: 32, addressBits: 13, memory: 14 * 32 };
    const vm = new Machine({ ...shape, paging: "demand", replace: "lru", swap: slots * 32 });
    const a = touch(vm, 10 * 32, 7);
    for (const page of order) vm.readU8(a + 32 * page);
    if (isGranted) vm.map(0x1000);
    else assertRefused(vm, () => vm.map(0x1000), /no free run of 2/);
    assert.equal(vm.faultStats().swapOuts, isGranted ? 6 : 0);
    for (const page of [...order, ...order]) assert.equal(vm.readU8(a + 32 * page), 7);
    vm.check();
  }
});

Deno.test("a fork counts the frames that the child's tables will take", () => {
  // 6 frames are left beside two tables. They could hold 3 pages twice, but 2 must hold tables.
  const vm = new Machine({ paging: "demand", memory: 8 * 4096, swap: 0 });
  const a = vm.malloc(3 * 4096);
  assertRefused(vm, () => vm.fork(), /3 pages needed, but 4 frames/);
  vm.free(a + 2 * 4096, 1);
  assert.equal(vm.fork(), 2);
});

Deno.test("a fork that the host has no memory for, at whichever buffer, leaves no child", () => {
  const Real = SharedArrayBuffer;
  const vm = new Machine({ allocator: "packed", memory: 2 ** 16 });
  const a = touch(vm, 8, 7);
  let refusals = 0;
  try {
    // Each try is given one more buffer.
    for (let left; vm.inspect.processCount === 1; left = 1) {
      globalThis.SharedArrayBuffer = function (bytes) {
        if (!(left-- > 0)) throw new RangeError("Array buffer allocation failed");
        return new Real(bytes);
      };
      const before = stateOf(vm);
      try {
        vm.fork();
      } catch (error) {
        assert.match(error.message, /cannot reserve/);
        assert.deepEqual(stateOf(vm), before);
        refusals++;
      }
    }
  } finally {
    globalThis.SharedArrayBuffer = Real;
  }
  assert.ok(refusals > 5);
  vm.switchTo(2);
  assert.deepEqual([vm.readU8(a), vm.malloc(8)], [7, a + 8]);
  vm.check();
});

for (const replace of ["fifo", "lru", "clock", "random"]) {
  Deno.test(`with tables of several frames, no refusal changes anything: ${replace}`, async () => {
    const below = (limit) => fc.noBias(fc.nat(limit - 1));
    const outcomes = new Set();
    const property = fc.property(
      below(30),
      below(20),
      fc.constantFrom("all", "all", 8),
      fc.array(fc.tuple(below(8), below(256), below(20)), { minLength: 60, maxLength: 60 }),
      (spare, slots, frames, steps) => {
        const shape = { pageSize: 32, addressBits: 14, memory: 32 * (16 + spare) };
        using vm = new Machine({ ...shape, paging: "demand", replace, frames, swap: 32 * slots });
        const pages = [];
        for (const [action, pick, size] of steps) {
          const calls = [
            () => pages.push(...span(touch(vm, 32 * (1 + size)) / 32, 1 + size)),
            () => (vm.map(64 * pick), pages.push(2 * pick)),
            () => (vm.map(64 * pick, 32 * size), pages.push(2 * pick)),
            () => vm.fork(),
            () => vm.free(32 * pages.splice(pick % pages.length, 1), 1),
          ];
          const before = stateOf(vm);
          try {
            (calls[action] ?? (() => vm.writeU8(32 * (pages[pick % pages.length] ?? 0), 1)))();
          } catch (error) {
            if (error.kind === undefined) throw error;
            outcomes.add(/no free run/.test(error.message) ? "no run" : error.kind);
            assert.deepEqual(stateOf(vm), before);
          }
          vm.check();
        }
      },
    );
    await fc.assert(property, { seed: 18, numRuns: 60 });
    assert.ok(outcomes.has("no run") && outcomes.has("out-of-memory"));
  });
}
