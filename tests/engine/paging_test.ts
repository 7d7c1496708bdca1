// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Machine, PageFault, ProtectionFault, runThreads } from "../../src/mod.ts";
import * as c from "../../src/my_vm.ts";
import { ModelTlb, span } from "../support/model.ts";
import { PagingModel } from "../support/paging_model.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { Shell } from "../support/shell.ts";

const PAGE = 32;
const below = (limit) => fc.noBias(fc.nat(limit - 1));
const step = fc.record({
  action: fc.constantFrom(
    ..."malloc malloc free protect read read write write load store store matMult look".split(" "),
  ),
  target: below(100),
  offset: below(3 * PAGE),
  size: below(3 * PAGE),
  rights: fc.constantFrom("rw", "rw", "r", "none"),
});

/** A machine beside its model. `counts` is false where the model cannot know the victims. */
class Pair {
  bytes = new Map();
  rights = new Map();
  touched = new Set();
  live = [];

  constructor(readonly vm, readonly counts) {
    const { frames, replace, tlbEntries, tlbWays, tlbPolicy } = vm.config;
    this.tlb = new ModelTlb(tlbEntries, tlbWays, tlbPolicy);
    this.paging = new PagingModel(frames, replace, this.tlb);
  }

  pagesOf(va, size) {
    return [...new Set(span(va, size).map((address) => Math.floor(address / PAGE)))];
  }

  /** The kind of error that the first refusing page gives, if any does. */
  refusal(va, size, writes) {
    const allowed = writes === undefined ? ["rw", "r", "none"] : writes ? ["rw"] : ["rw", "r"];
    const page = this.pagesOf(va, size).find((page) => !allowed.includes(this.rights.get(page)));
    if (page === undefined) return undefined;
    return this.rights.has(page) ? "protection-fault" : "page-fault";
  }

  access(va, size, writes) {
    for (const page of this.pagesOf(va, size)) {
      this.paging.touch(page, writes);
      this.touched.add(page);
    }
    return this.peek(va, size);
  }

  peek(va, size) {
    return Uint8Array.from(span(va, size), (address) => this.bytes.get(address) ?? 0);
  }

  poke(va, bytes) {
    bytes.forEach((byte, i) => this.bytes.set(va + i, byte));
  }

  /** Unless there is a `kind` of refusal, `real` must give what `modelled` does. */
  both(kind, real, modelled) {
    if (kind !== undefined) assert.throws(real, { kind });
    else assert.deepEqual(real(), modelled());
  }

  take({ action, target, offset, size, rights }) {
    const { vm, live } = this;
    const { address, bytes } = live[target % live.length] ?? { address: PAGE, bytes: 1 };
    const va = address + offset % bytes;
    const data = Uint8Array.from(span(offset + 1, size + 1));
    const write = (data) => void (this.access(va, data.length, true), this.poke(va, data));
    const int = (va) => new Int32Array(this.access(va, 4, false).buffer)[0];
    switch (action) {
      case "malloc":
        return this.malloc(size + 1);
      case "free":
        return live.length > 0 && this.free(live.splice(target % live.length, 1)[0]);
      case "protect":
        return this.protect(va - va % PAGE, 1 + size % (2 * PAGE), rights);
      case "read":
        return this.both(
          this.refusal(va, data.length, false),
          () => (vm.read(va, data), data),
          () => this.access(va, data.length, false),
        );
      case "write":
        return this.both(
          this.refusal(va, data.length, true),
          () => vm.write(va, data),
          () => write(data),
        );
      case "load":
        return this.both(this.refusal(va, 4, false), () => vm.readI32(va), () => int(va));
      case "store":
        return this.both(
          this.refusal(va, 2, true),
          () => vm.writeU16(va, 0x100 + target),
          () => write([target, 1]),
        );
      case "look":
        return this.both(
          this.refusal(va, 9),
          () => vm.inspect.bytes(va, 9),
          () => this.peek(va, 9),
        );
      case "matMult": {
        const b = live[size % live.length]?.address ?? PAGE;
        const refusal = this.refusal(address, 36, false) ?? this.refusal(b, 36, false) ??
          this.refusal(va, 36, true);
        return this.both(refusal, () => vm.matMult(address, b, 3, va), () => {
          const product = Int32Array.from(span(0, 9), (cell) => {
            const terms = span(0, 3).map((k) =>
              Math.imul(int(address + 4 * (cell - cell % 3 + k)), int(b + 4 * (3 * k + cell % 3)))
            );
            this.access(va + 4 * cell, 4, true);
            return terms[0] + terms[1] + terms[2];
          });
          this.poke(va, new Uint8Array(product.buffer));
        });
      }
    }
  }

  malloc(bytes) {
    const { frames, swap, allocator } = this.vm.config;
    let address;
    try {
      address = this.vm.malloc(bytes);
    } catch (error) {
      assert.equal(error.kind, "out-of-memory");
      return assert.ok(this.rights.size + Math.ceil(bytes / PAGE) > frames + swap / PAGE);
    }
    this.live.push({ address, bytes });
    for (const page of this.pagesOf(address, bytes)) {
      assert.equal(this.rights.getOrInsert(page, "rw"), "rw");
    }
    const isSmall = allocator === "packed" && bytes <= PAGE - 8;
    this.poke(
      address,
      Array(Math.ceil(bytes / (isSmall ? 8 : PAGE)) * (isSmall ? 8 : PAGE)).fill(0),
    );
  }

  free({ address, bytes }) {
    if (this.vm.free(address) === 0) return;
    for (const page of this.pagesOf(address, bytes)) {
      this.paging.forget(page);
      this.rights.delete(page);
      this.firstTouches = (this.firstTouches ?? 0) + this.touched.delete(page);
      this.poke(page * PAGE, Array(PAGE).fill(0));
    }
  }

  protect(va, size, rights) {
    this.both(this.refusal(va, size), () => this.vm.protect(va, size, rights), () => {
      for (const page of this.pagesOf(va, size)) {
        if (this.rights.get(page) !== rights) this.tlb.drop(page);
        this.rights.set(page, rights);
      }
      return this.pagesOf(va, size).length;
    });
  }

  compare() {
    const { vm, paging, tlb } = this;
    vm.check();
    if (!this.counts) return;
    const compulsory = (this.firstTouches ?? 0) + this.touched.size;
    assert.partialDeepStrictEqual(vm.faultStats(), paging.counts);
    assert.partialDeepStrictEqual(vm.tlbStats(), {
      hits: tlb.hits,
      misses: tlb.misses,
      compulsory,
    });
    assert.deepEqual(
      vm.inspect.residents().map(({ page, accessed, dirty }) => ({
        page: page / PAGE,
        accessed,
        dirty,
      })),
      paging.queue,
    );
  }
}

for (const allocator of ["paged", "packed"]) {
  for (const replace of ["fifo", "lru", "clock", "random"]) {
    Deno.test(`demand paging agrees with the model: ${allocator}, ${replace}`, async () => {
      const property = fc.property(
        fc.constantFrom([1, 1], [4, 1], [6, 2], [3, 1], [16, 16], [512, 1]),
        fc.constantFrom({ addressBits: 12 }, { addressBits: 48, levels: 5 }),
        fc.integer({ min: 1, max: 5 }),
        fc.constantFrom(0, 3, 1000, 1000, 1000),
        fc.boolean(),
        fc.array(step, { minLength: 20, maxLength: 150, size: "max" }),
        ([tlbEntries, tlbWays], shape, frames, slots, shared, steps) => {
          const paging = { allocator, replace, frames, swap: slots * PAGE };
          using vm = new Machine({
            pageSize: PAGE,
            memory: 2 ** 15,
            tlbEntries,
            tlbWays,
            ...shape,
            ...paging,
          });
          // On a full disk, a clean page may have to give up its copy.
          const pair = new Pair(vm, replace !== "random" && slots !== 3);
          const empty = vm.usage();
          if (shared) vm.share(1);
          for (const one of steps) {
            pair.take(one);
            pair.compare();
          }
          for (const { address, bytes } of pair.live) {
            assert.deepEqual(vm.inspect.bytes(address, bytes), pair.peek(address, bytes));
            vm.free(address);
          }
          assert.deepEqual([vm.usage(), vm.inspect.swap().used], [empty, 0]);
        },
      );
      await fc.assert(property, { seed: 12, numRuns: 40 });
    });
  }
}

Deno.test("the bits and the slot are in the entry in RAM", () => {
  const vm = new Machine({ frames: 1, replace: "fifo" });
  const a = vm.malloc(8192);
  const raw = () => new Uint32Array(vm.inspect.physicalBytes(0x1004, 4).buffer)[0];
  const seen = [
    () => {},
    () => vm.readU8(a),
    () => vm.writeU8(a, 1),
    () => vm.protect(a, 1, "r"),
    () => vm.protect(a, 1, "none"),
    () => vm.readU8(a + 4096),
    () => (vm.protect(a, 1, "rw"), vm.readU8(a)),
  ].map((act) => (act(), raw()));
  assert.deepEqual(seen, [0, 0x2005, 0x200d, 0x200f, 0x200e, 0x10, 0x2005]);
});

Deno.test("frames and swap can be filled to the last page, and not past it", () => {
  const vm = new Machine({ pageSize: 16, addressBits: 12, frames: 3, swap: 5 * 16 });
  const a = vm.malloc(8 * 16);
  assert.throws(() => vm.malloc(1), /out of frames and swap: 1 page needed.*0 more pages/);
  assert.throws(() => vm.map(0x800), { kind: "out-of-memory" });
  for (let round = 0; round < 200; round++) {
    const page = round * 5 % 8;
    assert.equal(vm.readI32(a + 16 * page), Math.max(round - 8, 0));
    vm.readI32(a + 16 * (round % 7));
    vm.writeI32(a + 16 * page, round);
    vm.check();
  }
});

Deno.test("when the RAM is all data, pages leave to make room for tables", () => {
  const vm = new Machine({ paging: "demand", memory: 8 * 4096 });
  const a = vm.malloc(20 * 4096);
  vm.fill(a, Uint8Array.of(7), 20 * 4096);
  assert.equal(vm.usage().freeFrames, 0);
  vm.malloc(20 * 2 ** 20);
  assert.partialDeepStrictEqual(vm.usage(), { dataFrames: 1, tableFrames: 7 });
  const before = vm.faultStats();
  assert.throws(() => vm.malloc(4 * 2 ** 20), /no frame for data/);
  assert.deepEqual(vm.faultStats(), before);
  assert.ok(vm.inspect.bytes(a, 20 * 4096).every((byte) => byte === 7));
  vm.check();
});

Deno.test("map loads its page at once, to a chosen frame too", () => {
  const vm = new Machine({ frames: 1 });
  vm.writeI32(vm.malloc(1), 7);
  assert.equal(vm.map(0x9000, 0x8000), 0x8000);
  vm.writeI32(0x9000, 8);
  assert.equal(vm.map(0xa000), 0x8000);
  assert.partialDeepStrictEqual(vm.faultStats(), { faults: 1, swapOuts: 2 });
  assert.deepEqual([vm.readI32(0x1000), vm.readI32(0x9000)], [7, 8]);
  assert.throws(() => vm.tlbPreload(0x1000), /no frame at present/);
  assert.throws(() => vm.map(0x1000), /already in use/);
  vm.check();
});

Deno.test("protection works on an eager machine, and a refusal changes nothing", () => {
  const vm = c.set_physical_mem();
  const a = vm.malloc(3 * 4096);
  vm.writeI32(a + 4096, 7);
  assert.equal(c.t_protect(a + 4096, 1, "r"), 0);
  assert.equal(vm.inspect.walk(a + 4096).steps[1].raw, 0x3003);
  const state =
    () => [vm.inspect.physicalBytes(0, 6 * 4096), vm.tlbStats(), vm.inspect.tlbEntries()];
  const before = state();
  for (
    const [call, expected] of [
      [() => vm.writeI32(a + 4096, 1), ProtectionFault],
      [() => vm.writeI32(a + 4094, -1), PageFault],
      [() => vm.fill(a, Uint8Array.of(1), 3 * 4096), {
        kind: "protection-fault",
        address: a + 4096,
      }],
      [() => vm.add(a + 4096, 0), /cannot write 0x2000: its page, 0x2000, is read-only/],
      [() => vm.matMult(a, a, 2, a + 4090), ProtectionFault],
      [() => vm.protect(a + 1, 1, "r"), /not page-aligned/],
      [() => vm.protect(a, 4 * 4096, "none"), /cannot protect: 0x4000 is not mapped/],
      [() => vm.protect(a, 1, "rx"), /rw, r, none/],
    ]
  ) {
    assert.throws(call, expected);
    assert.deepEqual(state(), before);
  }
  assert.equal(vm.readI32(a + 4096), 7);
  vm.free(a);
  vm.writeI32(vm.malloc(3 * 4096) + 4096, 1);
});

Deno.test("the holes of a protected page are used again once it is writable", () => {
  const vm = new Machine({ allocator: "packed" });
  vm.protect(vm.malloc(8), 1, "r");
  vm.free(vm.malloc(8), 8);
  vm.protect(0x1000, 1, "rw");
  assert.equal(vm.malloc(8), 0x1008);
});

Deno.test("paging options that cannot work are refused, with the reason", () => {
  for (
    const [options, message] of [
      [{ frames: 0 }, /frames must be a whole number from 1/],
      [{ frames: 7, memory: 8 * 4096 }, /more than the RAM has.*try 6/],
      [{ replace: "opt" }, /must know the future/],
      [{ replace: "clock-cold" }, /pagewalk trace/],
      [{ paging: "eager", frames: 2 }, /needs demand paging/],
      [{ swap: -1 }, /swap must be/],
    ]
  ) assert.throws(() => new Machine(options), { kind: "config", message });
  assert.equal(new Machine(new Machine({ frames: 2 }).config).config.paging, "demand");
});

Deno.test("explain tells a fault's story, however many pages the hand passes", async () => {
  const shell = new Shell({ frames: 50 });
  await shell.lines("let a = malloc 51*4K; fill $a u8 50*4K 1; explain on");
  const story = (await shell.lines("get $a+50*4K")).join("\n");
  assert.match(
    story,
    /fault: read[^]*46 more pages\n.*victim: page 0x1000 .*dirty\n.*slot 1\n.*\n.*retried/,
  );
  const { lines, objects } = await shell.run("frames; faults reset; expect $swapOuts == 0");
  assert.match(lines[2], /^hand → +0x2000 +0x3000 +0 +1$/);
  assert.equal(objects[0].pages.length, 50);
  assert.match((await shell.lines("reset --paging eager; frames")).at(-1), /every page at malloc/);
});

testIfPermitted("threads that only hit keep LRU's order whole", async () => {
  const vm = new Machine({ frames: 8, replace: "lru" });
  const job = `data:text/javascript,export default ({ vm, tid, data, barrier }) => {
    barrier();
    for (let i = 0; i < 3e5; i++) vm.readU8(data + 4096 * ((i + tid) & 7));
  }`;
  await runThreads(vm, job, { threads: 3, data: vm.malloc(8 * 4096) });
  vm.check();
  assert.equal(vm.faultStats().faults, 8);
});

Deno.test("an eviction, or a protect, reaches another thread's TLB", () => {
  const vm = new Machine({ frames: 1, replace: "fifo" });
  const [ticket] = vm.share(1).tickets;
  const thread = new Machine(ticket.config, ticket);
  const a = vm.malloc(8192);
  thread.writeI32(a, 1);
  vm.writeI32(a + 4096, 2);
  assert.equal(thread.readI32(a), 1);
  thread.writeI32(a, 3);
  vm.protect(a, 1, "r");
  assert.throws(() => thread.writeI32(a, 4), ProtectionFault);
});

Deno.test("a page that map puts in a victim's frame is all zeros", () => {
  const vm = new Machine({ frames: 1 });
  vm.writeI32(vm.malloc(1), 7);
  vm.map(0x9000);
  assert.equal(vm.readI32(0x9000), 0);
});

Deno.test("malloc counts the fault of a shared page that it must clear", () => {
  const vm = new Machine({ paging: "demand", allocator: "packed" });
  vm.writeI32(vm.malloc(8) + 8, 7);
  vm.fork();
  assert.equal(vm.readI32(vm.malloc(8)), 0);
  assert.partialDeepStrictEqual(vm.faultStats(), { faults: 2, cowFaults: 1, cowCopies: 1 });
});

Deno.test("whereabouts counts the pages that a range touches, across tables and holes", () => {
  const vm = new Machine({ paging: "demand" });
  const a = vm.malloc(2000 * 4096);
  vm.free(a + 1030 * 4096, 4096);
  vm.writeU8(a + 1020 * 4096, 1);
  const counts = { ram: 1, swap: 0, nowhere: 19, shared: 0 };
  assert.deepEqual(vm.inspect.whereabouts(a + 1020 * 4096 + 8, 20 * 4096), counts);
});
