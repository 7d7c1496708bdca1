/** Gives each piece of data its name, and finds out how it could get huge pages. */

import { basename } from "node:path";
import { byteSize } from "../base/format.ts";
import type { DataObject } from "./memory_map.ts";
import type { Place } from "./places.ts";
import type { Action } from "./verdict.ts";

/** The code through which a mapping is made. A 32-bit program's calls go through its loader. */
const SYSTEM_CALL = /^_*(?:mmap|mremap|shmat|syscall|dl_sysinfo|kernel_vsyscall|ld-linux)/;
/** The functions of glibc's malloc that map memory, by which it is known in a static program. */
const STATIC_MALLOC = /^(?:sysmalloc|(?:alloc_)?new_heap|mremap_chunk|_int_)/;

/** Objects with the same name and action count as one region. */
export interface Description {
  name: string;
  kind: "anonymous" | "stack" | "file" | "static" | "heap" | "global" | "main stack" | "range";
  action: Action;
  inArenas?: boolean;
  /** For a mapping, the innermost call in the user's own code that led to it. */
  madeAt?: { file: string; line: number };
}

/** `chain` has the calls that made it, from the innermost. */
export function describe(object: DataObject, chain: Place[]): Description {
  const { kind, name = "", start, end, advisedBytes = 0 } = object;
  const orAlready = (action: Action): Action =>
    advisedBytes >= (end - start) / 2 ? "already" : action;
  switch (kind) {
    case "file":
      return { kind, name: `file ${name}`, action: "file" };
    case "global":
      return { kind, name, action: object.isInFile ? "initialised" : orAlready("madvise") };
    case "static":
      return { kind, name: "static data", action: orAlready("madvise") };
    case "heap":
      return { kind, name: "heap (brk)", action: orAlready("tunable") };
    case "stack":
      return { kind, name: "the threads' stacks", action: "madvise" };
    case "main stack":
      return { kind, name: "stack", action: "madvise" };
  }
  const caller = chain.find(({ name }) => !SYSTEM_CALL.test(name));
  const isMallocs = caller !== undefined && (caller.isInLibc || STATIC_MALLOC.test(caller.name));
  if (isMallocs && kind === "reserved") {
    return { kind: "heap", name: "heap (the threads' arenas)", action: "tunable", inArenas: true };
  }
  // A static program has the C library in it, but no lines of that.
  const maker = chain.find(({ isUsers, source }) => isUsers && source !== undefined) ??
    chain.find(({ isUsers }) => isUsers);
  const madeAt = maker?.source;
  const origin = madeAt
    ? `at ${basename(madeAt.file)}:${madeAt.line}`
    : `by ${(maker ?? caller)?.name ?? "mmap"}`;
  if (object.growsInSmallSteps) {
    const action = isMallocs ? "realloc" : "mremap";
    return { kind: "anonymous", name: `a growing block, made ${origin}`, action, madeAt };
  }
  let action = orAlready(isMallocs ? "tunable" : "madvise");
  if (kind === "shared" || kind === "populated") action = kind;
  return { kind: "anonymous", name: `${byteSize(end - start)}, made ${origin}`, action, madeAt };
}
