// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { limited } from "../support/libraries.ts";
import { execute, pagewalk, ROOT, scratch, Shell } from "../support/shell.ts";
import { testWith, usualBits } from "../support/tools.ts";
import { PERMITTED } from "../support/permissions.ts";

const test = await testWith("cc", "addr2line", "nm");
const bits = String(await usualBits());
const RIGHT = PERMITTED ? Deno.readTextFileSync(`${ROOT}tests/grade/plain.c`) : "";
const UNLOCK = "pthread_mutex_unlock(&lock);";
const MEMSIZE = "#define MEMSIZE (1024 * 1024 * 1024)";
const PLACE = "ram + tlb[i].pfn * PGSIZE + va % PGSIZE;";
const DROP = "*pte = 0; if (tlb[p % TLB_ENTRIES].vpn == p) tlb[p % TLB_ENTRIES].pfn = 0;";

const GRANTS_TOO_MUCH = { "n + (n >> L2) + 2 <= free_frames": "n <= free_frames + 1" };

/** Writes the right library with each old text replaced by the new one. */
function write(folder, edits) {
  folder.write(
    "my_vm.c",
    Object.entries(edits).reduce((source, [old, text]) => {
      assert.ok(source.includes(old), old);
      return source.replace(old, text);
    }, RIGHT),
  );
}

async function gradeEdited(edits, only, { pages = "4K", env } = {}) {
  using folder = scratch();
  write(folder, edits);
  const flags = ["--bits", bits, "--page-size", pages, "--only", only, "--json"];
  const { out, code } = await pagewalk(["grade", folder.path, ...flags], { env });
  const report = JSON.parse(out);
  assert.equal(code, report.verdict === "pass" ? 0 : 1);
  assert.equal(report.passed, report.verdict === "pass");
  return report;
}

/** Each fault: the checks to run, of which the first alone must fail; its hint; and the edits. */
const FAULTS = {
  "free only zeroes": ["stale", /only zero/, { [DROP]: "memset(ram + *pte * PGSIZE, 0, PGSIZE);" }],
  "free rounds down": ["stale", /round the size down/, {
    "n = (size + PGSIZE - 1) / PGSIZE": "n = size / PGSIZE + (size < PGSIZE)",
  }],
  "free keeps the TLB's entry": ["stale,random", /from the TLB/, {
    [DROP]: "*pte = 0;",
    "tlb[p % TLB_ENTRIES].vpn = p, tlb[p % TLB_ENTRIES].pfn = *pte;": "",
  }],
  "free runs out of its bitmap": ["basic", /free may work out/, {
    "FLIP(pmap, *pte), free": "FLIP(((char *)0), *pte), free",
  }],
  "the lock is held after a bad access": ["bad-access", /bad address may return without/, {
    [`stderr); ${UNLOCK}`]: "stderr);",
  }],
  "a bad put lands in the directory": ["bad-access,result", /test that each page/, {
    "if (!pa) {": "if (!pa && is_put) pa = ram + va % PGSIZE;\nif (!pa) {",
  }],
  "put's result is inverted": ["result", /must return 0/, {
    "return copy((uintptr_t)va, val, size, 1)": "return -1 - copy((uintptr_t)va, val, size, 1)",
  }],
  "matmul translates once": ["matmul", /translate a matrix once/, {
    "get_value((int *)a + i * n + k, &x, 4);": "x = ((int *)walk((uintptr_t)a))[i * n + k];",
  }],
  "matmul sums in a float": ["matmul", /./, {
    "int sum = 0, x, y;": "float rounded = 0; int sum, x, y;",
    "sum += x * y;": "sum = rounded += x * y;",
  }],
  "matmul swaps row and column": ["matmul,random", /swapped/, { "k * n + j": "j * n + k" }],
  "matmul shares its sum": ["threads", /static variable/, {
    "int sum = 0, x, y;": "static int sum, x, y; sum = 0;",
  }],
  "the set-up is outside the lock": ["threads", /two first calls/, {
    "pthread_mutex_lock(&lock);\n  if (!ram) set_physical_mem();":
      "if (!ram) set_physical_mem();\n  pthread_mutex_lock(&lock);",
  }],
  "the rate is a division of integers": ["tlb", /two integers/, {
    "misses / lookups": "(double)((int)misses / (int)lookups)",
  }],
  "the slot is chosen by a mask": ["tlb", /power of two/, {
    "i = vpn % TLB_ENTRIES": "i = vpn & (TLB_ENTRIES - 1)",
  }],
  "a refusal keeps its frames": ["full", /may keep the pages or frames/, {
    "  return n && run": "  if (run != n) while (free_frames) frame();\n  return n && run",
  }],
  "most of the memory is never given": ["tables", /give up too early/, {
    "free_frames = FRAMES - 1": "free_frames = FRAMES / 8",
  }],
  "a run takes in a page in use": ["random", /search for a run/, {
    "run = BIT(vmap, v) ? 0 : run + 1": "run = BIT(vmap, v) && run != 1 ? 0 : run + 1",
  }],
  "the test for room leaves out the tables": [
    "full,design",
    /grant more than it has/,
    GRANTS_TOO_MUCH,
  ],
  "the hits are printed as the miss rate": ["tlb", /hits in place/, {
    "misses / lookups": "1 - misses / lookups",
  }],
  "a row has room for 16 ints": ["matmul", /fixed size/, { "k < n; k++": "k < n && k < 16; k++" }],
  "get takes no lock": ["threads", /outside the lock/, {
    "int is_put) {\n  pthread_mutex_lock(&lock);":
      "int is_put) {\n  if (is_put) pthread_mutex_lock(&lock);",
    [`${UNLOCK}\n  return 0;`]: `if (is_put) ${UNLOCK}\n  return 0;`,
    // A test cannot wait for luck, so the race is made wide.
    "  return ram + tlb": "  if (rand() % 99 == 0) sched_yield();\n  return ram + tlb",
  }],
  "a loop never ends": ["basic", /spins in a loop/, { "low)) low++;": "low));" }],
  "the offset is scaled": ["offsets,pages,matmul", /no char \*/, {
    [PLACE]: "(char *)((int *)(ram + tlb[i].pfn * PGSIZE) + va % PGSIZE);",
  }],
  "put copies text": ["offsets,matmul", /strncpy/, { "memcpy(pa, val, n)": "strncpy(pa, val, n)" }],
  "a length has 16 bits": ["pages", /./, { "char *val, int size": "char *val, uint16_t size" }],
  "MEMSIZE lacks parentheses": ["basic", /only as it was handed in/, {
    [MEMSIZE]: "#define MEMSIZE 1024*1024*1024",
    [PLACE]: "ram + (tlb[i].pfn * PGSIZE + va % PGSIZE) % MEMSIZE;",
  }],
};

for (const [fault, [only, hint, edits]] of Object.entries(FAULTS)) {
  test(`one check fails, with the right hint, if ${fault}`, async () => {
    using _ = limited({ spin: 400 });
    const { checks } = await gradeEdited(edits, only);
    const failures = checks.filter(({ status }) => status === "fail");
    assert.deepEqual(failures.map(({ name }) => name), [only.split(",")[0]]);
    assert.match(failures[0].hint, hint);
  });
}

test("a failure that needs another page size says so, and names the macro", async () => {
  const edits = {
    "#define OFF __builtin_ctz(PGSIZE)": "#define OFFSET_BITS 12\n#define OFF OFFSET_BITS",
    "vpn = va / PGSIZE, i": "vpn = va >> OFF, i",
  };
  const { checks: [small, large] } = await gradeEdited(edits, "basic", { pages: "4K,16K" });
  assert.deepEqual([small.status, large.onlyWith], ["pass", "16K pages in place of 4K"]);
  assert.match(large.hint, /OFFSET_BITS/);
});

test("a check that cannot run makes the verdict incomplete, and a note does not", async () => {
  const fixed = await gradeEdited({
    "#define TLB_ENTRIES 512": "enum { TLB_ENTRIES = 512 };",
  }, "basic,tlb");
  assert.equal(fixed.verdict, "incomplete");
  assert.match(fixed.checks[1].advice, /define TLB_ENTRIES/);
  const associative = await gradeEdited({
    "i = vpn % TLB_ENTRIES;": `i = 0; static unsigned next;
      while (i < TLB_ENTRIES && !(tlb[i].pfn && tlb[i].vpn == vpn)) i++;
      if (i == TLB_ENTRIES) i = next++ % TLB_ENTRIES;`,
    "int put_value(void *va, void *val, int size) { return":
      "void put_value(void *va, void *val, int size) {",
  }, "result,design");
  assert.equal(associative.verdict, "pass");
  assert.deepEqual(associative.checks.map(({ message }) => message), [
    "its put returns nothing",
    "the TLB does not behave as direct-mapped",
  ]);
});

test("what is unusual but right passes", async () => {
  using _ = limited({ spin: 300 });
  for (
    const [edits, only, env] of [
      [{ [MEMSIZE]: "#define MEMSIZE \\\n  (1024 * 1024 * 1024)" }, "full"],
      [{
        "void set_physical_mem(void) {":
          "extern inline int twice(int n) { return 2 * n; }\nvoid set_physical_mem(void) { twice(0);",
      }, "basic"],
      [{ "  FLIP(pmap, 0)": "  ram[1 << 29] = 0;\n  FLIP(pmap, 0)" }, "basic"],
      [{
        "#include <string.h>": "#include <string.h>\n#include <time.h>",
        "  FLIP(pmap, 0)": "  while (clock() < 0.4 * CLOCKS_PER_SEC);\n  FLIP(pmap, 0)",
      }, "basic"],
      [{ "#define PGSIZE 4096": "#define PGSIZE FROM_CC" }, "basic", { CC: "cc -DFROM_CC=4096" }],
    ]
  ) {
    const { verdict, checks } = await gradeEdited(edits, only, { env });
    assert.equal(verdict, "pass", JSON.stringify([edits, checks]));
  }
});

test("the line of --repro builds what was tested, also where a macro has a slash", async () => {
  using folder = scratch();
  write(folder, {
    [MEMSIZE]: "#define MAX_MEMSIZE (1ULL << 32)\n#define MEMSIZE \\\n  (MAX_MEMSIZE / 4)",
    "  return n && run": "  if (run != n) while (free_frames) frame();\n  return n && run",
  });
  const flags = ["--bits", bits, "--page-size", "8K", "--only", "full", "--repro", "r.c"];
  const { out } = await pagewalk(["grade", ...flags], { cwd: folder.path });
  assert.match(out, /These steps fail only with MEMSIZE made 32M/);
  const build = out.trimEnd().split("\n").at(-1);
  const { err } = await execute(["sh", "-c", `${build} && ./r`], { cwd: folder.path });
  assert.match(err, /wrong: there is room/);
});

test("a source may have an old Mac's line ends, and a name in capitals", async () => {
  using folder = scratch();
  folder.write("MY_VM.C", RIGHT.replaceAll("\n", "\r"));
  const flags = ["--bits", bits, "--page-size", "8K", "--only", "basic"];
  assert.match((await pagewalk(["grade", folder.path, ...flags])).out, /basic +ok/);
});

test("faults that need a state of the memory are found, as a script and as a C program", async () => {
  const SEARCH = "  if (run == n) for (unsigned p = v - n;";
  const packer = (release) => ({
    "void *t_malloc(unsigned size) {": "static void *whole(unsigned size) {",
    "void t_free(void *va, int size) {": "static void release(void *va, int size) {",
    "static int copy(": `static unsigned short users[PAGES]; static uintptr_t open, used;
      void *t_malloc(unsigned size) {
        if (size > PGSIZE / 2) return whole(size);
        if (!open || used + size > PGSIZE) open = (uintptr_t)whole(PGSIZE), used = 0;
        return users[open / PGSIZE]++, used += size, (void *)(open + used - size);
      }
      void t_free(void *va, int size) {
        uintptr_t p = (uintptr_t)va / PGSIZE;
        if (size > PGSIZE / 2) release(va, size);
        else if (!--users[p] && ${release}) release((void *)(p * PGSIZE), 1), open *= open != p * PGSIZE;
      }
      static int copy(`,
  });
  assert.equal((await gradeEdited(packer(1), "reuse,full")).verdict, "pass");
  for (
    const [only, hint, edits] of [
      ["reuse", /a page of them once/, packer(0)],
      ["reuse", /fixed size/, { [SEARCH]: `if (n == 1 && v > 3000) run = 0;\n${SEARCH}` }],
      ["full", /new table may not be cleared/, {
        ", memset(ram + *pde * PGSIZE, 0, PGSIZE)": "",
        "FLIP(vmap, p), *pte = frame();": "FLIP(vmap, p); if (!*pte) *pte = frame();",
      }],
      ["full", /frames that are neighbours/, {
        [SEARCH]: `unsigned side = 0;
          for (unsigned f = 0; f < FRAMES && side < n; f++) side = BIT(pmap, f) ? 0 : side + 1;
          if (side < n) run = 0;\n${SEARCH}`,
      }],
      ["bad-access", /without releasing the lock, or .* takes it again/, {
        "  for (int n; size > 0;": "  if (!va) return -1;\n  for (int n; size > 0;",
      }],
    ]
  ) {
    using _ = limited({ idle: 200 });
    using folder = scratch();
    write(folder, edits);
    const flags = ["--bits", bits, "--page-size", "4K", "--only", only, "--repro", "r.c", "--json"];
    const { out } = await pagewalk(["grade", ...flags], { cwd: folder.path });
    const { checks: [check], repro } = JSON.parse(out);
    assert.match(check.hint, hint);
    await new Shell().lines(check.steps.join("\n"));
    const run = (then) => execute(["sh", "-c", `${repro.build} && ${then}`], { cwd: folder.path });
    assert.equal((await run("! timeout 1 ./r")).code, 0, check.message);
    write(folder, {});
    assert.equal((await run("./r")).out, "done\n");
  }
});

test("a note on the design needs evidence", async () => {
  const noteOn = async (edits) => (await gradeEdited(edits, "design")).checks[0].message;
  assert.equal(await noteOn(GRANTS_TOO_MUCH), undefined);
  assert.match(
    await noteOn({
      "ram = calloc(1, MEMSIZE);": "ram = calloc(2, MEMSIZE);",
      ...GRANTS_TOO_MUCH,
      "FRAMES / 8 + 1": "FRAMES",
    }),
    /tables cannot lie in the RAM/,
  );
  assert.match(
    await noteOn({ "ram = calloc(1, MEMSIZE);": "static char all[MEMSIZE]; ram = all;" }),
    /static array `all/,
  );
});

test("a segmentation fault at an illegal put is a note, as at an illegal get", async () => {
  const { verdict, checks } = await gradeEdited({ "if (!pa) {": "if (0) {" }, "bad-access");
  assert.equal(verdict, "pass");
  assert.match(checks[0].message, /a put to a page that is not allocated ends in a segm/);
});

test("a macro that is an expression is evaluated, and a failure to do so is told", async () => {
  const { checks: [small, large] } = await gradeEdited(
    {
      "#define PGSIZE 4096": "#define PGSIZE (8*1024)",
      "vpn = va / PGSIZE, i": "vpn = va >> 13, i",
    },
    "basic",
    { pages: "4K,8K" },
  );
  assert.deepEqual([small.onlyWith, large.status], ["4K pages in place of 8K", "pass"]);
  assert.match(small.hint, /a fixed 13 or 8192/);
  const { notes } = await gradeEdited({
    "void print_TLB_missrate(": "#undef MEMSIZE\nvoid print_TLB_missrate(",
  }, "basic");
  assert.match(notes[0], /could not work out the value of MEMSIZE: .*undeclared/);
});

test("the time in which the host lets a library wait is no hang", async () => {
  // Its thread has the lowest priority, on one processor with a busy one of its own.
  using _ = limited({ idle: 30, spin: 9000 });
  const { verdict, checks } = await gradeEdited({
    "#include <pthread.h>": `#define _GNU_SOURCE
      #include <pthread.h>
      #include <sys/resource.h>
      #include <time.h>`,
    "  FLIP(pmap, 0)": `cpu_set_t one; CPU_ZERO(&one); CPU_SET(sched_getcpu(), &one);
      sched_setaffinity(0, sizeof one, &one);
      system("timeout 0.4 sh -c 'while :; do :; done' &");
      setpriority(PRIO_PROCESS, 0, 19);
      for (clock_t start = clock(); clock() < start + CLOCKS_PER_SEC / 20;);
      FLIP(pmap, 0)`,
  }, "basic");
  assert.equal(verdict, "pass", JSON.stringify(checks));
});

test("when several checks fail, the screen says how to see the others", async () => {
  using folder = scratch();
  write(folder, { "k * n + j": "j * n + k", "misses / lookups": "0.0" });
  const flags = ["--bits", bits, "--page-size", "4K", "--only", "matmul,tlb"];
  assert.match(
    (await pagewalk(["grade", folder.path, ...flags])).out,
    /Also failed: (\w+)\. `--only \1`/,
  );
});
