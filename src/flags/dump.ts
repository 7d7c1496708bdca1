/** The flags of `open` and `attach`, in the REPL and on the command line. */

import { ConfigError } from "../base/errors.ts";
import { FORMAT_NAMES, type PagingFormatName, whyNotSupported } from "../dumps/formats.ts";
import type { ValueType } from "./flag.ts";
import { choice, literalIn, text, valueType } from "./values.ts";

/**
 * A value of up to 64 bits. Debuggers print hex without 0x, so digits are hex if there is a letter
 * among them, if they start with 0, or if there are 8 or 16 of them.
 */
export const BITS: ValueType<bigint> = valueType(
  "hex",
  "up to 64 bits, such as 0x80001000",
  (word) => {
    const isBareHex = /^[\da-f]+$/.test(word) && /[a-f]|^0|^.{8}$|^.{16}$/.test(word);
    const number = literalIn(isBareHex ? `0x${word}` : word);
    if (number === undefined || typeof number === "object") return undefined;
    return BigInt(number) < 2n ** 64n ? BigInt(number) : undefined;
  },
);

const NAMES = choice(FORMAT_NAMES, { "x86_64": "x86-64", "amd64": "x86-64", "i386": "x86-32" });
const FORMAT: ValueType<PagingFormatName> = {
  ...NAMES,
  parse(typed, flag): PagingFormatName {
    const refusal = whyNotSupported(typed);
    if (refusal !== undefined) throw new ConfigError(refusal);
    return NAMES.parse(typed, flag);
  },
};

export const OPEN_FLAGS = {
  registers: {
    value: text("file"),
    help: "what QEMU prints for `info registers`, or its `-d int` log",
  },
  base: { value: BITS, help: "where the file starts (default: 0x80000000 for RISC-V, 0 for x86)" },
  format: { value: FORMAT, help: `${FORMAT_NAMES.join(", ")} (default: by the registers)` },
  satp: { value: BITS, help: "RISC-V's root and format" },
  sstatus: { value: BITS, help: "for SUM and MXR (default: both clear)" },
  cr3: { value: BITS, help: "x86's root" },
  cr0: { value: BITS, help: "for WP (default: set)" },
  cr4: { value: BITS, help: "for PSE (default: set), and SMEP and SMAP (default: clear)" },
  efer: { value: BITS, help: "for NXE (default: set)" },
};

const { registers: _, base: __, ...REGISTER_FLAGS } = OPEN_FLAGS;

export const ATTACH_FLAGS = {
  catch: { value: BITS, help: "let the guest run until the instruction at this address faults" },
  ...REGISTER_FLAGS,
};
