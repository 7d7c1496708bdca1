// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Machine, runThreads } from "../../src/mod.ts";
import { outcome } from "../support/outcome.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { PinnedModel } from "../support/pinned_model.ts";
import { Shell } from "../support/shell.ts";

const MIB = 2 ** 20;
/** Pages of 16 bytes, and large ones of 128. */
const TINY = { pageSize: 16, addressBits: 13, levels: [3, 3, 3], memory: 4096 };

const below = (limit) => fc.noBias(fc.nat(limit - 1));
const STEP = fc.record({
  action: fc.constantFrom(
    ..."malloc malloc malloc map alias alias free free freeRange protect".split(" "),
    ..."read read load load write write store fork switch switch kill".split(" "),
  ),
  kind: fc.constantFrom("small", "shared", "large"),
  a: below(1000),
  b: below(1000),
});

function stateOf(vm) {
  const { inspect } = vm;
  return [inspect.physicalBytes(0, vm.config.memory), inspect.tlbs(), vm.usage(), vm.faultStats()];
}

/** What the machine does in a step, and what the model does. */
function sidesOf({ action, kind, a, b }, vm, model) {
  const { pageSize } = vm.config;
  const size = kind === "large" ? model.largeSize : pageSize;
  const pages = [...model.pages.values()];
  const page = pages[a % pages.length] ?? { start: pageSize, size };
  const inside = page.start + b % page.size;
  const range = [page.size, page.size, 2 * page.size, pageSize, page.asked ?? 1][b % 5];
  const start = page.start + (a % 7 === 0 ? pageSize : 0);
  const pids = [...model.processes.keys()];
  const method = (verb) => kind === "small" ? verb : verb + kind[0].toUpperCase() + kind.slice(1);
  const same = (name, ...args) => [() => vm[name](...args), () => model[name](...args)];
  const data = Array.from({ length: 1 + a % 40 }, (_, i) => 1 + (b + i) % 200);
  switch (action) {
    case "malloc": {
      // The packed allocator would put a smaller allocation beside others.
      const bytes = kind === "small" ? size * (1 + b % 3) : 1 + b % (2 * size);
      return [() => vm[method("malloc")](bytes), () => model.malloc(kind, bytes)];
    }
    case "map":
      return [() => void vm[method("map")](a % 70 * size), () => model.map(kind, a % 70 * size)];
    case "alias": {
      if (page.kind !== "shared") return;
      const frame = vm.inspect.walk(page.start).physical;
      const va = b % 70 * pageSize;
      return [() => void vm.mapShared(va, frame), () => model.map("shared", va, page)];
    }
    case "free":
      return same("free", start);
    case "freeRange":
      return vm.config.allocator === "paged" ? same("free", start, range) : undefined;
    case "protect":
      return same("protect", start, range, ["r", "rw", "rw", "none"][a % 4]);
    case "read": {
      const bytes = new Uint8Array(data.length);
      return [() => (vm.read(inside, bytes), [...bytes]), () => model.access(inside, data.length)];
    }
    case "load":
      return [
        () => vm.readU16(inside),
        () => new Uint16Array(Uint8Array.from(model.access(inside, 2)).buffer)[0],
      ];
    case "write":
      return [
        () => vm.write(inside, Uint8Array.from(data)),
        () => void model.access(inside, data.length, data),
      ];
    case "store":
      return [() => vm.writeU8(inside, data[0]), () => void model.access(inside, 1, [data[0]])];
    case "fork":
      return pids.length < 4 ? same("fork") : undefined;
    case "switch":
      return same("switchTo", pids[a % pids.length]);
    case "kill":
      return pids[a % pids.length] === model.pid ? undefined : same("kill", pids[a % pids.length]);
  }
}

for (
  const [name, options, largeSize] of [
    ["eager", {}, 128],
    ["packed, tagged", { allocator: "packed", tlbSwitch: "tagged" }, 128],
    ["two levels, little memory", { levels: [6, 3], memory: 1536 }, 128],
    ["48 bits", { addressBits: 48, levels: [14, 14, 13, 3], memory: MIB / 2 }, 128],
    ["clock in 3 frames", { frames: 3 }, 128],
    ["lru, little memory", { paging: "demand", replace: "lru", memory: 1024, swap: 2048 }, 128],
    ["random, textbook", { paging: "demand", replace: "random", memory: 512, textbook: true }, 128],
  ]
) {
  Deno.test(`shared and large pages agree with the model: ${name}`, () => {
    const steps = fc.array(STEP, { minLength: 30, maxLength: 150, size: "max" });
    const property = fc.property(steps, (steps) => {
      const vm = new Machine({
        ...TINY,
        tlbEntries: 4,
        tlbWays: 2,
        largeTlbEntries: 2,
        ...options,
      });
      const model = new PinnedModel(vm.config, largeSize);
      for (const step of steps) {
        const [real, modelled] = sidesOf(step, vm, model) ?? [];
        const isPageZero = options.textbook && /map|alias/.test(step.action) &&
          [step.a % 70, step.b % 70].includes(0);
        if (real === undefined || isPageZero) continue;
        const before = stateOf(vm);
        const got = outcome(real);
        if (got.refused) assert.deepEqual(stateOf(vm), before, step.action);
        // The model has no frames, and so cannot run out of them.
        if (got.refused !== "out-of-memory") assert.deepEqual(got, outcome(modelled), step.action);
        vm.check();
        const { large } = vm.inspect.tlbCounts();
        assert.equal(vm.inspect.pinnedFrames(), model.pinnedFrames());
        if (vm.config.paging === "eager") {
          const { hits, misses, compulsory } = vm.tlbStats();
          assert.deepEqual([hits - large.hits, misses - large.misses], [
            model.small.hits,
            model.small.misses,
          ]);
          assert.equal(compulsory, model.compulsory);
        }
        assert.deepEqual([large.hits, large.misses], [model.large.hits, model.large.misses]);
      }
      for (const [pid, pages] of model.processes) {
        vm.switchTo(pid);
        for (const { start, size, bytes } of pages.values()) {
          assert.deepEqual(
            vm.inspect.bytes(start, size),
            Uint8Array.from({ length: size }, (_, i) => bytes.get(i) ?? 0),
          );
        }
        for (const { address } of vm.inspect.allocations()) vm.free(address);
      }
      assert.ok(vm.inspect.physicalBytes(0, vm.config.memory).every((byte) => byte === 0));
    });
    fc.assert(property, { seed: 40, numRuns: options.addressBits ? 3 : 40 });
  });
}

Deno.test("a large page has x86's size, and its walk ends a level early", () => {
  for (const [addressBits, size, steps] of [[32, 4 * MIB, 1], [48, 2 * MIB, 3]]) {
    using vm = new Machine({ addressBits });
    assert.equal(vm.mapLarge(8 * MIB, 16 * MIB), 16 * MIB);
    const walk = vm.inspect.walk(9 * MIB);
    assert.deepEqual([walk.pageSize, walk.steps.length, walk.physical], [size, steps, 17 * MIB]);
    assert.equal(vm.translate(9 * MIB + 5), 17 * MIB + 5);
    vm.fill(8 * MIB, Uint8Array.of(1), size);
    vm.matMult(8 * MIB + 4094, 9 * MIB, 2, 9 * MIB + 4096);
    assert.equal(vm.readI32(9 * MIB + 4096), Math.imul(2 * 0x01010101, 0x01010101));
    assert.deepEqual([vm.tlbStats().lookups, vm.tlbStats().misses], [3 + 20 + 1, 1]);
  }
});

Deno.test("a refusal names its cause", () => {
  const vm = new Machine({ memory: 8 * MIB });
  vm.map(0x1000, 5 * MIB);
  const shared = vm.mapShared(0x2000);
  for (
    const [call, cause] of [
      [() => vm.mallocLarge(1), /enough frames are free, but none lie together/],
      [() => vm.mallocLarge(8 * MIB), /2,048 frames needed/],
      [() => vm.mallocShared(2 ** 31), /frames needed/],
      [() => vm.mapLarge(MIB), /not aligned to a large page of 4 MiB/],
      [() => vm.mapLarge(4 * MIB, 4 * MIB), /0x500000 is in use for data/],
      [() => vm.mapShared(0x3000, 5 * MIB), /in use for data/],
      [() => vm.mapShared(0x3000, 0), /in use for a page table/],
      [() => vm.map(0x3000, shared), /a shared page; map it as shared too/],
      [() => vm.reserve(0x3000), /needs demand paging/],
      [() => new Machine({ levels: 1 }).mallocLarge(1), /one level has no large pages/],
      [() => new Machine({ addressBits: 48, levels: [17, 19] }).mallocLarge(1), /limit is 1 GiB/],
    ]
  ) assert.throws(call, cause);
});

Deno.test("a frame has at most 1,024 mappings, also by way of a fork", () => {
  const vm = new Machine();
  const frame = vm.mapShared(0x1000);
  for (let page = 2; page <= 512; page++) vm.mapShared(page * 4096, frame);
  vm.fork();
  assert.throws(() => vm.mapShared(MIB * 64, frame), /limit of 1,024 mappings/);
  assert.throws(() => vm.fork(), /limit of 1,024 mappings/);
  assert.equal(vm.inspect.walk(0x1000).aliases.length, 1023);
  vm.check();
});

Deno.test("pinned pages evict others to make room, and do not count towards --frames", () => {
  const vm = new Machine({ ...TINY, memory: 384, paging: "demand", replace: "fifo" });
  const a = vm.malloc(16 * 20);
  vm.fill(a, Uint8Array.of(7), 16 * 20);
  const before = vm.faultStats().evictions;
  vm.mallocLarge(1);
  assert.ok(vm.faultStats().evictions >= before + 8);
  assert.ok(vm.inspect.bytes(a, 16 * 20).every((byte) => byte === 7));
  const limited = new Machine({ frames: 1 });
  const [small, shared] = [limited.malloc(1), limited.mallocShared(8192)];
  for (const va of [small, shared, shared + 4096, small]) limited.writeU8(va, 1);
  assert.deepEqual([limited.faultStats().faults, limited.usage().dataFrames], [1, 3]);
});

Deno.test("reserve takes chosen pages, and each faults at its first touch", () => {
  const vm = new Machine({
    paging: "demand",
    addressBits: 6,
    pageSize: 16,
    levels: 1,
    memory: 64,
    textbook: true,
  });
  assert.equal(vm.reserve(0, 17), 2);
  assert.throws(() => vm.reserve(16), /0x10 is already in use/);
  assert.throws(() => vm.reserve(48, 17), /outside the 6-bit/);
  assert.deepEqual([vm.translate(20), vm.faultStats().faults, vm.free(0)], [4, 1, 2]);
});

Deno.test("the pictures show shared and large pages", async () => {
  const shell = new Shell({ frames: 2 });
  await shell.lines(
    "let s = malloc 1 shared; let l = malloc 1 large; map 1G 0x2000 shared; fork; get $l",
  );
  for (
    const [command, shown] of Object.entries({
      "walk $s": /also 0x40000000 in process 1, 0x1000 in process 2, 0x40000000 in process 2/,
      "walk $l+5": /ends a level early.* 4 MiB.*physical address 0x400005/,
      "table":
        /0x1000-0x1fff → 0x2000, 1 page, shared \(4 addresses\).*\[1\] 0x400000-0x7fffff .*large.*\[256\]/,
      "tlb": /for large pages of 4 MiB: 1 of 32/,
      "tlb stats": /for large pages: 2 lookups, 2 misses/,
      "mem": /in shared pages +1 .*in large pages +2,048 .*LLL/,
      "frames": /take 2,049 more frames/,
      "ps": /large +1 +3 +2 +0 +1 /,
      "explain on; free $l": /unmapped large page 0x400000.*dropped large page/,
    })
  ) assert.match((await shell.lines(command)).join(" "), shown);
});

testIfPermitted(
  "a shootdown is counted and explained, but not for a thread that has ended",
  async () => {
    const shell = new Shell();
    await shell.lines("let a = malloc 8K; let l = malloc 1 large; tlb reset; explain on");
    const block =
      "if $tid > 0 { get $a; get $l }; barrier; if $tid == 0 { free $a; protect $l 4M r }; barrier";
    const lines = (await shell.lines(`threads 3 { ${block} }`)).join("\n");
    // The main thread has three entries from its mallocs, and two threads have two each.
    assert.deepEqual(await shell.lines("echo $shootdowns"), ["7"]);
    assert.match(lines, /thread 0 dropped 3 entries from the TLB of the main thread/);
    assert.match(lines, /thread 0 dropped 2 entries from the TLB of thread 2/);
    await shell.lines(
      "explain off; let a = malloc 1; threads 1 { get $a }; tlb reset; free $a; malloc 1 shared; tlb flush",
    );
    const { objects: [left, stats], lines: said } = await shell.run("tlb 0; tlb stats");
    assert.deepEqual([left.entries.map(({ page }) => page), stats.shootdowns], [[0x1000], 0]);
    assert.match(said[1], /left it when it ended/);
  },
);

testIfPermitted(
  "a thread that has returned gets no shootdown, and its timers still see the truth",
  async () => {
    const vm = new Machine();
    const [a, flag] = [vm.malloc(1), vm.malloc(8)];
    vm.tlbFlush();
    const job = `export default ({ vm, tid, data: [a, flag] }) => {
    if (tid === 0) {
      while (vm.add(flag, 0) === 0);
      vm.free(a);
      vm.add(flag, 1);
      while (vm.add(flag, 0) === 2);
      return vm.add(flag, 0);
    }
    vm.readI32(a);
    setTimeout(() => {
      vm.add(flag, 1);
      while (vm.add(flag, 0) === 1);
      try { vm.readI32(a); vm.add(flag, 100); } catch { vm.add(flag, 1); }
    });
  }`;
    const url = `data:text/javascript,${encodeURIComponent(job)}`;
    assert.equal((await runThreads(vm, url, { threads: 2, data: [a, flag] }))[0], 3);
    assert.equal(vm.inspect.tlbCounts().shootdowns, 0);
  },
);

testIfPermitted(
  "threads in several processes race on shared and large pages, and lose nothing",
  async () => {
    const vm = new Machine({ ...TINY, frames: 3, tlbSwitch: "tagged", memory: 8192 });
    const counter = vm.mallocShared(4);
    const data = { counter, pids: [1, vm.fork()], frame: vm.translate(counter) };
    const job = `export default ({ vm, tid, data: { counter, pids, frame } }) => {
    vm.switchTo(pids[tid & 1]);
    const alias = 4096 + 16 * tid;
    for (let i = 0; i < 400; i++) {
      const [large, small] = [vm.mallocLarge(1), vm.malloc(40)];
      if (vm.readI32(large + 100) !== 0) throw new Error("a large page was not cleared");
      vm.fill(large, Uint8Array.of(tid + 1), 128);
      vm.fill(small, Uint8Array.of(tid + 1), 40);
      vm.mapShared(alias, frame);
      vm.add(alias, 1);
      vm.add(counter, 1);
      if (vm.readU8(large + 127) + vm.readU8(small) !== 2 * tid + 2) throw new Error("a write was lost");
      for (const va of [large, small, alias]) vm.free(va);
    }
  }`;
    await runThreads(vm, `data:text/javascript,${encodeURIComponent(job)}`, { threads: 4, data });
    assert.equal(vm.readI32(counter), 4 * 400 * 2);
    vm.check();
  },
);
