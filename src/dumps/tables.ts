import { PagewalkError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { familyOf } from "./families.ts";
import type { Entry } from "./family.ts";
import { TABLE_BYTES } from "./formats.ts";
import type { DumpFile } from "./memory.ts";
import type { Processor } from "./processor.ts";

/** A processor's page tables, as they lie in a dump. */
export class RealTables {
  constructor(readonly file: DumpFile, readonly cpu: Processor) {}

  holds(table: bigint): boolean {
    return this.file.holds(table, TABLE_BYTES);
  }

  /** The raw entries of a table. */
  entriesOf(table: bigint): BigUint64Array {
    const { buffer } = this.file.read(table, TABLE_BYTES);
    return this.cpu.format.wordBits === 64
      ? new BigUint64Array(buffer)
      : BigUint64Array.from(new Uint32Array(buffer), BigInt);
  }

  addressOf(table: bigint, index: number): bigint {
    return table + BigInt(index * this.cpu.format.wordBits / 8);
  }

  /** What may have been meant, if an entry leads outside the dump. */
  slipIn(entry: Entry): string | undefined {
    if (this.file.holds(entry.target)) return undefined;
    return familyOf(this.cpu.format).slipIn(entry, (address) => this.file.holds(address));
  }

  /** For a pointer to a table that the dump lacks. */
  lacking(entry: Entry, entryAddress: bigint): PagewalkError {
    const slip = this.slipIn(entry);
    const outside = this.file.whyLacking(entry.target, TABLE_BYTES);
    return new PagewalkError(
      "file",
      `the entry at ${hex(entryAddress)} is ${hex(entry.raw)}${slip ? `, and ${slip}` : ""}. ` +
        `Its table at ${outside}`,
    );
  }
}
