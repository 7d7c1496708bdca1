// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Machine } from "../../src/mod.ts";
import { outcome } from "../support/outcome.ts";
import { Model, span } from "../support/model.ts";

/** [address bits, levels, page size, frames]. Memory is small, so that it runs out. */
const SHAPES = [
  [8, 1, 16, 14],
  [8, 2, 16, 40],
  [12, 3, 16, 40],
  [15, 2, 32, 48],
  [16, 1, 256, 24],
  [16, 3, 64, 400],
  [32, 2, 16, 12_330],
  [32, 2, 4096, 24],
  [32, 2, 8192, 24],
  [32, 3, 1024, 30],
  [32, 5, 64, 90],
  [32, 2, 2 ** 24, 12],
  [33, 4, 128, 60],
  [39, 3, 4096, 30],
  [48, 4, 4096, 30],
  [48, 4, 16, 7200],
  [48, 5, 256, 120],
  [48, 4, 2 ** 21, 24],
];
const TLBS = [[1, 1], [7, 1], [512, 1], [4, 1], [4, 4], [6, 2], [12, 4], [8, 2], [16, 16], [
  36,
  12,
]];
const TYPES = { I8: 1, U8: 1, I16: 2, U16: 2, I32: 4, U32: 4, I64: 8, U64: 8, F64: 8 };
const ARRAYS = {
  I8: Int8Array,
  U8: Uint8Array,
  I16: Int16Array,
  U16: Uint16Array,
  I32: Int32Array,
  U32: Uint32Array,
  I64: BigInt64Array,
  U64: BigUint64Array,
  F64: Float64Array,
};

const below = (limit: number) => fc.noBias(fc.nat(limit - 1));
const step = fc.record({
  action: fc.constantFrom(
    ..."malloc malloc malloc large small small free free freeRange map mapTo".split(" "),
    ..."read write load load store store fill add translate matMult flush look".split(" "),
  ),
  target: below(1000),
  where: fc.constantFrom("start", "start", "start", "inside", "edge", "next"),
  number: below(100_000),
  type: fc.constantFrom(...Object.keys(TYPES)),
  data: fc.array(below(100), { minLength: 8, maxLength: 40 }),
});

/** Takes one step on both machines, and compares what they answer. */
function take({ action, target, where, number, type, data }, vm, model, known: number[]) {
  const { pageSize, addressBits, memory } = vm.config;
  const pick = (n) => known.at(-1 - n % Math.min(known.length, 8));
  const start = pick(target);
  const va = start +
    { start: 0, inside: number % pageSize, edge: pageSize - 1 - number % 8, next: pageSize }[where];
  const both = (real, modelled) => {
    const got = outcome(real);
    assert.deepEqual(got, outcome(() => modelled(got.value)), action);
    return got.value;
  };
  const same = (method, ...args) => both(() => vm[method](...args), () => model[method](...args));
  const malloc = (size) => both(() => vm.malloc(size), (got) => model.malloc(size, got));
  const remember = (address) => address === undefined || known.push(address);
  const far = Math.floor(2 ** addressBits / pageSize * (number % 9) / 8 - target % 2) * pageSize;
  const bytes = Uint8Array.from(data);
  const size = TYPES[type];

  switch (action) {
    case "malloc":
      return remember(malloc((target % 5) * pageSize + 1 + number % pageSize));
    case "large":
      return remember(malloc((60 + target % 100) * pageSize - number % pageSize));
    case "small":
      return remember(malloc(1 + number % Math.min(pageSize / 2, 600)));
    case "free":
      return same("free", va);
    case "freeRange":
      return same("free", va, model.small.get(va) ?? 1 + [0, 1, 2, 70][number % 4] * pageSize);
    case "map":
    case "mapTo": {
      const page = Math.max(far, 0);
      const frame = action === "map" ? undefined : (number % (memory / pageSize + 1)) * pageSize;
      return remember(same("map", page, frame) && page);
    }
    case "read":
      return both(() => (vm.read(va, bytes), [...bytes]), () => model.read(va, data.length));
    case "write":
      return both(() => vm.write(va, bytes), () => model.write(va, data));
    case "load":
      return both(
        () => vm[`read${type}`](va),
        () => new ARRAYS[type](Uint8Array.from(model.read(va, size)).buffer)[0],
      );
    case "store":
      return both(
        () => vm[`write${type}`](va, new ARRAYS[type](bytes.buffer, 0, 1)[0]),
        () => model.write(va, data.slice(0, size)),
      );
    case "fill":
      return both(
        () => vm.fill(va, bytes.subarray(0, 3), data.length),
        () => model.write(va, span(0, 3 * data.length).map((i) => data[i % 3])),
      );
    case "add":
      return both(() => vm.add(start, -number), () => {
        const word = new Int32Array(Uint8Array.from(model.read(start, 4)).buffer);
        word[0] -= number;
        new Uint8Array(word.buffer).forEach((byte, i) => model.bytes.set(start + i, byte));
        return word[0];
      });
    case "translate":
      return same("translate", va);
    case "matMult":
      return same("matMult", va, pick(number), 1 + number % 3, pick(data[0]));
    case "flush":
      vm.tlbFlush();
      return model.tlb.sets.clear();
    case "look":
      vm.watch(number % 2 === 0 ? () => {} : undefined);
      compareLooks(vm, model, va % 2 ** addressBits);
      return both(() => [...vm.inspect.bytes(va, 20)], () => model.peek(va, 20));
  }
}

function compareLooks({ inspect, config: { pageSize } }, model, va) {
  assert.partialDeepStrictEqual(inspect.walk(va).steps, model.walk(va));
  assert.equal(inspect.walk(va).steps.length, model.walk(va).length);
  assert.deepEqual(inspect.allocations(), model.allocations());
  assert.deepEqual(inspect.allocations(2), model.allocations().slice(0, 2));
  assert.equal(inspect.allocationCount(), model.allocations().length);

  const flat = (node) => [node, ...node.children.flatMap(flat)];
  const sorted = (numbers) => [...numbers].sort((a, b) => a - b);
  const nodes = flat(inspect.tables());
  assert.deepEqual(
    sorted(nodes.map(({ table }) => table / pageSize)),
    sorted([...model.tables.values()].map(([frame]) => frame)),
  );
  assert.deepEqual(
    nodes.flatMap(({ runs }) => runs).flatMap((run) => span(run.address / pageSize, run.pages)),
    sorted(model.pages.keys()),
  );
  const { cells, framesPerCell } = inspect.frameMap(16);
  const inCell = (i) =>
    [...model.pages.values()].filter(({ frame }) => Math.floor(frame / framesPerCell) === i).length;
  assert.deepEqual(cells.map(({ data }) => data), cells.map((_, i) => inCell(i)));
}

for (const allocator of ["paged", "packed"]) {
  for (const [addressBits, levels, pageSize, frames] of SHAPES) {
    const name = `${allocator}, ${addressBits} bits, ${levels} levels, ${pageSize}-byte pages`;
    Deno.test(`random operations agree with the model: ${name}`, async () => {
      const property = fc.property(
        fc.constantFrom(...TLBS),
        fc.constantFrom("lru", "fifo"),
        fc.boolean(),
        fc.array(step, { minLength: 10, maxLength: 120, size: "max" }),
        ([tlbEntries, tlbWays], tlbPolicy, shared, steps) => {
          const memory = frames * pageSize;
          const config = {
            addressBits,
            levels,
            pageSize,
            memory,
            tlbEntries,
            tlbWays,
            tlbPolicy,
            allocator,
          };
          const [vm, model] = [new Machine(config), new Model(config)];
          const empty = model.usage();
          if (shared) vm.share(2);
          const known = [0];
          for (const one of steps) {
            take(one, vm, model, known);
            const { hits, misses, compulsory } = vm.tlbStats();
            assert.deepEqual([hits, misses, compulsory], [
              model.tlb.hits,
              model.tlb.misses,
              model.compulsory,
            ]);
            const cached = vm.inspect.tlbEntries().map(({ page }) => page / pageSize);
            assert.deepEqual(cached.sort((a, b) => a - b), model.tlb.pages());
            assert.deepEqual(vm.usage(), model.usage());
            vm.check();
          }
          for (const [va, byte] of model.bytes) assert.equal(vm.readU8(va), byte);
          for (const { address } of vm.inspect.allocations()) vm.free(address);
          assert.deepEqual(vm.usage(), empty);
          if (memory <= 2 ** 20) {
            assert.ok(vm.inspect.physicalBytes(0, memory).every((byte) => byte === 0));
          }
        },
      );
      const heavy = frames > 1000 || pageSize > 2 ** 20;
      await fc.assert(property, { seed: 20, numRuns: heavy ? 4 : 30 });
    });
  }
}
