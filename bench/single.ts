/** The targets for one 4-byte access, as ratios to the floor. */

import { Machine, type MachineOptions } from "../src/mod.ts";
import { set_physical_mem } from "../src/my_vm.ts";
import {
  type Calling,
  chosen,
  cold,
  hot,
  onFloor,
  onMachine,
  readAll,
  sharedMachine,
  translateAll,
  translateAllInC,
  writeAll,
} from "./access.ts";
import type { Comparison } from "./work.ts";

const SHAPES: { name: string; options: MachineOptions; hit: number; miss: number }[] = [
  { name: "", options: {}, hit: 1.3, miss: 1.3 },
  { name: ", 48 bits", options: { addressBits: 48 }, hit: 1.5, miss: 1.3 },
  { name: ", 4-way LRU", options: { tlbWays: 4 }, hit: 2, miss: 1.5 },
  { name: ", in a thread", options: {}, hit: 1.25, miss: 1.3 },
];

/** The machine as a parameter, and as a module's constant. The JIT treats the two very differently. */
const CALLINGS: [method: string, way: string, Calling][] = [
  ["readI32", "", () => readAll],
  ["writeI32", "", () => writeAll],
  ["readI32", ", constant", withConstant("readAll")],
  ["writeI32", ", constant", withConstant("writeAll")],
];

const OUTCOMES = [["hit", hot], ["miss", cold]] as const;

export const SINGLE: Comparison[] = SHAPES.flatMap((shape) =>
  OUTCOMES.flatMap(([outcome, pattern]) =>
    CALLINGS.map(([method, way, calling]): Comparison => {
      const inThread = shape.name.includes("thread");
      const machine = (): Machine => inThread ? sharedMachine().vm : new Machine(shape.options);
      return {
        name: `${method}, ${outcome}${shape.name}${way}`,
        target: shape[outcome],
        baseline: ["the floor", () => onFloor(pattern(), shape.options, calling, inThread)],
        subject: () => onMachine(pattern(), machine(), calling),
      };
    })
  )
);

const TRANSLATORS = [
  { name: "", machine: () => new Machine(), loop: translateAll },
  { name: ", C interface", machine: () => set_physical_mem(), loop: translateAllInC },
  { name: ", in a thread", machine: () => sharedMachine().vm, loop: translateAll },
];

/** A translation is a read without the number, so it should cost no more. */
export const TRANSLATE: Comparison[] = TRANSLATORS.flatMap(({ name, machine, loop }) =>
  OUTCOMES.map(([outcome, pattern]): Comparison => ({
    name: `translate, ${outcome}${name}`,
    target: 1.1,
    baseline: ["readI32", () => onMachine(pattern(), machine(), () => readAll)],
    subject: () => onMachine(pattern(), machine(), () => loop),
  }))
);

function withConstant(loop: "readAll" | "writeAll"): Calling {
  return async (memory) => {
    chosen.memory = memory;
    return (await import("./constant.ts"))[loop];
  };
}
