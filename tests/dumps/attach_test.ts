// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { PATIENCE, Stub } from "../../src/dumps/live/stub.ts";
import { testIfPermitted } from "../support/permissions.ts";
import { freePort, guest, TOOLS, until } from "../support/qemu.ts";
import { PAGEWALK, pagewalk, ROOT, Shell, spawned } from "../support/shell.ts";
import { Terminal } from "../support/terminal.ts";
import { testWith } from "../support/tools.ts";

const [onX86, onRiscv] = [await testWith(...TOOLS.x86), await testWith(...TOOLS.riscv)];
const WITH_NET = PAGEWALK.toSpliced(3, 0, "--allow-net=127.0.0.1");

/** The address of the instruction that first faults, by QEMU's own log. */
async function faultingPc(bug) {
  await using qemu = await guest("x86", bug);
  const { log } = await qemu.crash(/ v=.*\n/);
  return `0x${/ v=.* pc=(\w+)/.exec(Deno.readTextFileSync(log))[1]}`;
}

/** Nothing of ours is left: the guest runs, and the stub reads virtual memory. */
async function assertLeftAlone(qemu) {
  await until(qemu.isRunning);
  const stub = await Stub.connect(qemu.port);
  assert.equal(await stub.ask("qqemu.PhyMemMode"), "0");
  await stub.ask("D");
  stub.close();
}

onRiscv(
  "catch passes over the runs that do not fault, and shows each fault in its own table",
  async () => {
    await using qemu = await guest("riscv", 3);
    const input = "translate 0x1008; get 0x3000 u64; table; check; catch 0xc";
    const { out, code } = await pagewalk(["attach", `${qemu.port}`, "--catch", "0xc", "--json"], {
      input,
    });
    const [first, translated, got, table, check, second] = out.trim().split("\n").map((line) =>
      JSON.parse(line)
    );
    assert.partialDeepStrictEqual(first, {
      command: "open",
      root: 0x80100000,
      base: 0x80000000,
      bytes: 2 ** 25,
    });
    assert.partialDeepStrictEqual(first.lastFault, {
      ...{
        address: 0x4000,
        access: "write",
        mode: "user",
        pc: 0xc,
        agrees: true,
        trap: { code: 15 },
      },
      fault: { reason: "not-writable" },
    });
    assert.deepEqual([translated.physical, got.value, table.tables, check.ok, code], [
      0x80200008,
      0x3000,
      3,
      true,
      0,
    ]);
    assert.partialDeepStrictEqual(second.lastFault, {
      address: 0x5000,
      agrees: true,
      fault: { reason: "not-present" },
    });
    await assertLeftAlone(qemu);
  },
);

onRiscv(
  "attach alone says that paging is off, or that the tables are of a later moment",
  async () => {
    await using qemu = await guest("riscv", 3);
    const shell = new Shell();
    assert.match((await shell.run(`attach ${qemu.port}`)).error.message, /paging is off.*--catch/);
    await until(async () => /satp +8000000000080103/.test(await qemu.monitor("info registers")));
    const { objects: [{ lastFault }] } = await shell.run(`attach ${qemu.port}`);
    assert.deepEqual([lastFault.agrees, await qemu.isRunning()], [false, false]);
    assert.match(
      (await shell.run("dump phys 0x10000000")).error.message,
      /outside the guest's RAM/,
    );
    assert.deepEqual(await shell.lines("close"), ["the guest runs on"]);
    await assertLeftAlone(qemu);
  },
);

for (
  const [bug, expected] of [
    [15, { address: 0x180000, access: "write", trap: { code: 2, vector: 14 } }],
    [9, { address: 0x1f0000, trap: { code: 3 }, fault: { reason: "not-writable" } }],
    [26, {
      format: "x86-32",
      address: 0x400080,
      trap: { code: 2 },
      fault: { reason: "not-present" },
    }],
    [25, {
      format: "x86-32",
      address: 0x400080,
      trap: { code: null },
      fault: { reason: "not-present" },
    }],
    [6, undefined],
  ]
) {
  onX86(`catch explains x86 kernel ${bug}`, async () => {
    const pc = await faultingPc(bug);
    await using qemu = await guest("x86", bug);
    const { objects: [{ lastFault }], lines } = await new Shell().run(
      `attach ${qemu.port} --catch ${pc}; close`,
    );
    if (expected) {
      assert.partialDeepStrictEqual(lastFault, { ...expected, pc: Number(pc), agrees: true });
    } else assert.match(lines.join(" "), /raised a triple fault.*may be no page fault/);
  });
}

onX86("a triple fault that resets or ends QEMU names the flags that keep it", async () => {
  const pc = await faultingPc(1);
  for (const flags of [[], ["-no-reboot"]]) {
    await using qemu = await guest("x86", 1, flags);
    assert.match(
      (await new Shell().run(`attach ${qemu.port} --catch ${pc}`)).error.message,
      /-no-reboot -no-shutdown/,
    );
  }
});

onRiscv(
  "Ctrl-C ends a catch that says what it waits for, and exit lets the guest run",
  async () => {
    await using qemu = await guest("riscv", 3);
    await using terminal = new Terminal([...WITH_NET, "attach", `${qemu.port}`, "--catch", "0x8"]);
    await terminal.until("waiting for the instruction at 0x8 to fault; it has run 5 times");
    await terminal.type("\x03");
    await terminal.until("pagewalk[guest]> ");
    assert.equal(await qemu.isRunning(), false);
    await terminal.type("table\r");
    await terminal.until("0x80103000 (the root)");
    await terminal.type("exit\r");
    assert.equal(await terminal.exitCode(), 0);
    await assertLeftAlone(qemu);
  },
);

onRiscv("a signal lets the guest run on, also while catch waits", async () => {
  for (
    const [signal, script] of [["SIGTERM", "table; echo ready; for i in 0..1T { walk 0 }"], [
      "SIGHUP",
      "echo ready; catch 0x999",
    ]]
  ) {
    await using qemu = await guest("riscv", 3);
    const [deno, ...args] = [...WITH_NET, "-e", `attach ${qemu.port} --catch 0xc; ${script}`];
    const child = new Deno.Command(deno, { args, stdout: "piped" }).spawn();
    let text = "";
    for await (const part of child.stdout.pipeThrough(new TextDecoderStream())) {
      if (!text.includes("ready") && (text += part).includes("ready")) child.kill(signal);
    }
    assert.ok((await child.status).code > 128);
    await assertLeftAlone(qemu);
  }
});

onRiscv(
  "while gdb is attached the error says so, and QEMU's end is only that command's",
  async () => {
    await using qemu = await guest("riscv", 3);
    const shell = new Shell();
    const gdb = await Stub.connect(qemu.port);
    await gdb.ask("qC");
    {
      using _ = impatient();
      assert.match(
        (await shell.run(`attach ${qemu.port}`)).error.message,
        /gdb is attached already/,
      );
    }
    gdb.close();
    await until(qemu.isRunning);
    shell.session.host.pause = () => void qemu.kill();
    assert.match(
      (await shell.run(`attach ${qemu.port} --catch 0x999`)).error.message,
      /QEMU has ended/,
    );
    shell.session.host.pause = undefined;
    assert.deepEqual(await shell.lines("malloc 1"), ["0x1000 (1 page)"]);
  },
);

function impatient() {
  const usual = PATIENCE.ms;
  PATIENCE.ms = 300;
  return { [Symbol.dispose]: () => PATIENCE.ms = usual };
}

const framed = (text) =>
  `+$${text}#${
    ([...text].reduce((sum, c) => sum + c.charCodeAt(0), 0) % 256).toString(16).padStart(2, "0")
  }`;

/** A stand-in for the stub, on the small crash. `misbehave` may give a raw answer to a packet. */
function standIn(
  misbehave,
  registers = Deno.readTextFileSync(`${ROOT}tests/dumps/data/riscv-crash.txt`),
) {
  const memory = Deno.readFileSync(`${ROOT}tests/dumps/data/riscv-crash.bin`);
  const printed = (text) => framed(`O${new TextEncoder().encode(text).toHex()}`) + framed("OK");
  const tree =
    'FlatView #0\n AS "memory", root: system\n  0000000080000000-0000000080004fff (prio 0, ram): ram\n';
  const answer = (packet) => {
    const [, address] = /^m(\w+)/.exec(packet) ?? [];
    if (address) {
      return framed(memory.subarray(parseInt(address, 16) - 0x80000000).subarray(0, 0x800).toHex());
    }
    if (packet.startsWith("qRcmd")) {
      return printed(packet.includes("6d74726565") ? tree : registers);
    }
    return framed({ "qqemu.PhyMemMode": "0", "qC": "QC01" }[packet] ?? "OK");
  };
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const packets = [];
  const served = (async () => {
    const connection = await listener.accept();
    const writer = connection.writable.getWriter();
    for await (const bytes of connection.readable) {
      for (const [, packet] of new TextDecoder().decode(bytes).matchAll(/\$([^#]*)#/g)) {
        packets.push(packet);
        writer.write(new TextEncoder().encode(misbehave(packet) ?? answer(packet))).catch(() => {});
      }
    }
  })().catch(() => {});
  return {
    port: listener.addr.port,
    packets,
    [Symbol.asyncDispose]: async () => (await served, listener.close()),
  };
}

testIfPermitted(
  "a reply that is cut short, huge, wrong or missing ends only its command",
  async () => {
    for (
      const [reply, message] of [
        ["+$0011", /cut short/],
        [`+$${"0".repeat(2 ** 21)}`, /far too long|cut short/],
        [framed("0011"), /does not have the bytes/],
        ["+$00#00", /checksum/],
        ["", /does not answer/],
      ]
    ) {
      let isBad = true;
      await using stub = standIn((packet) =>
        packet.startsWith("m80004000") && isBad ? reply : undefined
      );
      const shell = new Shell();
      await shell.lines(`attach ${stub.port}`);
      {
        using _ = impatient();
        assert.match((await shell.run("get 0x3010")).error.message, message);
      }
      isBad = false;
      assert.deepEqual(await shell.lines("get 0x3010; close"), ["0", "the guest runs on"]);
      assert.deepEqual(stub.packets.slice(-2), ["Qqemu.PhyMemMode:0", "D"]);
      assert.deepEqual(stub.packets.filter((packet) => /^[MXGP]/.test(packet)), []);
    }
  },
);

testIfPermitted("each obstacle to attach is named, with its cure", async () => {
  const errorOf = async (text) => (await new Shell().run(text)).error.message;
  assert.match(await errorOf(`attach ${freePort()}`), /nothing listens.*-gdb tcp:127.0.0.1/);
  assert.match(await errorOf("attach 70000"), /port must be/);
  assert.match(await errorOf("catch 0xde"), /`attach` to it first/);
  assert.match((await spawned(["attach", `${freePort()}`])).err, /needs --allow-net=127.0.0.1/);
  await using web = standIn(() => "HTTP/1.1 400 Bad Request\r\n");
  assert.match(await errorOf(`attach ${web.port}`), /no gdb stub/);
  await using arm = standIn(() => undefined, " PC=0000000040000000\nPSTATE=400003c5 -Z-- EL1h\n");
  assert.match(await errorOf(`attach ${arm.port}`), /ARM page tables are not supported/);
  assert.equal(arm.packets.at(-1), "D");
});

onRiscv("the catch shown in docs/kernels.md is real", async () => {
  await using qemu = await guest("riscv", 3);
  const { out } = await pagewalk(["attach", `${qemu.port}`, "--catch", "0xc"]);
  const shown = `$ pagewalk attach 26000 --catch 0xc\n${
    out.replace(`${qemu.port}`, "26000")
  }\`\`\``;
  assert.ok(Deno.readTextFileSync(`${ROOT}docs/kernels.md`).includes(shown), shown);
});
