/** Using a permission that was not granted makes Deno ask for it, which the REPL cannot survive. */

import { PagewalkError } from "../base/errors.ts";

export function may(permission: Deno.PermissionDescriptor): boolean {
  return Deno.permissions.querySync(permission).state === "granted";
}

export function requireAccess(name: "read" | "write", path: string | URL): void {
  if (may({ name, path })) return;
  throw new PagewalkError("file", `Deno needs ${name} access for this; give it --allow-${name}`);
}

/** An environment variable, if it is set and may be read. */
export function environment(variable: string): string | undefined {
  return may({ name: "env", variable }) ? Deno.env.get(variable) : undefined;
}

export const HOW_TO_ALLOW =
  "install pagewalk again with `deno install -gf -qRWE --allow-run --allow-net=127.0.0.1 -c deno.json -n pagewalk main.ts`";
