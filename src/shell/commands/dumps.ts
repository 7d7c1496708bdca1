/** The commands for a real machine's memory, and what the others do while that is open. */

import { ArgumentError, PagewalkError } from "../../base/errors.ts";
import { hex, plural } from "../../base/format.ts";
import { narrowed } from "../../base/numbers.ts";
import type { Dump, Target } from "../../dumps/dump.ts";
import { ATTACH_FLAGS, BITS, OPEN_FLAGS } from "../../flags/dump.ts";
import { helpRows, parseFlags } from "../../flags/flag.ts";
import { expandHome } from "../../io/files.ts";
import { countsOf } from "../runtime/evaluate.ts";
import { locate } from "../runtime/paths.ts";
import type { Session } from "../runtime/session.ts";
import { asTyped, describe, toNumber, type Value } from "../runtime/values.ts";
import { type Behaviour, behaviour, type Command, command } from "./command.ts";
import { DUMP_BYTES } from "./looking.ts";
import { readValues, requirePrintable, valueOfGet } from "./memory.ts";
import { isWhole, notWhole } from "../../base/arguments.ts";
import type { Guest } from "../../dumps/live/guest.ts";
import type { CommandReport } from "../../view/reports.ts";

/** That of QEMU's `-s`. */
const QEMU_PORT = 1234;
const OPEN_EXAMPLE = "open scripts/dumps/crash.bin --registers scripts/dumps/crash.txt";

export const DUMP_COMMANDS: readonly Command[] = [
  command({
    name: "open",
    usage: "open FILE [FLAG…]",
    summary: "look at a real kernel's page tables",
    details: "FILE is physical memory, as QEMU's pmemsave writes it. Until `close`, the commands " +
      "walk, translate, get, dump, table and check act on that.",
    rows: helpRows(OPEN_FLAGS),
    flags: OPEN_FLAGS,
    example: OPEN_EXAMPLE,
    only: "main",
    needsNoMachine: true,
    async run({ session }, _, [file], flags) {
      const options = parseFlags(OPEN_FLAGS, flags);
      const find = (path: string): string => locate(expandHome(path), session.files).path;
      options.registers &&= find(options.registers);
      const { openDump } = await import("../../dumps/dump.ts");
      const dump = openDump(find(file), options);
      const summary = dump.describe();
      await session.closeDump();
      session.dump = dump;
      return { command: "open", ...summary, file };
    },
  }),
  command({
    name: "attach",
    usage: "attach [PORT] [FLAG…]",
    summary: "stop a kernel that runs in QEMU, and look at it",
    details:
      `It connects to QEMU's gdb stub on 127.0.0.1, by default on port ${QEMU_PORT}, and then does ` +
      "all that `open` does. `close` lets the guest run on.",
    rows: helpRows(ATTACH_FLAGS),
    flags: ATTACH_FLAGS,
    example: "# after `make qemu-gdb`: attach 26000 --catch 0xde",
    only: "main",
    needsNoMachine: true,
    async run({ session }, [port = QEMU_PORT], _, flags) {
      const { catch: pc, ...options } = parseFlags(ATTACH_FLAGS, flags);
      if (!isWhole(port, 1, 65_535)) {
        throw new ArgumentError(notWhole("the port", toNumber(port), 1, 65_535));
      }
      const { Guest } = await import("../../dumps/live/guest.ts");
      // QEMU serves one client at a time.
      if (session.dump?.kind === "guest") await session.closeDump();
      const earlier = session.dump;
      const guest = await Guest.attach(port, options);
      session.dump = guest;
      try {
        return await (pc === undefined ? opening(guest) : caught(session, guest, pc));
      } catch (error) {
        if (error instanceof PagewalkError && error.kind === "interrupted") throw error;
        await guest.close();
        session.dump = earlier;
        throw error;
      }
    },
  }),
  command({
    name: "catch",
    usage: "catch PC",
    summary: "run the guest until an instruction faults",
    details:
      "Give the instruction's virtual address, such as the sepc that xv6 printed. The fault is " +
      "explained with the tables of that moment. Ctrl-C stops the guest.",
    example: "# after `attach 26000`: catch 0xde",
    only: "main",
    needsNoMachine: true,
    run({ session }, [pc]) {
      if (session.dump?.kind !== "guest") {
        throw new PagewalkError(
          "script",
          "`catch` needs a kernel that runs in QEMU; `attach` to it first",
        );
      }
      return caught(session, session.dump as Guest, BITS.parse(asTyped(pc), "catch"));
    },
  }),
  command({
    name: "close",
    usage: "close",
    summary: "go back from a dump or a guest to the machine",
    example: `${OPEN_EXAMPLE}; close`,
    only: "main",
    changes: true,
    needsNoMachine: true,
    async run({ session }) {
      const kind = session.dump?.kind;
      if (kind === undefined) throw new PagewalkError("script", "no dump is open");
      await session.closeDump();
      return { command: "close", ...kind === "guest" && { wasGuest: true } };
    },
  }),
  command({
    name: "decode",
    usage: "decode KIND BITS…",
    summary: "explain a real entry or register",
    details: "KIND is sv32, sv39, sv48, sv57, x86-32 or x86-64 for an entry; or satp, scause, " +
      "cr3 or x86-error. Hex needs no 0x if it has a letter, a leading 0, or 8 or 16 digits.",
    example: "decode sv39 21fcf45b",
    needsNoMachine: true,
    async run({ session: { host } }, values, [kind]) {
      const { decode } = await import("../../dumps/decode.ts");
      const reports = values.map((value) => ({
        command: "decode" as const,
        ...decode(kind, BITS.parse(asTyped(value), "decode")),
      }));
      for (const report of reports.slice(0, -1)) host.print(report);
      return reports[reports.length - 1];
    },
    value: ({ target, value }) => narrowed(target ?? value),
  }),
];

type Opening = Extract<CommandReport, { command: "open" }>;

async function opening(target: Target): Promise<Opening> {
  return { command: "open", ...await target.use((dump) => dump.describe()) };
}

async function caught({ host }: Session, guest: Guest, pc: bigint): Promise<Opening> {
  let runs = 0;
  {
    using watch = host.watch?.(() =>
      `waiting for the instruction at ${hex(pc)} to fault; it has run ${plural(runs, "time")}`
    );
    await guest.catch(pc, (count) => {
      runs = count;
      return (watch ?? host).pause?.();
    });
  }
  return { ...await opening(guest), isCaught: true };
}

/** A command that reads a dump. It must print nothing, since a guest may run it more than once. */
function reading<R extends CommandReport>(
  read: (dump: Dump, values: Value[], words: string[]) => R,
  value: Behaviour<R>["value"],
  readsAll = false,
): Behaviour {
  return behaviour<R>({
    run: ({ session }, values, words) =>
      targetOf(session).use((dump) => read(dump, values, words), readsAll),
    value,
  });
}

/** What the machine's commands do while a dump is open, by their names. */
const ON_DUMP: Record<string, Behaviour> = {
  walk: reading((dump, [address], words) => {
    const access = (["write", "fetch"] as const).find((one) => words.includes(one)) ?? "read";
    const mode = (["user", "kernel"] as const).find((one) => words.includes(one));
    return { command: "walk", of: "dump", ...dump.walk(toAddress(address), access, mode) };
  }, ({ physical }) => narrowed(physical ?? 0n)),
  translate: reading((dump, [at]) => {
    const address = toAddress(at);
    return { command: "translate", address, physical: dump.translate(address) };
  }, ({ physical }) => narrowed(physical)),
  get: reading((dump, [at, count], [type = "i32"]) => {
    const address = toAddress(at);
    const read = (size: number): Uint8Array<ArrayBuffer> => dump.read(address, size);
    return readValues(read, address, type, count === undefined ? undefined : toNumber(count));
  }, valueOfGet),
  dump: reading((dump, [at, count], words) => {
    const address = toAddress(at);
    const physical = words.includes("phys");
    const size = toNumber(count ?? Math.min(DUMP_BYTES, 4096 - Number(address % 4096n)));
    requirePrintable("number of bytes", size);
    const bytes = physical ? dump.readPhysical(address, size) : dump.read(address, size);
    return { command: "dump", physical, address, data: [...bytes], all: words.includes("all") };
  }, undefined),
  table: reading(
    (dump, [from = 0], words) => ({
      command: "table",
      of: "dump",
      ...dump.tree(toAddress(from), words.includes("all")),
    }),
    countsOf,
    true,
  ),
  check: behaviour({
    async run({ session }) {
      const found = await targetOf(session).use((dump) => dump.check(), true);
      const report = { command: "check", of: "dump", ...found } as const;
      if (report.ok) return report;
      session.host.print(report);
      throw new PagewalkError(
        "inconsistent",
        `the tables have ${plural(report.problemCount, "problem")}`,
      );
    },
  }),
};

/** What a command does while a dump is open. Throws if it needs the machine. */
export function behaviourOnDump(command: Command): Behaviour {
  return command.needsNoMachine ? command : ON_DUMP[command.name] ?? refuseOnDump(command.name);
}

export function refuseOnDump(name: string): never {
  throw new PagewalkError(
    "script",
    `\`${name}\` needs the machine, and a dump is open; \`close\` goes back to the machine`,
  );
}

function targetOf({ dump }: Session): Target {
  return dump as Target;
}

function toAddress(value: Value): bigint {
  if ((typeof value === "number" || typeof value === "bigint") && value >= 0) return BigInt(value);
  throw new ArgumentError(`an address is a whole number from 0, not ${describe(value)}`);
}
