// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Machine, runThreads } from "../../src/mod.ts";
import { span } from "../support/model.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { Shell } from "../support/shell.ts";
import { replay } from "../support/traces.ts";

Deno.test("fork counts the faults and copies that Linux counts", () => {
  for (const paging of ["demand", "eager"]) {
    const vm = new Machine({ paging });
    const pages = span(0, 40).map((i) => 0x1000 + 4096 * i);
    const counts = (work) => {
      vm.faultReset();
      work();
      return [vm.faultStats().faults, vm.faultStats().cowCopies];
    };
    vm.malloc(40 * 4096);
    assert.deepEqual(counts(() => pages.forEach((va) => vm.writeI32(va, 1))), [
      paging === "demand" ? 40 : 0,
      0,
    ]);
    vm.switchTo(vm.fork());
    assert.deepEqual(counts(() => pages.forEach((va) => vm.readI32(va))), [0, 0]);
    assert.deepEqual(counts(() => pages.slice(0, 7).forEach((va) => vm.writeI32(va, 2))), [7, 7]);
    assert.deepEqual(vm.inspect.processes(), [
      { pid: 1, parent: 0, resident: 40, shared: 33, swapped: 0 },
      { pid: 2, parent: 1, resident: 40, shared: 33, swapped: 0 },
    ]);
    vm.switchTo(1);
    vm.kill(2);
    assert.deepEqual(counts(() => pages.forEach((va) => vm.add(va, 1))), [40, 0]);
    assert.equal(vm.readI32(0x1000), 2);
  }
});

const PAGE = 32;
const below = (limit) => fc.noBias(fc.nat(limit - 1));
const step = fc.tuple(
  fc.constantFrom(
    ..."malloc malloc free fork switch switch kill write write store read read protect square"
      .split(" "),
  ),
  below(100),
  below(3 * PAGE),
);

/** `processes` has, for each pid, its allocations as bytes by address, and its closed pages. */
function take(vm, processes, [action, pick, size]) {
  const { memory, closed } = processes.get(vm.pid);
  const one = (things) => [...things][pick % things.size];
  const other = one(new Set(processes.keys()));
  const [address, bytes] = one(memory) ?? [];
  const at = size % bytes?.length;
  const pagesOf = (va, length) => new Set(span(va, length).map((byte) => Math.floor(byte / PAGE)));
  const allowed = (from, length, writes, act) => {
    const isClosed = [...pagesOf(address + from, length)].some((page) =>
      closed.get(page) === "none" || (writes && closed.has(page))
    );
    if (isClosed) assert.throws(act, { kind: "protection-fault" });
    else act();
  };
  if (action === "malloc") memory.set(vm.malloc(size + 1), new Uint8Array(size + 1));
  else if (action === "fork") processes.set(vm.fork(), structuredClone(processes.get(vm.pid)));
  else if (action === "switch") vm.switchTo(other);
  else if (action === "kill") other === vm.pid || (vm.kill(other), processes.delete(other));
  else if (bytes === undefined) return;
  else if (action === "free") {
    if (vm.free(address) > 0) pagesOf(address, bytes.length).forEach((page) => closed.delete(page));
    memory.delete(address);
  } else if (action === "protect") {
    const [page, rights] = [Math.floor((address + at) / PAGE), ["rw", "rw", "r", "none"][size % 4]];
    vm.protect(page * PAGE, 1, rights);
    rights === "rw" ? closed.delete(page) : closed.set(page, rights);
  } else if (action === "write") {
    allowed(
      at,
      bytes.length - at,
      true,
      () => (vm.fill(address + at, Uint8Array.of(pick), bytes.length - at), bytes.fill(pick, at)),
    );
  } else if (action === "store") {
    allowed(at, 1, true, () => (vm.writeU8(address + at, pick), bytes[at] = pick));
  } else if (action === "read") {
    allowed(at, 1, false, () => assert.equal(vm.readU8(address + at), bytes[at]));
  } else if (bytes.length >= 4) {
    const word = new Int32Array(bytes.buffer, 0, 1);
    allowed(
      0,
      4,
      true,
      () => (vm.matMult(address, address, 1, address), word[0] = Math.imul(word[0], word[0])),
    );
  }
}

for (const allocator of ["paged", "packed"]) {
  for (
    const [name, options] of Object.entries({
      "eager": { memory: 400 * PAGE },
      "eager, out of frames": { memory: 24 * PAGE },
      "one frame": { frames: 1 },
      "three frames, lru": { frames: 3, replace: "lru", addressBits: 40, levels: 5 },
      "a full disk": { frames: 4, swap: 12 * PAGE, replace: "random" },
      "tables against data": { paging: "demand", memory: 24 * PAGE, swap: 20 * PAGE },
      "textbook": { frames: 2, textbook: true, memory: 4 * PAGE },
    })
  ) {
    Deno.test(`each process keeps its own bytes: ${allocator}, ${name}`, async () => {
      const property = fc.property(
        fc.constantFrom("flush", "tagged"),
        fc.constantFrom([4, 1], [6, 2], [16, 16]),
        fc.array(step, { minLength: 30, maxLength: 150, size: "max" }),
        (tlbSwitch, [tlbEntries, tlbWays], steps) => {
          const shape = { pageSize: PAGE, addressBits: 13, memory: 2 ** 17, tlbEntries, tlbWays };
          using vm = new Machine({ ...shape, allocator, tlbSwitch, ...options });
          const empty = vm.usage();
          const processes = new Map([[1, { memory: new Map(), closed: new Map() }]]);
          for (const one of steps) {
            const before = [vm.usage(), vm.inspect.processes().length];
            try {
              take(vm, processes, one);
            } catch (error) {
              if (!error.kind?.startsWith("out-of")) throw error;
              if (vm.config.paging === "eager") {
                assert.deepEqual([vm.usage(), processes.size], before);
              }
            }
            vm.check();
          }
          for (const [pid, { memory }] of processes) {
            vm.switchTo(pid);
            for (const [address, bytes] of memory) {
              assert.deepEqual(vm.inspect.bytes(address, bytes.length), bytes);
            }
          }
          for (const pid of processes.keys()) if (pid !== vm.pid) vm.kill(pid);
          for (const address of processes.get(vm.pid).memory.keys()) vm.free(address);
          vm.check();
          assert.deepEqual([vm.usage(), vm.inspect.swap().used], [empty, 0]);
        },
      );
      await fc.assert(property, { seed: 15, numRuns: options.addressBits ? 10 : 40 });
    });
  }
}

Deno.test("a shared page that is loaded for a write gets its second chance, like any other", () => {
  const vm = new Machine({ frames: 2, replace: "clock" });
  const a = vm.malloc(3 * 4096);
  vm.fill(a, Uint8Array.of(1), 3 * 4096);
  vm.fork();
  const victims = [];
  vm.watch(({ kind, page }) => kind === "victim" && victims.push(page));
  vm.writeU8(a, 5);
  // The second page makes room for the first, and the third for its copy.
  assert.deepEqual(victims, [a + 4096, a + 2 * 4096]);
  assert.partialDeepStrictEqual(vm.faultStats(), { swapIns: 1, cowFaults: 1, cowCopies: 1 });
  vm.check();
});

Deno.test("a fork or a copy that runs out of frames changes nothing", () => {
  const vm = new Machine({ memory: 8 * 4096 });
  const a = vm.malloc(3 * 4096);
  vm.fork();
  const state = () => [
    vm.inspect.physicalBytes(0, 8 * 4096),
    vm.tlbStats(),
    vm.faultStats(),
    vm.inspect.processes(),
  ];
  const before = state();
  assert.throws(() => vm.fork(), /tables need 2 frames, and 1/);
  assert.throws(() => vm.writeI32(a + 4094, -1), /must copy 2 shared pages, with 1 frame free/);
  assert.deepEqual(state(), before);
  vm.writeI32(a, 1);
  assert.throws(() => new Machine({ frames: 1, swap: 0 }).malloc(4097), { kind: "out-of-memory" });
});

Deno.test("bad pids, a 65th process, and a fork among threads are refused", () => {
  const vm = new Machine();
  assert.throws(() => vm.switchTo(2), /no process 2, only 1/);
  assert.throws(() => vm.kill(1), /current one/);
  assert.throws(() => vm.kill(0), /at least 1/);
  for (let i = 1; i < 64; i++) vm.fork();
  assert.throws(() => vm.fork(), /at most 64/);
  vm.kill(7);
  const { stop } = vm.share(1);
  assert.throws(() => vm.fork(), /while threads are running/);
  assert.throws(() => vm.kill(2), /while threads are running/);
  stop();
  assert.equal(vm.fork(), 65);
});

Deno.test("a switch empties the TLB unless it is tagged, live and on a trace", async () => {
  const turns = [1, 2, 2, 1, 2];
  for (const [tlbSwitch, misses] of [["flush", 4], ["tagged", 2]]) {
    const vm = new Machine({ tlbSwitch, tlbWays: 2, addressBits: 48 });
    const a = vm.malloc(1);
    vm.fork();
    vm.tlbReset();
    for (const pid of turns) vm.switchTo(pid), vm.readU8(a + 1);
    assert.equal(vm.tlbStats().misses, misses);
    assert.deepEqual(vm.inspect.tlbEntries().map(({ set, pid }) => [set, pid]).at(-1), [1, 2]);
    // The tag of another process is no way into it.
    assert.throws(() => vm.readU8(a - 2 ** 48), { kind: "argument" });
    vm.switchTo(1);
    assert.throws(() => vm.readU8(a + 2 ** 48), { kind: "page-fault" });

    const text = turns.map((pid) => `${pid} 0x1001\n`).join("");
    const { results } = await replay(text, {
      columns: ["pid", "address"],
      machines: [{ tlbSwitch, tlbWays: 2 }],
    });
    assert.partialDeepStrictEqual(results, [{ misses, switches: 3, tlbSwitch }]);
  }
});

Deno.test("check notices a wrong count of references, and a shared page that is writable", () => {
  for (
    const [name, View, index, value] of [["frame references", Uint8Array, 2, 1], [
      "RAM",
      Int32Array,
      0x1004 / 4,
      0x2001,
    ]]
  ) {
    const vm = new Machine();
    vm.malloc(1);
    vm.fork();
    const { tickets: [{ buffers }], stop } = vm.share(1);
    stop();
    new View(buffers[name])[index] = value;
    assert.throws(() => vm.check(), { kind: "inconsistent" }, name);
  }
});

Deno.test("the shell shows what is shared, and tells of a copy", async () => {
  const shell = new Shell();
  const text = async (script) => (await shell.lines(script)).join("\n");
  assert.match(
    await text("let a = malloc 8K; let child = fork; walk $a"),
    /\$child = 2 [^]*shared by 2, copy-on-write/,
  );
  assert.match(
    await text("switch $child; explain on; put $a 1"),
    /since a fork\n.*copied it to frame 0x6000/,
  );
  assert.match(await text("mem"), /process 2 .* shared\n0x1000-0x2fff .* 1$/);
  assert.match(await text("switch 1; put $a 1; expect $pid == 1"), /with no copy/);
  assert.equal(await text("let pid = 9; echo $pid"), "$pid = 9\n9");
});

for (const options of [{}, { frames: 2, tlbSwitch: "tagged", allocator: "packed" }]) {
  testIfPermitted(
    `workers in different processes never see each other's writes: ${Object.keys(options)}`,
    async () => {
      const vm = new Machine({ ...options, pageSize: 256 });
      const first = vm.malloc(200 * 256);
      vm.fill(first, Int32Array.of(-1), 200 * 64);
      const pids = [1, ...span(0, 5).map(() => vm.fork())];
      vm.switchTo(3);
      const job =
        `data:text/javascript,export default ({ vm, tid, data: { first, pids }, barrier }) => {
      const start = vm.pid;
      vm.switchTo(pids[tid]);
      vm.free(vm.malloc(8));
      let wrong = 0;
      for (let page = first; page < first + 200 * 256; page += 256) {
        barrier();
        if (vm.readI32(page) !== -1) wrong++;
        for (let i = 0; i < 20; i++) vm.writeI32(page, tid), wrong += vm.readI32(page) !== tid;
      }
      return [start, wrong];
    }`;
      const results = await runThreads(vm, job, { threads: 6, data: { first, pids } });
      assert.deepEqual(results, Array(6).fill([3, 0]));
      assert.equal(vm.faultStats().cowCopies, 5 * 200);
      vm.check();
    },
  );
}

Deno.test("a shared page that gives up its slot is dirty for each process that has it", () => {
  const vm = new Machine({ frames: 3, swap: 2 * 4096, replace: "fifo" });
  const shared = vm.malloc(1);
  vm.writeI32(shared, 7);
  vm.fork();
  const own = vm.malloc(3 * 4096);
  vm.fill(own, Uint8Array.of(1), 3 * 4096);
  // Three pages in turn go out and come back. Then the disk is full, and a fourth must go.
  for (const va of [shared, own, own + 4096]) vm.readU8(va);
  vm.switchTo(2);
  vm.kill(1);
  assert.partialDeepStrictEqual(vm.inspect.walk(shared).page, { swapSlot: null, dirty: true });
  vm.read(vm.malloc(3 * 4096), new Uint8Array(3 * 4096));
  assert.equal(vm.readI32(shared), 7);
});

Deno.test("a child in a dead process's place does not allocate over its parent's pages", () => {
  const vm = new Machine({ pageSize: 16, addressBits: 20 });
  vm.switchTo(vm.fork());
  vm.free(vm.malloc(16 * 5000));
  vm.nextFree(100);
  vm.switchTo(1);
  vm.kill(2);
  const end = vm.malloc(16 * 3000) + 16 * 3000;
  vm.switchTo(vm.fork());
  assert.equal(vm.malloc(16 * 100), end);
});
