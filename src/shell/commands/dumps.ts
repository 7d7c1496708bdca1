/** The commands for a real machine's memory, and what the others do while that is open. */

import { ArgumentError, PagewalkError } from "../../base/errors.ts";
import { plural } from "../../base/format.ts";
import { narrowed } from "../../base/numbers.ts";
import type { Dump } from "../../dumps/dump.ts";
import { BITS, OPEN_FLAGS } from "../../flags/dump.ts";
import { helpRows, parseFlags } from "../../flags/flag.ts";
import { expandHome } from "../../io/files.ts";
import { countsOf } from "../runtime/evaluate.ts";
import { locate } from "../runtime/paths.ts";
import type { Session } from "../runtime/session.ts";
import { asTyped, describe, toNumber, type Value } from "../runtime/values.ts";
import { type Behaviour, behaviour, type Command, command } from "./command.ts";
import { DUMP_BYTES } from "./looking.ts";
import { readValues, requirePrintable, valueOfGet } from "./memory.ts";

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
      const { Dump } = await import("../../dumps/dump.ts");
      const dump = new Dump(find(file), options);
      const opening = dump.describe();
      session.dump = dump;
      return { command: "open", ...opening, file };
    },
  }),
  command({
    name: "close",
    usage: "close",
    summary: "go back from a dump to the machine",
    example: `${OPEN_EXAMPLE}; close`,
    only: "main",
    changes: true,
    needsNoMachine: true,
    run({ session }) {
      if (session.dump === undefined) throw new PagewalkError("script", "no dump is open");
      session.dump = undefined;
      return { command: "close" };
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

/** What the machine's commands do while a dump is open, by their names. */
const ON_DUMP: Record<string, Behaviour> = {
  walk: behaviour({
    run({ session }, [address], words) {
      const access = (["write", "fetch"] as const).find((one) => words.includes(one)) ?? "read";
      const mode = (["user", "kernel"] as const).find((one) => words.includes(one));
      return { command: "walk", ...dumpOf(session).walk(toAddress(address), access, mode) };
    },
    value: ({ physical }) => narrowed(physical ?? 0n),
  }),
  translate: behaviour({
    run({ session }, [at]) {
      const address = toAddress(at);
      return { command: "translate", address, physical: dumpOf(session).translate(address) };
    },
    value: ({ physical }) => narrowed(physical),
  }),
  get: behaviour({
    run({ session }, [at, count], [type = "i32"]) {
      const address = toAddress(at);
      const read = (size: number): Uint8Array<ArrayBuffer> => dumpOf(session).read(address, size);
      return readValues(read, address, type, count === undefined ? undefined : toNumber(count));
    },
    value: valueOfGet,
  }),
  dump: behaviour({
    run({ session }, [at, count], words) {
      const dump = dumpOf(session);
      const address = toAddress(at);
      const physical = words.includes("phys");
      const size = toNumber(count ?? Math.min(DUMP_BYTES, 4096 - Number(address % 4096n)));
      requirePrintable("number of bytes", size);
      const bytes = physical ? dump.readPhysical(address, size) : dump.read(address, size);
      return { command: "dump", physical, address, data: [...bytes], all: words.includes("all") };
    },
  }),
  table: behaviour({
    run: ({ session }, [from = 0], words) => ({
      command: "table",
      ...dumpOf(session).tree(toAddress(from), words.includes("all")),
    }),
    value: countsOf,
  }),
  check: behaviour({
    run({ session }) {
      const report = { command: "check" as const, ...dumpOf(session).check() };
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

function dumpOf({ dump }: Session): Dump {
  return dump as Dump;
}

function toAddress(value: Value): bigint {
  if ((typeof value === "number" || typeof value === "bigint") && value >= 0) return BigInt(value);
  throw new ArgumentError(`an address is a whole number from 0, not ${describe(value)}`);
}
