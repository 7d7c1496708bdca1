/** The targets for one thread. */

import { Machine } from "../src/mod.ts";
import { set_physical_mem } from "../src/my_vm.ts";
import { runScript } from "../src/shell/runtime/interpreter.ts";
import { parse } from "../src/shell/syntax/parser.ts";
import { Session } from "../src/shell/runtime/session.ts";
import {
  cold,
  compiled,
  countAll,
  getAll,
  hot,
  putAll,
  readAll,
  translated,
  untranslated,
  writeAll,
} from "./access.ts";
import { type Comparison, seeded, times, type Work } from "./work.ts";

type Baseline = Comparison["baseline"];
const HOT_READ: Baseline = ["untranslated read", () => untranslated(hot())];
const HOT_WRITE: Baseline = ["untranslated write", () => untranslated(hot(), "write")];
const MIB = 2 ** 20;
const N = 128;

export const ENGINE: Comparison[] = [
  {
    name: "readI32, hit, three machines",
    baseline: HOT_READ,
    subject: () => several(readAll),
  },
  {
    name: "writeI32, hit, three machines",
    baseline: HOT_WRITE,
    subject: () => several(writeAll),
  },
  {
    name: "readI32 that misses, then writeI32",
    baseline: ["the read alone", () => translated(cold())],
    subject: () => translated(cold(), {}, countAll),
  },
  {
    name: "readI32, hit in a large page",
    target: 3,
    baseline: ["in a small page", () => translated(hot())],
    subject: inLargePages,
  },
  {
    name: "get_value",
    target: 4,
    baseline: HOT_READ,
    subject: () => translated(hot(), set_physical_mem(), getAll),
  },
  {
    name: "put_value",
    target: 4,
    baseline: HOT_WRITE,
    subject: () => translated(hot(), set_physical_mem(), putAll),
  },
  {
    name: "read 1 MiB",
    target: 1.5,
    baseline: ["one set", () => plainCopy("read")],
    subject: () => copy("read"),
  },
  {
    name: "write 1 MiB",
    target: 1.5,
    baseline: ["one set", () => plainCopy("write")],
    subject: () => copy("write"),
  },
  {
    name: "128×128 matmul",
    target: 8,
    baseline: ["Int32Array loop", plainMatmul],
    subject: matmul,
  },
  {
    name: "malloc and free",
    target: 200,
    baseline: HOT_READ,
    subject: () => mallocFree(new Machine()),
  },
  {
    name: "malloc, write and free",
    baseline: HOT_READ,
    subject: () => mallocFree(new Machine(), true),
  },
  {
    name: "malloc and free among holes",
    target: 4,
    baseline: ["empty heap", () => mallocFree(new Machine())],
    subject: () => mallocFree(riddled()),
  },
  {
    name: "packed, a million objects",
    target: 2,
    baseline: ["100,000 objects", () => churn(100_000)],
    subject: () => churn(1_000_000),
  },
  {
    name: "a script's loop of put",
    target: 100,
    baseline: ["TypeScript loop", putLoop],
    subject: scriptLoop,
  },
];

/** The same loop on machines of different shapes, so that the JIT can specialise for none. */
function several(loop: typeof readAll): Work {
  const works = [{}, { pageSize: 8192 }, { tlbEntries: 64 }].map((shape) =>
    translated(hot(), shape, loop)
  );
  return {
    operations: works.length * works[0].operations,
    run: () => works.reduce((sum, work) => sum + Number(work.run()), 0),
  };
}

/** The same offsets, spread over eight large pages. */
function inLargePages(): Work {
  const vm = new Machine();
  const base = vm.mallocLarge(8 * 4 * MIB);
  const addresses = hot().offsets.map((offset, i) => base + i % 8 * (4 * MIB) + offset);
  for (const va of addresses) vm.writeI32(va, 1);
  return compiled((count) => readAll(vm, addresses, count));
}

function plainCopy(kind: "read" | "write"): Work {
  const shared = new Uint8Array(new SharedArrayBuffer(MIB)).fill(1);
  const own = new Uint8Array(MIB).fill(2);
  const [to, from] = kind === "read" ? [own, shared] : [shared, own];
  return times(32, (i) => {
    to.set(from);
    return to[i];
  });
}

function copy(kind: "read" | "write"): Work {
  const vm = new Machine();
  const va = vm.malloc(MIB);
  const own = new Uint8Array(MIB).fill(2);
  vm.write(va, own);
  return times(32, (i) => {
    vm[kind](va, own);
    return own[i];
  });
}

function plainMatmul(): Work {
  const [a, b, c] = [1, 2, 0].map((element) => new Int32Array(N * N).fill(element));
  return times(1, () => multiply(a, b, N, c));
}

function multiply(a: Int32Array, b: Int32Array, n: number, c: Int32Array): number {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      let sum = 0;
      for (let k = 0; k < n; k++) sum = (sum + Math.imul(a[i * n + k], b[k * n + j])) | 0;
      c[i * n + j] = sum;
    }
  }
  return c[0];
}

function matmul(): Work {
  const vm = new Machine();
  const [a, b, c] = [1, 2, 0].map((element) => {
    const va = vm.malloc(4 * N * N);
    vm.fill(va, Int32Array.of(element), N * N);
    return va;
  });
  return times(1, () => {
    vm.matMult(a, b, N, c);
    return vm.readI32(c);
  });
}

/** Only frames that were written are cleared when they are freed. */
function mallocFree(vm: Machine, write = false): Work {
  return times(5000, () => {
    const va = vm.malloc(4097);
    if (write) {
      vm.writeU8(va, 1);
      vm.writeU8(va + 4096, 1);
    }
    return vm.free(va, 4097);
  });
}

/** 200,000 pages in use, with a one-page hole after each. */
function riddled(): Machine {
  const vm = new Machine({ memory: 2 ** 31 });
  const pages = Array.from({ length: 400_000 }, () => vm.malloc(1));
  pages.forEach((page, i) => i % 2 === 0 && vm.free(page));
  return vm;
}

/** Frees a random object and makes another, of 1 to 512 bytes. */
function churn(objects: number): Work {
  const vm = new Machine({ allocator: "packed" });
  const below = seeded(1);
  const live = Float64Array.from({ length: objects }, () => vm.malloc(1 + below(512)));
  return times(20_000, () => {
    const victim = below(objects);
    vm.free(live[victim]);
    return live[victim] = vm.malloc(1 + below(512));
  });
}

const PUTS = 100_000;

function putLoop(): Work {
  const vm = new Machine();
  const a = vm.malloc(4 * PUTS);
  const run = (): number => {
    for (let i = 0; i < PUTS; i++) vm.writeI32(a + 4 * i, i);
    return vm.readI32(a + 4);
  };
  return { operations: PUTS, run };
}

function scriptLoop(): Work {
  const session = new Session({ print: () => {} }, {});
  const a = session.vm.malloc(4 * PUTS);
  session.variables.set("a", a);
  const script = parse({ name: "bench", text: `for i in 0..${PUTS} { put $a+4*$i $i }` });
  return {
    operations: PUTS,
    run: () => runScript(session, script).then(() => session.vm.readI32(a + 4)),
  };
}
