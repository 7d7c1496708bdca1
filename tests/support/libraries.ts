/** Folders with tests/grade/library.c in them, as a student would hand it in. */

import { LIMITS } from "../../src/grade/driver.ts";

const PRINTS = [
  'fprintf(stderr, "TLB miss rate %lf \\n", rate)',
  'printf("\\033[1mmisses: %.0f of %.0f, %.1f%%\\n", misses, lookups, 100 * rate)',
  'printf("TLB hit rate: %f\\n", 1 - rate)',
];

/** The course's five interfaces: allocate, free, put, get, matmul, set-up, and two macros. */
export const INTERFACES: string[] = [
  "t_malloc t_free put_value get_value mat_mult set_physical_mem PGSIZE TLB_ENTRIES",
  "a_malloc a_free put_value get_value mat_mult set_physical_mem PGSIZE TLB_ENTRIES",
  "myalloc myfree PutVal GetVal MatMult SetPhysicalMem PGSIZE TLB_SIZE",
  "n_malloc n_free put_data get_data mat_mult set_physical_mem PGSIZE TLB_ENTRIES",
  "t_malloc t_free put_value get_value mat_mult set_physical_mem PAGE_SIZE TLB_ENTRIES",
];

export function header(face: number, fault: string): string {
  const [ALLOCATE, RELEASE, PUT, GET, MULTIPLY, START, page, tlb] = INTERFACES[face].split(" ");
  const isLatest = page === "PAGE_SIZE";
  const macros = {
    ...{ ALLOCATE, RELEASE, PUT, GET, MULTIPLY, START, FAULT: JSON.stringify(fault) },
    ...{ PGSIZE: page, TLB_ENTRIES: tlb, [page]: "4096 // bytes", [tlb]: 512 },
    ...{ MEMSIZE: "1024*1024*1024", FIRST_PAGE: face % 2, "PRINT(rate)": PRINTS[face % 3] },
    ...isLatest
      ? { ADDRESS: "unsigned int", SIZE: "size_t", THREE_SIZES: 1 }
      : { ADDRESS: "void *", SIZE: "unsigned int" },
  };
  return Object.entries(macros).map(([name, value]) => `#define ${name} ${value}\n`).join("");
}

/** Returns the folder. With `bits` 64 it has a Makefile that says so. */
export function handIn(folder: string, { face = 0, fault = "", bits = 32 } = {}): string {
  Deno.mkdirSync(folder, { recursive: true });
  Deno.copyFileSync(new URL("../grade/library.c", import.meta.url), `${folder}/my_vm.c`);
  Deno.writeTextFileSync(`${folder}/my_vm.h`, header(face, fault));
  if (bits === 64) Deno.writeTextFileSync(`${folder}/Makefile`, "CFLAGS = -g -c #-m32\n");
  return folder;
}

/** Gives `grade` other limits, until the end of the scope. */
export function limited(changes: Partial<typeof LIMITS>): Disposable {
  const usual = { ...LIMITS };
  Object.assign(LIMITS, changes);
  return { [Symbol.dispose]: () => void Object.assign(LIMITS, usual) };
}

if (import.meta.main) console.log(header(Number(Deno.args[0]), ""));
