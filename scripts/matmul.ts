// Multiplies two matrices in virtual memory through the C-style interface.
//
//     deno run scripts/matmul.ts [SIZE] [PAGE_SIZE]      the defaults are 5 and 4K
//
// It reads the product a number at a time, as the C benchmark does. matmul.vm reads it a row at a
// time, and so makes fewer lookups.

import { MACHINE_FLAGS } from "../src/flags/machine.ts";
import {
  get_value,
  mat_mult,
  print_TLB_missrate,
  put_value,
  set_physical_mem,
  t_free,
  t_malloc,
} from "../src/my_vm.ts";

const [sizeText = "5", pageSizeText = "4K"] = Deno.args;
const size = Number(sizeText);
if (!Number.isInteger(size) || size < 1) {
  fail(`SIZE must be a whole number from 1, not ${sizeText}`);
}
try {
  set_physical_mem({ pageSize: MACHINE_FLAGS.pageSize.value.parse(pageSizeText, "--page-size") });
} catch (error) {
  fail((error as Error).message);
}

const bytes = Math.max(400, 4 * size * size);
const [a, b, c] = [t_malloc(bytes), t_malloc(bytes), t_malloc(bytes)];
if (c === 0) Deno.exit(1);
console.log(
  `Three arrays of ${bytes} bytes, at ${[a, b, c].map((va) => `0x${va.toString(16)}`).join(", ")}`,
);

const value = Int32Array.of(1);
for (let i = 0; i < size * size; i++) {
  put_value(a + 4 * i, value, 4);
  put_value(b + 4 * i, value, 4);
}
mat_mult(a, b, size, c);

console.log("The product:");
for (let i = 0; i < size; i++) {
  const row: number[] = [];
  for (let j = 0; j < size; j++) {
    get_value(c + 4 * (i * size + j), value, 4);
    row.push(value[0]);
  }
  console.log(row.join(" "));
}

for (const va of [a, b, c]) t_free(va, bytes);
const again = t_malloc(bytes);
if (again !== a) throw new Error("the freed address was not handed out again");
console.log("The first address was handed out again.");
t_free(again, bytes);

print_TLB_missrate();

function fail(cause: string): never {
  console.error(`${cause}\nusage: deno run scripts/matmul.ts [SIZE] [PAGE_SIZE]`);
  Deno.exit(2);
}
