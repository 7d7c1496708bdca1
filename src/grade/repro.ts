/** A failure as a C program of its own, for the debugger. */

import { dirname, join, parse, resolve } from "node:path";
import { shellPath, shellWord } from "../base/shell_words.ts";
import { type Api, compilerFor, type Library, LINKING } from "./build.ts";
import type { CheckResult } from "./examiner.ts";
import type { Trial } from "./lab.ts";
import { nameOf } from "./script.ts";
import { type Change, definitionOf, markOf } from "./sources.ts";
import {
  ByteKind,
  type Data,
  isMany,
  Leeway,
  mostBytes,
  NOWHERE,
  type Piece,
  type PlannedMany,
  type PlannedStep,
  STAMP_BYTES,
} from "./steps.ts";

/** How a file that may be overwritten is known. */
export const FIRST_LINE = "/* Written by pagewalk grade. */";

const HELPERS = `static void expect(int holds, const char *what) {
  if (!holds) fprintf(stderr, "wrong: %s\\n", what), abort();
}

/* Text repeated to \`size\` bytes, and made to differ by \`tint\`. */
static char *repeat(char *into, const char *text, word size, int tint) {
  for (word i = 0; i < size; i++) into[i] = text[i % strlen(text)] + tint;
  return into;
}`;

export function reproSource(
  { api }: Library,
  result: CheckResult,
  trial: Trial,
  build: string,
): string {
  const { steps, threads } = trial;
  const blocks = new Set(
    steps.flatMap((step) => "block" in step && step.block !== NOWHERE ? nameOf(step.block) : []),
  );
  const crowd = steps.find(isMany);
  const variables = [
    ...[...blocks].sort(),
    ...crowd ? [`*m = calloc(${crowd.count}, sizeof *m)`, "held = 0"] : [],
  ];
  const largest = Math.max(mostBytes(steps), STAMP_BYTES);
  const writer = new StepWriter(api, trial);
  const lines = steps.flatMap((step) => writer.linesOf(step));
  const rounds = `for (int round = 0; round < 2000; round++, tint += ${threads}) {`;
  const body = threads > 1 && !trial.isOnce
    ? [rounds, ...lines.map((line) => `  ${line}`), "}"]
    : lines;
  const comment = (text = ""): string => text.replace(/\*\/|[^ -~]/g, "?");
  return `${FIRST_LINE}
/* ${result.name}: ${comment(result.message)} */
// ${build.replace(/[^ -~]/g, "?")}

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The library's functions, with addresses and sizes as plain numbers. */
typedef unsigned long word;
word ${api.allocate}(word);
${api.putHasResult ? "int" : "void"} ${api.put}(word, void *, word);
void ${api.release}(word, word), ${api.get}(word, void *, word);
${optionalDeclarations(api).map((line) => `${line}\n`).join("")}\
#define REFUSED(address) ((address) == 0 || (unsigned)(address) == -1u)

${HELPERS}

static void *steps(void *thread) {
  word ${["tint = (word)thread", ...variables].join(", ")};
  char *data = malloc(${largest} + (1 << 18)), *due = malloc(${largest} + 1);
${indented(body)}
  return NULL;
}

#undef main /* The line above renames any main of the library's. */
int main(void) {
${indented(mainLines(api, threads))}
  puts("done");
  return 0;
}
`;
}

function indented(lines: string[]): string {
  return lines.map((line) => `  ${line}`).join("\n");
}

function optionalDeclarations({ multiply, printRate, start, hasThreeSizes }: Api): string[] {
  const lines: string[] = [];
  const parameters = Array(hasThreeSizes ? 6 : 4).fill("word").join(", ");
  if (multiply) lines.push(`void ${multiply}(${parameters});`);
  if (printRate) lines.push(`void ${printRate}(void);`);
  if (hasThreeSizes && start) lines.push(`void ${start}(void);`);
  return lines;
}

function mainLines({ start, hasThreeSizes }: Api, threads: number): string[] {
  const setUp = hasThreeSizes && start ? [`${start}();`] : [];
  if (threads === 1) return [...setUp, "steps(NULL);"];
  return [
    ...setUp,
    `pthread_t threads[${threads}];`,
    `for (word i = 0; i < ${threads}; i++) pthread_create(&threads[i], NULL, steps, (void *)i);`,
    `for (word i = 0; i < ${threads}; i++) pthread_join(threads[i], NULL);`,
  ];
}

/** Writes a trial's steps as C, in order. */
class StepWriter {
  /** The size of each block that is allocated at this point. */
  readonly #live = new Map<number, number>();

  constructor(private readonly api: Api, private readonly trial: Trial) {}

  linesOf(step: PlannedStep): string[] {
    const { api } = this;
    switch (step.op) {
      case "malloc":
        return this.#malloc(step);
      case "free":
        this.#live.delete(step.block);
        return [`${api.release}(${nameOf(step.block)}, ${step.size});`];
      case "bad free":
        return [`${api.release}(${addressOf(step)}, ${step.size}); /* not allocated */`];
      case "put":
      case "bad put": {
        const { values, size } = step;
        const data = typeof values === "string"
          ? `repeat(data, "${values}", ${size}, tint)`
          : `(int[]){${values.join(", ")}}`;
        const call = `${api.put}(${addressOf(step)}, ${data}, ${size})`;
        const isLegal = step.op === "put";
        if (step.checksResult) return [`expect(${call} == ${isLegal ? 0 : -1}, "put's result");`];
        return [isLegal ? `${call};` : `${call}; /* not allocated */`];
      }
      case "get":
        return [
          ...this.#get(step),
          ...comparisons(step).map((call) => `expect(${call} == 0, "the data is kept");`),
          `expect(data[${step.size}] == 0, "no more is written");`,
        ];
      case "bad get":
        return [
          ...this.#get(step),
          ...comparisons(step).map((call) => `expect(${call} != 0, "freed data is gone");`),
        ];
      case "matmul": {
        const { side, offset } = step;
        const [left, right, answer] = [step.left, step.right, step.answer].map((block) =>
          addressOf({ block, offset })
        );
        const rest = api.hasThreeSizes ? [answer, side, side, side] : [side, answer];
        return [
          `${api.multiply}(${left}, ${right}, ${rest.join(", ")});`,
        ];
      }
      case "sweep": {
        const stride = step.stride * this.trial.settings.pageSize;
        const address = `${nameOf(step.block)} + i / ${step.repeats} * ${stride} + pass % 1000 * 4`;
        return [
          `for (word pass = 0; pass < ${step.passes}; pass++)`,
          `  for (word i = 0; i < ${
            step.pages * step.repeats
          }; i++) ${api.get}(${address}, data, 1);`,
        ];
      }
      case "rate":
        return [`${api.printRate}();`];
      default:
        return this.#many(step);
    }
  }

  #many({ op, count, size, skips, sure }: PlannedMany): string[] {
    const { allocate, put, get, release } = this.api;
    const bytes = Math.min(size, STAMP_BYTES);
    const stamp = `for (int j = 0; j < ${bytes}; j++) due[j] = 'a' + (i >> j % 8 * 4 & 15);`;
    const body = {
      "malloc many": [
        `word address = ${allocate}(${size});`,
        `expect(!REFUSED(address) || held >= ${sure}, "there is room");`,
        "if (REFUSED(address)) break;",
        "m[i] = address, held++;",
        stamp,
        `${put}(m[i], due, ${bytes});`,
      ],
      "get many": [
        "if (!m[i]) continue;",
        stamp,
        `${get}(m[i], memset(data, 0, ${bytes}), ${bytes});`,
        `expect(memcmp(data, due, ${bytes}) == 0, "the data is kept");`,
      ],
      "free many": [`if (m[i]) ${release}(m[i], ${size}), m[i] = 0, held--;`],
    }[op];
    const lines = [...skips ? [`if (i % ${skips} == 0) continue;`] : [], ...body];
    return [`for (word i = 0; i < ${count}; i++) {`, ...lines.map((line) => `  ${line}`), "}"];
  }

  #malloc(step: Extract<PlannedStep, { op: "malloc" }>): string[] {
    const { steps, threads, outcome: { ending } } = this.trial;
    const name = nameOf(step.block);
    const lines = [`${name} = ${this.api.allocate}(${step.size});`];
    if (step.leeway === Leeway.mustRefuse) {
      return [...lines, `expect(REFUSED(${name}), "memory is full");`];
    }
    if (ending.kind === "refused" && (threads > 1 || step === steps.at(-1))) {
      lines.push(`expect(!REFUSED(${name}), "there is room");`);
    }
    if (ending.kind === "overlap") {
      for (const [block, size] of this.#live) {
        const other = nameOf(block);
        const areApart = `${name} - ${other} >= ${size} && ${other} - ${name} >= ${step.size}`;
        lines.push(`expect(${areApart}, "${name} and ${other} lie apart");`);
      }
    }
    this.#live.set(step.block, step.size);
    return lines;
  }

  #get(piece: Piece): string[] {
    return [
      `memset(data, 0, ${piece.size + 1});`,
      `${this.api.get}(${addressOf(piece)}, data, ${piece.size});`,
    ];
  }
}

function addressOf({ block, offset }: Omit<Piece, "size">): string {
  if (block === NOWHERE) return "0";
  return offset === 0 ? nameOf(block) : `${nameOf(block)} + ${offset}`;
}

/** A call of `memcmp` for each run of known bytes of one kind, and for at most 64 bytes. */
function comparisons({ bytes, kinds }: Data): string[] {
  const calls: string[] = [];
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    while (end < bytes.length && kinds[end] === kinds[start] && end - start < 64) end++;
    if (kinds[start] === ByteKind.unknown) continue;
    const part = bytes.slice(start, end);
    const data = start > 0 ? `data + ${start}` : "data";
    calls.push(`memcmp(${data}, ${literalOf(part, kinds[start])}, ${part.length})`);
  }
  return calls;
}

function literalOf(bytes: Uint8Array, kind: ByteKind): string {
  if (kind === ByteKind.tinted) {
    return `repeat(due, "${String.fromCharCode(...bytes)}", ${bytes.length}, tint)`;
  }
  if (bytes.length % 4 === 0) return `(int[]){${new Int32Array(bytes.buffer).join(", ")}}`;
  return `(char[]){${bytes.join(", ")}}`;
}

/** The shell's line that builds it from the solution's present files. Changes go to a copy. */
export function buildLine(library: Library, path: string, changes: Change[]): string {
  const folder = dirname(library.file);
  const isCopied = changes.length > 0;
  const files = library.files.map((name) =>
    isCopied ? `"$d"/${shellWord(name)}` : shellPath(join(folder, name))
  );
  const { dir, name, ext } = parse(path);
  const program = join(dir, ext === "" ? `${name}.out` : name);
  const cc = [
    ...[...compilerFor(library.bits), "-no-pie", ...library.flags].map(shellWord),
    isCopied ? '-I"$d"' : `-I${shellPath(folder)}`,
    ...isCopied ? [`-fdebug-prefix-map="$d"=${shellWord(resolve(folder))}`] : [],
    `-o ${shellPath(program)} -xc ${shellPath(path)}`,
    ...files,
    ...LINKING,
  ].join(" ");
  if (!isCopied) return cc;
  const edits = changes.map(({ macro, value }) =>
    `s,${definitionOf(macro)},\\1\\2(0*(\\4)${markOf(value)} ,g`
  );
  const copy = `d=$(mktemp -d) && cp ${shellPath(folder)}/*.[chCH] "$d"`;
  return `${copy} && LC_ALL=C sed -i -zE '${edits.join("; ")}' "$d"/* && ${cc}`;
}
