/** Short ways to write steps, from which the checks are put together. */

import type { Draw } from "../base/random.ts";
import type { BadPut, Get, Matmul, Piece, Put, Scenario, Step } from "./steps.ts";

/** The numbers of the blocks that a script calls `$a` to `$d`. */
export const A = 0;
export const B = 1;
export const C = 2;
export const D = 3;

const LETTERS = "abcdefghijklmnopqrstuvwxyz";
/** The lengths of text that a long put repeats. With an odd one, no two of its pages are alike. */
const PERIODS = [7, 5, 3, 11, 13, 17, 16, 8, 4, 2, 1];

export function times<T>(count: number, make: (i: number) => T | T[]): T[] {
  return Array.from({ length: count }, (_, i) => make(i)).flat() as T[];
}

export function scenario(...steps: Step[]): Scenario {
  return { steps };
}

export function malloc(block: number, size: number): Step {
  return { op: "malloc", block, size };
}

export function free(block: number): Step {
  return { op: "free", block };
}

export function piece(block: number, offset: number, size: number): Piece {
  return { block, offset, size };
}

export function get(block: number, offset: number, size: number): Get {
  return { op: "get", block, offset, size };
}

export function putInts(block: number, offset: number, values: number[]): Put {
  return { op: "put", block, offset, size: 4 * values.length, values };
}

/** Writes random letters. */
export function put(draw: Draw, block: number, offset: number, size: number): Put {
  const period = size <= 16 ? size : PERIODS.find((length) => size % length === 0) ?? 1;
  const values = times(period, () => LETTERS[draw(26)]).join("");
  return { op: "put", block, offset, size, values };
}

/** Writes 8 random letters where it must not. */
export function badPut(draw: Draw, block: number, offset: number): BadPut {
  return {
    op: "bad put",
    block,
    offset,
    size: 8,
    values: times(8, () => LETTERS[draw(26)]).join(""),
  };
}

export function badGet(block: number, offset: number): Step {
  return { op: "bad get", block, offset, size: 8 };
}

/** Writes every piece, and then reads every piece. */
export function keep(draw: Draw, pieces: Piece[]): Step[] {
  return [
    ...pieces.map(({ block, offset, size }) => put(draw, block, offset, size)),
    ...pieces.map(({ block, offset, size }) => get(block, offset, size)),
  ];
}

/** Fills all three matrices with numbers below `limit`, multiplies, and reads the answer. */
export function product(draw: Draw, matrices: Omit<Matmul, "op">, limit = 14): Step[] {
  const { left, right, answer, side, offset } = matrices;
  const fill = (block: number): Step =>
    putInts(block, offset, times(side * side, () => draw(limit + 5) - 5));
  return [
    fill(left),
    fill(right),
    fill(answer),
    { op: "matmul", ...matrices },
    get(answer, offset, 4 * side * side),
  ];
}
