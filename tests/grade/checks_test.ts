// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { Library, Workshop } from "../../src/grade/build.ts";
import { CHECKS } from "../../src/grade/checks.ts";
import { Examiner } from "../../src/grade/examiner.ts";
import { judgeRates } from "../../src/grade/tlb_check.ts";
import { shrink } from "../../src/grade/shrink.ts";
import { changed, knobFor, readSources } from "../../src/grade/sources.ts";
import { handIn, INTERFACES, limited } from "../support/libraries.ts";
import { scratch, Shell } from "../support/shell.ts";
import { testWith, usualBits } from "../support/tools.ts";

const test = await testWith("cc", "addr2line", "nm");
const BITS = await usualBits();
const CAUSES = {
  ...{ distinct: "overlap", reuse: "refused", random: "overlap", full: "overlap" },
  tlb: "miss-rate",
};

for (const [face, names] of INTERFACES.entries()) {
  test(`each check passes a right library, and finds its own fault: ${names}`, async () => {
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
      // faults_test.ts has the faults of these.
      if (["bad-access", "result", "design"].includes(check.name)) continue;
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
    const [stale, badFree] = ["stale", "bad-free"].map((name) =>
      CHECKS.find((c) => c.name === name)
    );
    assert.equal((await run(stale, "strict")).status, "pass");
    assert.equal((await run(badFree, "strict")).status, "pass");
    assert.equal((await run(stale, "careless")).status, "note");
    assert.equal(CHECKS.length, 16);
    if (face > 0) return;
    // The limit is less than this process holds, which must not count against the library.
    const ballast = new Uint8Array(2 ** 27).fill(1);
    using _ = limited({ bytes: ballast.length / 2, spin: 9000 });
    assert.equal((await run(CHECKS[0], "none")).status, "pass");
    assert.match((await run(CHECKS[0], "greed")).message, /took more than .* of the host's memory/);
  });
}

Deno.test("a rate may be a fraction, a percentage or of hits, among other numbers", () => {
  for (
    const [fits, cannot, status] of [
      ["rate 0.010000", "rate 1.000000", "pass"],
      ["1.0", "100.0", "pass"],
      ["hit rate 99.2%", "hit rate 0.0%", "pass"],
      ["512 of 40000 = 1.28e-2", "40000 of 40000 = 1", "pass"],
      ["rate 1.000000", "rate 1.000000", "fail"],
      ["rate 0.000000", "rate 0.000000", "fail"],
      ["rate -nan", "rate -nan", "fail"],
      ["", "", "skipped"],
    ]
  ) assert.equal(judgeRates([fits, cannot], 512).status, status, fits);
});

Deno.test("shrinking leaves only what the failure needs", async () => {
  const needed = [3, 57, 58, 199];
  const attempt = (items) =>
    Promise.resolve(needed.every((n) => items.includes(n)) ? items : undefined);
  assert.deepEqual(await shrink([...Array(200).keys()], attempt, () => true), needed);
});

Deno.test("a setting is changed where it starts, and not where another macro repeats it", () => {
  const knob = (macros) => knobFor("pageSize", new Map(Object.entries(macros)));
  assert.partialDeepStrictEqual(knob({ PAGE_BITS: "13", PAGE_SIZE: "(1ULL << PAGE_BITS)" }), {
    macro: "PAGE_BITS",
    own: 8192,
  });
  assert.equal(knob({ PGSIZE: "(4096u)", OFFSET_BITS: "12" }).tiedTo, "OFFSET_BITS");
  assert.equal(knob({ PGSIZE: "4096", OFFSET_BITS: "log2(PGSIZE)" }).tiedTo, undefined);
  assert.equal(
    changed("#define PGSIZE 8/2 /* a\r\nb */\r\n#define PGSIZE2 1\r\n", [{
      macro: "PGSIZE",
      value: 16,
    }]),
    "#define PGSIZE (0*(8/2 )+0x00010) /* a\r\nb */\r\n#define PGSIZE2 1\r\n",
  );
});
