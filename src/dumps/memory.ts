import { PagewalkError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { fileError } from "../io/files.ts";
import { requireAccess } from "../io/permissions.ts";

const MIB = 2n ** 20n;
/** `pmemsave` takes no size from this on. */
const MOST_SAVED = 2n ** 32n;

/** A real machine's RAM: in a file, or in a guest that is running. */
export interface PhysicalMemory {
  /** Where it is, for a heading. */
  readonly path: string;
  /** What messages call it: "the dump", or "the RAM". */
  readonly noun: string;
  /** The physical address of its first byte. */
  readonly base: bigint;
  readonly size: number;
  /** Goes on from "either the kernel is at fault", if the memory itself may be taken wrongly. */
  readonly doubt: string;
  holds(address: bigint, bytes?: number): boolean;
  read(address: bigint, bytes: number): Uint8Array<ArrayBuffer>;
  /** A sentence that starts with the address, and ends in the cure if there is one. */
  whyLacking(address: bigint, bytes: number): string;
}

/** A file of physical memory. Only what is asked for is read. */
export class DumpFile implements PhysicalMemory {
  readonly noun = "the dump";
  readonly size: number;

  /** `base` is the physical address of its first byte. */
  constructor(readonly path: string, readonly base: bigint) {
    this.size = this.#opened((file) => {
      const { isFile, size } = file.statSync();
      if (!isFile) throw new Error("it is not a file");
      return size;
    });
    if (this.size === 0) throw fileError("read", path, new Error("it is empty"));
    const head = String.fromCharCode(...this.read(base, Math.min(this.size, 4)));
    if (head === "\x7fELF") {
      throw new PagewalkError(
        "file",
        `${path} is an ELF file, as dump-guest-memory writes; save raw memory with \`pmemsave\``,
      );
    }
    if (head.startsWith("\x1f\x8b\x08")) {
      throw new PagewalkError("file", `${path} is compressed; unpack it with gunzip`);
    }
  }

  get doubt(): string {
    return `, or the file does not start at ${hex(this.base)}, and needs --base`;
  }

  holds(address: bigint, bytes = 1): boolean {
    return address >= this.base && address + BigInt(bytes) <= this.base + BigInt(this.size);
  }

  read(address: bigint, bytes: number): Uint8Array<ArrayBuffer> {
    if (!this.holds(address, bytes)) {
      throw new PagewalkError("file", `physical address ${this.whyLacking(address, bytes)}`);
    }
    const data = new Uint8Array(bytes);
    this.#opened((file) => {
      file.seekSync(address - this.base, Deno.SeekMode.Start);
      for (let done = 0; done < bytes;) {
        const count = file.readSync(data.subarray(done));
        if (count === null) throw new Error("it has become shorter");
        done += count;
      }
    });
    return data;
  }

  whyLacking(address: bigint, bytes: number): string {
    const end = this.base + BigInt(this.size);
    const start = address < this.base ? address / MIB * MIB : this.base;
    const needed = address + BigInt(bytes) > end ? address + BigInt(bytes) : end;
    const size = (needed - start + MIB - 1n) / MIB * MIB;
    const cure = size < MOST_SAVED
      ? `save it again with \`pmemsave ${hex(start)} ${hex(size)} "mem.bin"\``
      : "use `attach`, since `pmemsave` takes no size of 4 GiB or more";
    return `${hex(address)} is outside the dump, which is taken to hold ${hex(this.base)} to ` +
      `${hex(end - 1n)}; if it starts elsewhere give --base, or else ${cure}`;
  }

  #opened<T>(use: (file: Deno.FsFile) => T): T {
    try {
      requireAccess("read", this.path);
      // To open a pipe would wait for its writer.
      if (Deno.statSync(this.path).isFifo) throw new Error("it is not a file");
      using file = Deno.openSync(this.path);
      return use(file);
    } catch (error) {
      throw fileError("read", this.path, error);
    }
  }
}
