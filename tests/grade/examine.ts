// @ts-nocheck: tests need no types
/**
 * Tries each check on the library with one interface, right and faulty. It is a program of its own
 * since the driver is started by `fork`, which Linux refuses to a process in which other tests
 * hold more RAM than the host has.
 */

import assert from "node:assert/strict";
import { Library, Workshop } from "../../src/grade/build.ts";
import { CHECKS } from "../../src/grade/checks.ts";
import { Examiner } from "../../src/grade/examiner.ts";
import { readSources } from "../../src/grade/sources.ts";
import { handIn } from "../support/libraries.ts";
import { scratch, Shell } from "../support/shell.ts";
import { usualBits } from "../support/tools.ts";

const face = Number(Deno.args[0]);
const BITS = await usualBits();
const CAUSES = {
  ...{ distinct: "overlap", reuse: "refused", random: "overlap", full: "overlap" },
  tlb: "miss-rate",
};

using folder = scratch();
const { signal } = new AbortController();
const file = `${handIn(`${folder.path}/s`, { face, fault: `${folder.path}/fault` })}/my_vm.c`;
const workshop = new Workshop(folder.path, signal);
const bits = face === 3 ? 64 : BITS;
const library = await Library.open(workshop, folder.path, file, readSources(file), bits);
const pageSize = [4096, 8192, 4096, 16384, 4096][face];
const run = (check, fault, shrinks = false) => {
  folder.write("fault", fault);
  return new Examiner(library, 1, signal, shrinks ? Infinity : 0).check(check, pageSize, []);
};
for (const check of CHECKS) {
  assert.partialDeepStrictEqual(await run(check, "none"), { name: check.name, status: "pass" });
  const shrinks = face === 1 && check.name !== "threads";
  const { status, cause, steps } = await run(check, check.name, shrinks);
  assert.equal(status, "fail", check.name);
  if (check.name !== "threads") {
    assert.equal(cause, CAUSES[check.name] ?? "wrong-data", check.name);
  }
  if (!shrinks) continue;
  assert.ok(steps.length <= 10, steps.join("\n"));
  await new Shell({ memory: 2 ** 27 }).lines(steps.join("\n"));
}
// To leave at an illegal call is allowed, and to crash at an illegal access is worth a note.
const [stale, badFree] = ["stale", "bad-free"].map((name) => CHECKS.find((c) => c.name === name));
assert.equal((await run(stale, "strict")).status, "pass");
assert.equal((await run(badFree, "strict")).status, "pass");
assert.equal((await run(stale, "careless")).status, "note");
console.log(`${CHECKS.length} checks`);
