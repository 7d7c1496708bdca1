// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { policiesNeeding } from "../../src/engine/policies.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { pagewalk } from "../support/shell.ts";
import { replay } from "../support/traces.ts";
import { replayTrace } from "../../src/trace/mod.ts";

/** Each rule as its sentence has it. `pages` is in the order of loading. */
function model(refs, frames, replace, tick) {
  const [pages, steps] = [[], []];
  let hand = 0;
  const least = (key) => pages.toSorted((a, b) => key(a) - key(b))[0];
  const victims = {
    "lifo": () => pages.at(-1),
    "mru": () => pages.find(({ page }) => page === steps.at(-1).page),
    "lfu": () => least(({ uses }) => uses),
    "mfu": () => least(({ uses }) => -uses),
    "nru": () => least(({ accessed, dirty }) => 2 * accessed + dirty),
    "aging": () => least(({ accessed, age }) => parseInt(accessed + age, 2)),
    "clock-dirty": () => {
      const round = pages.toSorted((a, b) =>
        (a.frame - hand + frames) % frames - (b.frame - hand + frames) % frames
      );
      return round.find(({ accessed, dirty }) => !accessed && !dirty) ??
        round.find((one) => !one.accessed || (one.accessed = 0)) ?? victims["clock-dirty"]();
    },
  };
  for (const [page, writes] of refs) {
    let one = pages.find((other) => other.page === page);
    const fault = one === undefined;
    const victim = fault && pages.length === frames ? victims[replace]() : undefined;
    if (victim) [hand] = [(victim.frame + 1) % frames, pages.splice(pages.indexOf(victim), 1)];
    const frame = victim?.frame ?? pages.length;
    if (fault) pages.push(one = { page, frame, uses: 0, dirty: 0, age: "00000000" });
    Object.assign(one, { accessed: 1, dirty: one.dirty | writes, uses: one.uses + 1 });
    if (["nru", "aging"].includes(replace) && (steps.length + 1) % tick === 0) {
      for (const each of pages) {
        [each.age, each.accessed] = [each.accessed + each.age.slice(0, 7), 0];
      }
    }
    const column = (pick) => pages.toSorted((a, b) => a.frame - b.frame).map(pick);
    steps.push({
      ...{ page, fault, frame: one.frame, victim: victim?.page ?? null, swapOut: !!victim?.dirty },
      ...{ hand, accessed: column((p) => p.accessed), dirty: column((p) => p.dirty) },
      ...{ uses: column((p) => p.uses), ages: column((p) => parseInt(p.age, 2)) },
    });
  }
  return steps;
}

const SHOWN = {
  "lfu": ["uses"],
  "mfu": ["uses"],
  "clock-dirty": ["accessed", "dirty", "hand"],
  "nru": ["accessed", "dirty"],
  "aging": ["accessed", "ages"],
};

Deno.test("the books' policies, their bits and the working set agree with a model", async () => {
  const small = fc.noBias(fc.integer({ min: 1, max: 7 }));
  const lists = fc.array(fc.tuple(small, fc.boolean()), {
    minLength: 1,
    maxLength: 90,
    size: "max",
  });
  const property = fc.asyncProperty(
    lists,
    small,
    small,
    small,
    async (refs, frames, tick, window) => {
      const { results } = await replay(refs.map(([page, w]) => page + (w ? "w" : "")).join(), {
        ...{ format: "list", pages: true, steps: true, states: true, why: true, window },
        machines: [...policiesNeeding("scan"), "opt"].map((replace) => ({ frames, replace, tick })),
      });
      const sizes = refs.map((_, i) =>
        new Set(refs.slice(Math.max(i + 1 - window, 0), i + 1).map(([page]) => page)).size
      );
      const mean = sizes.reduce((a, b) => a + b) / refs.length;
      for (const { replace, steps, workingSet, conflict, capacity } of results) {
        assert.deepEqual(steps.map((step) => step.workingSet), sizes);
        assert.deepEqual(workingSet, { window, mean, max: Math.max(...sizes) });
        assert.deepEqual([conflict, capacity], [0, 0], "every page fits the TLB");
        if (replace === "opt") continue;
        const fields = ["fault", "frame", "victim", "swapOut", ...SHOWN[replace] ?? []];
        const pick = (step) => fields.map((field) => step[field]);
        assert.deepEqual(steps.map(pick), model(refs, frames, replace, tick).map(pick), replace);
        // A TLB must not hide an access to a page whose bit is clear.
        for (const [i, { hit, frame }] of steps.entries()) {
          assert.ok(!hit || steps[i - 1].accessed?.[frame] !== 0);
        }
      }
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 120 });
});

testIfPermitted("references are read as books write them", async () => {
  const refs = (line) => pagewalk(["refs", ...line.split(" ")]);
  const checks = Object.entries({
    "0172327103 --frames 4 --replace fifo": /10 references to 5.*each digit.*4 frames: 6 faults/s,
    "12 --replace fifo": /^1 reference to 1 page/,
    "ABCwAF --replace lru --frames 2": /page +A +B +Cw +A +F\n.*\[F\].*victim +A +B +C\*/s,
    "a,B,A --replace lfu": /3 references to 2 pages.*uses 0 +1 +1 +2.*1 \/ 3 = 33.33%.*A tie/s,
    "--addresses --page-size 100 110,190,0205 --replace lru": /110 +190 +205\npage +1 +1 +2\n/,
    "--addresses --page-size 100 110,205 --json": /"pageSize":100,.*"address":205,[^}]*"page":2,/,
    "1,2,3,1,4,2 --replace clock": /accessed 1 +1 +1 +1 +0 +1\n.*hand +0 +0 +0 +0 +1 +1\n/s,
    "1,2 --replace nru --tick 7 --frames 1-2": /nru: .*every\s7\sreferences/s,
    "1,2 --tick 2": /--tick is for --replace nru or aging/,
    "1,2 --replace mru --frames 4097": /mru scans its frames, and takes at most 4,096/,
    "A,1": /not `1`/,
  });
  await Promise.all(checks.map(async ([line, expected]) => {
    const { out, err } = await refs(line);
    assert.match(out + err, expected);
  }));
});

Deno.test("the accesses of a warm-up are in no working set's mean", async () => {
  const text = new TextEncoder().encode("1,2,3,4,5,5,5,5,5,5,5,5");
  const options = { format: "list", pages: true, window: 4, skip: 7, machines: [{}] };
  const { results: [{ workingSet }] } = await replayTrace("list", [text], options);
  assert.equal(workingSet.mean, 1);
});
