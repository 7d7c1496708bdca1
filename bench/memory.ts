/** The targets for the most memory that a whole process holds. They need Linux. */

import { hex } from "../src/base/format.ts";
import { millionPages } from "./dumps.ts";
import { compile } from "./programs.ts";
import { seeded } from "./work.ts";

export interface MemoryComparison {
  name: string;
  /** Each side gives its peak in bytes. */
  baseline: [name: string, measure: () => Promise<number>];
  subject(): Promise<number>;
  target: number;
}

const resets = (rounds: number): Promise<number> =>
  peak(["-e", `for i in 0..${rounds} { reset; let a = malloc 128M; fill $a u8 128M 1 }`]);

const rows = (count: number): Promise<number> =>
  peak(["-e", `sweep --frames 1-${count} { let a = malloc 64K; fill $a u8 64K 1 }`]);

const manyAllocations = (then: string): Promise<number> =>
  peak(["--allocator", "packed", "-e", `for i in 0..10_000_000 { malloc 8 }; ${then}`]);

export const MEMORY: MemoryComparison[] = [
  // To open it takes less than 70 MiB, so this is less than 200 MiB.
  ...["table", "check"].map((command): MemoryComparison => ({
    name: `memory, ${command} of a dump with a million pages`,
    target: 2.8,
    baseline: ["opening it", () => onDump("")],
    subject: () => onDump(command),
  })),
  {
    name: "memory, 20 resets with 128 MiB written",
    target: 3,
    baseline: ["one", () => resets(1)],
    subject: () => resets(20),
  },
  {
    name: "memory, a sweep of 1,024 rows",
    target: 1.25,
    baseline: ["of 128", () => rows(128)],
    subject: () => rows(1024),
  },
  {
    name: "memory, mem among ten million allocations",
    target: 1.1,
    baseline: ["without mem", () => manyAllocations("")],
    subject: () => manyAllocations("mem"),
  },
  {
    name: "memory, sweep of 100,000 scattered addresses",
    target: 6,
    baseline: ["of one", () => sweep(1)],
    subject: () => sweep(100_000),
  },
  {
    name: "memory, profile of 80 million keys",
    target: 1.25,
    baseline: ["of 8 million", () => profile(8_000_000)],
    subject: () => profile(80_000_000),
  },
];

function sweep(count: number): Promise<number> {
  const below = seeded(1);
  const line = (): string => `${hex(below(2 ** 24) * 2 ** 23 + below(2 ** 23))}\n`;
  return peak(["trace", "-", "--sweep"], Array.from({ length: count }, line).join(""));
}

async function profile(keys: number): Promise<number> {
  const path = compile("../scripts/traces/columns.c");
  try {
    return await peak(["profile", "--", path, String(keys)]);
  } finally {
    Deno.removeSync(path);
  }
}

async function onDump(command: string): Promise<number> {
  const { path, open } = millionPages();
  try {
    return await peak(["-e", `${open}; ${command}`]);
  } finally {
    Deno.removeSync(path);
  }
}

async function peak(args: string[], input = ""): Promise<number> {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", `${import.meta.dirname}/peak.ts`, ...args],
    stdin: "piped",
    stdout: "null",
    stderr: "piped",
  }).spawn();
  await new Blob([input]).stream().pipeTo(child.stdin);
  const { success, stderr } = await child.output();
  const text = new TextDecoder().decode(stderr);
  if (!success) throw new Error(`pagewalk ${args.join(" ")} failed: ${text}`);
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(text)?.[1]);
}
