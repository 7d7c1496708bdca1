/** The options for reading a trace, and the account of how it was read. */

import type { FormatName, Radix } from "./format.ts";
import type { ColumnName } from "./table.ts";

export interface ReadOptions {
  format?: FormatName;
  columns?: readonly ColumnName[];
  radix?: Radix;
  /** Whether the numbers are page numbers. */
  pages?: boolean;
  skipBad?: boolean;
  skip?: number;
  /** How many lines come before the trace. */
  skipLines?: number;
  /** Gets each of Valgrind's own lines. */
  onValgrindLine?(text: string): void;
  /** Says that the input was ended early, perhaps in mid-line. */
  signal?: AbortSignal;
}

/** What the addresses must fit. With several page sizes, page numbers have no one meaning. */
export interface Bounds {
  addressBits: number;
  pageSizes: readonly number[];
}

/** An access as it was read. It has `page` if the trace holds page numbers. */
export interface ReadAccess {
  op: "read" | "write" | "fetch";
  address: number;
  size: number;
  pid?: number;
  page?: number;
}

/** How a trace was read, and what was passed over. */
export interface Reading {
  format: FormatName;
  /** How the addresses without `0x` were read, where the format allows either. */
  radix: Radix | undefined;
  radixGuessed: boolean;
  /** How many bad lines were skipped, and the number of the first. */
  skipped: number;
  firstSkipped: number | undefined;
  /** The number of the line that was taken for a title. */
  titleLine: number | undefined;
  /** How the columns were taken, where that is a guess. */
  columnsGuessed: string | undefined;
  pageNumbers: boolean;
  /** Whether the trace is bare numbers, which might as well be page numbers as addresses. */
  bareNumbers: boolean;
  /** Flushes and the like, which concern a cache and were passed over. */
  cacheOrders: number;
  /** What else a user should know of how it was read. */
  remarks?: string[];
  /** The first few accesses, where the reading rests on a guess or on `--columns`. */
  first?: ReadAccess[];
}

/** `hasMore` tells whether the limit left anything unread. */
export interface Read {
  reading: Reading;
  hasMore: boolean;
}

/**
 * A 64-bit address, given as two int32, in a `space` of so many bytes. Above 32 bits, one whose top
 * bit is extended over all 64 is in the upper half. Any other that is too wide stays so.
 */
export function addressIn(space: number, high: number, low: number): number {
  const signed = high * 2 ** 32 + (low >>> 0);
  if (high >= 0) return signed;
  return space > 2 ** 32 && signed >= -space / 2 ? signed + space : Infinity;
}

export const NOTHING_NOTED: Omit<Reading, "format"> = {
  radix: undefined,
  radixGuessed: false,
  skipped: 0,
  firstSkipped: undefined,
  titleLine: undefined,
  columnsGuessed: undefined,
  pageNumbers: false,
  bareNumbers: false,
  cacheOrders: 0,
};
