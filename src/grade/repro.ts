/** A failure as a C program of its own, for the debugger. */

import { dirname, join, parse, resolve } from "node:path";
import { compiler } from "../programs/tools.ts";
import { asPath, type Library, LINKING, OLD_C } from "./build.ts";
import type { CheckResult, Trial } from "./examiner.ts";
import { nameOf } from "./script.ts";
import type { Change } from "./sources.ts";
import { type Expected, Kind, Leeway, mostBytes } from "./steps.ts";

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
  { face }: Library,
  result: CheckResult,
  trial: Trial,
  build: string,
): string {
  const { steps, threads, settings: { pageSize } } = trial;
  const blocks = [...new Set(steps.map(({ block }) => block))].sort().map(nameOf);
  const largest = mostBytes(steps);
  const live = new Map<number, number>();

  const linesOf = (step: Expected): string[] => {
    const { op, block, offset, size, values = "", x = 0, y = 0, leeway } = step;
    const at = offset === 0 ? nameOf(block) : `${nameOf(block)} + ${offset}`;
    switch (op) {
      case "malloc": {
        const others = [...live].map(([other, bytes]) => [nameOf(other), bytes]);
        const call = `${at} = ${face.allocate}(${size});`;
        if (leeway === Leeway.mustRefuse) {
          return [call, `expect(REFUSED(${at}), "memory is full");`];
        }
        live.set(block, size);
        const isRefusal = trial.outcome.verdict === "refused" &&
          (threads > 1 || step === steps.at(-1));
        return [
          call,
          ...isRefusal ? [`expect(!REFUSED(${at}), "there is room");`] : [],
          ...trial.outcome.verdict !== "overlap"
            ? []
            : others.map(([other, bytes]) =>
              `expect(${at} - ${other} >= ${bytes} && ${other} - ${at} >= ${size}, "${at} and ${other} lie apart");`
            ),
        ];
      }
      case "free":
      case "bad free":
        if (op === "free") live.delete(block);
        return [`${face.release}(${at}, ${size});${op === "free" ? "" : " /* not allocated */"}`];
      case "put":
        return [
          typeof values === "string"
            ? `${face.put}(${at}, repeat(data, "${values}", ${size}, tint), ${size});`
            : `${face.put}(${at}, (int[]){${values.join(", ")}}, ${size});`,
        ];
      case "get":
      case "stale get":
        return [
          `memset(data, 0, ${size + 1});`,
          `${face.get}(${at}, data, ${size});`,
          ...comparisons(step),
        ];
      case "matmul": {
        const rest = face.hasThreeSizes ? [at, size, size, size] : [size, at];
        return [`${face.multiply}(${[nameOf(x), nameOf(y), ...rest].join(", ")});`];
      }
      case "sweep":
        return [
          `for (word pass = 0; pass < ${x}; pass++)`,
          `  for (word i = 0; i < ${size}; i++) ${face.get}(${at} + ${pageSize} * i + pass % 1000 * 4, data, 1);`,
        ];
      case "rate":
        return [`${face.printRate}();`];
    }
  };

  const body = steps.flatMap(linesOf).map((line) => `${threads > 1 ? "    " : "  "}${line}`).join(
    "\n",
  );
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
word ${face.allocate}(word);
void ${face.release}(word, word), ${face.put}(word, void *, word), ${face.get}(word, void *, word);
${
    face.multiply
      ? `void ${face.multiply}(word, word, word, word${
        face.hasThreeSizes ? ", word, word" : ""
      });\n`
      : ""
  }${
    [face.printRate, face.hasThreeSizes && face.start].filter(Boolean).map((name) =>
      `void ${name}(void);\n`
    ).join("")
  }#define REFUSED(address) ((address) == 0 || (unsigned)(address) == -1u)

${HELPERS}

static void *steps(void *thread) {
  word ${blocks.join(", ")};
  int tint = (word)thread;
  char *data = malloc(${largest} + (1 << 18)), *due = malloc(${largest} + 1);
${
    threads > 1
      ? `  for (int round = 0; round < 2000; round++, tint += ${threads}) {\n${body}\n  }`
      : body
  }
  return NULL;
}

int main(void) {
${face.hasThreeSizes && face.start ? `  ${face.start}();\n` : ""}${
    threads === 1 ? "  steps(NULL);" : `  pthread_t threads[${threads}];
  for (word i = 0; i < ${threads}; i++) pthread_create(&threads[i], NULL, steps, (void *)i);
  for (word i = 0; i < ${threads}; i++) pthread_join(threads[i], NULL);`
  }
  puts("done");
  return 0;
}
`;
}

/** One comparison for each run of bytes that are known, up to 64 bytes of it. */
function comparisons(
  { op, size, bytes = new Uint8Array(), kinds = new Uint8Array() }: Expected,
): string[] {
  const lines = [];
  for (let start = 0, end = 0; start < size; start = end) {
    while (end < size && kinds[end] === kinds[start] && end - start < 64) end++;
    const part = bytes.slice(start, end);
    const text = String.fromCharCode(...part);
    const isWords = part.length % 4 === 0;
    const due = kinds[start] === Kind.tinted
      ? `repeat(due, "${text}", ${part.length}, tint)`
      : isWords
      ? `(int[]){${new Int32Array(part.buffer).join(", ")}}`
      : `(char[]){${part.join(", ")}}`;
    const same = `memcmp(data${start > 0 ? ` + ${start}` : ""}, ${due}, ${part.length})`;
    if (kinds[start] === Kind.unknown) continue;
    lines.push(
      op === "get"
        ? `expect(${same} == 0, "the data is kept");`
        : `expect(${same} != 0, "freed data is gone");`,
    );
  }
  return op === "get" ? [...lines, `expect(data[${size}] == 0, "no more is written");`] : lines;
}

/** The shell's line that builds it from the solution as that is then. Changes go to a copy. */
export function buildLine(library: Library, path: string, changes: Change[]): string {
  const folder = dirname(library.file);
  const isCopied = changes.length > 0;
  const files = library.files.map((name) =>
    isCopied ? `"$d"/${quoted(name)}` : quotedPath(join(folder, name))
  );
  const { dir, name, ext } = parse(path);
  const cc = [
    ...[compiler(), `-m${library.bits}`, ...OLD_C, "-idirafter", folder].map(quoted),
    ...isCopied ? [`-fdebug-prefix-map="$d"=${quoted(resolve(folder))}`] : [],
    ...["-o", quotedPath(join(dir, ext === "" ? `${name}.out` : name)), "-xc", quotedPath(path)],
    ...files,
    ...LINKING,
  ].join(" ");
  if (!isCopied) return cc;
  const edits = changes.map(([macro, value]) =>
    `s,^(\\s*#\\s*define\\s+${macro}\\s)([^/\\r]*),\\1(0*(\\2)+${value}) ,`
  );
  return `d=$(mktemp -d) && cp ${quotedPath(folder)}/*.[ch] "$d" && sed -i -E '${
    edits.join("; ")
  }' "$d"/* && ${cc}`;
}

/** Text stays text, whatever is in it. */
function quoted(text: string): string {
  if (/^[\w./=,+-]+$/.test(text)) return text;
  const octal = (c: string): string =>
    [...new TextEncoder().encode(c)].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join(
      "",
    );
  if (!/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/u.test(text)) return `'${text.replaceAll("'", "'\\''")}'`;
  return `"$(printf '${text.replace(/[^\w./]/gu, octal)}')"`;
}

const quotedPath = (path: string): string => quoted(asPath(path));
