/** Explains one value that a debugger or a panic has printed. */

import { ArgumentError } from "../base/errors.ts";
import { byteSize, hex } from "../base/format.ts";
import { didYouMean } from "../base/suggest.ts";
import { familyOf, flagsOf } from "./families.ts";
import { type BitField, type Entry, fieldsFrom, flagsNamed } from "./family.ts";
import {
  bitsOf,
  FORMAT_NAMES,
  FORMATS,
  hasBit,
  type PagingFormat,
  spanAt,
  whyNotSupported,
} from "./formats.ts";
import { controlsIn, formatInSatp } from "./processor.ts";
import { ACCESS_FAULTS, PAGE_FAULTS, RISCV } from "./riscv.ts";
import { rightsText } from "./tree.ts";
import { ErrorBit, X86 } from "./x86.ts";
import { EXCEPTIONS } from "./riscv_traps.ts";

export interface Decoded {
  kind: string;
  value: bigint;
  /** From the highest. */
  fields: (BitField & { value: bigint })[];
  /** The frame or the table that it leads to. */
  target?: bigint;
  flags?: string[];
  /** What it means, in sentences. */
  meaning: string[];
}

type Interpretation = Pick<Decoded, "target" | "flags" | "meaning"> & { fields: BitField[] };

const INTERRUPTS: Record<number, string> = {
  1: "a supervisor software interrupt",
  3: "a machine software interrupt",
  5: "a supervisor timer interrupt",
  7: "a machine timer interrupt",
  9: "a supervisor external interrupt",
  11: "a machine external interrupt",
  13: "a counter overflow interrupt",
};

const READERS: Record<string, (value: bigint) => Interpretation> = {
  ...Object.fromEntries(
    FORMAT_NAMES.map((name) => [name, (raw: bigint) => entry(raw, FORMATS[name])]),
  ),
  "satp": satp,
  "scause": scause,
  "cr3": cr3,
  "x86-error": errorCode,
};

export function decode(typed: string, value: bigint): Decoded {
  const kind = typed.toLowerCase();
  if (!Object.hasOwn(READERS, kind)) {
    const kinds = Object.keys(READERS);
    const hint = didYouMean(kind, kinds) || `; there are ${kinds.join(", ")}`;
    throw new ArgumentError(whyNotSupported(kind) ?? `there is no kind \`${typed}\`${hint}`);
  }
  const { fields, ...reading } = READERS[kind](value);
  const bits = fields[0].low + fields[0].bits;
  if (BigInt.asUintN(bits, value) !== value) {
    throw new ArgumentError(`a value of ${kind} has ${bits} bits, unlike ${hex(value)}`);
  }
  const valued = fields.map((field) => ({ ...field, value: bitsOf(value, field.low, field.bits) }));
  return { kind, value, fields: valued, ...reading };
}

/** An entry does not tell its level, so this says what it would be at each. */
function entry(raw: bigint, format: PagingFormat): Interpretation {
  const family = familyOf(format);
  const { levels } = format;
  const cpu = { format, controls: controlsIn({}) };
  const entries = levels.map((_, depth) => family.read(raw, depth, cpu));
  const sentences = entries.map((one, depth) => meaningOf(one, depth, format));
  const meaning = Array.from(
    Map.groupBy(levels.keys(), (depth) => sentences[depth]),
    ([text, depths]) => {
      const where = depths.length === levels.length
        ? "any level"
        : depths.map((depth) => levels[depth]).join(", ");
      return `At ${where}: ${text}.`;
    },
  );
  const depth = family.likelyDepth(raw, cpu);
  const fields = family.fieldsOf(raw, depth, format);
  return { fields, target: entries[depth].target, flags: flagsOf(raw, depth, format), meaning };
}

function meaningOf(
  { kind, target, rights, flaw }: Entry,
  depth: number,
  format: PagingFormat,
): string {
  if (flaw?.reason === "misaligned") return "a page fault, as a large page must be aligned";
  if (flaw !== undefined) return `a page fault, as it ${flaw.text}`;
  if (kind === "page") {
    return `a page of ${byteSize(spanAt(format, depth))} at ${hex(target)}, ${rightsText(rights)}`;
  }
  const limit = familyOf(format).pointersLimit
    ? `, which allows at most ${rightsText(rights)}`
    : "";
  return `a pointer to the table at ${hex(target)}${limit}`;
}

function satp(value: bigint): Interpretation {
  const name = formatInSatp(value);
  const fields = fieldsFrom(
    name === "sv32"
      ? [["MODE", 1], ["ASID", 9], ["PPN", 22]]
      : [["MODE", 4], ["ASID", 16], ["PPN", 44]],
  );
  if (name === undefined) {
    const meaning = value >> 60n === 0n ? "Paging is off: MODE is 0." : "This MODE is reserved.";
    return { fields, meaning: [meaning] };
  }
  const target = RISCV.rootIn(value, FORMATS[name]);
  const asid = bitsOf(value, fields[1].low, fields[1].bits);
  return {
    fields,
    target,
    meaning: [`S${name.slice(1)}, ASID ${asid}, with the root at ${hex(target)}.`],
  };
}

function scause(value: bigint): Interpretation {
  const top = value >> 31n === 1n ? 31 : 63;
  const code = Number(bitsOf(value, 0, top));
  const isInterrupt = hasBit(value, top);
  const name = (isInterrupt ? INTERRUPTS : EXCEPTIONS)[code] ?? "reserved, or the platform's own";
  const meaning = [`Cause ${bitsOf(value, 0, top)} is ${name}.`];
  if (!isInterrupt && Object.values(PAGE_FAULTS).includes(code)) {
    meaning.push("stval has the address, and sepc the instruction.");
  }
  if (!isInterrupt && Object.values(ACCESS_FAULTS).includes(code)) {
    meaning.push(
      "That is no page fault: there is no memory at the physical address, or PMP forbids it.",
    );
  }
  return { fields: fieldsFrom([["interrupt", 1], ["code", top]]), meaning };
}

function cr3(value: bigint): Interpretation {
  const target = X86.rootIn(value, FORMATS["x86-64"]);
  const low = bitsOf(value, 0, 12);
  return {
    fields: fieldsFrom([
      ["reserved", 12],
      ["address", 40],
      ["ignored", 7],
      ...flagsNamed("PCD PWT"),
      ["ignored", 3],
    ]),
    target,
    meaning: [
      `The root is at ${hex(target)}.`,
      ...low === 0n ? [] : [`If CR4 has PCIDE set, the low 12 bits are the PCID, ${low}.`],
    ],
  };
}

function errorCode(value: bigint): Interpretation {
  const code = Number(bitsOf(value, 0, 32));
  const fields = fieldsFrom([
    ["reserved", 16],
    ["SGX", 1],
    ["reserved", 7],
    ...flagsNamed("HLAT SS PK I RSVD U W P"),
  ]);
  let access = code & ErrorBit.write ? "A write" : "A read";
  if (code & ErrorBit.fetch) access = "An instruction fetch";
  let page = code & ErrorBit.present ? "is present, but does not allow that" : "is not present";
  if (code & ErrorBit.reserved) page = "has a reserved bit set in one of its entries";
  const who = code & ErrorBit.user ? "user code" : "the kernel";
  return {
    fields,
    flags: fields.filter(({ low, bits }) => bits === 1 && hasBit(value, low)).map(({ name }) =>
      name
    ).reverse(),
    meaning: [
      `${access} by ${who}, at a page that ${page}.`,
      ...hasBit(value, 5) ? ["A protection key forbids it."] : [],
      ...hasBit(value, 6) ? ["It was an access to the shadow stack."] : [],
      "CR2 has the address.",
    ],
  };
}
