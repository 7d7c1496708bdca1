// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { Machine, PageFault } from "../../src/mod.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { execute, ROOT } from "../support/shell.ts";

const [K, M, G] = [2 ** 10, 2 ** 20, 2 ** 30];

Deno.test("malloc 4097 and one write make three lookups, of which one hits", () => {
  const vm = new Machine();
  assert.equal(vm.malloc(4097), 0x1000);
  vm.writeI32(0x1000, 42);
  assert.deepEqual(vm.tlbStats(), {
    lookups: 3,
    hits: 1,
    misses: 2,
    compulsory: 2,
    missRate: 2 / 3,
  });
  vm.tlbReset();
  assert.equal(vm.tlbStats().missRate, 0);
});

for (
  const [addressBits, pageSize, split, va] of [
    [32, 4 * K, [10, 10, 12], 0xdead_b000],
    [32, 8 * K, [9, 10, 13], 0x8000_2000],
    [48, 4 * K, [9, 9, 9, 9, 12], 0xabcd_ef01_2000],
    [39, 4 * K, [9, 9, 9, 12], 0x7f_1234_5000],
    [16, 256, [8, 8], 0xff00],
    [15, 32, [5, 5, 5], 0x611c - 0x1c],
  ]
) {
  Deno.test(`the tables can be decoded by hand from the RAM: ${split.join("+")}`, () => {
    const vm = new Machine({ addressBits, pageSize, levels: split.length - 1, memory: M });
    vm.map(va);
    vm.writeU32(va + 8, 0xcafe_f00d);
    const ram = new DataView(vm.inspect.physicalBytes(0, M).buffer);
    const digits = va.toString(2).padStart(addressBits, "0");
    let [address, at] = [vm.root, 0];
    for (const bits of split.slice(0, -1)) {
      const index = parseInt(digits.slice(at, at += bits), 2);
      const entry = addressBits > 32
        ? Number(ram.getBigUint64(address + 8 * index, true))
        : ram.getUint32(address + 4 * index, true);
      assert.equal(entry % pageSize, 1);
      address = entry - 1;
    }
    assert.equal(ram.getUint32(address + 8, true), 0xcafe_f00d);
  });
}

Deno.test("every page size works on 32 and 48 bits, with both allocators", () => {
  for (let pageSize = 16; pageSize <= 16 * M; pageSize *= 2) {
    for (const addressBits of [32, 48]) {
      for (const allocator of ["paged", "packed"]) {
        const vm = new Machine({
          pageSize,
          addressBits,
          allocator,
          memory: Math.max(32 * pageSize, M),
        });
        const [one, two, large] = [1, 1, pageSize + 1].map((size) => vm.malloc(size));
        assert.deepEqual([one, two - one], [pageSize, allocator === "packed" ? 8 : pageSize]);
        vm.writeF32(large + pageSize - 2, 1.5);
        assert.equal(vm.readF32(large + pageSize - 2), 1.5);
        vm.check();
      }
    }
  }
});

Deno.test("an allocation on scattered frames reads and writes as one piece", () => {
  const vm = new Machine({ memory: M });
  const pages = Array.from({ length: 20 }, () => vm.malloc(1));
  pages.filter((_, i) => i % 2 === 0).forEach((page) => vm.free(page));
  const a = vm.malloc(40 * K);
  assert.equal(vm.translate(a + 4 * K) - vm.translate(a), 8 * K);
  const data = Uint16Array.from({ length: 20 * K - 1 }, (_, i) => i);
  const back = new Uint16Array(data.length);
  vm.write(a + 1, data);
  vm.read(a + 1, new DataView(back.buffer));
  assert.deepEqual(back, data);
  assert.equal(vm.readI32(pages[1]), 0);
});

Deno.test("addresses and frames above 2³¹ work, up to the last byte", () => {
  const vm = new Machine({ memory: 4 * G, pageSize: 64 * K });
  vm.malloc(2 * G);
  const high = vm.malloc(1);
  assert.equal(high, 2 * G + 64 * K);
  vm.map(4 * G - 64 * K, 4 * G - 64 * K);
  for (const va of [high, 4 * G - 4]) {
    for (const value of [-7, 9]) {
      vm.writeI32(va, value);
      assert.equal(vm.readI32(va), value);
    }
  }
  assert.equal(vm.translate(4 * G - 1), 4 * G - 1);
  assert.throws(() => vm.readI32(4 * G - 2), PageFault);
  assert.throws(() => vm.readI32(4 * G + high), /outside the 32-bit address space/);
  vm.check();
});

Deno.test("one high page takes four table frames on 48 bits, and freeing it leaves one", () => {
  const vm = new Machine({ addressBits: 48 });
  vm.map(0x7fff_ffff_f000);
  assert.equal(vm.usage().tableFrames, 4);
  vm.free(0x7fff_ffff_f000);
  assert.equal(vm.usage().tableFrames, 1);
});

Deno.test("the TLB tells apart pages that differ only above bit 32, or above bit 44", () => {
  for (const tlbWays of [1, 4]) {
    const vm = new Machine({ addressBits: 48, tlbWays });
    const pages = [0x5000, 2 ** 33 + 0x5000, 2 ** 45 + 0x5000];
    pages.forEach((page, i) => (vm.map(page), vm.writeI32(page, i)));
    vm.tlbReset();
    assert.deepEqual(pages.map((page) => vm.readI32(page)), [0, 1, 2]);
    assert.equal(vm.tlbStats().misses, tlbWays === 1 ? 3 : 0);
    assert.throws(() => vm.readI32(2 ** 46 + 0x5000), PageFault);
  }
});

Deno.test("the set is the page number modulo the sets, where that needs more than 32 bits", () => {
  const vm = new Machine({ addressBits: 48, pageSize: 16 * M, tlbEntries: 4096 });
  for (const number of [1, 257]) vm.map(number * 16 * M);
  for (const number of [1, 257, 1]) vm.readI32(number * 16 * M);
  assert.deepEqual(vm.inspect.tlbEntries().map(({ slot }) => slot), [1, 257]);
  assert.equal(vm.tlbStats().hits, 3);
});

Deno.test("8 GiB of memory serve a 5 GiB malloc, on frames above 4 GiB", () => {
  const vm = new Machine({ addressBits: 48, memory: 8 * G });
  const last = vm.malloc(5 * G) + 5 * G - 8;
  vm.writeU64(last, 2n ** 64n - 1n);
  assert.equal(vm.add(last, 2), 1);
  assert.ok(vm.translate(last) > 5 * G);
  assert.deepEqual([...vm.inspect.physicalBytes(vm.translate(last), 5)], [1, 0, 0, 0, 255]);
  vm.free(0x1000);
  assert.equal(vm.usage().freeFrames, 2 * M - 1);
});

testIfPermitted(
  "an idle machine takes under 100 MiB of real memory, whatever its address space",
  async () => {
    for (
      const options of [{}, { addressBits: 48, memory: 8 * G, allocator: "packed" }, {
        pageSize: 16,
      }]
    ) {
      const program = `import { Machine } from "${ROOT}src/mod.ts";
      const vm = new Machine(${JSON.stringify(options)});
      console.log(String(Deno.memoryUsage().rss + 0 * vm.malloc(1)));`;
      const { out } = await execute([Deno.execPath(), "eval", program]);
      assert.ok(Number(out) > 0 && Number(out) < 100 * M, out);
    }
  },
);

Deno.test("matMult wraps around, may overlap its input, and makes 2n³+n² lookups", () => {
  const vm = new Machine();
  const a = vm.malloc(16);
  vm.write(a, Int32Array.of(1, 2, 3, 2 ** 30 + 1));
  vm.tlbReset();
  vm.matMult(a, a, 2, a);
  assert.equal(vm.tlbStats().lookups, 2 * 8 + 4);
  const product = new Int32Array(4);
  vm.read(a, product);
  assert.deepEqual([...product], [7, -(2 ** 31) + 4, -(2 ** 30) + 6, -(2 ** 31) + 7]);
});

Deno.test("the random policy fills empty ways first, uses every way, and follows its seed", () => {
  const evictions = (seed) => {
    const vm = new Machine({ tlbEntries: 8, tlbWays: 4, tlbPolicy: "random", seed });
    const slots = [];
    vm.watch((event) => event.kind === "evict" && slots.push(event.slot));
    vm.malloc(8 * 4096);
    assert.deepEqual(slots, []);
    vm.malloc(100 * 4096);
    vm.check();
    return slots;
  };
  assert.equal(new Set(evictions(1)).size, 8);
  assert.deepEqual(evictions(1), evictions(1));
  assert.notDeepEqual(evictions(1), evictions(2));
});

Deno.test("bad calls name their cause and change nothing", () => {
  const vm = new Machine({ memory: 16 * 4096 });
  const a = vm.malloc(3 * 4096);
  const freed = vm.malloc(1);
  vm.malloc(1);
  vm.free(freed);
  vm.fill(a, Uint8Array.of(7), 3 * 4096);
  const state = () => [
    vm.inspect.physicalBytes(0, 16 * 4096),
    vm.usage(),
    vm.tlbStats(),
    vm.inspect.tlbEntries(),
  ];
  const refuses = (call, kind, message) => {
    const before = state();
    assert.throws(call, { kind, message }, String(call));
    assert.deepEqual(state(), before, String(call));
    vm.check();
  };
  refuses(() => vm.readI32(freed), "page-fault", /0x4000 is not mapped/);
  refuses(() => vm.writeI32(0, 1), "page-fault", /page 0/);
  refuses(() => vm.writeI32(freed - 2, 1), "page-fault", /runs off the end/);
  refuses(() => vm.write(a, new Uint8Array(4 * 4096)), "page-fault", /0x4000 is not mapped/);
  refuses(() => vm.fill(a, Int32Array.of(1), 2 ** 40), "page-fault", /runs off the end/);
  refuses(() => vm.matMult(a, a, 40, a + 8192), "page-fault", /runs off the end/);
  refuses(() => vm.free(freed), "invalid-free", /double free/);
  refuses(() => vm.free(a + 8, 1), "invalid-free", /not page-aligned/);
  refuses(() => vm.free(a + 4096), "invalid-free", /inside the allocation that starts at 0x1000/);
  refuses(() => vm.free(a, 5 * 4096), "invalid-free", /has a hole: 0x4000/);
  refuses(() => vm.map(a), "invalid-map", /already mapped/);
  refuses(() => vm.map(0), "invalid-map", /page 0/);
  refuses(() => vm.map(0x9000, 0x1000), "invalid-map", /in use for a page table/);
  refuses(() => vm.map(0x9000, G), "invalid-map", /outside the 64 KiB/);
  refuses(() => vm.malloc(11 * 4096), "out-of-memory", /11 frames needed, 10 free/);
  refuses(() => vm.malloc(4 * G), "out-of-address-space", /address space/);
  refuses(() => vm.malloc(0), "argument", /at least 1/);
  refuses(() => vm.add(a + 2, 1), "argument", /aligned/);
  refuses(() => vm.read(a, new Uint8Array(2), 4), "argument", /holds only 2/);
  refuses(() => vm.write(a, [1]), "argument", /typed array/);
  for (
    const [type, value] of Object.entries({
      I8: 128,
      U8: -1,
      I16: 1.5,
      U16: 65_536,
      I32: 2 ** 31,
      U32: NaN,
      I64: 1,
      U64: -1n,
      F32: 1e39,
      F64: "1",
    })
  ) {
    refuses(() => vm[`write${type}`](a, value), "argument", /does not fit/);
  }
  for (const bad of [-1, -4096, a + 0.5, NaN, Infinity, String(a), BigInt(a), null, undefined]) {
    for (
      const method of [
        "malloc",
        "free",
        "map",
        "translate",
        "readI32",
        "readU8",
        "writeI32",
        "add",
        "nextFree",
      ]
    ) {
      refuses(() => vm[method](bad, 1), "argument", /whole number/);
    }
    refuses(() => vm.write(bad, new Uint8Array(4)), "argument", /whole number/);
    refuses(() => vm.matMult(a, a, bad, a), "argument", /whole number/);
  }
});

Deno.test("running out of frames part-way, or while making a table, undoes it all", () => {
  const vm = new Machine({ pageSize: 32, addressBits: 15, memory: 44 * 32 });
  // Tables take 4 frames each, and the 32nd page needs a second one.
  for (const pages of [33, 36, 40]) {
    assert.throws(() => vm.malloc(pages * 32), { kind: "out-of-memory" });
  }
  assert.throws(() => vm.malloc(33 * 32), /no free frame is left for data/);
  assert.ok(vm.inspect.physicalBytes(0, 44 * 32).every((byte) => byte === 0));
  assert.equal(vm.tlbStats().lookups, 0);
  vm.malloc(31 * 32);
  assert.throws(() => vm.map(0x7000, 41 * 32), /4 contiguous frames is left for a page table/);
  assert.equal(vm.usage().freeFrames, 5);
  vm.check();
});

Deno.test("options that cannot work are refused, with a value that would", () => {
  for (
    const [options, message] of [
      [{ pageSize: 12 * K }, /power of two.*try 8K or 16K/],
      [{ pageSize: 8 }, /from 16 to 16M/],
      [{ memory: 8 * G }, /try 4G, or 48 address bits/],
      [{ memory: 5000 }, /whole pages.*try 8K/],
      [{ memory: 8 * K }, /try 12K of memory/],
      [{ addressBits: 48, levels: 1 }, /try 2 levels/],
      [{ addressBits: 13 }, /try 1 level/],
      [{ addressBits: 8 }, /try 14 address bits/],
      [{ addressBits: 64 }, /8 to 48/],
      [{ tlbEntries: 0 }, /1 to 65,536/],
      [{ tlbEntries: 6, tlbWays: 4 }, /try 3 or full/],
      [{ tlbPolicy: "mru" }, /lru, fifo, random/],
      [{ pagesize: 4096 }, /no option pagesize/],
      [{ levels: NaN }, /not NaN/],
    ]
  ) assert.throws(() => new Machine(options), { kind: "config", message });
});

Deno.test("check notices damage to each structure", () => {
  const damage = [
    ["RAM", Int32Array, 0x1004 / 4, 0x5001],
    ["RAM", Int32Array, 0x1008 / 4, 0x2001],
    ["RAM", Int32Array, 0x1100 / 4, 0x2000],
    ["frame bitmap", Int32Array, 0, 0xff],
    ["page bitmap", Int32Array, 0, 0b1111],
    ["address space", Float64Array, 2, 5],
    ["frame totals", Int32Array, 0, 5],
    ["frame references", Uint8Array, 2, 3],
    ["page records", Int32Array, 0x1008 / 4, 0],
    ["table entries", Int32Array, 1, 3],
    ["TLBs", Float64Array, 14, 0x7000],
    ["block records", Int32Array, 8 + 2, 24],
    ["block lists", Int32Array, 1025 + 0x1000 / 64, 0],
  ];
  for (const [name, View, index, value] of damage) {
    const vm = new Machine({ memory: M, allocator: "packed" });
    vm.malloc(1);
    vm.malloc(4096);
    const sharing = vm.share(1);
    sharing.stop();
    vm.check();
    new View(sharing.tickets[0].buffers[name])[index] = value;
    assert.throws(() => vm.check(), { kind: "inconsistent" }, name);
  }
});

Deno.test("a wrong type is called that, with the value to pass instead", () => {
  const vm = new Machine();
  const a = vm.malloc(8);
  for (
    const [call, message] of [
      [() => vm.readI32(4096n), /of type number, but is the bigint 4096n; pass 4096$/],
      [() => vm.malloc("4K"), /of type number, but is the string "4K"; pass 4096$/],
      [() => vm.free(Object.create(null)), /but is an object$/],
      [() => vm.map(0x9000, Symbol("pa")), /but is Symbol\(pa\)$/],
      [() => vm.writeU64(a, 5), /the number 5 .* takes the type bigint; pass 5n$/],
      [() => vm.writeI32(a, 5n), /the bigint 5n .* takes the type number; pass 5$/],
      [() => vm.writeI32(a, "5"), /the string "5" .* takes the type number$/],
      [() => vm.watch("yes"), /must be a function/],
      [() => new Machine({ pageSize: "4K" }), /page size .* the string "4K"; pass 4096$/],
      [() => new Machine({ memory: 1n << 20n }), /the bigint 1048576n; pass 1048576$/],
      [() => new Machine({ tlbWays: "4" }), /the string "4"; pass 4$/],
    ]
  ) assert.throws(call, { message });
});

Deno.test("matmul pauses long before the end of a row, and then has written nothing", () => {
  const n = 16_000;
  const vm = new Machine();
  const a = vm.malloc(4 * n * n);
  vm.writeI32(a, 3);
  vm.tlbReset();
  assert.equal(vm.matMultSteps(a, a, n, a).next().value, false);
  assert.ok(vm.tlbStats().lookups < 1e6);
  assert.equal(vm.readI32(a), 3);
  assert.equal([...vm.matMultRows(a, a, 300, a)].length, 300);
});

Deno.test("a released machine refuses every call", () => {
  const vm = new Machine();
  const [a, { inspect }] = [vm.malloc(4), vm];
  const [ticket] = vm.share(1).tickets;
  const thread = new Machine(ticket.config, ticket);
  assert.throws(() => thread.release(), /a thread cannot release/);
  {
    using _ = vm;
  }
  vm.release();
  for (
    const call of [
      () => vm.readI32(a),
      () => vm.malloc(1),
      () => inspect.tables(),
      () => thread.readI32(a),
    ]
  ) assert.throws(call, /has been released/);
});

testIfPermitted("released machines give their memory back, even if they are kept", async () => {
  const program = `import { Machine } from "${ROOT}src/mod.ts";
    import { Shell } from "${ROOT}tests/support/shell.ts";
    const [kept, shell] = [[], new Shell()];
    let peak = 0;
    for (let round = 0; round < 6; round++) {
      using vm = new Machine();
      kept.push(vm);
      vm.fill(vm.malloc(2 ** 26), Uint8Array.of(1), 2 ** 26);
      await shell.lines("reset; let a = malloc 64M; fill $a u8 64M 1");
      peak = Math.max(peak, Deno.memoryUsage().rss);
    }
    console.log(String(peak));`;
  // In huge pages, the host has far fewer faults to serve.
  const env = { GLIBC_TUNABLES: "glibc.malloc.hugetlb=1" };
  const { out } = await execute([Deno.execPath(), "eval", program], { env });
  assert.ok(Number(out) > 128 * M && Number(out) < 3 * 128 * M, out);
});

Deno.test("an address so large that a size is lost in it faults like any other", () => {
  for (const options of [{}, { paging: "demand", tlbSwitch: "tagged", addressBits: 48 }]) {
    const vm = new Machine(options);
    const a = vm.malloc(16);
    for (const va of [2 ** 53, 2 ** 53 + 4096, 2 ** 64, 1e99, Number.MAX_VALUE]) {
      const calls = [
        () => vm.readI32(va),
        () => vm.writeU8(va, 1),
        () => vm.read(va, new Uint8Array(5000)),
        () => vm.fill(va, new Uint8Array(1), 3),
        () => vm.add(va, 1),
        () => vm.translate(va),
        () => vm.protect(va, 1, "r"),
        () => vm.tlbPreload(va),
        () => vm.matMult(a, a, 2, va),
        () => vm.inspect.bytes(va, 1),
      ];
      for (const call of calls) assert.throws(call, /outside the \d+-bit address space/, `${call}`);
    }
    vm.check();
  }
});

Deno.test("a subclass may use the obvious names for members of its own", () => {
  class Mine extends Machine {
    miss = 0;
    load() {}
    store() {}
    locate() {}
  }
  const vm = new Mine();
  const a = vm.malloc(8192);
  vm.writeI32(a + 4094, 7);
  vm.tlbFlush();
  assert.deepEqual([vm.readU8(a + 4094), ...vm.inspect.bytes(a + 4094, 4)], [7, 7, 0, 0, 0]);
  assert.equal(vm.readI32(a + 4094), 7);
  assert.deepEqual([vm.miss, vm.load, vm.store], [0, Mine.prototype.load, Mine.prototype.store]);
});
