// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { sourceOf } from "../../src/shell/syntax/source.ts";
import { testIfPermitted as test } from "../support/permissions.ts";
import { execute, PAGEWALK, pagewalk, ROOT, scratch, spawned } from "../support/shell.ts";
import { testWith } from "../support/tools.ts";

const inBash = (line, options) => execute(["bash", "-c", line, "bash", ...PAGEWALK], options);
/** Descriptor 3 is a pipe whose reader has left. */
const CLOSED = "exec 3> >(true); wait $!;";

test("a failure keeps its exit code if its error goes to a closed pipe", async () => {
  assert.equal((await inBash(`${CLOSED} "$@" -e 'expect 1 == 2' 2>&3`)).code, 1);
  assert.equal((await inBash(`${CLOSED} "$@" --json -e 'expect 1 == 2' >&3`)).code, 1);
});

test("a note that goes to a closed pipe does not end the work", async () => {
  const { out } = await inBash(`${CLOSED} "$@" --seed 1 --seed 2 -e 'echo done' 2>&3`);
  assert.equal(out, "done\n");
});

test("a script from a named pipe is read once, also if it is wrong or a trace", async () => {
  using folder = scratch();
  const run = (text) =>
    inBash(`rm -f p; mkfifo p; printf '${text}' > p & "$@" run p`, { cwd: folder.path });
  assert.match((await run("maloc 1")).err, /unknown command `maloc`/);
  assert.match((await run(" L 1000,4\\n S 2000,4\\n")).err, /no script, but a trace/);
});

test("a script past the limit is refused for its size, whatever lies beyond", async () => {
  const input = `${"# a note\n".repeat(2 ** 20)} L 1000,4\n S 2000,4\n`;
  using folder = scratch();
  assert.match((await pagewalk(["run", folder.write("s.vm", input)])).err, /too large/);
});

Deno.test("each carriage return ends a line, unless a newline follows the run", () => {
  assert.equal(sourceOf("", "a\r\r\rb\r\r\nc\r\n\r").text, "a\n\n\nb\nc\n\n");
});

test("demo runs a scenario in TypeScript, with its arguments and its exit code", async () => {
  assert.match((await spawned(["demo", "matmul.ts", "2"])).out, /The product:\n2 2\n2 2\n/);
  assert.equal((await spawned(["demo", "matmul.ts", "0"])).code, 2);
});

(await testWith("node"))("the launcher forwards Ctrl-C, except on Windows", async () => {
  using folder = scratch();
  // A stand-in for Deno. The launcher forwards signals in order, so TERM shows that INT has passed.
  const standIn = `#!/bin/bash
    [ "$1" = --version ] && exit
    trap 'echo INT' INT; trap 'echo TERM; exit' TERM
    sleep 0.2; kill -INT $PPID; sleep 0.2; kill -TERM $PPID
    while :; do sleep 0.05; done`;
  for (const name of ["deno", "deno.exe"]) Deno.chmodSync(folder.write(name, standIn), 0o755);
  await execute(["cp", "-r", `${ROOT}bin`, `${ROOT}package.json`, folder.path]);
  for (const name of ["commander", "fflate"]) {
    Deno.mkdirSync(`${folder.path}/node_modules/${name}`, { recursive: true });
    folder.write(`node_modules/${name}/index.js`, "");
  }
  const env = { PATH: `${folder.path}:${Deno.env.get("PATH")}` };
  for (const [value, heard] of [["linux", "INT\nTERM\n"], ["win32", "TERM\n"]]) {
    const pretend =
      `data:text/javascript,Object.defineProperty(process, "platform", { value: "${value}" })`;
    const launcher = `${folder.path}/bin/pagewalk.js`;
    assert.equal((await execute(["node", "--import", pretend, launcher], { env })).out, heard);
  }
});
