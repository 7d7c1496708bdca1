/** One access, walked through a real processor's tables. */

import { ArgumentError, PagewalkError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { familyOf, flagsOf } from "./families.ts";
import {
  type AccessType,
  type Cpu,
  type Entry,
  type FaultCause,
  type Mode,
  Right,
} from "./family.ts";
import { bitsOf, canonical, type PagingFormatName, shiftAt, spanAt } from "./formats.ts";
import type { RealTables } from "./tables.ts";

/** One entry that the walk read. */
export interface RealStep extends Pick<Entry, "raw" | "kind" | "target"> {
  level: string;
  index: number;
  entryAddress: bigint;
  flags: string[];
}

export interface Fault extends FaultCause {
  /** Of the entry to blame. The root's is 0, and a non-canonical address has none. */
  depth: number | null;
  /** RISC-V's cause, or x86's error code. Null where x86 raises #GP. */
  code: number | null;
}

export interface RealWalk {
  format: PagingFormatName;
  address: bigint;
  access: AccessType;
  mode: Mode;
  /** The parts of the address, of which the last is the offset. */
  fields: { name: string; bits: number; value: number }[];
  steps: RealStep[];
  physical: bigint | null;
  pageSize: number | null;
  fault: Fault | null;
  notes: string[];
}

/** The entries from the root to the page, or to the first that ends the walk. */
interface Descent {
  path: Entry[];
  steps: RealStep[];
  /** Why there is no page, whatever the rights. */
  failure?: FaultCause & { depth: number | null };
}

const NON_CANONICAL = {
  reason: "non-canonical",
  what: "an address that is not canonical: its unused high bits must repeat the highest used one",
  depth: null,
} as const;

export function descend(tables: RealTables, address: bigint, cpu: Cpu = tables.cpu): Descent {
  const { format } = cpu;
  if (BigInt.asUintN(format.wordBits, address) !== address) {
    throw new ArgumentError(
      `an address of ${format.name} has ${format.wordBits} bits, unlike ${hex(address)}`,
    );
  }
  const path: Entry[] = [];
  const steps: RealStep[] = [];
  if (canonical(format, address) !== address) return { path, steps, failure: NON_CANONICAL };
  let table = tables.cpu.root;
  for (const [depth, level] of format.levels.entries()) {
    const index = Number(bitsOf(address, shiftAt(format, depth), format.indexBits));
    const entryAddress = tables.addressOf(table, index);
    const entry = familyOf(format).read(tables.entriesOf(table)[index], depth, cpu);
    const { raw, kind, target, flaw } = entry;
    path.push(entry);
    steps.push({
      level,
      index,
      entryAddress,
      raw,
      flags: flagsOf(raw, depth, format),
      kind,
      target,
    });
    if (flaw !== undefined) {
      const what = `an address whose ${level} entry ${flaw.text}`;
      return { path, steps, failure: { reason: flaw.reason, what, depth } };
    }
    if (kind === "page") break;
    if (!tables.holds(target)) {
      if (!cpu.findsNoMemory) throw tables.lacking(entry, entryAddress);
      return { path, steps, failure: { ...noMemory(tables, `table at ${hex(target)}`), depth } };
    }
    table = target;
  }
  return { path, steps };
}

function noMemory({ memory }: RealTables, part: string): FaultCause {
  return { reason: "no-memory", what: `an address whose ${part} is outside ${memory.noun}` };
}

/** Why a walk that the tables allow has found no memory. */
function whyNoMemory(
  tables: RealTables,
  descent: Descent,
  address: bigint,
): FaultCause & { depth: number | null } {
  const physical = physicalOf(descent, address, tables.cpu);
  if (!tables.memory.holds(physical)) {
    return {
      ...noMemory(tables, `physical address, ${hex(physical)},`),
      depth: descent.path.length - 1,
    };
  }
  const what =
    "a page that the tables allow and that is in the RAM, so PMP must forbid it or one of its tables";
  return { reason: "no-memory", what, depth: null };
}

/** For a descent that has reached a page. */
export function physicalOf({ path }: Descent, address: bigint, { format }: Cpu): bigint {
  return path[path.length - 1].target | bitsOf(address, 0, shiftAt(format, path.length - 1));
}

/** Without a mode, it takes the one that the page is meant for. */
export function walk(
  tables: RealTables,
  address: bigint,
  access: AccessType,
  mode?: Mode,
  cpu: Cpu = tables.cpu,
): RealWalk {
  const { format } = cpu;
  const family = familyOf(format);
  const descent = descend(tables, address, cpu);
  const { path, steps, failure } = descent;
  const last = path.at(-1);
  const page = last?.kind === "page" ? last : undefined;
  mode ??= page !== undefined && page.rights & Right.user ? "user" : "kernel";
  const cause = failure ?? family.refusal(path, access, mode, cpu) ??
    (cpu.findsNoMemory ? whyNoMemory(tables, descent, address) : undefined);
  const slip = last !== undefined && last.kind !== "absent" ? tables.slipIn(last) : undefined;
  const lastTable = path.at(-2)?.target ?? tables.cpu.root;
  const junk = failure && last && tables.whyJunk(lastTable);
  const offsetBits = page === undefined ? 12 : shiftAt(format, path.length - 1);
  const fields = format.levels.map((_, depth) => ({
    name: family.indexName(depth, format),
    low: shiftAt(format, depth),
    bits: format.indexBits,
  })).filter(({ low }) => low >= offsetBits);
  return {
    format: format.name,
    address,
    access,
    mode,
    fields: [...fields, { name: "offset", low: 0, bits: offsetBits }]
      .map(({ name, low, bits }) => ({ name, bits, value: Number(bitsOf(address, low, bits)) })),
    steps,
    physical: cause ? null : physicalOf(descent, address, cpu),
    pageSize: page === undefined ? null : spanAt(format, path.length - 1),
    fault: cause ? { ...cause, code: family.codeFor(cause.reason, access, mode, cpu) } : null,
    notes: [
      ...last !== undefined && (!cause || last.isDoubtful) ? family.doubts(path, access) : [],
      ...family.remarks(path, cpu),
      ...cpu === tables.cpu ? assumptionsBehind(tables, address, access, mode) : [],
      ...junk ? [junk] : [],
      ...slip && !junk && (page || slip.isCertain || cpu.findsNoMemory)
        ? [
          `The ${
            page ? "page" : "entry's address"
          } is outside ${tables.memory.noun}, but ${slip.text}.`,
        ]
        : [],
    ],
  };
}

/** Lists the register bits that we had to assume, if flipping one would change the result. */
function assumptionsBehind(
  tables: RealTables,
  address: bigint,
  access: AccessType,
  mode: Mode,
): string[] {
  const { format, controls, assumed } = tables.cpu;
  const endWith = (cpu: Cpu): unknown => {
    try {
      const descent = descend(tables, address, cpu);
      const cause = descent.failure ?? familyOf(format).refusal(descent.path, access, mode, cpu);
      return cause?.reason ?? physicalOf(descent, address, cpu);
    } catch (error) {
      // What was a page may have become a table that the memory lacks.
      if (error instanceof PagewalkError) return undefined;
      throw error;
    }
  };
  const end = assumed.size > 0 && endWith(tables.cpu);
  return [...assumed]
    .filter(([name]) =>
      endWith({ format, controls: { ...controls, [name]: !controls[name] } }) !== end
    )
    .map(([name, flag]) =>
      `This assumes that ${name} is ${controls[name] ? "set" : "clear"}; ${flag} tells.`
    );
}
