// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { verdictFor } from "../support/verdicts.ts";
import { describe } from "../../src/profile/regions.ts";
import { verdictOn } from "../../src/profile/verdict.ts";

const INSTRUCTIONS = 1e9;
const sizes = (small, large) => [{ pageSize: 4096, ...small }, { pageSize: 2 ** 21, ...large }];

Deno.test("the first touches of a mapped file are no reason for huge pages", () => {
  const results = sizes({ walks: 1e5, compulsory: 1e5 }, { walks: 200, compulsory: 200 });
  assert.deepEqual(verdictFor(results, INSTRUCTIONS, 0).reasons, ["faults"]);
  assert.deepEqual(verdictFor(results, INSTRUCTIONS, 99_000).reasons, []);
});

Deno.test("walks that remain with huge pages are no reason for them", () => {
  const reasons = (walks) =>
    verdictFor(sizes({ walks: 1e7, compulsory: 0 }, { walks, compulsory: 0 }), INSTRUCTIONS, 0)
      .reasons;
  assert.deepEqual(reasons(1e6), ["walks"]);
  assert.deepEqual(reasons(9e6), []);
});

Deno.test("a region is already advised only if much of it is", () => {
  const actionWith = (advisedBytes) =>
    describe({ kind: "static", start: 0, end: 2 ** 30, advisedBytes }, []).action;
  assert.deepEqual([2 ** 21, 2 ** 30].map(actionWith), ["madvise", "already"]);
});

Deno.test("the faults saved are those of the regions that get advice", () => {
  const region = (name, huge) => ({
    region: name,
    action: "madvise",
    walks: 0,
    faultsWith: (pageSize) => huge * 2 ** 21 / pageSize,
  });
  const results = sizes({ walks: 0, compulsory: 0 }, { walks: 0, compulsory: 0 });
  const verdict = verdictOn(results, INSTRUCTIONS, [region("large", 200), region("small", 2)]);
  assert.deepEqual(verdict.advice.map(({ region }) => region), ["large"]);
  assert.equal(verdict.faultsSaved, 200 * 511);
});
