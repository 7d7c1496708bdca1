// Each thread allocates 10,000 bytes and fills a matrix in them. In each group of three, the first
// thread multiplies its matrix by the second's, into the third's. Then all verify and free.
//
//     deno run --allow-read scripts/threads.ts [THREADS]      the default is 15
//
// This file is both the program and, through its default export, the job of each thread.

import { PagewalkError, runThreads, type ThreadContext } from "../src/mod.ts";
import {
  get_value,
  mat_mult,
  print_TLB_missrate,
  put_value,
  set_physical_mem,
  t_free,
  t_malloc,
} from "../src/my_vm.ts";

const BYTES = 10_000;
const N = 5;

/** `data` is the address of a table with the address of each thread's matrix. */
export default function job({ vm, tid, threads, data, barrier }: ThreadContext<number>): number {
  const matrixOf = (thread: number): number => vm.readU32(data + 4 * thread);
  const mine = t_malloc(BYTES);
  const matrix = new Int32Array(N * N).fill(tid + 1);
  put_value(mine, matrix, matrix.byteLength);
  vm.writeU32(data + 4 * tid, mine);
  barrier();

  if (tid % 3 === 0 && tid + 2 < threads) mat_mult(mine, matrixOf(tid + 1), N, matrixOf(tid + 2));
  barrier();

  const expected = tid % 3 === 2 ? N * (tid - 1) * tid : tid + 1;
  get_value(mine, matrix, matrix.byteLength);
  if (matrix.some((element) => element !== expected)) throw new Error("its matrix is wrong");
  t_free(mine, BYTES);
  return matrix[0];
}

if (import.meta.main) {
  const threads = Number(Deno.args[0] ?? 15);
  const vm = set_physical_mem();
  try {
    const data = t_malloc(BYTES);
    const elements = await runThreads<number, number>(vm, import.meta.url, { threads, data });
    t_free(data, BYTES);
    vm.check();
    console.log(`${threads} threads verified their matrices.`);
    console.log(`The products: ${elements.filter((_, tid) => tid % 3 === 2).join(" ")}`);
    console.log(`Data frames still in use: ${vm.usage().dataFrames}`);
    print_TLB_missrate();
  } catch (error) {
    if (!(error instanceof PagewalkError)) throw error;
    console.error(error.message);
    Deno.exit(1);
  }
}
