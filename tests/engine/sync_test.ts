// @ts-nocheck: tests need no types
/** The locking protocol, step by step. A machine that joins by ticket stands for a thread. */

import assert from "node:assert/strict";
import { Gate } from "../../src/engine/sync/gate.ts";
import { Mutex } from "../../src/engine/sync/mutex.ts";
import { Machine, runThreads } from "../../src/mod.ts";
import { overflowIn, stalling } from "../support/jobs.ts";
import { testIfPermitted } from "../support/permissions.ts";

const JOBS = new URL("../support/jobs.ts", import.meta.url);
const signals = (length = 1) => new Int32Array(new SharedArrayBuffer(4 * length));
const TYPES = ["I8", "U8", "I16", "U16", "I32", "U32", "I64", "U64", "F32", "F64"];
const oneOf = (type) => /[IU]64/.test(type) ? 1n : 1;

function withThread(options = {}) {
  const vm = new Machine(options);
  const { tickets: [ticket], stop } = vm.share(1);
  return { vm, thread: new Machine(ticket.config, ticket), buffers: ticket.buffers, stop };
}

/** Runs `action` while a method does what `instead` does. */
function replacing(object, name, instead, action) {
  const method = object[name];
  object[name] = instead;
  try {
    action();
  } finally {
    object[name] = method;
  }
}

function overflow() {
  throw new RangeError("Maximum call stack size exceeded");
}

Deno.test("while threads run, every access of the main thread passes its gate", () => {
  const { vm, buffers } = withThread();
  const a = vm.malloc(8);
  vm.writeI32(a, 1);
  // Another lease in the main thread's gate turns away whoever tries it.
  new Int32Array(buffers.gates)[0] += 4;
  const bytes = new Uint8Array(8);
  for (
    const access of [
      () => vm.readI32(a),
      () => vm.writeF64(a, 1),
      () => vm.read(a, bytes),
      () => vm.fill(a, bytes, 1),
      () => vm.add(a, 1),
      () => vm.translate(a),
    ]
  ) assert.throws(access, { kind: "stopped" }, String(access));
  for (const type of TYPES) {
    assert.throws(() => vm[`read${type}`](a), { kind: "stopped" }, type);
    assert.throws(() => vm[`write${type}`](a, oneOf(type)), { kind: "stopped" }, type);
  }
});

Deno.test("a thread's numbers are checked and stored as the main thread's are", () => {
  const { vm, thread } = withThread();
  const a = vm.malloc(8);
  for (const type of TYPES) {
    thread[`write${type}`](a, oneOf(type));
    assert.throws(() => thread[`write${type}`](a, "2"), /does not fit/, type);
    assert.equal(vm[`read${type}`](a), oneOf(type), type);
  }
  assert.throws(() => thread.writeF32(a, 1e39), /does not fit in f32/);
  for (const value of [-Infinity, NaN]) {
    thread.writeF32(a, value);
    assert.equal(vm.readF32(a), value);
  }
});

Deno.test("a fault that another thread handles first is counted once", () => {
  const { vm, thread, buffers } = withThread({ frames: 2 });
  const a = vm.malloc(8);
  // The thread takes its turn after the main thread has faulted, as that asks for the lock.
  const { load } = Atomics;
  Atomics.load = (word, index) => {
    if (word.buffer === buffers["kernel lock"]) Atomics.load = load, thread.writeI32(a, 7);
    return load(word, index);
  };
  try {
    assert.equal(vm.readI32(a), 7);
  } finally {
    Atomics.load = load;
  }
  const { misses, compulsory } = vm.tlbStats();
  assert.deepEqual([vm.faultStats().faults, misses, compulsory], [1, 2, 1]);
  vm.check();
});

Deno.test("tlbFlush and tlbReset reach every thread's TLB, from any thread", () => {
  for (const caller of ["vm", "thread"]) {
    const machines = withThread();
    const { vm, thread } = machines;
    thread.readI32(vm.malloc(1));
    machines[caller].tlbReset();
    assert.deepEqual(vm.inspect.tlbShares().map(({ lookups }) => lookups), [0, 0]);
    assert.equal(vm.inspect.tlbEntries(0).length, 1);
    machines[caller].tlbFlush();
    assert.deepEqual([vm.inspect.tlbEntries("main"), vm.inspect.tlbEntries(0)], [[], []]);
  }
});

Deno.test("a shootdown covers every page of a large free", () => {
  const { vm, thread } = withThread({ tlbEntries: 8192, pageSize: 64 });
  const a = vm.malloc(5000 * 64);
  thread.read(a, new Uint8Array(5000 * 64));
  vm.free(a);
  for (const page of [0, 63, 64, 4096, 4999]) {
    assert.throws(() => thread.readU8(a + 64 * page), { kind: "page-fault" });
  }
  vm.check();
});

Deno.test("a thread that is stopped before matmul's last write writes nothing", () => {
  const { vm, thread, stop } = withThread();
  const a = vm.malloc(16);
  vm.fill(a, Int32Array.of(3), 4);
  const rows = thread.matMultRows(a, a, 2, a);
  rows.next();
  rows.next();
  stop();
  assert.throws(() => rows.next(), { kind: "stopped" });
  assert.equal(vm.readI32(a), 3);
});

testIfPermitted("free waits for an access of the main thread, over all its pages", async () => {
  const vm = new Machine();
  // A hole makes the frames lie apart, so the write stalls before it has looked up its last page.
  const [hole] = [vm.malloc(1), vm.malloc(1)];
  vm.free(hole);
  const [page, signal] = [vm.malloc(3 * 4096), signals()];
  let failure;
  const onMessage = () => {
    try {
      vm.write(page, stalling(3 * 4096, signal));
    } catch (error) {
      failure = error;
    }
  };
  const data = { job: "freeLastPage", page: page + 2 * 4096, signal };
  const [owner] = await runThreads(vm, JOBS, { threads: 1, data, onMessage });
  assert.deepEqual([failure, vm.readI32(owner), vm.readI32(page + 4096)], [undefined, 0, -1]);
});

testIfPermitted("ending a run wakes every thread that waits for the lock", async () => {
  const { vm, buffers, stop: unshare } = withThread();
  unshare();
  const [lock, counts] = [new Int32Array(buffers["kernel lock"]), signals(2)];
  const stop = new AbortController();
  const data = { job: "waitForLock", lock, counts };
  const run = runThreads(vm, JOBS, { threads: 4, data, signal: stop.signal });
  while (Atomics.load(counts, 0) < 4) await new Promise((resolve) => setTimeout(resolve, 10));
  await new Promise((resolve) => setTimeout(resolve, 100));
  // The lock becomes free without a wake-up, as when its one wake-up goes to a stopped thread.
  Atomics.add(lock, 0, 1);
  stop.abort(new Error("enough"));
  await assert.rejects(run, /enough/);
  assert.equal(Atomics.load(counts, 1), 4);
});

Deno.test("after a stack overflow in any call, a machine is consistent or says that it is not", () => {
  const outcomes = new Set();
  for (
    const options of [{}, { allocator: "packed", tlbWays: 4 }, { tlbEntries: 16, tlbWays: 16 }]
  ) {
    for (const shared of [false, true]) {
      for (const call of ["malloc", "free", "access"]) {
        const { vm, stop } = withThread({ ...options, addressBits: 48 });
        if (!shared) stop();
        outcomes.add(overflowIn(vm, call));
        if (shared) stop();
      }
    }
  }
  assert.deepEqual([...outcomes].sort(), ["broken", "sound"]);
});

Deno.test("an access with no stack left to call `leave` still leaves its gate", () => {
  const { vm, stop } = withThread();
  const a = vm.malloc(8);
  stop();
  // The second thread on a core has a lease that is not 0.
  const [ticket] = vm.share(1).tickets;
  const thread = new Machine(ticket.config, ticket);
  const gate = new Int32Array(ticket.buffers.gates, 128, 1);
  replacing(Gate.prototype, "leave", overflow, () => {
    for (const access of [() => thread.readI32(a), () => thread.writeI32(a, 1)]) {
      assert.throws(access, RangeError);
      assert.equal(gate[0], 4, String(access));
    }
    thread.write(a, Uint8Array.of(7));
    assert.equal(gate[0], 4);
  });
  assert.equal(thread.readU8(a), 7);
});

Deno.test("a halt closes a gate again, if its owner opened it by leaving with a plain store", () => {
  const gate = new Gate(signals());
  gate.enter(0);
  gate.close();
  replacing(Atomics, "wait", (word) => word[0] = 0, () => gate.awaitEmpty());
  assert.equal(gate.tryEnter(0), false);
});

Deno.test("a stack overflow in a halt, or in leaving a mutex, leaves nothing locked", () => {
  const { vm, buffers } = withThread();
  replacing(Gate.prototype, "awaitEmpty", overflow, () => {
    assert.throws(() => vm.tlbFlush(), RangeError);
  });
  assert.equal(new Int32Array(buffers["kernel lock"])[0] % 2, 0);
  assert.deepEqual(new Set(new Int32Array(buffers.gates)), new Set([0]));

  const word = signals();
  replacing(Atomics, "exchange", overflow, () => {
    assert.throws(() => new Mutex(word).hold(() => {}), RangeError);
  });
  assert.equal(word[0], 0);
});

testIfPermitted("a stack overflow in a job holds up no other thread", async () => {
  for (const call of ["malloc", "access"]) {
    const vm = new Machine();
    const [outcome] = await runThreads(vm, JOBS, { threads: 2, data: { job: "overflow", call } });
    if (outcome === "sound") vm.check();
    else assert.throws(() => vm.malloc(1), /inconsistent.*stack overflow/);
  }
});

Deno.test("a copy on write, and a second chance, reach another thread's TLB", () => {
  const { vm, stop } = withThread({ frames: 3 });
  stop();
  const a = vm.malloc(3 * 4096);
  vm.writeI32(a, 1);
  vm.fork();
  const [ticket] = vm.share(1).tickets;
  const thread = new Machine(ticket.config, ticket);
  thread.readI32(a);
  vm.writeI32(a, 2);
  assert.equal(thread.readI32(a), 2);
  // The hand clears every bit, and takes the child's page. The thread's next read must set one.
  vm.readI32(a + 4096);
  vm.readI32(a + 8192);
  assert.equal(vm.inspect.walk(a).page.accessed, false);
  thread.readI32(a);
  assert.equal(vm.inspect.walk(a).page.accessed, true);
});

Deno.test("a thread that is stopped in matmul leaves the gate of the next one alone", () => {
  const { vm, thread, buffers, stop } = withThread({ paging: "demand" });
  const a = vm.malloc(16);
  const gate = new Int32Array(buffers.gates, 128, 1);
  thread.watch(() => {
    thread.watch();
    stop();
    vm.share(1);
    gate[0] |= 1; // The next thread on that core is inside.
  });
  assert.throws(() => [...thread.matMultSteps(a, a, 2, a)], { kind: "stopped" });
  assert.equal(gate[0] & 1, 1);
});
