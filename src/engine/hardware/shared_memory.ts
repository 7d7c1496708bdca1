import { ConfigError } from "../../base/errors.ts";
import { byteSize } from "../../base/format.ts";

/** All the state of a machine, by name. Posting it to a worker shares it. */
export type Buffers = Record<string, SharedArrayBuffer>;

/**
 * Where each part of a machine gets its storage: a new buffer on a new machine, the existing one
 * in a worker. The host commits a buffer's pages at first touch, so a part may ask for its worst
 * case, provided that all zeros mean "empty" to it.
 */
export class SharedMemory {
  constructor(readonly buffers: Buffers = {}, private readonly suffix = "") {}

  /** The storage of one process. Its buffers' names end in its number, unless that is 0. */
  of(number: number): SharedMemory {
    return new SharedMemory(this.buffers, number === 0 ? "" : ` ${number}`);
  }

  buffer(name: string, bytes: number): SharedArrayBuffer {
    try {
      return this.buffers[name + this.suffix] ??= new SharedArrayBuffer(bytes);
    } catch {
      throw new ConfigError(
        `this computer cannot reserve ${byteSize(bytes)} for the ${name}; try less memory`,
      );
    }
  }

  bytes(name: string, length: number): Uint8Array {
    return new Uint8Array(this.buffer(name, length));
  }

  ints(name: string, length: number): Int32Array {
    return new Int32Array(this.buffer(name, 4 * length));
  }

  /** For counts and addresses, which pass 2³² and are exact up to 2⁵³. */
  doubles(name: string, length: number): Float64Array {
    return new Float64Array(this.buffer(name, 8 * length));
  }
}

/** A garbage collection takes some milliseconds, so it waits until it can free this much. */
const COLLECT_AT = 32 * 2 ** 20;
/** About what the host clears, and so commits, of even an idle machine's smaller buffers. */
const IDLE_MACHINE = 2 ** 21;
let uncollected = 0;

/**
 * Notes that a machine's buffers were dropped, in which `bytes` had been touched. The garbage
 * collector does not count those, but V8 does collect everything before it refuses an ordinary
 * buffer.
 */
export function noteGarbage(bytes: number): void {
  uncollected += bytes + IDLE_MACHINE;
  if (uncollected < COLLECT_AT) return;
  uncollected = 0;
  try {
    new ArrayBuffer(2 ** 52);
  } catch {
    // The refusal is expected. Only the collection before it was wanted.
  }
}
