// @ts-nocheck: tests need no types
import assert from "node:assert/strict";

/** Most threads stamp and verify pages of their own. Others free, protect, or write meanwhile. */
export default function ({ vm, tid, data: { guarded }, barrier }) {
  const size = 4 * vm.config.pageSize;
  const bytes = new Uint8Array(size);
  const holds = (va, stamp) => {
    vm.read(va, bytes);
    assert.ok(bytes.every((byte) => byte === stamp), "a foreign byte, or a lost write");
  };
  let mine = vm.malloc(size);
  barrier();
  for (let round = 0; round < 40; round++) {
    const stamp = 1 + (tid * 5 + round) % 255;
    vm.fill(mine, Uint8Array.of(stamp), size);
    if (round % 10 === 0) barrier();
    holds(mine, stamp);
    if (tid % 5 === 0) {
      vm.free(mine);
      holds(mine = vm.malloc(size), 0);
    }
    if (tid === 1) {
      vm.protect(guarded, 1, "r");
      const before = vm.readI32(guarded);
      holds(mine, stamp);
      assert.equal(vm.readI32(guarded), before, "a write to a read-only page");
      vm.protect(guarded, 1, "rw");
    }
    try {
      vm.add(guarded, 1);
    } catch (error) {
      assert.equal(error.kind, "protection-fault");
    }
  }
  vm.free(mine);
}
