/** What a check is made of, and what our own machine says that each step must give. */

import { Machine } from "../engine/machine.ts";

/** The driver knows a kind of step by its place here. */
export const OPS = [
  "malloc",
  "free",
  "bad free",
  "put",
  "get",
  "stale get",
  "matmul",
  "sweep",
  "rate",
] as const;

export interface Step {
  op: typeof OPS[number];
  /** One of eight variables that hold an allocation. For `matmul` it is the answer's. */
  block: number;
  offset: number;
  /** In bytes; for `matmul` the side of the matrices, and for `sweep` how many pages. */
  size: number;
  /** For `put`: ints, or text that is repeated to fill the size. */
  values?: number[] | string;
  /** For `matmul` the blocks of its factors. For `sweep` `x` is the number of passes. */
  x?: number;
  y?: number;
  /** For `get`: whether a bad free may have taken the page. */
  mayBeGone?: boolean;
}

/** One run of the driver, in which each thread takes all the steps. */
export interface Scenario {
  steps: Step[];
  threads?: number;
}

/** What a solution was built with. `memory` is undefined where that could not be set. */
export interface Settings {
  pageSize: number;
  memory?: number;
  tlbEntries?: number;
}

export const enum Leeway {
  mustGive,
  mayRefuse,
  mustRefuse,
}

/** What is known of a byte. New memory may hold anything, and text differs between threads. */
export const enum Kind {
  unknown,
  plain,
  tinted,
}

export interface Expected extends Step {
  leeway?: Leeway;
  /** What a `put` writes or a `get` must give, and the `Kind` of each byte. */
  bytes?: Uint8Array;
  kinds?: Uint8Array;
}

/** The most that any step puts or gets. */
export function mostBytes(steps: Expected[]): number {
  return steps.reduce((most, { bytes }) => Math.max(most, bytes?.length ?? 0), 0);
}

/** The course's size. */
export const USUAL_MEMORY = 2 ** 30;
/** Up to this share of the memory, neither tables nor bitmaps can be a reason to refuse. */
const SURE_SHARE = 0.55;

/** One for each page size. Many would leave the host no room to start the driver. */
const machines = new Map<number, Machine>();

/**
 * Takes the steps on our own machine. Those that make no sense, as after others were taken out, are
 * left out. So whatever remains is a program that any right library must run.
 */
export function expect({ steps, threads = 1 }: Scenario, settings: Settings): Expected[] {
  const { pageSize, memory = USUAL_MEMORY } = settings;
  const vm = machines.getOrInsertComputed(pageSize, () => new Machine({ pageSize }));
  // The kinds of a block's bytes are kept in a second allocation beside it.
  const blocks = new Map<number, { data: number; kinds: number; size: number; isLive: boolean }>();
  const kept: Expected[] = [];
  let [held, wasFull] = [0, false];
  const whole = (size: number): number => threads * Math.ceil(size / pageSize) * pageSize;

  const forget = (number: number): void => {
    for (const va of [blocks.get(number)?.data, blocks.get(number)?.kinds]) vm.free(va ?? 0);
    blocks.delete(number);
  };

  const take = (step: Step): Expected | undefined => {
    const { op, offset, size, values = "", x = 0, y = 0 } = step;
    const block = blocks.get(step.block);
    if (op === "rate") return step;
    if (op === "malloc") {
      if (block?.isLive) return;
      // A freed block's address may now be in use again.
      for (const [number, { isLive }] of blocks) if (!isLive) forget(number);
      wasFull ||= held + whole(size) > SURE_SHARE * memory;
      if (held + whole(size) > memory) return { ...step, leeway: Leeway.mustRefuse };
      held += whole(size);
      blocks.set(step.block, { data: vm.malloc(size), kinds: vm.malloc(size), size, isLive: true });
      return { ...step, leeway: wasFull ? Leeway.mayRefuse : Leeway.mustGive };
    }
    if (block === undefined) return;
    if (op === "bad free") {
      return block.isLive === (offset < block.size && size > block.size) ? step : undefined;
    }
    if (block.isLive === (op === "stale get")) return;
    if (op === "free") {
      [held, block.isLive] = [held - whole(block.size), false];
      return { ...step, size: block.size };
    }
    if (op === "sweep") return size * pageSize <= block.size ? step : undefined;
    const length = op === "matmul" ? 4 * size * size : size;
    if (offset + length > block.size) return;
    if (op === "matmul") {
      const [a, b] = [blocks.get(x), blocks.get(y)];
      const isKnown = (factor: typeof a): boolean =>
        factor !== undefined && factor.isLive && factor.size >= length &&
        vm.inspect.bytes(factor.kinds, length).every((kind) => kind === Kind.plain);
      if (!a || !b || !isKnown(a) || !isKnown(b)) return;
      vm.matMult(a.data, b.data, size, block.data);
      vm.fill(block.kinds, Uint8Array.of(Kind.plain), length);
      return step;
    }
    if (op === "put") {
      const isText = typeof values === "string";
      const pattern = isText ? new TextEncoder().encode(values) : Int32Array.from(values);
      vm.fill(block.data + offset, pattern, size / pattern.byteLength);
      vm.fill(block.kinds + offset, Uint8Array.of(isText ? Kind.tinted : Kind.plain), size);
    }
    const [bytes, kinds] = [block.data, block.kinds].map((va) =>
      vm.inspect.bytes(va + offset, size)
    );
    return { ...step, bytes, kinds };
  };

  // Threads go round again, so they leave nothing allocated.
  const frees = Array.from({ length: threads > 1 ? 8 : 0 }, (_, block): Step => ({
    ...{ op: "free", block, offset: 0, size: 0 },
  }));
  for (const step of [...steps, ...frees]) {
    const expected = take(step);
    if (expected !== undefined) kept.push(expected);
  }
  [...blocks.keys()].forEach(forget);
  return kept;
}
