// @ts-nocheck: tests need no types
/** Installs the committed tree in each way that the README gives. It needs git and npm. */

import assert from "node:assert/strict";
import { execute, ROOT, scratch } from "../tests/support/shell.ts";
import { PROMPT, Terminal } from "../tests/support/terminal.ts";
import { freePort } from "../tests/support/qemu.ts";

const DENO = Deno.execPath();

async function succeeds(command: string[], options = {}) {
  const { code, out, err } = await execute(command, options);
  assert.equal(code, 0, `${command.join(" ")}\n${out}\n${err}`);
  return out;
}

/** A PATH with Node, npm and the usual tools, and with a `deno` that only fails. */
function withoutDeno(folder) {
  Deno.mkdirSync(`${folder.path}/shadow`);
  Deno.chmodSync(folder.write("shadow/deno", "#!/bin/sh\nexit 99\n"), 0o755);
  return {
    PATH: `${folder.path}/shadow:${Deno.env.get("PATH")}`,
    DENO_DIR: `${folder.path}/cache`,
  };
}

async function assertWorks(program: string, cwd: string, env) {
  const threaded = "let a = malloc 4; threads 3 { add $a 1 }; get $a";
  assert.match(await succeeds([program, "-e", threaded], { cwd, env }), /\n3\n$/);
  const input = Deno.readFileSync(`${ROOT}scripts/traces/grid.lackey.gz`);
  assert.match(
    await succeeds([program, "trace", "-", "--tlb-entries", "64"], { cwd, env, input }),
    /misses +5,333/,
  );
  assert.match(await succeeds([program, "demo", "belady"], { cwd, env }), /4 frames: 10 faults/);
  assert.match(await succeeds([program, "demo", "stride.ts"], { cwd, env }), /: 11264 misses/);
  assert.match(await succeeds([program, "demo", "threads.ts", "3"], { cwd, env }), /^3 threads/);
  // It can be refused by a port only if it may connect.
  assert.match(
    (await execute([program, "attach", String(freePort())], { cwd, env })).err,
    /nothing listens/,
  );
  // It gets as far as the program only if it may run the tools.
  const { err } = await execute([program, "profile", "./missing"], { cwd, env });
  assert.match(err, /^error: (cannot run .\/missing|profile needs)/);
  const traced = await execute([program, "trace", "scripts/traces/grid.lackey.gz"], { cwd, env });
  assert.match(traced.out, /16,384 accesses/);
  assert.equal((await execute([program, "-e", "get 0"], { cwd, env })).code, 1);
  assert.equal((await execute([program, "--oops"], { cwd, env })).code, 2);

  await using repl = new Terminal([program], env, cwd);
  await repl.until(PROMPT);
  await repl.type("echo begun; for i in 0..1T {}\r");
  await repl.until("\nbegun\n");
  await repl.type("\x03");
  await repl.until(`^\n${PROMPT}`);
  await repl.type("\x04");
  assert.equal(await repl.exitCode(), 0);

  await using script = new Terminal([program, "-e", "echo begun; for i in 0..1T {}"], env, cwd);
  await script.until("begun\n");
  await script.type("\x03");
  assert.equal(await script.exitCode(), 130);
}

Deno.test("installing", async (t) => {
  using folder = scratch();
  const cwd = folder.path;
  const clone = `${cwd}/clone`;
  const env = withoutDeno(folder);
  await succeeds(["git", "clone", "--quiet", ROOT, clone]);

  await t.step("deno install -g from a clone", async () => {
    await succeeds([
      DENO,
      "install",
      "-g",
      "-qRWE",
      "--allow-run",
      "--allow-net=127.0.0.1",
      "-c",
      "deno.json",
      "-n",
      "pagewalk",
      "--root",
      `${cwd}/by-deno`,
      "main.ts",
    ], { cwd: clone });
    await assertWorks(`${cwd}/by-deno/bin/pagewalk`, cwd, {
      PATH: `${DENO.replace(/\/[^/]*$/, "")}:${Deno.env.get("PATH")}`,
    });
  });

  await t.step("npm install -g of a git URL", async () => {
    await succeeds(["npm", "install", "-g", "--prefix", `${cwd}/by-git`, `git+file://${clone}`], {
      cwd,
      env,
    });
    await assertWorks(`${cwd}/by-git/bin/pagewalk`, cwd, env);
  });

  const tarball = `${clone}/${
    (await succeeds(["npm", "pack", "--silent"], { cwd: clone, env })).trim()
  }`;

  await t.step("npm install -g of the tarball", async () => {
    await succeeds(["npm", "install", "-g", "--prefix", `${cwd}/by-npm`, tarball], { cwd, env });
    await assertWorks(`${cwd}/by-npm/bin/pagewalk`, cwd, env);
  });

  await t.step("without its own Deno, the launcher refuses an old one on the PATH", async () => {
    const prefix = `${cwd}/by-npm`;
    await succeeds(["sh", "-c", `rm -r ${prefix}/lib/node_modules/pagewalk/node_modules/*deno`]);
    folder.write("shadow/deno", "#!/bin/sh\necho 'deno 2.5.6 (stable)'\n");
    const { code, err } = await execute([`${prefix}/bin/pagewalk`, "-e", "check"], { cwd, env });
    assert.equal(code, 1);
    assert.match(err, /Deno 2\.9 or later is needed, but this is Deno 2\.5\.6/);
  });

  await t.step("a Deno project imports the tarball's library, with types and threads", async () => {
    const project = { cwd: `${cwd}/project` };
    Deno.mkdirSync(project.cwd);
    folder.write("project/package.json", '{ "type": "module" }');
    await succeeds(["npm", "install", tarball], { ...project, env });
    folder.write(
      "project/main.ts",
      `import { Machine, runThreads, type ThreadContext } from "pagewalk";
      import { t_malloc } from "pagewalk/my_vm";
      import { replay } from "pagewalk/trace";
      export default ({ tid }: ThreadContext): number => t_malloc(1 + tid);
      if (import.meta.main) {
        const vm = new Machine();
        const addresses: number[] = await runThreads<number>(vm, import.meta.url, { threads: 2 });
        console.log(addresses.sort().join(" "), String(vm.usage().bytesAsked));
        const grid = "node_modules/pagewalk/scripts/traces/grid.lackey.gz";
        const misses: number = (await replay(grid, [{ tlbEntries: 64 }])).results[0].misses;
        console.log(String(misses));
        // @ts-expect-error: only real types make this an error
        (() => vm.malloc("1"));
      }`,
    );
    assert.equal(
      await succeeds([DENO, "run", "--check", "-R", "main.ts"], project),
      "4096 8192 3\n5333\n",
    );
  });
});
