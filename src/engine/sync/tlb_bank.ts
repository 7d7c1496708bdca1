import type { Watcher } from "../events.ts";
import { tlbClass } from "../hardware/make_tlb.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";
import type { Tlb, TlbShape } from "../hardware/tlb.ts";

/** Gates and TLBs are written at every access, so they lie this many bytes apart. */
export const CACHE_LINES = 128;

/** A TLB of one shape for each core, side by side in one buffer. */
export class TlbBank {
  readonly #storage: SharedArrayBuffer;
  readonly #stride: number;
  readonly #tlbs: Tlb[] = [];

  constructor(
    memory: SharedMemory,
    name: string,
    private readonly shape: TlbShape,
    cores: number,
    private readonly watcherOf: (core: number) => Watcher,
  ) {
    this.#stride = (Math.ceil(tlbClass(shape).bytes(shape) / CACHE_LINES) + 1) * CACHE_LINES;
    this.#storage = memory.buffer(name, cores * this.#stride);
  }

  of(core: number): Tlb {
    return this.#tlbs[core] ??= new (tlbClass(this.shape))(
      this.shape,
      this.#storage,
      core * this.#stride,
      this.watcherOf(core),
    );
  }
}
