/**
 * The binary traces of Brigham Young University. A record has 12 bytes, little-endian:
 *
 *     | address: 4 | type: 1 | size: 1 | attribute: 1 | processor: 1 | time: 4 |
 *
 * As the courses that use them do, this takes type 0 for a fetch, 3 for a write, the rest for
 * reads, and every access for one byte.
 */

import { PagewalkError } from "../../base/errors.ts";
import { grouped } from "../../base/format.ts";
import { concat } from "../../io/files.ts";
import { Kind } from "../batch.ts";
import type { Collector } from "./collector.ts";
import type { Chunks } from "./input.ts";

const RECORD = 12;

/** Whether a binary file is such a trace. It has no signature, so its name counts too. */
export function isByu(name: string, head: Uint8Array): boolean {
  const records = Array.from(
    { length: Math.min(Math.floor(head.length / RECORD), 1000) },
    (_, i) => head.subarray(i * RECORD, (i + 1) * RECORD),
  );
  const hasName = /\.tr(?:\.gz)?$/i.test(name);
  const isType = (type: number): boolean => type <= 0x37 && (type & 0xf) <= (type < 0x30 ? 3 : 7);
  const isLikely = ([a, b, c, d, type, size, ...rest]: Uint8Array): boolean =>
    (a | b | c | d) !== 0 && isType(type) &&
    (hasName || (size === 0 ? rest.every((byte) => byte === 0) : size <= 32));
  return records.length > 0 && records.filter(isLikely).length >= 0.9 * records.length;
}

/** Returns whether it stopped at the limit with records left over. */
export async function readByu(
  name: string,
  chunks: Chunks,
  addressBits: number,
  collector: Collector,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  let rest: Uint8Array = new Uint8Array();
  let records = 0;
  for await (const chunk of chunks) {
    const bytes = concat([rest, chunk]);
    const view = new DataView(bytes.buffer);
    let at = 0;
    for (; at + RECORD <= bytes.length; at += RECORD, records++) {
      if (collector.isFull) return true;
      const [address, type] = [view.getUint32(at, true), bytes[at + 4]];
      const kind = type === 0 ? Kind.fetch : type === 3 ? Kind.write : Kind.read;
      if (kind === Kind.fetch && !collector.takesFetches) {
        collector.fetchesLeftOut++;
        continue;
      }
      if (address >= 2 ** addressBits) {
        const problem = `the address is too wide for ${addressBits} address bits`;
        throw new PagewalkError("trace", `${name}, record ${grouped(records + 1)}: ${problem}`);
      }
      collector.add(kind, address, 1, 0, 0);
    }
    rest = bytes.subarray(at);
  }
  if (rest.length === 0 || signal?.aborted) return false;
  throw new PagewalkError(
    "trace",
    `${name} is cut off, or no BYU trace: ${rest.length} bytes follow its last ` +
      `${RECORD}-byte record`,
  );
}
