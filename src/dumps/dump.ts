/** A real machine's memory and registers, and what can be asked of them. It changes neither. */

import { ConfigError, PagewalkError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { type Capture, readCapture, type Registers } from "./capture.ts";
import { check, type RealCheck } from "./check.ts";
import { familyOf } from "./families.ts";
import type { AccessType, Mode } from "./family.ts";
import { type PagingFormatName, TABLE_BYTES } from "./formats.ts";
import { DumpFile } from "./memory.ts";
import { processorFor } from "./processor.ts";
import { RealTables } from "./tables.ts";
import { type RealTree, treeOf } from "./tree.ts";
import { descend, physicalOf, type RealWalk, walk } from "./walk.ts";

/** Where the RAM of QEMU's usual machines starts. */
const USUAL_BASES = { riscv: 0x8000_0000n, x86: 0n };
/** If more of its entries than this lead nowhere, the page is probably not a root table. */
const MOST_BAD_ENTRIES = 32;

export interface OpenOptions extends Omit<Registers, "eflags"> {
  base?: bigint;
  /** The path of a capture of the registers. */
  registers?: string;
  format?: PagingFormatName;
}

export interface DumpSummary {
  file: string;
  format: PagingFormatName;
  base: bigint;
  bytes: number;
  root: bigint;
  lastFault?: RealWalk & { pc?: bigint };
  notes: string[];
}

export class Dump {
  readonly #tables: RealTables;
  readonly #capture: Capture | undefined;
  readonly #doubts: string[];

  constructor(path: string, { base, registers: capturePath, format, ...given }: OpenOptions) {
    const capture = capturePath === undefined ? undefined : readCapture(capturePath);
    const lacking = capture?.missing.filter((name) => !(name in given)) ?? [];
    // With a format, only the root is needed.
    if (lacking.some((name) => format === undefined || name === "satp" || name === "cr3")) {
      throw new ConfigError(
        `${capturePath} is cut short, and lacks ${lacking.join(", ")}; save all that \`info ` +
          `registers\` prints, or give --${lacking[0]}`,
      );
    }
    const isWide = capture?.isWide && given.satp === undefined;
    const cpu = processorFor({ ...capture?.registers, ...given }, format, isWide);
    this.#tables = new RealTables(new DumpFile(path, base ?? USUAL_BASES[cpu.format.family]), cpu);
    this.#capture = capture;
    this.#doubts = doubtsAboutRoot(this.#tables);
  }

  /** What was opened, and the fault that the registers show. */
  describe(): DumpSummary {
    const { file: { path, base, size }, cpu: { format, root } } = this.#tables;
    const { fault, notes = [] } = this.#capture ?? {};
    const all = [...this.#doubts, ...notes];
    const opening = { file: path, format: format.name, base, bytes: size, root, notes: all };
    if (fault === undefined) return opening;
    try {
      const lastFault = { ...this.walk(fault.address, fault.access, fault.mode), pc: fault.pc };
      return { ...opening, lastFault };
    } catch (error) {
      if (!(error instanceof PagewalkError)) throw error;
      all.push(`The page fault at ${hex(fault.address)} cannot be walked: ${error.message}.`);
      return opening;
    }
  }

  walk(address: bigint, access: AccessType, mode?: Mode): RealWalk {
    return walk(this.#tables, address, access, mode);
  }

  tree(from: bigint, all: boolean): RealTree {
    return treeOf(this.#tables, from, all);
  }

  check(): RealCheck {
    return check(this.#tables);
  }

  /** It ignores the rights. */
  translate(address: bigint): bigint {
    const descent = descend(this.#tables, address);
    if (descent.failure === undefined) return physicalOf(descent, address, this.#tables.cpu);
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
    return this.#tables.file.read(address, size);
  }
}

/** Throws if there is no root to read. A wrong base mostly shows here. */
function doubtsAboutRoot(tables: RealTables): string[] {
  const { file, cpu, cpu: { root, format } } = tables;
  if (!tables.holds(root)) {
    throw new PagewalkError("file", `the root table at ${file.whyLacking(root, TABLE_BYTES)}`);
  }
  const entries = Array.from(tables.entriesOf(root), (raw) => familyOf(format).read(raw, 0, cpu));
  const orBase = `or the file does not start at ${hex(file.base)}, and needs --base`;
  if (entries.every(({ kind }) => kind === "absent")) {
    throw new PagewalkError(
      "file",
      `the root table at ${hex(root)} maps nothing: either the kernel has not filled it, ${orBase}`,
    );
  }
  const bad = entries.filter(({ kind, target }) =>
    kind === "broken" || (kind === "table" && !tables.holds(target))
  );
  const present = entries.filter(({ kind }) => kind !== "absent");
  if (bad.length <= MOST_BAD_ENTRIES && bad.length < present.length) return [];
  return [
    `Of the root's ${present.length} entries, ${bad.length} are broken or lead outside the dump. ` +
    `Either it is no page table, ${orBase}.`,
  ];
}
