/**
 * Small random problems, answered by running the engine. A seed must give the same question in
 * every release, so the order and the ranges of the draws here never change.
 */

import { ConfigError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { type Draw, drawing } from "../base/random.ts";
import { accessTimes, type TimeAnswer, type TimeQuestion } from "../calc/time.ts";
import type { Walk } from "../engine/inspect/walk.ts";
import { Machine } from "../engine/machine.ts";
import type { PolicyName } from "../engine/policies.ts";
import { replayTrace, type TraceReport } from "../trace/mod.ts";
import type { TraceMachine } from "../trace/setup.ts";

export const QUIZ_KINDS = ["split", "walk", "tlb", "replace", "time"] as const;
export type QuizKind = typeof QUIZ_KINDS[number];

/** `working` is what the engine did, from which the answer was read. */
export type Problem =
  | {
    kind: "split";
    question: {
      addressBits: number;
      pageSize: number;
      levels: number;
      entryBytes: number;
      address: number;
    };
    answer: {
      offsetBits: number;
      indexBits: number;
      tableBytes: number;
      flatBytes: number;
      indexes: number[];
      offset: number;
    };
    working: Walk;
  }
  | {
    kind: "walk";
    question: {
      addressBits: number;
      pageSize: number;
      root: number;
      tables: PrintedTable[];
      addresses: number[];
    };
    answer: { physical: (number | null)[] };
    working: Walk[];
  }
  | {
    kind: "tlb";
    question: {
      pageSize: number;
      tlbEntries: number;
      tlbWays: number;
      tlbPolicy: string;
      addresses: number[];
    };
    answer: { hits: boolean[] };
    working: TraceReport;
  }
  | {
    kind: "replace";
    question: { refs: number[]; frames: number; replace: PolicyName };
    answer: { faults: number };
    working: TraceReport;
  }
  | { kind: "time"; question: TimeQuestion; answer: TimeAnswer };

/**
 * What the user has chosen of the machine. Those values are still drawn, so later draws stay the
 * same.
 */
export type Shape = Omit<TraceMachine, "levels" | "frames"> & { levels?: number; frames?: number };

/** The options that each kind takes. */
export const SHAPES: Record<QuizKind, readonly (keyof Shape)[]> = {
  split: ["addressBits", "pageSize", "levels"],
  walk: ["pageSize"],
  tlb: ["pageSize", "tlbEntries", "tlbWays", "tlbPolicy"],
  replace: ["frames", "replace"],
  time: ["levels"],
};

/** A table as it lies in the RAM. */
export interface PrintedTable {
  address: number;
  entries: number[];
}

class Dice {
  readonly below: Draw;

  constructor(seed: number) {
    this.below = drawing(seed);
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  /** `count` of the choices, in a random order. */
  some<T>(choices: readonly T[], count: number): T[] {
    const left = [...choices];
    return Array.from({ length: count }, () => left.splice(this.below(left.length), 1)[0]);
  }
}

const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

export async function makeProblem(
  kind: QuizKind,
  seed: number,
  shape: Shape = {},
): Promise<Problem> {
  return await { split, walk, tlb, replace, time }[kind](new Dice(seed), shape);
}

function split(dice: Dice, shape: Shape): Problem {
  const drawnLevels = dice.pick([1, 2, 2, 3]);
  const drawnOffset = 6 + dice.below(7);
  const drawnIndex = 4 + dice.below((shape.levels ?? drawnLevels) >= 3 ? 3 : 7);
  const [levels, offsetBits] = evenFields(drawnLevels, drawnOffset, shape);
  const { addressBits = offsetBits + levels * drawnIndex } = shape;
  const pageSize = 2 ** offsetBits;
  const address = dice.below(2 ** addressBits);
  using vm = new Machine({ addressBits, pageSize, levels });
  const working = vm.inspect.walk(address);
  const tableBytes = vm.inspect.tables().bytes;
  const indexBits = working.fields[0].bits;
  const entryBytes = tableBytes / 2 ** indexBits;
  return {
    kind: "split",
    question: { addressBits, pageSize, levels, entryBytes, address },
    answer: {
      offsetBits: working.offsetBits,
      indexBits,
      tableBytes,
      flatBytes: 2 ** addressBits / pageSize * entryBytes,
      indexes: working.fields.map(({ index }) => index),
      offset: working.offset,
    },
    working,
  };
}

/** The levels and the offset's bits, as drawn if the indexes can then have equal widths. */
function evenFields(levels: number, offsetBits: number, shape: Shape): [number, number] {
  const { addressBits, pageSize } = shape;
  for (const offset of pageSize ? [Math.log2(pageSize)] : [offsetBits, 12, 11, 10, 9, 8, 4]) {
    for (const count of shape.levels ? [shape.levels] : [levels, 2, 3, 4, 5, 1]) {
      const bits = addressBits === undefined ? 1 : (addressBits - offset) / count;
      if (Number.isInteger(bits) && bits > 0 && bits <= 24) return [count, offset];
    }
  }
  throw new ConfigError(
    "a quiz has indexes of equal width, up to 24 bits, and those flags leave none; " +
      "`pagewalk calc` takes any split",
  );
}

/** Two indexes of 3 bits, so that a table is eight entries, and fits one frame. */
function walk(dice: Dice, { pageSize = 32 }: Shape): Problem {
  if (pageSize < 32) throw new ConfigError("quiz walk needs pages of 32 bytes or more");
  const addressBits = 6 + Math.log2(pageSize);
  using vm = new Machine({ addressBits, pageSize, memory: 64 * pageSize });
  const [absent, ...present] = dice.some(upTo(7).map((i) => i + 1), 4);
  const pages = present.map((top) => dice.some(upTo(8), 4).map((low) => 8 * top + low));
  const frames = dice.some(upTo(56).map((i) => i + 8), 9);
  pages.flatMap((some) => some.slice(1)).forEach((page, i) =>
    vm.map(page * pageSize, frames[i] * pageSize)
  );
  // A mapped page of each table, one that its table lacks, and one that has no table.
  const asked = [...pages.map((some) => some[1]), pages[0][0], 8 * absent + dice.below(8)];
  const addresses = dice.some(asked, asked.length).map((page) =>
    page * pageSize + dice.below(pageSize)
  );
  const root = vm.inspect.tables();
  const tables = [root, ...root.children].map(({ table, bytes }) => ({
    address: table,
    entries: [...new Uint32Array(vm.inspect.physicalBytes(table, bytes).buffer)],
  })).sort((a, b) => a.address - b.address);
  const working = addresses.map((address) => vm.inspect.walk(address));
  return {
    kind: "walk",
    question: { addressBits, pageSize, root: vm.root, tables, addresses },
    answer: { physical: working.map(({ physical }) => physical) },
    working,
  };
}

async function tlb(dice: Dice, shape: Shape): Promise<Problem> {
  const machine = {
    pageSize: dice.pick([256, 4096]),
    tlbEntries: 4,
    tlbWays: dice.pick([1, 2, 2, 4]),
    tlbPolicy: dice.pick(["lru", "fifo"] as const),
  };
  const {
    tlbWays = machine.tlbWays,
    tlbEntries = tlbWays === "full" || 4 % tlbWays === 0 ? 4 : 2 * tlbWays,
  } = shape;
  const isClash = shape.tlbWays === undefined && tlbEntries % machine.tlbWays !== 0;
  Object.assign(machine, shape, {
    tlbEntries,
    tlbWays: tlbWays === "full" || isClash ? tlbEntries : tlbWays,
  });
  const addresses = references(dice, 16, 10).map((page) =>
    page * machine.pageSize + dice.below(machine.pageSize)
  );
  const working = await replay(addresses, machine, false);
  const hits = working.results[0].steps?.map(({ hit }) => hit) ?? [];
  return { kind: "tlb", question: { ...machine, addresses }, answer: { hits }, working };
}

async function replace(dice: Dice, shape: Shape): Promise<Problem> {
  const machine = {
    frames: dice.pick([3, 3, 4]),
    replace: dice.pick(["fifo", "lru", "clock", "opt"] as const),
  };
  Object.assign(machine, shape);
  const refs = references(dice, 8, 12);
  const working = await replay(refs, machine, true);
  const faults = working.results[0].faults ?? 0;
  return { kind: "replace", question: { refs, ...machine }, answer: { faults }, working };
}

function time(dice: Dice, shape: Shape): Problem {
  const question = {
    tlbTime: dice.pick([1, 2, 5, 10, 20]),
    memoryTime: dice.pick([50, 80, 100, 120, 200]),
    faultTime: dice.pick([2, 5, 8, 10]) * 1e6,
    hitRate: dice.pick([0.75, 0.8, 0.9, 0.95, 0.98]),
    faultRate: dice.pick([1e-3, 1e-4, 1e-5]),
    levels: dice.pick([1, 2, 2, 3, 4]),
    ...shape,
  };
  return { kind: "time", question, answer: accessTimes(question) };
}

/** Six different pages below `limit`, each at least once. */
function references(dice: Dice, limit: number, count: number): number[] {
  const pages = dice.some(upTo(limit), 6);
  return dice.some([...pages, ...upTo(count - pages.length).map(() => dice.pick(pages))], count);
}

function replay(numbers: number[], machine: TraceMachine, pages: boolean): Promise<TraceReport> {
  const list = new TextEncoder().encode(numbers.map(hex).join());
  return replayTrace("quiz", [list], {
    machines: [machine],
    format: "list",
    pages,
    steps: true,
    states: true,
  });
}
