// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { Machine, runThreads } from "../../src/mod.ts";
import { testIfPermitted } from "../support/permissions.ts";

const JOBS = new URL("../support/jobs.ts", import.meta.url);

Deno.test("a listener hears a call's steps in order, once the call is complete", () => {
  const vm = new Machine();
  const heard = [];
  vm.watch(({ kind }) => heard.push(`${kind} ${vm.usage().dataFrames}`));
  const a = vm.malloc(4097);
  vm.readI32(a);
  vm.free(a);
  assert.deepEqual(heard, [
    ...["table made 2", "map 2", "map 2", "miss 2", "miss 2", "hit 2"],
    ...["unmap 0", "unmap 0", "drop 0", "drop 0", "table released 0"],
  ]);
});

Deno.test("a listener that throws hears the rest, and the call's work stands", () => {
  for (const shared of [false, true]) {
    const vm = new Machine();
    if (shared) vm.share(1);
    let heard = 0;
    vm.watch(() => {
      throw new Error(`event ${++heard}`);
    });
    assert.throws(() => vm.malloc(1), /event 1/);
    assert.throws(() => vm.writeI32(0x1000, 7), /event 4/);
    vm.check();
    assert.deepEqual([...vm.inspect.bytes(0x1000, 1)], [7]);
    assert.throws(() => vm.free(0x1000), /event 5/);
    assert.equal(vm.usage().freeFrames, 2 ** 18 - 1);
  }
});

Deno.test("a listener may allocate, and then hears those steps last", () => {
  const vm = new Machine();
  const pages = [];
  let inner;
  vm.watch((event) => {
    if (event.kind === "table made") inner = vm.malloc(1);
    if (event.kind === "map") pages.push(event.page);
  });
  assert.deepEqual([vm.malloc(4097), inner], [0x1000, 0x3000]);
  assert.deepEqual(pages, [0x1000, 0x2000, 0x3000]);
  vm.check();
});

Deno.test("a listener that frees the page of a hit finds the access already made", () => {
  const vm = new Machine();
  const a = vm.malloc(1);
  vm.watch(({ kind }) => {
    if (kind !== "hit") return;
    vm.watch();
    vm.free(a);
    vm.malloc(1);
  });
  vm.writeI32(a, 7);
  assert.equal(vm.readI32(a), 0);
});

testIfPermitted("a job may send its events to a listener that calls the machine", async () => {
  const vm = new Machine();
  const stop = new AbortController();
  let heard = 0;
  const onMessage = () => {
    vm.tlbStats();
    if (++heard === 3000) stop.abort(new Error("enough"));
  };
  const options = { threads: 2, data: { job: "sendEvents" }, signal: stop.signal, onMessage };
  await assert.rejects(runThreads(vm, JOBS, options), /enough/);
  vm.check();
});

Deno.test("a listener hears of a matmul only where that ends or pauses", () => {
  // A row of 300 has two steps, and each matrix has 88 pages to fault in.
  for (const [method, n, pauses] of [["matMult", 3, 0], ["matMultRows", 300, 2]]) {
    const vm = new Machine({ paging: "demand" });
    const [a, c] = [vm.malloc(4 * n * n), vm.malloc(4 * n * n)];
    const lookups = new Set();
    let heard = 0;
    vm.watch(() => heard++ % 10 === 0 && lookups.add(vm.tlbStats().lookups));
    const rows = vm[method](a, a, n, c);
    for (let row = 0; row < pauses; row++) rows.next();
    const perRow = n * (2 * n + 1);
    assert.deepEqual([...lookups], pauses === 0 ? [n * perRow] : [perRow, 2 * perRow]);
  }
});

Deno.test("a watched matmul reports each of its lookups", () => {
  const vm = new Machine();
  const [a, kinds] = [vm.malloc(36), []];
  vm.watch(({ kind }) => kinds.push(kind));
  vm.matMult(a, a, 3, a);
  assert.deepEqual(kinds, Array(2 * 27 + 9).fill("hit"));
});
