/**
 * The classic C interface, on a default machine that is made at first use. As in C, a function
 * that fails prints why to stderr and returns 0 or -1.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { get_value, put_value, t_free, t_malloc } from "./my_vm.ts";
 *
 * const a = t_malloc(400);
 * const value = Int32Array.of(42);
 * put_value(a, value, 4);
 * get_value(a, value.fill(0), 4);
 * assert.equal(value[0], 42);
 * assert.equal(t_free(a, 400), 0);
 * ```
 *
 * @module
 */

import type { MachineOptions } from "./engine/config.ts";
import { requireAddress } from "./base/arguments.ts";
import { ArgumentError, PagewalkError } from "./base/errors.ts";
import { hex } from "./base/format.ts";
import type { Rights } from "./engine/rights.ts";
import { Machine } from "./engine/machine.ts";
import { current } from "./threads/current.ts";

/** In a field, which the JIT reads more quickly than a variable of the module. */
const chosen: { machine?: Machine } = {};

function vm(): Machine {
  return chosen.machine ?? set_physical_mem();
}

/**
 * Starts a new default machine, or makes an existing one the default, and returns it. In a worker
 * the default is the shared machine, unless options are given. Bad options throw a `ConfigError`.
 */
export function set_physical_mem(options?: MachineOptions | Machine): Machine {
  const source = options ?? current.machine;
  chosen.machine = source instanceof Machine ? source : new Machine(source);
  return chosen.machine;
}

/** The physical address of the root table: the `pgdir` of the other functions. */
export function page_directory(): number {
  return vm().root;
}

/** The physical address of `va`, through the TLB; or 0. */
export function translate(pgdir: number, va: number): number {
  // Not through `orZero`, whose closure would take longer than the lookup.
  try {
    return withRoot(pgdir).translate(va);
  } catch (error) {
    return complain("translate", error, 0);
  }
}

/** Maps the page at `va` to the free frame at `pa`. Returns 0 or -1. */
export function page_map(pgdir: number, va: number, pa: number): number {
  return status("page_map", () => withRoot(pgdir).map(va, pa));
}

/** The address of the next `num_pages` free virtual pages, which are not reserved; or 0. */
export function get_next_avail(num_pages: number): number {
  return orZero("get_next_avail", () => vm().nextFree(num_pages));
}

/** The address of `num_bytes` new bytes, or 0. */
export function t_malloc(num_bytes: number): number {
  return orZero("t_malloc", () => vm().malloc(num_bytes));
}

/** Frees `size` bytes at `va`. Returns 0 or -1. */
export function t_free(va: number, size: number): number {
  return status("t_free", () => vm().free(va, size));
}

/** Sets the rights of the pages of `size` bytes at `va`. Returns 0 or -1. */
export function t_protect(va: number, size: number, rights: Rights): number {
  return status("t_protect", () => vm().protect(va, size, rights));
}

/** Copies `size` bytes from `val` to `va`. Returns 0 or -1. */
export function put_value(va: number, val: ArrayBufferView, size: number): number {
  try {
    if (isOneInt(val, size)) vm().writeI32(va, val[0] | 0);
    else vm().write(va, val, size);
    return 0;
  } catch (error) {
    return complain("put_value", error, -1);
  }
}

/** Copies `size` bytes from `va` to `val`. Returns 0 or -1. */
export function get_value(va: number, val: ArrayBufferView, size: number): number {
  try {
    if (isOneInt(val, size)) val[0] = vm().readI32(va);
    else vm().read(va, val, size);
    return 0;
  } catch (error) {
    return complain("get_value", error, -1);
  }
}

/** answer = mat1 × mat2, for `size`×`size` int32 matrices. Returns 0 or -1. */
export function mat_mult(mat1: number, mat2: number, size: number, answer: number): number {
  return status("mat_mult", () => vm().matMult(mat1, mat2, size, answer));
}

/** The physical address of `va` if this thread's TLB holds its page, or 0. Counts nothing. */
export function check_TLB(va: number): number {
  return orZero("check_TLB", () => {
    const { tlb, physical } = vm().inspect.walk(va);
    return tlb.slot === null ? 0 : physical ?? 0;
  });
}

/** Caches a translation that the page table holds. Counts nothing. Returns 0 or -1. */
export function add_TLB(va: number, pa: number): number {
  return status("add_TLB", () => {
    requireAddress(pa);
    if (vm().inspect.walk(va).physical !== pa) {
      throw new ArgumentError(`the page table does not map ${hex(va)} to ${hex(pa)}`, va);
    }
    vm().tlbPreload(va);
  });
}

/** Prints a line such as `TLB miss rate 0.666667`. */
export function print_TLB_missrate(): void {
  console.log(`TLB miss rate ${vm().tlbStats().missRate.toFixed(6)}`);
}

/** Prints a line such as `page faults 5, swap-ins 1, swap-outs 2`. */
export function print_page_faults(): void {
  const { faults, swapIns, swapOuts } = vm().faultStats();
  console.log(`page faults ${faults}, swap-ins ${swapIns}, swap-outs ${swapOuts}`);
}

/** The usual call, C's `&x, sizeof(int)`, which needs no view of the bytes. */
function isOneInt(val: ArrayBufferView, size: number): val is Int32Array | Uint32Array {
  return size === 4 && (val instanceof Int32Array || val instanceof Uint32Array) && val.length > 0;
}

function withRoot(pgdir: number): Machine {
  const machine = vm();
  return pgdir === machine.root ? machine : refuseRoot(pgdir);
}

function refuseRoot(pgdir: number): never {
  requireAddress(pgdir);
  throw new ArgumentError(`${pgdir} is not the page directory; pass page_directory()`);
}

function orZero(name: string, action: () => number): number {
  try {
    return action();
  } catch (error) {
    return complain(name, error, 0);
  }
}

function status(name: string, action: () => unknown): number {
  try {
    action();
    return 0;
  } catch (error) {
    return complain(name, error, -1);
  }
}

function complain(name: string, error: unknown, result: number): number {
  // A stopped thread must unwind: given -1, it might retry for ever.
  if (!(error instanceof PagewalkError) || error.kind === "stopped") throw error;
  console.error(`${name}: ${error.message}`);
  return result;
}
