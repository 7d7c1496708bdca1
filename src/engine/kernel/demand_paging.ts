import { OutOfMemory, verify } from "../../base/errors.ts";
import { byteSize, hex, plural } from "../../base/format.ts";
import { swappedTo, unaccessed } from "../hardware/entry.ts";
import type { UseListener } from "../hardware/first_stop.ts";
import type { SharedMemory } from "../hardware/shared_memory.ts";
import { Mutex } from "../sync/mutex.ts";
import { FaultCounter } from "./fault_stats.ts";
import type { KernelParts, Paging } from "./kernel.ts";
import { type LivePolicy, makePolicy } from "./replacement.ts";
import { type Needs, pinnedFramesIn } from "./frames.ts";

/**
 * A page gets its frame when it is touched, and loses it when the policy says so. Every such page
 * is promised a frame or a slot in swap, so an eviction never finds the disk full.
 */
export class DemandPaging implements Paging, UseListener {
  declare private readonly kernel: KernelParts;
  declare private readonly runningPolicy: LivePolicy;
  /** The most frames that may hold data. */
  readonly #limit: number;
  readonly #mutex: Mutex;

  constructor(kernel: KernelParts, memory: SharedMemory) {
    const { frames, replace, seed } = kernel.geometry.config;
    this.kernel = kernel;
    this.runningPolicy = makePolicy(replace, memory, kernel.frames.forData, seed);
    this.#limit = frames === "all" ? kernel.frames.forData : frames;
    this.#mutex = new Mutex(memory.ints("LRU mutex", 1));
    kernel.frames.reclaim = (): boolean => {
      kernel.frames.releaseData(this.#evict());
      return true;
    };
  }

  admitPages(count: number, lacking: () => number[], chosen?: number): void {
    // First without the tables, since listing those of a huge request takes long.
    this.#requireRoom(count, 0, 0);
    const evictsFirst = chosen !== undefined && this.kernel.frames.unpinnedFrames >= this.#limit;
    this.#admit(count, { tables: lacking() }, chosen, evictsFirst);
  }

  admitPinned(needs: Needs): void {
    this.#admit(0, needs);
  }

  /** Every page of the child is promised room, so no later copy can fail. */
  admitChild(pages: number, needs: Needs): void {
    this.#admit(pages, needs);
  }

  admitCopies(): void {}

  defer(page: number): boolean {
    this.kernel.watcher.record?.({ kind: "reserve", page });
    return true;
  }

  takeFrame(chosen?: number): number {
    const { frames } = this.kernel;
    if (frames.unpinnedFrames < this.#limit && frames.freeFrames > 0) {
      return frames.takeData(chosen);
    }
    if (chosen === undefined) return this.#evict();
    frames.releaseData(this.#evict());
    return frames.takeData(chosen);
  }

  loaded(frame: number): void {
    this.#policy.loaded(this.kernel.ram.frameNumber(frame));
  }

  removed(frame: number): void {
    this.#policy.removed(this.kernel.ram.frameNumber(frame));
  }

  order(): Iterable<number> {
    return this.#policy.order();
  }

  /** Threads come here from inside their gates. */
  used(pa: number): void {
    if (this.kernel.frameRecords.pinning(pa) !== undefined) return;
    const number = this.kernel.ram.frameNumber(pa);
    if (this.kernel.cores.shared === true) this.#mutex.hold(this.#use, number);
    else this.runningPolicy.used(number);
  }

  check(): void {
    const { geometry: { pageSize }, frames, frameRecords } = this.kernel;
    const isQueued = new Uint8Array(frames.bitmap.highWater);
    let queued = 0;
    for (const number of this.order()) {
      const isSound = frameRecords.references(number * pageSize) > 0 && isQueued[number] === 0 &&
        frameRecords.pinning(number * pageSize) === undefined;
      verify(isSound, () => `frame ${hex(number * pageSize)} is wrongly up for replacement`);
      isQueued[number] = 1;
      queued++;
    }
    const isAll = queued === frames.unpinnedFrames && queued <= this.#limit;
    verify(isAll, () => `${queued} of ${frames.unpinnedFrames} pages are up for replacement`);
  }

  /** The policy, with every thread halted: an access could change its order or an accessed bit. */
  get #policy(): LivePolicy {
    this.kernel.cores.halt();
    return this.runningPolicy;
  }

  get #promised(): number {
    return this.kernel.spaces.reduce((sum, space) => sum + space.unpinnedPages, 0);
  }

  readonly #use = (number: number): void => this.runningPolicy.used(number);

  #admit(pages: number, needs: Needs, chosen?: number, evictsFirst = false): void {
    const { frames, frameRecords, swap, geometry: { pageSize } } = this.kernel;
    this.#requireRoom(pages, frames.framesFor(needs.tables), pinnedFramesIn(needs));
    if (needs.tables.length === 0 && pinnedFramesIn(needs) === 0) return;
    // The spare slot is there so that a page can go out while another comes in. It may be filled
    // here, because `#requireRoom` has seen to it that a frame is left for the incoming page.
    const mayLeave = Math.max(swap.slots + 1 - (this.#promised - frames.unpinnedFrames), 0);
    const victims = this.#policy.victims((number) =>
      frameRecords.isAccessed(frameRecords.holders(number * pageSize))
    );
    frames.rehearse(needs, { victims: victims.take(mayLeave), chosen, evictsFirst });
  }

  /**
   * Throws unless frames and swap can hold `pages` more, once so many more frames are taken for
   * good.
   */
  #requireRoom(pages: number, tableFrames: number, pinnedFrames: number): void {
    const { frames, geometry, swap } = this.kernel;
    const pinned = frames.pinnedFrames + pinnedFrames;
    const usable = Math.min(this.#limit, frames.roomForData(tableFrames) - pinned);
    if (usable < 1) {
      throw new OutOfMemory(
        pinned === 0
          ? "out of physical memory: the page tables would leave no frame for data"
          : `out of physical memory: the page tables and ${
            plural(pinned, "frame")
          } of shared and ` +
            "large pages would leave no frame for other data",
      );
    }
    const left = usable + swap.slots - this.#promised;
    if (pages <= left) return;
    if (pages === 0) {
      throw new OutOfMemory(
        `out of frames and swap: ${plural(-left, "page")} of those in use would have no room left`,
      );
    }
    throw new OutOfMemory(
      `out of frames and swap: ${plural(pages, "page")} needed, but ${plural(usable, "frame")} ` +
        `and ${byteSize(geometry.config.swap)} of swap have room for ` +
        `${plural(Math.max(left, 0), "more page")}`,
    );
  }

  /** Returns the victim's frame, which is still taken. */
  #evict(): number {
    const { geometry, entries, frameRecords, counters, watcher } = this.kernel;
    const frame = this.#policy.victim(this.#takeAccessed) * geometry.pageSize;
    const page = frameRecords.pageIn(frame);
    const holders = frameRecords.holders(frame);
    const dirty = frameRecords.isDirty(holders);
    watcher.record?.({ kind: "victim", page, frame, policy: geometry.config.replace, dirty });
    this.removed(frame);
    if (dirty) this.#writeBack(page, frame);
    const swapped = swappedTo(frameRecords.copyOf(frame));
    for (const { space, at } of holders) entries.set(space, page, at, swapped);
    frameRecords.unload(frame);
    counters[FaultCounter.evictions]++;
    return frame;
  }

  #writeBack(page: number, frame: number): void {
    const { ram, frameRecords, swap, counters, watcher } = this.kernel;
    const swapSlot = frameRecords.copyOf(frame) || swap.take() || this.#stealSlot();
    frameRecords.setCopy(frame, swapSlot);
    ram.read(frame, swap.bytes, swap.start(swapSlot), ram.frameSize);
    counters[FaultCounter.swapOuts]++;
    watcher.record?.({ kind: "swap out", page, frame, swapSlot });
  }

  /** When the swap is full, some resident page has a copy there. This takes that copy's slot. */
  #stealSlot(): number {
    const { geometry: { pageSize }, frameRecords, swap } = this.kernel;
    // A resident page gets a copy only by being swapped in, as `first` requires.
    const number = this.#policy.first((other) => frameRecords.copyOf(other * pageSize) !== 0);
    frameRecords.dropCopy(number * pageSize);
    return swap.take();
  }

  readonly #takeAccessed = (number: number): boolean => {
    const { geometry, table, entries, frameRecords, watcher } = this.kernel;
    const frame = number * geometry.pageSize;
    const holders = frameRecords.holders(frame);
    if (!frameRecords.isAccessed(holders)) return false;
    const page = frameRecords.pageIn(frame);
    watcher.record?.({ kind: "second chance", page, frame });
    for (const { space, at } of holders) entries.set(space, page, at, unaccessed(table.read(at)));
    return true;
  };
}
