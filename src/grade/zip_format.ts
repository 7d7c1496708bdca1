/**
 * The directory of a Zip file. fflate inflates the data, but its reader tells nothing of checksums,
 * encryption or links, and takes names for Latin-1.
 */

import { crc32 } from "node:zlib";
import { inflateSync } from "fflate";

export interface ZipEntry {
  name: string;
  /** The larger of its sizes, packed and unpacked. */
  size: number;
  isLink: boolean;
  /** Throws an error whose message follows the entry's name, as in "is damaged". */
  read(): Uint8Array;
}

const SIGNATURES = { entry: 0x02014b50, end: 0x06054b50, locator: 0x07064b50 };
const METHODS: Record<number, string> = {
  9: "Deflate64",
  12: "bzip2",
  14: "LZMA",
  93: "Zstandard",
};
const STORED = 0;
const DEFLATED = 8;
/** A field with this value has its real one in the Zip64 extra field. */
const TOO_LARGE = 0xffffffff;
const EXTRAS = { zip64: 0x0001, unicodePath: 0x7075 };
/** The letters from 0x80 on in code page 437, in which Windows writes names. */
const CP437 = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑ";

/** Throws a `RangeError` where the directory points beyond the file. */
export function* entriesOf(zip: Uint8Array): Generator<ZipEntry> {
  const view = new DataView(zip.buffer, zip.byteOffset, zip.byteLength);
  const u16 = (at: number): number => view.getUint16(at, true);
  const u32 = (at: number): number => view.getUint32(at, true);
  const u64 = (at: number): number => Number(view.getBigUint64(at, true));

  // A comment of up to 64 KiB may follow the end record.
  const earliest = Math.max(zip.length - 22 - 0xffff, 0);
  let end = zip.length - 22;
  while (end >= earliest && u32(end) !== SIGNATURES.end) end--;
  if (end < earliest) {
    throw new Error(
      zip[0] === 0x50 && zip[1] === 0x4b ? "it is damaged: its end is missing" : "invalid zip data",
    );
  }
  const end64 = end >= 20 && u32(end - 20) === SIGNATURES.locator ? u64(end - 12) : undefined;
  const count = end64 === undefined ? u16(end + 10) : u64(end64 + 32);
  let at = end64 === undefined ? u32(end + 16) : u64(end64 + 48);

  for (let i = 0; i < count; i++) {
    if (u32(at) !== SIGNATURES.entry) throw new RangeError("no entry");
    const nameEnd = at + 46 + u16(at + 28);
    const extrasEnd = nameEnd + u16(at + 30);
    let name = zip.subarray(at + 46, nameEnd);
    let fields = [u32(at + 24), u32(at + 20), u32(at + 42)];
    for (let extra = nameEnd; extra + 4 <= extrasEnd; extra += 4 + u16(extra + 2)) {
      let taken = 0;
      if (u16(extra) === EXTRAS.zip64) {
        fields = fields.map((field) => field === TOO_LARGE ? u64(extra + 4 + 8 * taken++) : field);
      } else if (u16(extra) === EXTRAS.unicodePath) {
        name = zip.subarray(extra + 9, extra + 4 + u16(extra + 2));
      }
    }
    const [size, packedSize, header] = fields;
    const isEncrypted = (u16(at + 8) & 1) !== 0;
    const method = u16(at + 10);
    const checksum = u32(at + 16);
    const read = (): Uint8Array => {
      if (isEncrypted) throw new Error("is encrypted");
      if (method !== STORED && method !== DEFLATED) {
        throw new Error(
          `is compressed with ${METHODS[method] ?? `method ${method}`}; zip it again with Deflate`,
        );
      }
      const bytes = orDamaged(() => {
        const start = header + 30 + u16(header + 26) + u16(header + 28);
        const packed = zip.subarray(start, start + packedSize);
        return method === STORED ? packed : inflateSync(packed, { out: new Uint8Array(size) });
      });
      if (crc32(bytes) !== checksum) throw new Error("is damaged: its CRC is wrong");
      return bytes;
    };
    const isLink = (u16(at + 40) & 0o170000) === 0o120000;
    yield { name: decodeName(name), size: Math.max(size, packedSize), isLink, read };
    at = extrasEnd + u16(at + 32);
  }
}

function orDamaged(unpack: () => Uint8Array): Uint8Array {
  try {
    return unpack();
  } catch {
    throw new Error("is damaged: it cannot be unpacked");
  }
}

/** Many programs write UTF-8 and do not set the flag that says so. */
function decodeName(bytes: Uint8Array): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return Array.from(bytes, (byte) => CP437[byte - 0x80] ?? String.fromCharCode(byte)).join("");
  }
}
