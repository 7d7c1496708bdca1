// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { judgeRates } from "../../src/grade/judge.ts";
import { shrink } from "../../src/grade/shrink.ts";
import { changed, knobFor } from "../../src/grade/sources.ts";
import { INTERFACES } from "../support/libraries.ts";
import { execute, ROOT } from "../support/shell.ts";
import { testWith } from "../support/tools.ts";

const test = await testWith("cc", "addr2line", "nm");

for (const [face, names] of INTERFACES.entries()) {
  test(`each check passes a right library, and finds its own fault: ${names}`, async () => {
    const program = [Deno.execPath(), "run", "-A", `${ROOT}tests/grade/examine.ts`, `${face}`];
    const { out, err } = await execute(program);
    assert.equal(out, "13 checks\n", err);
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
    changed("#define PGSIZE 8/2 /* a\r\nb */\r\n#define PGSIZE2 1\r\n", [["PGSIZE", 16]]),
    "#define PGSIZE (0*(8/2 )+0x00010) /* a\r\nb */\r\n#define PGSIZE2 1\r\n",
  );
});
