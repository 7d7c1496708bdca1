// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { standaloneTlb } from "../../src/trace/replay/standalone_tlb.ts";

Deno.test("after a flush a TLB acts as a new one does, however little of it was used", () => {
  const steps = fc.array(fc.tuple(fc.boolean(), fc.oneof(fc.nat(6), fc.nat(400))), {
    maxLength: 200,
    size: "max",
  });
  const shapes = fc.record({
    shape: fc.constantFrom([128, 1], [128, 4], [128, 128], [120, 40], [99, 3]),
    tlbPolicy: fc.constantFrom("lru", "fifo", "random"),
  });
  const use = (tlb, accesses) => {
    for (const [isDrop, number] of accesses) {
      if (isDrop && number % 3 === 0) tlb.drop(4096 * (number / 3));
      else if (tlb.hit(4096 * number, 1, 0) < 0) tlb.miss(4096 * number, 0, 0, false);
    }
    return tlb.entries();
  };
  const property = fc.property(shapes, steps, steps, ({ shape, tlbPolicy }, before, after) => {
    const [tlbEntries, tlbWays] = shape;
    const make = () => standaloneTlb({ pageSize: 4096, tlbEntries, tlbWays, tlbPolicy, seed: 1 });
    const used = make();
    use(used, before);
    used.flush();
    assert.deepEqual(use(used, after), use(make(), after));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
