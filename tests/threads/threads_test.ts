// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { Machine, runThreads, ThreadError } from "../../src/mod.ts";
import { runInTurn } from "../support/in_turn.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { execute, ROOT } from "../support/shell.ts";

const JOBS = new URL("../support/jobs.ts", import.meta.url);
const run = (vm, threads, data, options = {}) =>
  runThreads(vm, JOBS, { threads, data, ...options });

const SHAPES = [
  { addressBits: 32, allocator: "paged" },
  { addressBits: 48, allocator: "packed", tlbEntries: 8, tlbWays: 2 },
];

testIfPermitted("each thread gets its number and the data, and results come in order", async () => {
  const results = await run(new Machine(), 3, { job: "identity", word: "hi" });
  assert.deepEqual(results, [0, 1, 2].map((tid) => ({ tid, threads: 3, word: "hi" })));
});

testIfPermitted(
  "fifty threads reuse a small memory without overlap or leak, and page through three frames",
  async () => {
    const small = SHAPES.map((shape) => new Machine({ ...shape, memory: 110 * 4096 }));
    const paged = [{ replace: "clock" }, { ...SHAPES[1], replace: "lru" }]
      .map((options) => new Machine({ ...options, pageSize: 1024, frames: 3 }));
    const [guarded] = paged.map((vm) => vm.malloc(1024));
    await runInTurn(50, [
      ...small.map((vm) => [vm, { job: "stamp", rounds: 150 }]),
      ...paged.map((vm) => [vm, { job: "stampPaged", guarded }]),
    ]);
    for (const vm of small) {
      vm.check();
      assert.equal(vm.usage().freeFrames, 109);
      assert.ok(vm.tlbStats().lookups > 50 * 150);
    }
    for (const vm of paged) {
      vm.check();
      vm.free(guarded);
      assert.deepEqual([vm.usage().dataFrames, vm.inspect.swap().used], [0, 0]);
      assert.ok(vm.faultStats().swapIns > 1000);
    }
  },
);

for (const shape of SHAPES) {
  const name = `${shape.addressBits} bits, ${shape.allocator}`;

  testIfPermitted(
    `an access that races with free completes or faults, and strays nowhere: ${name}`,
    async () => {
      // Large pages make an access long, so that a free often comes in the middle of one.
      const vm = new Machine({ ...shape, pageSize: 65_536, memory: 32 * 65_536 });
      const data = { job: "hammer", rounds: 200, page: 0x4000_0000, flag: vm.malloc(4) };
      const [, writer] = await run(vm, 3, data);
      assert.deepEqual(writer.sort(), [false, true]);
      vm.check();
    },
  );

  testIfPermitted(`free waits for an access that is under way: ${name}`, async () => {
    const vm = new Machine(shape);
    const signal = new Int32Array(new SharedArrayBuffer(4));
    const [seenByNewOwner] = await run(vm, 2, { job: "stall", page: vm.malloc(1), signal });
    assert.equal(seenByNewOwner, 0);
  });

  testIfPermitted(`after free returns, no thread hits a stale entry: ${name}`, async () => {
    assert.deepEqual(await run(new Machine(shape), 3, { job: "stale", page: 0x5000 }), [
      50,
      50,
      50,
    ]);
  });

  testIfPermitted(`a thread can free what another allocated: ${name}`, async () => {
    const vm = new Machine(shape);
    await run(vm, 3, { job: "freeNeighbours", table: vm.malloc(4096) });
    vm.check();
    assert.equal(vm.usage().dataFrames, 1);
  });
}

testIfPermitted("N threads × M accesses add N×M lookups, over runs that overlap", async () => {
  const vm = new Machine();
  const data = { job: "count", counter: vm.malloc(4), rounds: 20_000 };
  await Promise.all([run(vm, 2, data), run(vm, 2, data)]);
  await run(vm, 1, data);
  assert.deepEqual([vm.tlbStats().lookups, vm.tlbStats().misses], [1 + 5 * 20_000, 1 + 5]);
  assert.deepEqual(vm.inspect.tlbShares().map(({ lookups }) => lookups), [
    1,
    40_000,
    20_000,
    20_000,
    20_000,
  ]);
  assert.equal(vm.readI32(data.counter), 5 * 20_000);
});

testIfPermitted("the C-style functions work on the shared machine in a worker", async () => {
  const vm = new Machine();
  const shared = vm.malloc(12);
  vm.writeI32(shared, 40);
  assert.deepEqual(await run(vm, 2, { job: "cStyle", shared }), [0, 0]);
  assert.deepEqual([vm.readI32(shared + 4), vm.readI32(shared + 8)], [40, 41]);
});

testIfPermitted("128 threads fit at once and any number in turn; more are refused", async () => {
  const vm = new Machine();
  for (let round = 0; round < 3; round++) {
    const sharing = vm.share(128);
    await assert.rejects(run(vm, 1, {}), /at most 128 threads.*beside the 128/);
    const [worker] = sharing.tickets.map((ticket) => new Machine(ticket.config, ticket));
    const a = worker.malloc(1);
    assert.throws(() => worker.share(1), /cannot start threads/);
    sharing.stop();
    for (const call of ["readI32", "malloc", "free"]) {
      assert.throws(() => worker[call](a), { kind: "stopped" });
    }
  }
  await assert.rejects(run(vm, 129, {}), /at most 128 threads/);
  for (const bad of [0, 1.5, undefined]) {
    await assert.rejects(run(vm, bad, {}), /number of threads/);
  }
});

for (
  const [how, message] of Object.entries({
    fault: /^thread 1: page fault: 0x70000000/,
    throw: /^thread 1: out of ideas/,
    later: /^thread 1: .*JSON/,
    unpostable: /^thread 1: .*clone/,
    return: /^thread 1: returned while thread 0 waits at a barrier/,
    exit: /^thread 1: it called Deno.exit\(1\)/,
    close: /^thread 1: it called self.close\(\)/,
    abort: /enough/,
  })
) {
  testIfPermitted(`a run ends cleanly, with every thread stopped: ${how}`, async () => {
    const vm = new Machine();
    const beat = new Int32Array(new SharedArrayBuffer(4));
    const stop = new AbortController();
    const onMessage = () => how === "abort" && stop.abort(new Error("enough"));
    const data = { job: "fail", how: how === "abort" ? "wait" : how, beat };
    await assert.rejects(run(vm, 7, data, { signal: stop.signal, onMessage }), (error) => {
      assert.match(error.message, message);
      if (how !== "abort") assert.ok(error instanceof ThreadError && error.tid === 1);
      if (how === "fault") {
        assert.deepEqual([error.kind, error.address], ["page-fault", 0x7000_0000]);
      }
      return true;
    });
    vm.check();
    // The next run needs the lock. A thread that survived would beat at least every millisecond.
    await run(vm, 1, { job: "stamp", rounds: 1 });
    const beats = Atomics.load(beat, 0);
    await new Promise((resolve) => setTimeout(resolve, 60));
    assert.equal(Atomics.load(beat, 0), beats);
  });
}

testIfPermitted(
  "a job that cannot be loaded, or data that cannot be sent, names the thread",
  async () => {
    const vm = new Machine();
    const missing = new URL("./missing.ts", import.meta.url);
    await assert.rejects(
      runThreads(vm, missing, { threads: 2 }),
      /thread \d: failed to load .*missing/,
    );
    await assert.rejects(runThreads(vm, "data:text/javascript,", { threads: 1 }), /not a function/);
    await assert.rejects(runThreads(vm, "job.ts", { threads: 1 }), /must be a URL/);
    await assert.rejects(run(vm, 2, () => {}), /thread 0: its data cannot be copied/);
    vm.check();
  },
);

testIfPermitted(
  "a thread stuck in a loop of its own holds up neither the run nor the process",
  async () => {
    const program = `import { Machine, runThreads } from "${ROOT}src/mod.ts";
    await runThreads(new Machine(), "${JOBS}", { threads: 2, data: { job: "spin" } })
      .catch((error) => console.log(error.message));`;
    const { code, out } = await execute([Deno.execPath(), "eval", program]);
    assert.deepEqual([code, out], [0, "thread 1: out of ideas\n"]);
  },
);

testIfPermitted("sends that fail take no room from those that follow", async () => {
  let heard = 0;
  await run(new Machine(), 1, { job: "badSends" }, { onMessage: () => heard++ });
  assert.equal(heard, 5000);
});

Deno.test("runThreads names an argument that is missing, unknown or of the wrong type", async () => {
  const vm = new Machine();
  for (
    const [args, message] of [
      [[vm, JOBS], /options must be an object, such as \{ threads: 4 \}, but are undefined/],
      [[vm, JOBS, { threads: 1, onmessage() {} }], /no option onmessage/],
      [[vm, JOBS, { threads: "2" }], /the string "2"; pass 2/],
      [[vm, JOBS, { threads: 1, onMessage: 1 }], /must be a function/],
      [[vm, JOBS, { threads: 1, signal: new AbortController() }], /must be an AbortSignal/],
      [[vm, () => {}, { threads: 1 }], /must be a URL.*but is a function/],
      [[JOBS, { threads: 1 }], /must be a Machine/],
    ]
  ) await assert.rejects(runThreads(...args), { kind: "argument", message });
});

testIfPermitted(
  "an abort is heard in a backlog of messages, and the rest are dropped",
  async () => {
    const job = "data:text/javascript,export default ({ send, vm, data }) => " +
      "{ for (;;) { send(1); vm.add(data, 1) } }";
    const [vm, interrupt] = [new Machine(), new AbortController()];
    const sent = vm.malloc(4);
    const nap = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    let handled = 0;
    const onMessage = () => {
      if (handled++ > 0) return nap();
      while (vm.readI32(sent) < 200) nap();
      setTimeout(() => interrupt.abort());
    };
    const options = { threads: 1, data: sent, signal: interrupt.signal, onMessage };
    await assert.rejects(runThreads(vm, job, options), { name: "AbortError" });
    assert.ok(handled < 10, `${handled}`);
  },
);

testIfPermitted(
  "a thread's error keeps its inner errors, and the fields that can be copied",
  async () => {
    const failure = (body) =>
      runThreads(new Machine(), `data:text/javascript,export default ({ vm }) => { ${body} }`, {
        threads: 1,
      }).catch((error) => error);
    const { cause } = await failure(
      "try { vm.free(0) } catch (e) { e.retry = () => 1; e.tries = 2; e.cause = e; " +
        "throw Object.assign(new AggregateError([e], 'all'), { code: 7 }) }",
    );
    assert.ok(cause instanceof AggregateError);
    assert.deepEqual([cause.code, cause.errors[0].kind, cause.errors[0].tries], [
      7,
      "invalid-free",
      2,
    ]);
    const noted = await failure("try { vm.free(0) } catch (e) { e.retry = () => 1; throw e }");
    assert.equal(noted.kind, "invalid-free");
  },
);
