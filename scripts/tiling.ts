// Which tile size makes a matrix's transpose miss least? It needs no trace file, and no memory.
//     deno run scripts/tiling.ts

import { type Access, replay } from "../src/trace.ts";

const N = 512;
const [FROM, TO] = [0x100_0000, 0x200_0000];

/** The accesses of transposing N×N doubles, a tile at a time. */
function* transpose(tile: number): Generator<Access> {
  for (let top = 0; top < N; top += tile) {
    for (let left = 0; left < N; left += tile) {
      for (let i = top; i < top + tile; i++) {
        for (let j = left; j < left + tile; j++) {
          yield { address: FROM + 8 * (N * i + j), size: 8 };
          yield { address: TO + 8 * (N * j + i), size: 8, op: "write" };
        }
      }
    }
  }
}

const machines = [{ cpu: "skylake" }, { cpu: "skylake", pageSize: 2 ** 21 }] as const;
console.log("tile  misses with 4K  with 2M");
for (const tile of [8, 32, 128, N]) {
  const { results: [small, huge] } = await replay(transpose(tile), machines);
  console.log(`${tile}`.padStart(4), `${small.misses}`.padStart(15), `${huge.misses}`.padStart(8));
}
