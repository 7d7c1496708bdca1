/** A stopped guest's RAM, for walkers that cannot wait for it. */

import { PagewalkError } from "../../base/errors.ts";
import { hex } from "../../base/format.ts";
import type { PhysicalMemory } from "../memory.ts";

export const PAGE = 4096n;

/**
 * Thrown by a read of pages that are not here yet. Whoever can wait fetches them, and tries again.
 */
export class NotFetched {
  constructor(readonly pages: bigint[]) {}
}

interface RamRange {
  start: bigint;
  end: bigint;
  /** The name of the block of memory, of which one may have several ranges. */
  block: string;
}

export class GuestMemory implements PhysicalMemory {
  readonly noun = "the RAM";
  readonly doubt = "";
  readonly base: bigint;
  readonly size: number;
  /** The pages that have been fetched, by their address. */
  readonly pages = new Map<bigint, Uint8Array>();
  readonly #ranges: RamRange[];

  /** `tree` is what the monitor prints for `info mtree -f`. */
  constructor(readonly path: string, tree: string) {
    const view = tree.split(/^FlatView/m).find((part) => part.includes('AS "memory"')) ?? "";
    this.#ranges = [...view.matchAll(/^ *([\da-f]+)-([\da-f]+) \(prio -?\d+, r[ao]m\): (\S+)/gm)]
      .map(([, first, last, block]) => ({
        start: BigInt(`0x${first}`),
        end: BigInt(`0x${last}`) + 1n,
        block,
      }));
    const sizeOf = (ranges: RamRange[]): number =>
      ranges.reduce((sum, { start, end }) => sum + Number(end - start), 0);
    const [main] = [...Map.groupBy(this.#ranges, ({ block }) => block).values()].sort((a, b) =>
      sizeOf(b) - sizeOf(a)
    );
    if (main === undefined) {
      throw new PagewalkError("guest", `QEMU on ${path} shows no RAM in \`info mtree -f\``);
    }
    this.base = main[0].start;
    this.size = sizeOf(main);
  }

  holds(address: bigint, bytes = 1): boolean {
    return [address, address + BigInt(bytes) - 1n].every((byte) =>
      this.#ranges.some(({ start, end }) => byte >= start && byte < end)
    );
  }

  read(address: bigint, bytes: number): Uint8Array<ArrayBuffer> {
    const pages: bigint[] = [];
    for (let page = address - address % PAGE; page < address + BigInt(bytes); page += PAGE) {
      pages.push(page);
    }
    // To read a device's register could change it.
    const outside = pages.find((page) => !this.holds(page, Number(PAGE)));
    if (outside !== undefined) {
      throw new PagewalkError(
        "guest",
        `physical address ${this.whyLacking(outside > address ? outside : address)}`,
      );
    }
    const lacking = pages.filter((page) => !this.pages.has(page));
    if (lacking.length > 0) throw new NotFetched(lacking);
    const whole = new Uint8Array(pages.length * Number(PAGE));
    for (const [i, page] of pages.entries()) {
      whole.set(this.pages.get(page) ?? [], i * Number(PAGE));
    }
    return whole.slice(Number(address % PAGE), Number(address % PAGE) + bytes);
  }

  whyLacking(address: bigint): string {
    return `${hex(address)} is outside the guest's RAM`;
  }
}
