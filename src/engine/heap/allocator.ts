/** What the two allocators have in common. */

import { InvalidFree } from "../../base/errors.ts";
import { hex } from "../../base/format.ts";

/** A live allocation: `bytes` asked for, and `held` set aside for them. */
export interface Allocation {
  /** Its first virtual address. */
  address: number;
  /** The size that was asked for. */
  bytes: number;
  /** The bytes that are set aside for it. */
  held: number;
}

/** What `malloc` and `free` need. The caller holds the kernel lock and has checked the numbers. */
export interface Allocator {
  malloc(bytes: number): number;
  /** Returns how many pages it unmapped. */
  free(va: number, bytes: number | undefined): number;
  /** Takes over the state of a parent's allocator, whose address space has been copied. */
  inherit(parent: this): void;
  /** Forgets everything, when its process has ended. */
  clear(): void;
  /** Tells it that some pages may be written again. */
  unprotected(): void;
  /** In address order. */
  allocations(): IteratorObject<Allocation>;
  count(): number;
  /** Throws unless its records agree with the address space. */
  check(): void;
}

export function cannotFree(va: number, cause: string): InvalidFree {
  return new InvalidFree(`cannot free: ${cause}`, va);
}

export function insideAllocation(va: number, start: number): InvalidFree {
  return cannotFree(va, `${hex(va)} is inside the allocation that starts at ${hex(start)}`);
}
