/** Between the language's values and the bytes in memory. */

import { ArgumentError } from "../../base/errors.ts";
import {
  F32,
  F64,
  I32,
  NUMBER_TYPES,
  type NumberType,
  U32,
} from "../../engine/hardware/number_types.ts";
import { describe, numeric, toNumber, type Value, whole } from "../runtime/values.ts";

/** The type that a keyword names. `str` names none. */
export function typeNamed(name: string): NumberType | undefined {
  return NUMBER_TYPES.find((type) => type.name === name);
}

/** A value as the int32 with the same 32 bits. It may be signed or unsigned. */
export function asWord(value: Value): number {
  const number = toNumber(value);
  if (I32.fits(number) || U32.fits(number)) return number | 0;
  const hint = Number.isInteger(number) ? "i64 or u64" : "f32 or f64";
  throw new ArgumentError(
    `${describe(value)} does not fit in a 32-bit integer; name another type, such as ${hint}`,
  );
}

/** The bytes of one value: text as UTF-8, and a number as the named type or as 32 bits. */
export function encode(value: Value, typeName: string | undefined): Uint8Array {
  if (typeName === "str" && typeof value !== "string") {
    throw new ArgumentError(`str needs text in quotes, not ${describe(value)}`);
  }
  const type = typeName === undefined ? undefined : typeNamed(typeName);
  if (typeof value === "string" && (type?.size ?? 1) === 1) return new TextEncoder().encode(value);
  const bytes = new Uint8Array(type?.size ?? 4);
  (type ?? I32).over(bytes.buffer)[0] = type === undefined ? asWord(value) : fitted(value, type);
  return bytes;
}

/** A number that was read as the named type, as a value. */
export function decoded(number: number | bigint, typeName: string): Value {
  if (typeof number === "bigint") return whole(number);
  return typeName === F32.name || typeName === F64.name ? { float: number } : number;
}

function fitted(value: Value, type: NumberType): number | bigint {
  const number = numeric(value);
  const wantsBigint = type.size === 8 && type !== F64 && Number.isInteger(Number(number));
  const converted = wantsBigint ? BigInt(number) : Number(number);
  if (type.fits(converted)) return converted;
  throw new ArgumentError(
    `${describe(value)} does not fit in ${type.name}: it holds ${type.range}`,
  );
}
