/** The commands that allocate, read and write. */

import { requireCount } from "../../base/arguments.ts";
import { ArgumentError } from "../../base/errors.ts";
import { grouped } from "../../base/format.ts";
import type { Machine } from "../../engine/machine.ts";
import { concat } from "../../io/files.ts";
import type { CommandReport } from "../../view/reports.ts";
import { toNumber, type Value } from "../runtime/values.ts";
import { type Command, command } from "./command.ts";
import { asWord, decoded, encode, typeNamed } from "./numbers.ts";
import type { Pinning } from "../../engine/events.ts";

/** The most values that `get` prints, and bytes that `dump` does. */
const MAX_COUNT = 2 ** 20;

const PINNED_MAPS = { shared: "mapShared", large: "mapLarge" } as const;

export const MEMORY_COMMANDS: readonly Command[] = [
  command({
    name: "malloc",
    usage: "malloc SIZE [shared|large]",
    summary: "allocate memory and give its address",
    details: "It takes the lowest free run of whole pages, unless the allocator is packed. " +
      "New memory reads as zero. A shared page stays shared at a fork, and a large page takes the " +
      "place of a whole table. Both get their frames at once, and keep them.",
    example: "let a = malloc 4097",
    changes: true,
    run({ session: { vm } }, [size], [word]) {
      const pinned = word as Pinning | undefined;
      return { command: "malloc", ...vm.allocate(toNumber(size), pinned), pinned };
    },
    value: (report) => report.address,
  }),
  command({
    name: "free",
    usage: "free ADDR [SIZE]",
    summary: "free an allocation, or a range of pages",
    details: "Without a size it frees the allocation that starts at ADDR. With one it frees " +
      "every page of the range or none; the packed allocator takes only the size that was asked " +
      "for.",
    example: "let a = malloc 4097; free $a",
    changes: true,
    run({ session: { vm } }, values) {
      const [address, size] = values.map(toNumber);
      return { command: "free", address, pages: vm.free(address, size) };
    },
    value: (report) => report.pages,
  }),
  command({
    name: "put",
    usage: "put ADDR [TYPE] VALUE…",
    summary: "write numbers or text",
    details: "TYPE is i8, u8, i16, u16, i32, u32, i64, u64, f32 or f64. The default is 32 bits, " +
      "signed or unsigned. Quoted text is written as UTF-8, with no terminator.",
    example: 'let a = malloc 64; put $a 42; put $a+4 u8 1 2 3; put $a+8 "hello"',
    changes: true,
    brief: true,
    run({ session: { vm } }, values, [type]) {
      const address = toNumber(values[0]);
      if (values.length === 2 && type === undefined && typeof values[1] === "number") {
        vm.writeI32(address, asWord(values[1]));
        return { command: "put", address, bytes: 4 };
      }
      const bytes = concat(values.slice(1).map((value) => encode(value, type)));
      vm.write(address, bytes);
      return { command: "put", address, bytes: bytes.length };
    },
    value: (report) => report.bytes,
  }),
  command({
    name: "get",
    usage: "get ADDR [TYPE] [COUNT]",
    summary: "read numbers or text",
    details: "TYPE is as for put, and i32 by default. `get ADDR str N` reads N bytes as text, " +
      "without the zeros at its end.",
    example: "let a = malloc 64; put $a 7 8 9; get $a; get $a i32 3",
    brief: true,
    run: ({ session: { vm } }, [address, count], [type = "i32"]) =>
      get(vm, toNumber(address), type, count === undefined ? undefined : toNumber(count)),
    value: valueOfGet,
  }),
  command({
    name: "fill",
    usage: "fill ADDR [TYPE] COUNT VALUE",
    summary: "write COUNT copies of a value",
    details: "It is one access, and so makes one lookup for each page.",
    example: "let a = malloc 100; fill $a 25 1",
    changes: true,
    run({ session: { vm } }, [at, copies, value], [type]) {
      const address = toNumber(at);
      const count = toNumber(copies);
      const pattern = encode(value, type);
      vm.fill(address, pattern, count);
      return { command: "fill", address, bytes: count * pattern.length };
    },
    value: (report) => report.bytes,
  }),
  command({
    name: "add",
    usage: "add ADDR N",
    summary: "add to an aligned int32 atomically",
    details: "It gives the new value. Unlike get and then put, it loses no update among threads.",
    example: "let a = malloc 4; threads 4 { add $a 1 }; get $a",
    changes: true,
    brief: true,
    run({ session: { vm } }, [at, amount]) {
      const address = toNumber(at);
      return { command: "add", address, value: vm.add(address, asWord(amount)) };
    },
    value: (report) => report.value,
  }),
  command({
    name: "matmul",
    usage: "matmul A B N C",
    summary: "multiply N×N int32 matrices: C = A × B",
    details: "The matrices are row-major. It makes 2N³+N² lookups, in i, j, k order.",
    example: "let a = malloc 16; put $a 1 2 3 4; matmul $a $a 2 $a; get $a i32 4",
    changes: true,
    async run({ session: { vm, host } }, values) {
      const [a, b, size, address] = values.map(toNumber);
      for (const _ of vm.matMultSteps(a, b, size, address)) await host.pause?.();
      return { command: "matmul", size, address };
    },
  }),
  command({
    name: "translate",
    usage: "translate ADDR",
    summary: "give the physical address, through the TLB",
    details: "It counts as one lookup. To look without counting, use walk.",
    example: "let a = malloc 1; translate $a+8",
    brief: true,
    run({ session: { vm } }, [at]) {
      const address = toNumber(at);
      return { command: "translate", address, physical: vm.translate(address) };
    },
    value: (report) => report.physical,
  }),
  command({
    name: "map",
    usage: "map ADDR [PHYSICAL] [shared|large]",
    summary: "map one page, to a given free frame or any",
    details: "Both addresses are page-aligned, and the page must not be mapped yet. A shared " +
      "page may also take the frame of another shared page, of any process.",
    example: "map 0x40000000 0x8000",
    changes: true,
    run({ session: { vm } }, values, [word]) {
      const [address, frame] = values.map(toNumber);
      const pinned = word as Pinning | undefined;
      const method = pinned === undefined ? "map" : PINNED_MAPS[pinned];
      return { command: "map", address, physical: vm[method](address, frame), pinned };
    },
    value: (report) => report.physical,
  }),
];

export function requirePrintable(name: string, count: number): void {
  requireCount(name, count);
  if (count <= MAX_COUNT) return;
  throw new ArgumentError(`the ${name} is ${count}, and the limit is ${grouped(MAX_COUNT)}`);
}

type GetReport = Extract<CommandReport, { command: "get" }>;

export function valueOfGet({ type, value, values }: GetReport): Value {
  const one = (read: unknown): Value =>
    typeof read === "string" ? read : decoded(read as number | bigint, type);
  return values === undefined || values.length === 1
    ? one(value ?? values?.[0])
    : { parts: values.map(one) };
}

function get(vm: Machine, address: number, type: string, count: number | undefined): GetReport {
  if (type === "i32" && count === undefined) {
    return { command: "get", address, type, value: vm.readI32(address) };
  }
  const read = (size: number): Uint8Array<ArrayBuffer> => {
    const bytes = new Uint8Array(size);
    vm.read(address, bytes);
    return bytes;
  };
  return readValues(read, address, type, count);
}

/** `read` gives so many bytes from `address` on. */
export function readValues(
  read: (size: number) => Uint8Array<ArrayBuffer>,
  address: number | bigint,
  type: string,
  count: number | undefined,
): GetReport {
  const numberType = typeNamed(type);
  if (numberType === undefined && count === undefined) {
    throw new ArgumentError("str needs a length in bytes, as in `get ADDR str 5`");
  }
  const length = count ?? 1;
  requirePrintable("count", length);
  const bytes = read(length * (numberType?.size ?? 1));
  if (numberType === undefined) {
    const text = bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1);
    return {
      command: "get",
      address,
      type,
      value: new TextDecoder("utf-8", { ignoreBOM: true }).decode(text),
    };
  }
  const numbers = numberType.over(bytes.buffer);
  const values = Array.from({ length }, (_, i) => numbers[i]);
  return {
    command: "get",
    address,
    type,
    ...(count === undefined ? { value: values[0] } : { values }),
  };
}
