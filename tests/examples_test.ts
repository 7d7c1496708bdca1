// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { PERMITTED, testIfPermitted } from "./support/permissions.ts";
import { execute } from "./support/shell.ts";

if (!PERMITTED) {
  console.log("Tests that need permissions are skipped: `deno task test` runs them all.");
}

testIfPermitted("the TypeScript examples in the source and the manual run", async () => {
  const command = [Deno.execPath(), "test", "-A", "--no-check", "--doc", "src", "docs"];
  const { code, out, err } = await execute(command, { env: { NO_COLOR: "1" } });
  assert.equal(code, 0, out + err);
  assert.match(out, /ok \| [1-9]\d* passed/);
});
