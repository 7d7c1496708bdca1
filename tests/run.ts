// @ts-nocheck: tests need no types
/**
 * `deno task test [PATH...] [--FLAG...]`. Deno gives each test file an isolate, which loads and
 * compiles the source again. Here the files of a group share one, and the groups run side by side.
 */

import { globSync } from "node:fs";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { fileURLToPath, pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";

/**
 * The tests that mostly run programs, and the rest. Each group has a process, since `profile` and
 * `grade` fork, which Linux refuses to one in which other tests hold more RAM than the host has.
 */
const GROUPS = [/^(?:profile|grade|docs|examples|shell.repl)/, /./];
const TESTS = fileURLToPath(new URL(".", import.meta.url));
/** Without it, `calloc` clears the buffers of each new machine. */
const ENV = { MALLOC_MMAP_THRESHOLD_: "131072" };

const firstFlag = [...Deno.args, "-"].findIndex((arg) => arg.startsWith("-"));
const paths = firstFlag === 0 ? [TESTS] : Deno.args.slice(0, firstFlag);
const flags = Deno.args.slice(firstFlag);
const files = globSync("**/*_test.ts", { cwd: TESTS }).sort()
  .filter((file) => paths.some((path) => resolve(TESTS, file).startsWith(resolve(path))));
const counts = { passed: 0, failed: 0, ignored: 0 };

/** Prints each result as it comes. Returns what is said of failures, which belongs at the end. */
async function run(group: string[]) {
  const urls = group.map((file) => pathToFileURL(TESTS + file).href);
  const args = ["test", "-A", "--no-check", `${TESTS}support/together.ts`, ...flags, "--", ...urls];
  const options = { args, env: ENV, stdin: "null", stdout: "piped" };
  const child = new Deno.Command(Deno.execPath(), options).spawn();
  let failures = "";
  for await (const line of createInterface(Readable.fromWeb(child.stdout))) {
    const text = stripVTControlCharacters(line).trim();
    if (/^(?:ok|FAILED) \| /.test(text)) {
      for (const [, count, kind] of text.matchAll(/(\d+) (passed|failed|ignored)/g)) {
        counts[kind] += Number(count);
      }
    } else if (failures || text === "ERRORS") failures += `${line}\n`;
    else if (text !== "") console.log(line);
  }
  return (await child.status).success ? "" : failures || `${group} ended without a report\n`;
}

const groups = Map.groupBy(files, (file) => GROUPS.find((group) => group.test(file)));
const failures = (await Promise.all(groups.values().map(run))).join("");
const isOk = failures === "" && counts.passed + counts.ignored > 0;
const summary = Object.entries(counts).map(([kind, count]) => `${count} ${kind}`).join(" | ");
const seconds = Math.round(performance.now() / 1000);
console.log(`\n${failures}${isOk ? "ok" : "FAILED"} | ${summary} (${seconds}s)`);
Deno.exit(isOk ? 0 : 1);
