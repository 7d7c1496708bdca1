/**
 * Builds the library into dist/, as JavaScript with declarations, for `npm pack`. Deno will not
 * import TypeScript from an installed package.
 */

import { readdirSync, rmSync } from "node:fs";

const modules = (folder: string): string[] =>
  readdirSync(folder).map((name) => `${folder}/${name}`);
const sources = ["src/mod.ts", "src/my_vm.ts", ...modules("src/engine"), ...modules("src/threads")];

rmSync("dist", { recursive: true, force: true });
const { success } = new Deno.Command(Deno.execPath(), {
  args: ["transpile", "--quiet", "--declaration", "--outdir", "dist", ...sources],
  stderr: "inherit",
}).outputSync();
if (!success) Deno.exit(1);

// The output still imports `.ts` files, and the declarations name the folder they were built in.
for (
  const path of sources.flatMap((source) =>
    [".js", ".d.ts"].map((end) => `dist/${source.replace(/\.ts$/, end)}`)
  )
) {
  const text = Deno.readTextFileSync(path)
    .replace(/^\/\/\/ <amd-module .*\n/m, "")
    .replace(/((?:from |import\()"\.[^"]*)\.ts"/g, '$1.js"');
  Deno.writeTextFileSync(path, text);
}
