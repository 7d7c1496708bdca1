/**
 * Adds the built library to the tarball that `npm pack` has just made: JavaScript with
 * declarations, since Deno will not import TypeScript from an installed package.
 *
 * It runs as `postpack` and packs again. With a `prepack` or `prepare` script, `npm install -g` of
 * a git URL leaves only a link to a temporary folder that npm then deletes.
 */

import { rmSync } from "node:fs";
import { posix } from "node:path";

/** The library's faces, the worker that it loads, and all that those import. */
const found = new Set(["src/mod.ts", "src/my_vm.ts", "src/trace.ts", "src/threads/worker.ts"]);
for (const source of found) {
  for (const [, path] of Deno.readTextFileSync(source).matchAll(/^(?! \*).*from "(\..*\.ts)"/gm)) {
    found.add(posix.join(source, "..", path));
  }
}
const sources = [...found];

rmSync("dist", { recursive: true, force: true });
run(Deno.execPath(), ["transpile", "--quiet", "--declaration", "--outdir", "dist", ...sources]);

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

// From where npm was started, so that a relative --pack-destination means the same.
run("npm", ["pack", "--ignore-scripts", "--silent", Deno.cwd()], Deno.env.get("INIT_CWD"));

function run(program: string, args: string[], cwd?: string): void {
  if (!new Deno.Command(program, { args, cwd, stderr: "inherit" }).outputSync().success) {
    Deno.exit(1);
  }
}
