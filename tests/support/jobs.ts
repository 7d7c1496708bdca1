// @ts-nocheck: tests need no types
/** The jobs of threads_test.ts, chosen by `data.job`. */

import { get_value, put_value, set_physical_mem, t_free, t_malloc } from "../../src/my_vm.ts";
import assert from "./job_assert.ts";

const STILL = new Int32Array(new SharedArrayBuffer(4));
/** A busy wait would keep a core from the thread that is waited for. */
const nap = (milliseconds) => Atomics.wait(STILL, 0, 0, milliseconds);

/** Reads into `bytes`, each of which must then be `value`. */
function assertAll(vm, va, bytes, value, message) {
  vm.read(va, bytes);
  assert.ok(bytes.every((byte) => byte === value), message);
}

/** Whether `access` completed. It may fault, but not fail in any other way. */
function completes(access) {
  try {
    access();
    return true;
  } catch (error) {
    if (error.kind !== "page-fault") throw error;
    return false;
  }
}

/** Bytes of 0xff that raise `signal` when they are first copied, and then wait for an answer. */
export function stalling(size, signal) {
  const bytes = new Uint8Array(size).fill(0xff);
  bytes.subarray = (...range) => {
    Atomics.compareExchange(signal, 0, 0, 1);
    Atomics.notify(signal, 0);
    Atomics.wait(signal, 0, 1, 300);
    return Uint8Array.prototype.subarray.apply(bytes, range);
  };
  return bytes;
}

/** Makes a call at every depth near the end of the stack. Returns what became of the machine. */
export function overflowIn(vm, call) {
  const pages = Array.from({ length: 600 }, () => vm.malloc(4096));
  let turn = 0;
  const calls = {
    malloc: () => vm.malloc(1 + turn++ % 2 * 9000),
    free: () => vm.free(pages[1 + turn++ % 599]),
    access: () => vm.writeI32(pages[turn++ % 600], vm.readI32(pages[turn * 7 % 600])),
  };
  let successes = 0;
  const dive = () => {
    try {
      dive();
    } catch {
      // The end of the stack.
    }
    if (successes === 20) return;
    try {
      calls[call]();
      successes++;
    } catch {
      // One level up there is a little more room.
    }
  };
  dive();
  try {
    vm.check();
    return "sound";
  } catch (error) {
    assert.match(error.message, /inconsistent.*stack overflow/);
    for (const later of ["readI32", "malloc", "free"]) {
      assert.throws(() => vm[later](pages[0]), { kind: "inconsistent" });
    }
    return "broken";
  }
}

const JOBS = {
  overflow({ vm, tid, data, barrier }) {
    const outcome = tid === 0 ? overflowIn(vm, data.call) : undefined;
    barrier();
    try {
      vm.tlbStats();
    } catch (error) {
      assert.equal(error.kind, "inconsistent");
    }
    barrier();
    return outcome;
  },

  sendEvents({ vm, send }) {
    vm.watch(send);
    for (;;) vm.free(vm.malloc(100 * 4096));
  },

  freeLastPage({ vm, data: { page, signal }, send }) {
    send("ready");
    Atomics.wait(signal, 0, 0);
    vm.free(page, 1);
    const owner = vm.malloc(1);
    Atomics.store(signal, 0, 2);
    Atomics.notify(signal, 0);
    return owner;
  },

  /** `counts` has the threads that are about to wait, and those that have stopped waiting. */
  waitForLock({ vm, tid, data: { lock, counts }, barrier }) {
    barrier();
    if (tid === 0) Atomics.add(lock, 0, 1);
    barrier();
    Atomics.add(counts, 0, 1);
    try {
      for (;;) vm.usage();
    } finally {
      Atomics.add(counts, 1, 1);
    }
  },

  badSends({ send }) {
    for (let i = 0; i < 300; i++) assert.throws(() => send(() => {}));
    for (let i = 0; i < 5000; i++) send(i);
  },

  identity: ({ tid, threads, data }) => ({ tid, threads, word: data.word }),

  stamp({ vm, tid, data, barrier }) {
    barrier();
    for (let round = 0; round < data.rounds; round++) {
      const size = 1 + (tid * 131 + round * 977) % (round % 2 ? 60 : 2 * vm.config.pageSize);
      const [va, bytes] = [vm.malloc(size), new Uint8Array(size)];
      assertAll(vm, va, bytes, 0, "new memory was not zero");
      vm.fill(va, Uint8Array.of(tid + 1), size);
      assertAll(vm, va, bytes, tid + 1, "a foreign byte");
      vm.free(va, size);
    }
  },

  /** Most threads stamp and verify pages of their own. Others free, protect, or write meanwhile. */
  stampPaged({ vm, tid, data: { guarded }, barrier }) {
    const size = 4 * vm.config.pageSize;
    const bytes = new Uint8Array(size);
    const holds = (va, stamp) => assertAll(vm, va, bytes, stamp, "a foreign byte, or a lost write");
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
  },

  /** Thread 0 keeps taking the others' page away, and gives its frames to data and to tables. */
  hammer({ vm, tid, data: { rounds, page, flag }, barrier }) {
    const { pageSize, addressBits } = vm.config;
    const bytes = new Uint8Array(pageSize);
    barrier();
    if (tid === 0) {
      for (let round = 0; round < rounds; round++) {
        vm.map(page);
        while (vm.readU8(page) === 0) nap(0.1);
        vm.free(page);
        // The page's table and frame are the lowest free ones. In turn, data takes the table's
        // frame, and a table takes the data's.
        const owners = [vm.malloc(pageSize), 2 ** (addressBits - 1)];
        vm.map(owners[1]);
        for (const owner of owners) {
          assertAll(vm, owner, bytes, 0, "a stray byte reached the new owner");
          vm.fill(owner, Uint8Array.of(0x55), pageSize);
        }
        if (round % 20 === 0) vm.check();
        owners.forEach((owner) => vm.free(owner));
      }
      return vm.add(flag, 1);
    }
    const outcomes = new Set();
    while (vm.add(flag, 0) === 0) {
      const completed = completes(() =>
        tid % 2 === 1 ? vm.write(page, bytes.fill(0xff)) : vm.read(page, bytes)
      );
      outcomes.add(completed);
      if (!completed) nap(0.1);
      else if (tid % 2 === 0) assert.ok(!bytes.includes(0x55), "read a foreign byte");
    }
    return [...outcomes];
  },

  /** Thread 1 stalls between finding its frame and writing to it, while thread 0 frees the page. */
  stall({ vm, tid, data: { page, signal }, barrier }) {
    if (tid === 1) {
      vm.write(page, stalling(64, signal));
      return barrier();
    }
    Atomics.wait(signal, 0, 0);
    vm.free(page);
    const owner = vm.malloc(1);
    Atomics.store(signal, 0, 2);
    Atomics.notify(signal, 0);
    barrier();
    return vm.readI32(owner);
  },

  stale({ vm, tid, data: { page }, barrier }) {
    let faults = 0;
    for (let round = 0; round < 50; round++) {
      if (tid === round % 3) vm.map(page);
      barrier();
      vm.readI32(page);
      barrier();
      if (tid === round % 3) vm.free(page);
      barrier();
      if (!completes(() => vm.readI32(page))) faults++;
      barrier();
    }
    return faults;
  },

  spin({ tid, barrier }) {
    barrier();
    if (tid === 1) throw new Error("out of ideas");
    for (;;) nap(20);
  },

  count({ vm, data: { counter, rounds } }) {
    for (let i = 0; i < rounds; i++) vm.add(counter, 1);
  },

  freeNeighbours({ vm, tid, threads, data: { table }, barrier }) {
    for (let i = 0; i < 100; i++) vm.writeF64(table + 8 * (100 * tid + i), vm.malloc(1 + i));
    barrier();
    for (let i = 0; i < 100; i++) {
      vm.free(vm.readF64(table + 8 * (100 * ((tid + 1) % threads) + i)), 1 + i);
    }
  },

  cStyle({ vm, tid, data: { shared } }) {
    t_free(t_malloc(1), 1);
    assert.equal(set_physical_mem(), vm);
    const value = Int32Array.of(0);
    get_value(shared, value, 4);
    return put_value(shared + 4 + 4 * tid, value.map((n) => n + tid), 4);
  },

  /** Thread 1 goes wrong as `data.how` says, while the others are busy in every way. */
  async fail({ vm, tid, data: { how, beat }, barrier, send, throwIfStopped }) {
    barrier();
    const busy = (work) => {
      for (;;) {
        Atomics.add(beat, 0, 1);
        work();
      }
    };
    if (tid === 0) return barrier();
    if (tid === 2) busy(() => t_free(t_malloc(9000), 9000));
    if (tid === 3) busy(() => completes(() => vm.readI32(0x1000)));
    if (tid === 4) busy(() => send("chatter"));
    if (tid === 5) busy(throwIfStopped);
    if (tid === 6) await new Promise(() => setInterval(() => Atomics.add(beat, 0, 1), 1));
    if (how === "fault") vm.readI32(0x7000_0000);
    if (how === "throw") throw new RangeError("out of ideas");
    if (how === "later") await new Promise(() => setTimeout(() => JSON.parse("{")));
    if (how === "exit") Deno.exit(1);
    if (how === "close") await new Promise(() => self.close());
    if (how === "wait") barrier();
    if (how === "unpostable") return () => {};
  },
};

export default (context) => JOBS[context.data.job](context);
