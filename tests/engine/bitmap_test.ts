// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Bitmap } from "../../src/engine/kernel/bitmap.ts";
import { SharedMemory } from "../../src/engine/hardware/shared_memory.ts";

Deno.test("the bitmap finds the same lowest run as a search of a string", async () => {
  const length = fc.oneof(
    fc.integer({ min: 1, max: 4 }),
    fc.integer({ min: 1, max: 70 }),
    fc.integer({ min: 1, max: 3000 }),
  );
  const steps = fc.array(fc.tuple(fc.boolean(), fc.noBias(fc.nat(19_999)), length), {
    maxLength: 300,
    size: "max",
  });
  await fc.assert(
    fc.property(
      fc.constantFrom(1, 31, 32, 33, 512, 1000, 8192, 20_000),
      fc.boolean(),
      steps,
      (size, full, steps) => {
        const bitmap = new Bitmap(new SharedMemory(), "test", size);
        let model = (full ? "1" : "0").repeat(size);
        if (full) bitmap.set(0, size);
        for (const [take, place, count] of steps) {
          const found = bitmap.findClear(count);
          assert.equal(found, model.indexOf("0".repeat(count)));
          const start = take ? found : place % size;
          if (start < 0) continue;
          const bits = Math.min(count, size - start);
          bitmap[take ? "set" : "clear"](start, bits);
          model = model.slice(0, start) + (take ? "1" : "0").repeat(bits) +
            model.slice(start + bits);
        }
        assert.equal(bitmap.countSet(), model.replaceAll("0", "").length);
      },
    ),
    { seed: 3, numRuns: 200 },
  );
});
