/**
 * Explains a fault that the processor took. Its word comes first, and the walk must agree with it.
 */

import { PagewalkError } from "../base/errors.ts";
import { familyOf } from "./families.ts";
import type { Mode, Trap } from "./family.ts";
import type { TakenFault } from "./registers.ts";
import type { RealTables } from "./tables.ts";
import { type RealWalk, walk } from "./walk.ts";

export interface ExplainedFault extends RealWalk {
  /** The address of the instruction. */
  pc?: bigint;
  trap: Trap;
  /** Whether these tables give that trap. If not, they are not those of its moment. */
  agrees: boolean;
}

/** Throws if a table on the way cannot be read. */
export function explain(tables: RealTables, taken: TakenFault): ExplainedFault {
  const { address, pc, trap } = taken;
  const family = familyOf(tables.cpu.format);
  const modes = taken.mode === undefined ? modesFor(tables, taken) : [taken.mode];
  // Without a code, a write is the only other access that could have faulted.
  const accesses = trap.code === null && taken.access === "read"
    ? ["read", "write"] as const
    : [taken.access];
  for (const cpu of family.suspects(trap, tables.cpu)) {
    for (
      const [mode, access] of modes.flatMap((mode) =>
        accesses.map((access) => [mode, access] as const)
      )
    ) {
      const tried = unlessLacking(() => walk(tables, address, access, mode, cpu));
      if (!tried?.fault || !family.gives(trap, tried.fault.code)) continue;
      const fault = { ...tried.fault, code: trap.code ?? tried.fault.code };
      const notes = [...tried.notes];
      if (taken.mode === undefined) {
        notes.push(`The log does not tell the mode, so this takes it for ${mode} mode.`);
      }
      return { ...tried, fault, notes, pc, trap, agrees: couldRun(tables, taken, mode) };
    }
  }
  return { ...walk(tables, address, taken.access, modes[0]), pc, trap, agrees: false };
}

/** An instruction that has read or written was fetched before, so its own page must allow that. */
function couldRun(tables: RealTables, { access, pc }: TakenFault, mode: Mode): boolean {
  if (access === "fetch" || pc === undefined) return true;
  // On x86 the processor's own accesses, as to the IDT, are the kernel's in either mode.
  const modes: Mode[] = mode === "user" ? ["user"] : ["kernel", "user"];
  return modes.some((one) => !unlessLacking(() => walk(tables, pc, "fetch", one))?.fault);
}

/** The mode that the instruction's page is meant for; or for a fetch, either. */
function modesFor(tables: RealTables, { access, pc }: TakenFault): Mode[] {
  if (access === "fetch" || pc === undefined) return ["kernel", "user"];
  return [unlessLacking(() => walk(tables, pc, "fetch"))?.mode ?? "kernel"];
}

function unlessLacking(attempt: () => RealWalk): RealWalk | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof PagewalkError) return undefined;
    throw error;
  }
}
