import { PagewalkError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { familyOf } from "./families.ts";
import type { Entry, Slip } from "./family.ts";
import { TABLE_BYTES } from "./formats.ts";
import type { PhysicalMemory } from "./memory.ts";
import type { Processor } from "./processor.ts";

/** A processor's page tables, as they lie in its memory. */
export class RealTables {
  constructor(readonly memory: PhysicalMemory, readonly cpu: Processor) {}

  holds(table: bigint): boolean {
    return this.memory.holds(table, TABLE_BYTES);
  }

  /** The raw entries of a table. */
  entriesOf(table: bigint): BigUint64Array {
    const { buffer } = this.memory.read(table, TABLE_BYTES);
    return this.cpu.format.wordBits === 64
      ? new BigUint64Array(buffer)
      : BigUint64Array.from(new Uint32Array(buffer), BigInt);
  }

  addressOf(table: bigint, index: number): bigint {
    return table + BigInt(index * this.cpu.format.wordBits / 8);
  }

  /** What may have been meant, if an entry leads outside the memory. */
  slipIn(entry: Entry): Slip | undefined {
    if (this.memory.holds(entry.target)) return undefined;
    return familyOf(this.cpu.format).slipIn(entry, (address) => this.memory.holds(address));
  }

  /** Why the table of a pointer cannot be read. It goes on from "the table at". */
  whyLacking(entry: Entry): string {
    const slip = this.slipIn(entry);
    return slip === undefined
      ? this.memory.whyLacking(entry.target, TABLE_BYTES)
      : `${hex(entry.target)} is outside ${this.memory.noun}, but ${slip.text}`;
  }

  /** For a pointer to a table that the memory lacks. */
  lacking(entry: Entry, entryAddress: bigint): PagewalkError {
    const what = `the entry at ${hex(entryAddress)} is ${hex(entry.raw)}`;
    const otherwise = this.slipIn(entry)?.isCertain === false
      ? `. If it is meant so, ${this.memory.whyLacking(entry.target, TABLE_BYTES)}`
      : "";
    return new PagewalkError("file", `${what}. Its table at ${this.whyLacking(entry)}${otherwise}`);
  }

  /** A sentence, if a table is full of one byte. A list of free pages may have the first words. */
  whyJunk(table: bigint): string | undefined {
    const [byte, ...others] = this.memory.read(table, TABLE_BYTES).subarray(16);
    if (byte === 0 || others.some((other) => other !== byte)) return undefined;
    return `The table at ${hex(table)} is full of the byte ${
      hex(byte)
    }, so it has probably been freed, ` +
      "or was never cleared. xv6 fills freed pages with 1, and new ones with 5.";
  }
}
