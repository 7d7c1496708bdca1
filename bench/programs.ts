/**
 * The targets for the command line, as whole processes. They need `mawk`, `script`, `cc` and
 * Valgrind.
 */

import { gunzipSync } from "node:zlib";
import { PROMPT, Terminal } from "../tests/support/terminal.ts";
import type { Comparison, Work } from "./work.ts";

const here = (path: string): string => `${import.meta.dirname}/${path}`;
export const PAGEWALK = [Deno.execPath(), "run", "-A", here("../main.ts")];
const LINES = 10_000_000;

export const PROGRAMS: Comparison[] = [
  {
    name: "trace, 10 million lines",
    target: 1,
    baseline: ["mawk", () => onTrace(["mawk", "{n+=NF}"])],
    subject: () => onTrace([...PAGEWALK, "trace"]),
  },
  {
    name: "trace --columns",
    target: 2,
    baseline: ["mawk", () => onTrace(["mawk", "{n+=NF}"], table)],
    subject: () => onTrace([...PAGEWALK, "trace", "--columns", "pid,pc,op,address,size"], table),
  },
  ...["lru", "clock", "opt"].map((policy): Comparison => ({
    name: `trace --frames 64 --replace ${policy}`,
    target: 1.5,
    baseline: ["mawk", () => onTrace(["mawk", "{n+=NF}"])],
    subject: () => onTrace([...PAGEWALK, "trace", "--frames", "64", "--replace", policy]),
  })),
  {
    name: "trace --sweep",
    target: 3,
    baseline: ["one configuration", () => onTrace([...PAGEWALK, "trace"])],
    subject: () => onTrace([...PAGEWALK, "trace", "--sweep"]),
  },
  {
    name: "start to first prompt",
    target: 6,
    baseline: [
      "empty deno run",
      () => startUp([Deno.execPath(), "run", here("empty.ts")], "ended"),
    ],
    subject: () => startUp(PAGEWALK, PROMPT),
  },
];

/** The example trace: mostly instruction fetches, as a real one is. */
function lackey(): string {
  return gunzipSync(Deno.readFileSync(here("../scripts/traces/grid.lackey.gz"))).toString();
}

/** Its data accesses alone, as a table of five columns. */
function table(): string {
  return lackey().match(/^ [LSM] .*/gm)?.map((line) => `71 401000${line.replace(",", " ")}\n`)
    .join("") ?? "";
}

/** Runs a program on a trace that is repeated to ten million lines. */
function onTrace(command: string[], trace = lackey): Work {
  const example = trace();
  const lines = example.split("\n").length - 1;
  const path = Deno.makeTempFileSync();
  for (let written = 0; written < LINES; written += lines) {
    Deno.writeTextFileSync(path, example, { append: true });
  }
  return {
    operations: 1,
    run: () => execute([...command, path]),
    close: () => Deno.removeSync(path),
  };
}

/** Returns the path of a temporary file. */
export function compile(source: string, level = "-O1"): string {
  const path = Deno.makeTempFileSync();
  execute(["cc", "-g", level, "-o", path, here(source)]);
  return path;
}

export function execute([program, ...args]: string[]): number {
  const { success, stdout } = new Deno.Command(program, { args }).outputSync();
  if (!success) throw new Error(`${program} failed`);
  return stdout.length;
}

/** From a shell that is already waiting in a terminal, until `sign` is printed. */
function startUp(command: string[], sign: string): Work {
  let terminal: Terminal | undefined;
  const close = async (): Promise<void> => await terminal?.[Symbol.asyncDispose]();
  return {
    operations: 1,
    async prepare(): Promise<void> {
      await close();
      terminal = new Terminal([
        "sh",
        "-c",
        'echo ready; read line; "$@"; echo ended',
        "sh",
        ...command,
      ]);
      await terminal.until("ready");
    },
    async run(): Promise<number> {
      await terminal?.type("\n");
      return (await terminal?.until(sign))?.length ?? 0;
    },
    close,
  };
}
