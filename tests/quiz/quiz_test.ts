// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { isAnswer, isRight } from "../../src/quiz/marking.ts";
import { makeProblem } from "../../src/quiz/problems.ts";
import { ModelTlb } from "../support/model.ts";
import { PagingModel } from "../support/paging_model.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { pagewalk } from "../support/shell.ts";

/** Each answer, worked out from the question alone. */
const SOLVERS = {
  split({ addressBits, pageSize, levels, entryBytes, address }) {
    const offsetBits = Math.log2(pageSize);
    const indexBits = (addressBits - offsetBits) / levels;
    const digits = address.toString(2).padStart(addressBits, "0");
    return {
      offsetBits,
      indexBits,
      tableBytes: 2 ** indexBits * entryBytes,
      flatBytes: 2 ** (addressBits - offsetBits) * entryBytes,
      indexes: digits.match(RegExp(`.{${indexBits}}`, "g")).slice(0, levels).map((bits) =>
        parseInt(bits, 2)
      ),
      offset: address % pageSize,
    };
  },
  walk({ root, tables, addresses }) {
    const entry = (table, index) => tables.find(({ address }) => address === table)?.entries[index];
    const physical = addresses.map((address) => {
      const leaf = entry(entry(root, address >> 8) - 1, address >> 5 & 7);
      return leaf & 1 ? leaf - 1 + (address & 31) : null;
    });
    assert.equal(physical.filter((address) => address === null).length, 2);
    return { physical };
  },
  tlb({ pageSize, tlbEntries, tlbWays, tlbPolicy, addresses }) {
    const tlb = new ModelTlb(tlbEntries, tlbWays, tlbPolicy);
    return { hits: addresses.map((address) => tlb.lookUp(Math.floor(address / pageSize))) };
  },
  replace({ refs, frames, replace }) {
    const model = new PagingModel(frames, replace, new ModelTlb(1, 1, "lru"));
    refs.forEach((page, i) => model.touch(page, false, refs.slice(i)));
    return { faults: model.counts.faults };
  },
};

Deno.test("every quiz can be solved from its question, and a seed keeps its question", async () => {
  const hash = createHash("sha256");
  for (const kind of ["split", "walk", "tlb", "replace"]) {
    for (let seed = 0; seed < 60; seed++) {
      const { question, answer } = await makeProblem(kind, seed);
      assert.deepEqual(answer, SOLVERS[kind](question), `${kind} ${seed}`);
      hash.update(JSON.stringify(question));
    }
  }
  // Teachers have handed these seeds out. If this fails, restore the questions.
  assert.equal(hash.digest("hex").slice(0, 16), "f60a55cd3fe1197e");
});

Deno.test("a quiz has the shape that is asked for, and can still be solved", async () => {
  for (
    const [kind, shape] of [
      ["split", { addressBits: 32 }],
      ["split", { pageSize: 8192, levels: 4 }],
      ["walk", { pageSize: 32 }],
      ["tlb", { tlbEntries: 6, tlbPolicy: "fifo" }],
      ["tlb", { tlbWays: 3, pageSize: 64 }],
      ["replace", { replace: "clock-cold", frames: 2 }],
    ]
  ) {
    for (let seed = 0; seed < 12; seed++) {
      const { question, answer } = await makeProblem(kind, seed, shape);
      assert.partialDeepStrictEqual(question, shape);
      assert.deepEqual(answer, SOLVERS[kind](question), `${kind} ${seed}`);
    }
  }
  const { question, answer } = await makeProblem("time", 1);
  assert.deepEqual(Object.values(question), [2, 120, 8e6, 0.75, 1e-5, 3]);
  assert.deepEqual(Object.values(answer), [122, 482, 212, 291.99788]);
});

Deno.test("what is no answer is told from a wrong one", () => {
  for (
    const [expected, answers, others] of [
      [{ number: 4 }, "5|0x10|4K", "help||?|fault"],
      ["fault", "7b|fault", "help|hit"],
      [{ number: 4, inHex: true }, "7b|fault", "help|"],
      ["hit", "miss|h", "help|42"],
    ]
  ) {
    for (const typed of answers.split("|")) assert.ok(isAnswer(typed, expected), typed);
    for (const typed of others.split("|")) assert.ok(!isAnswer(typed, expected), typed);
  }
});

Deno.test("an answer is marked in any ordinary spelling", () => {
  for (
    const [expected, right, wrong] of [
      [
        { number: 4096 },
        "4096|4,096|4 096|4K|4 KiB|4kb|0x1000|1000h|2^12|4096 bytes.|0b1000000000000",
        "1000|4|4M||K",
      ],
      [{ number: 0x7b, inHex: true }, "7b|0x7B|7Bh|123|0b1111011", "7|fault|0x123"],
      [{ number: 291.99788, isTime: true }, "292|292.0 ns|0.292us", "291.9|292 ms"],
      [{ number: 0 }, "0|0 faults", "|none"],
      ["fault", "Fault|page fault|PF|not present", "0|hit"],
      ["hit", "HIT| h |yes", "miss|m"],
      ["miss", "a miss|M|no", "hit|"],
    ]
  ) {
    for (const typed of right.split("|")) assert.ok(isRight(typed, expected), typed);
    for (const typed of wrong.split("|")) assert.ok(!isRight(typed, expected), typed);
  }
});

testIfPermitted("piped, a quiz shows its seed, and its key only when asked", async () => {
  const { out } = await pagewalk(["quiz", "walk"]);
  const [, seed] = /--seed (\d+)/.exec(out);
  const key = (await pagewalk(["quiz", "WALK", "--seed", seed, "--answers"])).out;
  assert.ok(key.startsWith(out) && key.includes("Answers") && !out.includes("Answers"));
  const json = JSON.parse((await pagewalk(["quiz", "replace", "--seed", "3", "--json"])).out);
  assert.deepEqual(Object.keys(json), ["kind", "seed", "question", "answer"]);
  assert.match((await pagewalk(["quiz", "maths"])).err, /split, walk, tlb, replace/);
});
