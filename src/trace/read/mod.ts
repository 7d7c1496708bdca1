/** Reads a trace: unpacks it, finds its format, and hands each access to a collector. */

import { PagewalkError } from "../../base/errors.ts";
import { grouped } from "../../base/format.ts";
import { detectEncoding, isText } from "../../io/encoding.ts";
import { BINARIES, detectBinary, readBinary } from "./binary.ts";
import type { Collector } from "./collector.ts";
import type { FormatName } from "./format.ts";
import { type Chunks, lineBlocks, unpack } from "./input.ts";
import { Lines } from "./lines.ts";
import { Opening } from "./opening.ts";
import { whyUnreadable } from "./packed.ts";
import { Reader } from "./reader.ts";
import { type Bounds, type Read, type Reading, type ReadOptions } from "./reading.ts";

/** No other file looks like one of these. */
const UNMISTAKABLE: FormatName[] = ["lackey", "pin", "drview", "qemu", "gem5", "champsim"];

/** The trace had no byte at all. */
export class EmptyTrace extends PagewalkError {}

/**
 * Reads a trace of any format into `collector`, up to its limit or the end of the input. Throws if
 * there was nothing to replay.
 */
export async function readTrace(
  name: string,
  raw: Chunks | Iterable<Uint8Array>,
  options: ReadOptions,
  bounds: Bounds,
  collector: Collector,
): Promise<Read> {
  const { format, columns, signal } = options;
  const { head, all } = await unpack(name, raw, signal);
  const lines = new Lines(name, options);
  const isBinary = !isText(new TextDecoder(detectEncoding(head)).decode(head.subarray(0, 4096)));
  const mustDetect = format === undefined && columns === undefined && isBinary;
  const binary = mustDetect
    ? detectBinary(name, head)
    : BINARIES.find((one) => one.name === format);
  const refusal = whyUnreadable(name, head, format, mustDetect && binary === undefined);
  if (refusal !== undefined) {
    await all[Symbol.asyncIterator]().return?.();
    throw new PagewalkError("trace", refusal);
  }
  const read = binary
    ? await readBinary(name, binary, all, options, bounds.addressBits, collector)
    : await readText(lineBlocks(head, all, signal), lines, options, bounds, collector);
  collector.flush();
  if (read !== undefined && (collector.accesses > 0 || options.skip)) {
    const { reading } = read;
    if (!isGuessed(reading, options)) return read;
    const first = collector.first.map((access) =>
      reading.pageNumbers ? { ...access, page: access.address / bounds.pageSizes[0] } : access
    );
    return { ...read, reading: { ...reading, first } };
  }
  signal?.throwIfAborted();
  if (head.length === 0) throw new EmptyTrace("trace", `${name} is empty`);
  throw new PagewalkError("trace", `${name} ${whyNoAccesses(lines, collector)}`);
}

function isGuessed({ format, radixGuessed }: Reading, options: ReadOptions): boolean {
  return radixGuessed || (options.format === undefined && !UNMISTAKABLE.includes(format));
}

async function readText(
  blocks: Chunks,
  lines: Lines,
  options: ReadOptions,
  bounds: Bounds,
  collector: Collector,
): Promise<Read | undefined> {
  const opening = new Opening(lines, options);
  const open = (block: Uint8Array | undefined): Reader | undefined => {
    const choice = opening.add(block);
    if (choice === undefined) return undefined;
    const hasPages = options.pages === true || choice.format.hasPages === true;
    const reader = new Reader(choice, hasPages, lines, bounds, collector);
    reader.read(opening.held);
    return reader;
  };
  let reader: Reader | undefined;
  for await (const block of blocks) {
    if (reader === undefined) reader = open(block);
    else reader.read(block);
    if (reader?.hasMore) break;
  }
  reader ??= open(undefined);
  if (reader === undefined) return undefined;

  const { choice: { format, radix, bareNumbers, remarks }, hasPages, cacheOrders, hasMore } =
    reader;
  const reading: Reading = {
    format: format.name,
    radix,
    radixGuessed: radix !== undefined && options.radix === undefined,
    skipped: lines.skipped,
    firstSkipped: lines.firstSkipped,
    titleLine: opening.titleLine,
    columnsGuessed: options.format === undefined
      ? format.guess?.replace("hex", radix ?? "hex")
      : undefined,
    pageNumbers: hasPages,
    bareNumbers,
    cacheOrders,
    ...remarks.length > 0 && { remarks },
  };
  return { reading, hasMore };
}

function whyNoAccesses({ skipped, isValgrindLog }: Lines, { fetchesLeftOut }: Collector): string {
  if (fetchesLeftOut > 0) return "has only instruction fetches; pass --fetches to count them";
  if (isValgrindLog) {
    return "is a Valgrind log without accesses; record it with --tool=lackey --trace-mem=yes";
  }
  return skipped > 0 ? `has no accesses, only ${grouped(skipped)} bad lines` : "has no accesses";
}
