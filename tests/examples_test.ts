// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { PERMITTED, testIfPermitted } from "./support/permissions.ts";
import { ROOT } from "./support/shell.ts";

if (!PERMITTED) {
  console.log("Tests that need permissions are skipped: `deno task test` runs them all.");
}

// `deno test --doc` runs the same examples, but takes three seconds to find them.
testIfPermitted("the TypeScript examples in the source and the manual run", async () => {
  let passed = 0;
  for (const path of globSync(["src/**/*.ts", "docs/*.md"], { cwd: ROOT })) {
    const url = pathToFileURL(ROOT + path);
    for (const [, block] of Deno.readTextFileSync(url).matchAll(/```ts\n(.*?)```/gs)) {
      const code = block.replace(/^ *\*/gm, "")
        .replace(/(?<=from ")\.[^"]*/g, (specifier) => new URL(specifier, url).href);
      await assert.doesNotReject(import(`data:text/typescript,${encodeURIComponent(code)}`), path);
      passed++;
    }
  }
  assert.ok(passed > 0);
});
