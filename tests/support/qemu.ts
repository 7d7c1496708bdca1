// @ts-nocheck: tests need no types
/** The kernels of tests/dumps/kernels in a real QEMU, which has no network device. */

import assert from "node:assert/strict";
import { execute, ROOT, scratch } from "./shell.ts";

const RISCV = "riscv64-unknown-elf";
export const TOOLS = {
  x86: ["qemu-system-x86_64", "nasm"],
  riscv: ["qemu-system-riscv64", `${RISCV}-as`, `${RISCV}-ld`],
};

export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

export async function until(holds) {
  for (let tries = 0; !await holds(); tries++) {
    assert.ok(tries < 1500, `never true: ${holds}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

async function built(family, bug, kernel) {
  const source = `${ROOT}tests/dumps/kernels/${family}`;
  const steps = family === "x86" ? [["nasm", `-DBUG=${bug}`, `${source}.asm`, "-o", kernel]] : [
    [`${RISCV}-as`, "-march=rv64g", "--defsym", `BUG=${bug}`, `${source}.s`, "-o", `${kernel}.o`],
    [`${RISCV}-ld`, "-Ttext=0x80000000", `${kernel}.o`, "-o", kernel],
  ];
  for (const step of steps) {
    const { code, err } = await execute(step);
    assert.equal(code, 0, err);
  }
}

/** A guest that waits before its first instruction. Its monitor is on its standard input. */
export async function guest(family, bug, flags = ["-no-reboot", "-no-shutdown"]) {
  const folder = scratch();
  const [kernel, log, port] = [`${folder.path}/kernel`, `${folder.path}/int.log`, freePort()];
  await built(family, bug, kernel);
  const args = [
    ...family === "riscv" ? ["-M", "virt", "-bios", "none"] : [],
    ...["-nic", "none", "-m", "32M", "-display", "none", "-S", "-kernel", kernel, ...flags],
    ...["-gdb", `tcp:127.0.0.1:${port}`, "-d", "int", "-D", log, "-monitor", "stdio"],
  ];
  const child = new Deno.Command(TOOLS[family][0], {
    args,
    stdin: "piped",
    stdout: "piped",
    stderr: "null",
  }).spawn();
  const [keys, screen] = [
    child.stdin.getWriter(),
    child.stdout.pipeThrough(new TextDecoderStream()).getReader(),
  ];
  const answer = async () => {
    let text = "";
    while (!text.endsWith("(qemu) ")) text += (await screen.read()).value ?? assert.fail(text);
    return text;
  };
  const monitor = async (
    line,
  ) => (await keys.write(new TextEncoder().encode(`${line}\n`)), answer());
  await answer();
  // The first prompt comes before the stub listens.
  await monitor("info status");
  return {
    port,
    log,
    monitor,
    isRunning: async () => (await monitor("info status")).includes("status: running"),
    kill: () => child.kill("SIGKILL"),
    /** Runs until the log has `sign`, and gives the paths of what is then saved. */
    async crash(sign) {
      await monitor("cont");
      await until(() => sign.test(Deno.readTextFileSync(log)));
      await monitor("stop");
      const memory = `${folder.path}/mem.bin`;
      await monitor(`pmemsave ${family === "riscv" ? "0x80000000" : 0} 0x400000 "${memory}"`);
      return { memory, log, registers: folder.write("regs.txt", await monitor("info registers")) };
    },
    async [Symbol.asyncDispose]() {
      try {
        child.kill("SIGKILL");
      } catch { /* It has ended. */ }
      await Promise.allSettled([child.status, keys.close(), screen.cancel()]);
      folder[Symbol.dispose]();
    },
  };
}
