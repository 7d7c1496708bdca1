/** The checks, as lists of steps. They ask only for what the assignment fixes. */

import type { Draw } from "../base/random.ts";
import type { Scenario, Settings, Step } from "./steps.ts";

export interface Check {
  name: string;
  /** It is skipped if one of these has failed. */
  restsOn: string[];
  /** What it needs of a solution beside allocate, free, put and get. */
  needs?: "memory" | "multiply" | "printRate";
  /** What usually makes it fail. */
  hint: string;
  /** The simplest first. `tlb` has none, as it compares runs. */
  scenarios(page: number, memory: number, draw: Draw): Scenario[];
}

const [A, B, C, D] = [0, 1, 2, 3];
const LETTERS = "abcdefghijklmnopqrstuvwxyz";
const times = <T>(length: number, make: (i: number) => T | T[]): T[] =>
  Array.from({ length }, (_, i) => make(i)).flat() as T[];

const malloc = (block: number, size: number): Step => ({ op: "malloc", block, offset: 0, size });
const free = (block: number): Step => ({ op: "free", block, offset: 0, size: 0 });
const get = (block: number, offset: number, size: number): Step => ({
  op: "get",
  block,
  offset,
  size,
});
const ints = (block: number, values: number[]): Step => ({
  ...{ op: "put", block, offset: 0, size: 4 * values.length, values },
});

/** Text whose period is odd where the size allows, so that no two pages of it are alike. */
function put(draw: Draw, block: number, offset: number, size: number): Step {
  const period = size <= 16
    ? size
    : [7, 5, 3, 11, 13, 17, 16, 8, 4, 2, 1].find((n) => size % n === 0);
  const values = times(period ?? 1, () => LETTERS[draw(26)]).join("");
  return { op: "put", block, offset, size, values };
}

/** Writes every piece, and then reads every piece. */
function keep(draw: Draw, pieces: [block: number, offset: number, size: number][]): Step[] {
  return [...pieces.map((piece) => put(draw, ...piece)), ...pieces.map((piece) => get(...piece))];
}

function product(draw: Draw, n: number, [x, y, block]: number[]): Step[] {
  const matrix = (of: number): Step => ints(of, times(n * n, () => draw(19) - 5));
  const matmul: Step = { op: "matmul", block, offset: 0, size: n, x, y };
  return [matrix(x), matrix(y), matrix(block), matmul, get(block, 0, 4 * n * n)];
}

/** Mostly small accesses, and often at a page's border. */
function mix(draw: Draw, page: number, length: number, multiplies: boolean): Step[] {
  const sizes = [0, 0, 0, 0, 0];
  const written: Step[] = [];
  return times(length, (): Step[] => {
    const [block, action] = [draw(sizes.length), draw(20)];
    if (sizes[block] === 0) {
      return [malloc(block, sizes[block] = 64 + draw([page, 4 * page][draw(2)]))];
    }
    if (action < 4) return sizes[block] = 0, [free(block)];
    if (action === 4 && multiplies) return product(draw, 2, [1, 2, 0].map((i) => (block + i) % 5));
    const earlier = written.filter((step) => step.block === block).at(-1 - draw(3));
    if (action < 13 && earlier) return [get(block, earlier.offset, earlier.size)];
    const size = Math.min(
      action === 19 && multiplies ? 7 * draw(page / 5) + 7 : 1 + draw(16),
      sizes[block],
    );
    const wanted = draw(2) ? draw(sizes[block]) : Math.max(page * draw(4) - draw(size), 0);
    written.push(put(draw, block, Math.min(wanted, sizes[block] - size), size));
    return [written[written.length - 1]];
  });
}

const one = (...steps: Step[]): Scenario => ({ steps });
const BASIC = ["basic"];

export const CHECKS: Check[] = [
  {
    name: "basic",
    restsOn: [],
    hint: "the first call may not set up the memory, or the walk may not find what malloc mapped",
    scenarios: () => [one(malloc(A, 4), malloc(B, 4), ints(A, [123456789]), get(A, 0, 4), free(A))],
  },
  {
    name: "distinct",
    restsOn: BASIC,
    hint: "malloc may round the number of pages down, or may not mark or map each of them",
    scenarios: (page, _, draw) => {
      const sizes = [1, page, page + 1, 1, 3 * page, page - 1, 2 * page + 1, 4];
      const pieces = sizes.flatMap((size, block) =>
        times(Math.ceil(size / page), (i): [number, number, number][] => [
          [block, i * page, Math.min(4, size - i * page)],
        ])
      ) as [number, number, number][];
      return [one(...sizes.map((size, block) => malloc(block, size)), ...keep(draw, pieces))];
    },
  },
  {
    name: "offsets",
    restsOn: BASIC,
    hint: "the offset may be added to a pointer that is no char *, be lost on a TLB hit, or the " +
      "size may be rounded",
    scenarios: (page, _, draw) => {
      const pieces = [[0, 16], [1, 1], [5, 3], [page / 4, 8], [page / 2 + 1, 7], [page - 9, 8]];
      return [one(
        ...[A, B, C, D].flatMap((block) => [malloc(block, page), put(draw, block, 0, 16)]),
        put(draw, A, 0, page - 1),
        ...pieces.flatMap(([offset, size]) => [put(draw, A, offset, size), get(A, offset, size)]),
        get(A, 0, page - 1),
        ...[B, C, D].map((block) => get(block, 0, 16)),
        ...keep(draw, [[A, page - 1, 1], [D, 0, page]]),
      )];
    },
  },
  {
    name: "pages",
    restsOn: BASIC,
    hint: "put and get may translate once and then copy past the end of the frame, where each " +
      "page needs its own translation",
    scenarios: (page, _, draw) => {
      // Each page is also read by itself, since a get may go astray just as the put did.
      const across = (offset: number, size: number): Step[] => [
        put(draw, D, offset, size),
        ...times(4, (i) => [get(D, i * page, 4), get(D, i * page + page - 8, 4)]),
        get(D, offset, size),
        get(B, 0, 8),
      ];
      const copies = [
        [page - 2, 4],
        [0, page + 7 - page % 7],
        [page - 5, 7 * Math.ceil(page / 3)],
        [0, 3 * page],
      ];
      const accesses = copies.flatMap(([offset, size]) => across(offset, size));
      // The hole that A leaves gives D a frame apart from its others.
      const apart = [malloc(A, page), malloc(B, page), put(draw, B, 0, 8), free(A)];
      return [
        one(malloc(D, 4 * page), ...accesses),
        one(...apart, malloc(D, 4 * page), ...accesses),
      ];
    },
  },
  {
    name: "tables",
    restsOn: BASIC,
    hint: "the index of the first level may be cut from the wrong bits, or only one table of the " +
      "second level may be made",
    scenarios: (page, _, draw) => {
      const pages = 2100;
      const pieces = times(pages, (i): [number, number, number][] => [[A, i * page, 4]]);
      return [
        one(malloc(A, pages * page), malloc(B, 8), ...keep(draw, [...pieces, [B, 0, 4]] as never)),
      ];
    },
  },
  {
    name: "matmul",
    restsOn: BASIC,
    needs: "multiply",
    hint: "a row and a column may be swapped, or the sum may start from what the answer held",
    scenarios: (_, __, draw) =>
      [2, 3, 5].map((n) =>
        one(...[A, B, C].map((block) => malloc(block, 4 * n * n)), ...product(draw, n, [A, B, C]))
      ),
  },
  {
    name: "reuse",
    restsOn: BASIC,
    needs: "memory",
    hint: "free may not clear the bit of every frame, or may work out the frame's number wrongly",
    scenarios: (page, memory, draw) => {
      const size = page * Math.floor(0.3 * memory / page);
      const ends = (): Step[] => keep(draw, [[A, 0, 4], [A, size - page, 4]]);
      // A library that gives address 0 gives it to B, so that a later NULL is a refusal.
      return [one(malloc(B, 8), ...times(8, () => [malloc(A, size), ...ends(), free(A)]))];
    },
  },
  {
    name: "random",
    restsOn: ["basic", "distinct", "offsets", "pages"],
    hint: "free may leave an entry in the table or the TLB, which a later allocation then uses",
    scenarios: (page, _, draw) => times(3, () => one(...mix(draw, page, 250, true))),
  },
  {
    name: "stale",
    restsOn: BASIC,
    hint: "free may not clear each page's entry, or may not drop each page from the TLB",
    scenarios: (page, _, draw) =>
      [[1, 0], [3, 2 * page]].map(([pages, offset]) =>
        one(malloc(A, pages * page), ...keep(draw, [[A, offset, 8]]), free(A), {
          ...get(A, offset, 8),
          op: "stale get",
        })
      ),
  },
  {
    name: "bad-free",
    restsOn: BASIC,
    hint: "free may change a bitmap before it has checked that every page is allocated",
    scenarios: (page, _, draw) => {
      const badFree = (offset: number, size: number): Step => ({
        op: "bad free",
        block: A,
        offset,
        size,
      });
      const around = (step: Step): Scenario =>
        one(
          ...[malloc(A, page), malloc(B, page), put(draw, B, 0, 8), free(A), step],
          ...[
            malloc(C, page),
            malloc(D, page),
            ...keep(draw, [[C, 0, 8], [D, 0, 8]]),
            get(B, 0, 8),
          ],
        );
      const partly = [put(draw, A, 0, 8), badFree(0, 2 * page), {
        ...get(A, 0, 8),
        mayBeGone: true,
      }];
      return [
        around(badFree(0, page)),
        around(badFree(40 * page, page)),
        one(malloc(A, page), ...partly),
      ];
    },
  },
  {
    name: "full",
    restsOn: BASIC,
    needs: "memory",
    hint:
      "the search for a frame may run past the end of the bitmap, or malloc may not test what " +
      "it gives",
    scenarios: (page, memory, draw) => {
      const size = page * Math.floor(0.3 * memory / page);
      const ends = (block: number): Step[] => keep(draw, [[block, 0, 4], [block, size - page, 4]]);
      return [one(
        ...[A, B, C].flatMap((block) => [malloc(block, size), ...ends(block)]),
        malloc(D, size),
        ...[A, B, C].flatMap((block) => [get(block, 0, 4), get(block, size - page, 4)]),
        free(A),
        malloc(A, 8),
      )];
    },
  },
  {
    name: "tlb",
    restsOn: BASIC,
    needs: "printRate",
    hint:
      "a miss may not fill the TLB, or the entry may be chosen by the whole address and not by " +
      "the page number",
    scenarios: () => [],
  },
  {
    name: "threads",
    restsOn: ["basic", "random"],
    hint: "the first call's set-up, a bitmap, the tables or the TLB may be used outside the lock",
    scenarios: (page, _, draw) =>
      times(3, () => ({ steps: mix(draw, page, 60, false), threads: 50 })),
  },
];

/** Reads of pages that fit the TLB, after others have filled it, and of pages that cannot fit. */
export function tlbScenarios({ pageSize, tlbEntries = 1 }: Settings): [Scenario, Scenario] {
  const many = Math.max(3 * tlbEntries, 8);
  const sweep = (size: number): Scenario =>
    one(
      malloc(A, (many + tlbEntries) * pageSize),
      { op: "sweep", block: A, offset: 0, size, x: Math.ceil(Math.max(20 * many, 4000) / size) },
      { op: "rate", block: A, offset: 0, size: 0 },
    );
  return [sweep(Math.ceil(tlbEntries / 2)), sweep(many)];
}
