/** `check`: an audit of all the machine's structures against each other. */

import { verify } from "../../base/errors.ts";
import { hex } from "../../base/format.ts";
import * as entries from "../hardware/entry.ts";
import type { Table } from "../hardware/page_table.ts";
import type { AddressSpace } from "../kernel/address_space.ts";
import { Use } from "../kernel/page_records.ts";
import type { Parts } from "../parts.ts";
import { AccessMode } from "../rights.ts";
import type { Tlb } from "../hardware/tlb.ts";

const { allows, EMPTY_ENTRY, entryTo, isResident, marksOf, slotIn, targetOf } = entries;

/** Throws unless the tables, the kernel's records, the swap, the TLBs and the allocator agree. */
export function check(parts: Parts): void {
  const running = parts.cores.halt();
  const audit = new Audit(parts);
  for (const space of parts.spaces) audit.visit(space);
  audit.checkFrames();
  for (const core of running) {
    for (const tlb of parts.cores.bothTlbs(core)) checkTlb(parts, tlb, core);
  }
  for (const process of parts.processes.live()) parts.heapOf(process).check();
}

function agree(what: string, recorded: number, actual: number): void {
  verify(recorded === actual, () => `${recorded} ${what} are recorded, but ${actual} are found`);
}

/** Stands for a table among the counts of references. */
const TABLE = 0xffff;

/** Counts what the entries lead to, and compares that with the kernel's records. */
class Audit {
  readonly #toFrame: Uint16Array;
  /** By slot. These two are arrays, since a `Map` holds only 2²⁴ keys. */
  readonly #toSlot: Uint8Array;
  #slots = 0;
  #tableFrames = 0;
  #dataFrames = 0;
  #pinnedFrames = 0;
  #pagesAway = 0;

  constructor(private readonly parts: Parts) {
    this.#toFrame = new Uint16Array(parts.frames.bitmap.size);
    this.#toSlot = new Uint8Array(parts.swap.highWater / parts.geometry.pageSize + 1);
  }

  visit(space: AddressSpace): void {
    const { geometry, table, frameRecords } = this.parts;
    for (const node of table.tables(space.root)) this.#visitTable(node);
    const found = { pages: 0, shared: 0, large: 0, bytesAsked: 0, inWindow: 0 };
    for (const { page, at } of space.inUse()) {
      const count = space.sizeOf(page) / geometry.pageSize;
      this.#visitPage(page, at, count);
      found.pages++;
      const pinning = frameRecords.pinningOf(table.read(at));
      if (pinning !== undefined) found[pinning]++;
      found.bytesAsked += space.asked(page);
      const first = page / geometry.pageSize;
      for (
        let number = Math.max(first, 1);
        number < Math.min(first + count, space.window.size);
        number++
      ) {
        found.inWindow++;
        verify(space.window.get(number), () => `page ${hex(page)} is mapped, but marked free`);
      }
    }
    agree("shared pages", space.sharedPages, found.shared);
    agree("large pages", space.largePages, found.large);
    agree("pages", space.pages, found.pages);
    agree("bytes", space.bytesAsked, found.bytesAsked);
    agree("pages besides page 0", space.window.countSet() - 1, found.inWindow);
  }

  checkFrames(): void {
    const { geometry: { pageSize }, frames, frameRecords, swap, paging } = this.parts;
    agree("table frames", frames.tableFrames, this.#tableFrames);
    agree("data frames", frames.dataFrames, this.#dataFrames);
    agree("pinned frames", frames.pinnedFrames, this.#pinnedFrames);
    agree("frames", frames.bitmap.countSet(), this.#tableFrames + this.#dataFrames);
    frames.bitmap.forEachSet((number) => {
      const found = this.#toFrame[number] % TABLE;
      const recorded = frameRecords.references(number * pageSize);
      if (found !== recorded) agree(`references to ${hex(number * pageSize)}`, recorded, found);
      this.#reachSlot(frameRecords.copyOf(number * pageSize));
    });
    paging.check(this.#pagesAway);
    agree("swap slots", swap.used, this.#slots);
    for (const [slot, count] of this.#toSlot.entries()) {
      if (count === swap.references(slot)) continue;
      agree(`references to swap slot ${slot}`, swap.references(slot), count);
    }
  }

  #visitTable({ address, depth }: Table): void {
    const { geometry, frames, records, table } = this.parts;
    const { tableBytes } = geometry.levels[depth];
    for (let at = address; at < address + tableBytes; at += geometry.pageSize) {
      this.#toFrame[this.#reach(at, (before) => before === 0)] = TABLE;
      this.#tableFrames++;
    }
    let inUse = 0;
    for (let at = address; at < address + tableBytes; at += geometry.entryBytes) {
      const entry = table.read(at);
      const isLarge = depth === table.leaf - 1 && records.isLarge(at) && entries.isLarge(entry);
      const isPage = (depth === table.leaf || isLarge) && records.use(at) !== Use.free;
      const isTable = depth < table.leaf && entry === entryTo(targetOf(entry));
      if (isPage || isTable) inUse++;
      else if (entry !== EMPTY_ENTRY) this.#refuseEntry(at);
    }
    agree(`entries in the table at ${hex(address)}`, frames.entriesIn(address), inUse);
    verify(inUse > 0 || depth === 0, () => `the table at ${hex(address)} is empty`);
  }

  /** The page has `count` frames, if it has any. */
  #visitPage(page: number, at: number, count: number): void {
    const { geometry: { pageSize }, table, records, frameRecords, processes } = this.parts;
    const entry = table.read(at);
    if (!isResident(entry)) {
      if (!Number.isInteger(slotIn(entry))) this.#refuseEntry(at);
      this.#pagesAway++;
      return this.#reachSlot(slotIn(entry));
    }
    const frame = targetOf(entry);
    const pinning = frameRecords.pinning(frame);
    for (let pa = frame; pa < frame + count * pageSize; pa += pageSize) {
      const number = this.#reach(pa, (before) => before === 0 || (before !== TABLE && count === 1));
      if (frameRecords.pinning(pa) !== pinning) this.#refuseEntry(at);
      if (this.#toFrame[number]++ > 0) continue;
      this.#dataFrames++;
      if (pinning !== undefined) this.#pinnedFrames++;
    }
    // After a fork, the last holder of a frame stays read-only until it writes.
    const given = entries.rightsIn(entry);
    const due = frameRecords.entryRights(frame, records.rights(at));
    const mayLag = pinning === undefined && given === "r" && due === "rw" && processes.hasForked;
    const marks = entry & marksOf(AccessMode.write) & ~(count > 1 ? entries.largeEntryTo(0) : 0);
    const isPlaced = pinning === undefined
      ? frameRecords.pageIn(frame) === page
      : frame % (count * pageSize) === 0;
    const isSound = (given === due || mayLag) && isPlaced &&
      (pinning === "large") === (count > 1) &&
      (marks & ~table.marksOf(AccessMode.write)) === 0;
    if (!isSound) this.#refuseEntry(at);
  }

  /** Checks that an entry may lead to `frame`, given what led there before. Returns its number. */
  #reach(frame: number, mayFollow: (before: number) => boolean): number {
    const { geometry, frames } = this.parts;
    const number = frame / geometry.pageSize;
    const leads = (problem: string): string => `an entry leads to ${hex(frame)}, ${problem}`;
    verify(number in this.#toFrame, () => leads("which is no frame"));
    verify(frames.bitmap.get(number), () => leads("which is marked free"));
    verify(mayFollow(this.#toFrame[number]), () => leads("and so does another"));
    return number;
  }

  #reachSlot(slot: number): void {
    if (slot === 0) return;
    verify(slot in this.#toSlot, () => `an entry leads to swap slot ${slot}, which was never used`);
    if (this.#toSlot[slot] === 0) this.#slots++;
    this.#toSlot[slot]++;
  }

  #refuseEntry(at: number): void {
    verify(false, () => `the entry at ${hex(at)} cannot be ${hex(this.parts.table.read(at))}`);
  }
}

/** A TLB may allow only what the entry allows, and has recorded in its accessed and dirty bits. */
function checkTlb({ cores, spaces, table, records }: Parts, tlb: Tlb, core: number): void {
  for (const { slot, set, page, frame, space: id, access } of tlb.entries()) {
    const name = (): string => `the TLB entry for ${hex(page)} on core ${core}`;
    const space = spaces.find((space) => space.id === id);
    const key = tlb.keyOf(id, page);
    verify(space?.frameOf(page) === frame, () => `${name()} is stale`);
    const isOwnKind = records.isLarge(space.entryFor(page)) === (tlb === cores.largeTlb(core));
    verify(
      isOwnKind && tlb.find(key) === slot && tlb.setOf(key) === set,
      () => `${name()} is misplaced`,
    );
    const entry = table.read(space.entryFor(page));
    const marks = table.marksOf(access);
    verify(allows(entry, access) && (entry & marks) === marks, () => `${name()} allows too much`);
  }
}
