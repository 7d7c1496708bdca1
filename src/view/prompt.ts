/** The REPL's prompts. */

import type { Machine } from "../engine/machine.ts";

export const CONTINUATION = "      ... ";

/** It shows that a dump or a guest is open, or the pid once there are two. */
export function promptFor({ vm, dump }: { vm: Machine; dump?: { kind: string } }): string {
  if (dump !== undefined) return `pagewalk[${dump.kind}]> `;
  return vm.inspect.processCount > 1 ? `pagewalk[${vm.pid}]> ` : "pagewalk> ";
}
