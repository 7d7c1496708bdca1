import { ArgumentError } from "../../base/errors.ts";
import { quoted, typed } from "../../base/format.ts";

/** How one kind of number is stored. Every host that Deno runs on is little-endian. */
export interface NumberType<T extends number | bigint = number | bigint> {
  readonly name: string;
  readonly size: number;
  /** What fits, in words. */
  readonly range: string;
  fits(value: T): boolean;
  /** A buffer as an array of them. */
  over(buffer: ArrayBufferLike): { [index: number]: T };
}

/** Throws unless `value` can be stored as `type` and read back. */
export function requireFit<T extends number | bigint>(type: NumberType<T>, value: T): void {
  if (type.fits(value)) return;
  const wanted = type === I64 || type === U64 ? "bigint" : "number";
  // deno-lint-ignore valid-typeof
  if (typeof value === wanted) {
    throw new ArgumentError(
      `${quoted(value)} does not fit in ${type.name}: it holds ${type.range}`,
    );
  }
  const isWhole = typeof value === "bigint" || Number.isSafeInteger(value);
  const hint = isWhole ? `; pass ${value}${wanted === "bigint" ? "n" : ""}` : "";
  throw new ArgumentError(
    `${typed(value)} does not fit in ${type.name}, which takes the type ${wanted}${hint}`,
  );
}

function numberType<T extends number | bigint>(
  name: string,
  Elements: { new (buffer: ArrayBufferLike): { [index: number]: T }; BYTES_PER_ELEMENT: number },
  range: string,
  fits: (value: T) => boolean,
): NumberType<T> {
  return { name, size: Elements.BYTES_PER_ELEMENT, range, fits, over: (all) => new Elements(all) };
}

const whole = (least: number | string, most: number | string): string =>
  `whole numbers from ${least} to ${most}`;

export const I8: NumberType<number> = numberType(
  "i8",
  Int8Array,
  whole(-128, 127),
  (n) => typeof n === "number" && n << 24 >> 24 === n,
);
export const U8: NumberType<number> = numberType(
  "u8",
  Uint8Array,
  whole(0, 255),
  (n) => typeof n === "number" && (n & 0xff) === n,
);
export const I16: NumberType<number> = numberType(
  "i16",
  Int16Array,
  whole(-32768, 32767),
  (n) => typeof n === "number" && n << 16 >> 16 === n,
);
export const U16: NumberType<number> = numberType(
  "u16",
  Uint16Array,
  whole(0, 65535),
  (n) => typeof n === "number" && (n & 0xffff) === n,
);
export const I32: NumberType<number> = numberType(
  "i32",
  Int32Array,
  whole(-(2 ** 31), 2 ** 31 - 1),
  (n) => typeof n === "number" && (n | 0) === n,
);
export const U32: NumberType<number> = numberType(
  "u32",
  Uint32Array,
  whole(0, 2 ** 32 - 1),
  (n) => typeof n === "number" && n >>> 0 === n,
);
export const I64: NumberType<bigint> = numberType(
  "i64",
  BigInt64Array,
  whole("-2^63", "2^63-1"),
  (n) => typeof n === "bigint" && BigInt.asIntN(64, n) === n,
);
export const U64: NumberType<bigint> = numberType(
  "u64",
  BigUint64Array,
  whole(0, "2^64-1"),
  (n) => typeof n === "bigint" && BigInt.asUintN(64, n) === n,
);
export const F32: NumberType<number> = numberType(
  "f32",
  Float32Array,
  "numbers up to about ±3.4e38",
  (n) => typeof n === "number" && Number.isFinite(Math.fround(n)) === Number.isFinite(n),
);
export const F64: NumberType<number> = numberType(
  "f64",
  Float64Array,
  "numbers",
  (n) => typeof n === "number",
);

export const NUMBER_TYPES: readonly NumberType[] = [I8, U8, I16, U16, I32, U32, I64, U64, F32, F64];
