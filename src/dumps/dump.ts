/** A real machine's memory and registers, and what can be asked of them. It changes neither. */

import { ConfigError, PagewalkError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { readCapture } from "./capture.ts";
import { check, type RealCheck } from "./check.ts";
import { familyOf } from "./families.ts";
import type { AccessType, Mode } from "./family.ts";
import { type PagingFormatName, TABLE_BYTES } from "./formats.ts";
import { DumpFile, type PhysicalMemory } from "./memory.ts";
import { type Processor, processorFor } from "./processor.ts";
import { RealTables } from "./tables.ts";
import { type RealTree, treeOf } from "./tree.ts";
import { descend, physicalOf, type RealWalk, walk } from "./walk.ts";
import { explain, type ExplainedFault } from "./explain.ts";
import type { Capture, Registers, TakenFault } from "./registers.ts";

/** If more of its entries than this lead nowhere, the page is probably not a root table. */
const MOST_BAD_ENTRIES = 32;

/** What overrides a capture of the registers. */
export interface RegisterOptions extends Omit<Registers, "eflags"> {
  format?: PagingFormatName;
}

export interface OpenOptions extends RegisterOptions {
  base?: bigint;
  /** The path of a capture of the registers. */
  registers?: string;
}

/** A dump, or a guest that can be read as one. */
export interface Target {
  /** For the prompt. */
  readonly kind: "dump" | "guest";
  /**
   * A guest may run `action` several times. `readsAll` tells that it goes through all the tables.
   */
  use<T>(action: (dump: Dump) => T, readsAll?: boolean): T | Promise<T>;
  close(): void | Promise<void>;
}

export interface DumpSummary {
  file: string;
  format: PagingFormatName;
  base: bigint;
  bytes: number;
  root: bigint;
  lastFault?: ExplainedFault;
  /** A page fault on the way to the handler of an exception that was none. */
  nextFault?: ExplainedFault;
  /** Whether the registers show a fault that has an address. */
  hasFault: boolean;
  notes: string[];
}

export function openDump(
  path: string,
  { base, registers: capturePath, ...given }: OpenOptions,
): Dump {
  const capture = capturePath === undefined ? undefined : readCapture(capturePath);
  const lacking = capture?.missing.filter((name) => !(name in given)) ?? [];
  if (capture?.isLogAlone && lacking.length > 0) {
    throw new ConfigError(
      `${capturePath} is a log, which has the traps but no registers; give --satp too, ` +
        `as \`info registers\` shows it`,
    );
  }
  // With a format, only the root is needed.
  if (lacking.some((name) => given.format === undefined || name === "satp" || name === "cr3")) {
    throw new ConfigError(
      `${capturePath} is cut short, and lacks ${lacking.join(", ")}; save all that \`info ` +
        `registers\` prints, or give --${lacking[0]}`,
    );
  }
  return new Dump(
    ({ format }) => new DumpFile(path, base ?? familyOf(format).usualBase),
    capture,
    given,
  );
}

export class Dump implements Target {
  readonly kind = "dump";
  readonly tables: RealTables;
  readonly #capture: Capture | undefined;
  readonly #doubts: string[];

  constructor(
    memoryFor: (cpu: Processor) => PhysicalMemory,
    capture: Capture | undefined,
    { format, ...given }: RegisterOptions,
  ) {
    const registers = { ...capture?.registers, ...given };
    const cpu = processorFor(registers, format, capture?.isWide && given.satp === undefined);
    this.tables = new RealTables(memoryFor(cpu), cpu);
    this.#capture = capture;
    this.#doubts = doubtsAboutRoot(this.tables, registers);
  }

  use<T>(action: (dump: Dump) => T): T {
    return action(this);
  }

  close(): void {}

  /** What was opened, and the fault that the registers show. */
  describe(): DumpSummary {
    const { memory: { path, base, size }, cpu: { format, root } } = this.tables;
    const { fault, nextFault, notes: captured = [] } = this.#capture ?? {};
    const notes = [...this.#doubts, ...captured];
    const explained = (taken: TakenFault | undefined): ExplainedFault | undefined => {
      try {
        return taken && explain(this.tables, taken);
      } catch (error) {
        if (!(error instanceof PagewalkError)) throw error;
        notes.push(
          `The page fault at ${hex(taken?.address ?? 0)} cannot be walked: ${error.message}.`,
        );
      }
    };
    const opening = { file: path, format: format.name, base, bytes: size, root, notes };
    const hasFault = (fault ?? nextFault) !== undefined;
    return { ...opening, lastFault: explained(fault), nextFault: explained(nextFault), hasFault };
  }

  walk(address: bigint, access: AccessType, mode?: Mode): RealWalk {
    const walked = walk(this.tables, address, access, mode);
    const isOfOtherMoment = address === this.#capture?.fault?.address &&
      this.describe().lastFault?.agrees === false;
    if (isOfOtherMoment) {
      walked.notes.push(
        "These are not the tables in which this address faulted; `catch` finds those.",
      );
    }
    return walked;
  }

  tree(from: bigint, all: boolean): RealTree {
    return treeOf(this.tables, from, all);
  }

  check(): RealCheck {
    return check(this.tables);
  }

  /** It ignores the rights. */
  translate(address: bigint): bigint {
    const descent = descend(this.tables, address);
    if (descent.failure === undefined) return physicalOf(descent, address, this.tables.cpu);
    throw new PagewalkError("page-fault", `page fault: ${hex(address)} is ${descent.failure.what}`);
  }

  read(address: bigint, size: number): Uint8Array<ArrayBuffer> {
    const bytes = new Uint8Array(size);
    for (let done = 0; done < size;) {
      const at = address + BigInt(done);
      const part = Math.min(size - done, 4096 - Number(at % 4096n));
      bytes.set(this.readPhysical(this.translate(at), part), done);
      done += part;
    }
    return bytes;
  }

  readPhysical(address: bigint, size: number): Uint8Array {
    return this.tables.memory.read(address, size);
  }
}

/** Throws if there is no root to read. A wrong base mostly shows here. */
function doubtsAboutRoot(tables: RealTables, registers: Registers): string[] {
  const { memory, cpu, cpu: { root, format } } = tables;
  const family = familyOf(format);
  const register = registers[family.rootRegister] ?? 0n;
  const doubts = family.rootDoubts(
    register,
    root,
    (address) => memory.holds(address),
    registers.cr4,
  );
  const refuse = (cause: string): PagewalkError =>
    new PagewalkError(
      "file",
      [`the root table at ${cause}`, ...doubts].join(". ").replace(/\.(\.|$)/g, "$1"),
    );
  if (!tables.holds(root)) {
    throw refuse(
      doubts.length > 0
        ? `${hex(root)} is outside ${memory.noun}`
        : memory.whyLacking(root, TABLE_BYTES),
    );
  }
  const entries = Array.from(tables.entriesOf(root), (raw) => family.read(raw, 0, cpu));
  const either = (first: string): string => memory.doubt ? `either ${first}${memory.doubt}` : first;
  if (entries.every(({ kind }) => kind === "absent")) {
    throw refuse(`${hex(root)} maps nothing: ${either("the kernel has not filled it")}`);
  }
  const bad = entries.filter((entry) =>
    entry.kind === "broken" ||
    (entry.kind === "table" && !tables.holds(entry.target) && !tables.slipIn(entry))
  );
  const present = entries.filter(({ kind }) => kind !== "absent");
  if (bad.length <= MOST_BAD_ENTRIES && bad.length < present.length) return doubts;
  const verdict = memory.doubt
    ? `Either it is no page table${memory.doubt}.`
    : "It may be no page table.";
  return [
    ...doubts,
    `Of the root's ${present.length} entries, ${bad.length} are broken or lead outside ${memory.noun}. ${verdict}`,
  ];
}
