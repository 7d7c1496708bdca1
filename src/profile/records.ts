/** Reads what recorder.c sends, and gives each program its own accesses and events. */

import { AccessKind } from "../trace/batch.ts";
import { Lookups } from "../trace/replay/lookups.ts";
import type { MetLimit } from "./limits.ts";
import { type MappingKind, MemoryMap } from "./memory_map.ts";
import type { Program } from "./program.ts";

// The format, as recorder.c's `struct packet` has it. Positions count 32-bit words.
const PACKET_BYTES = 4096;
/** The header of a packet. The three totals have 64 bits. */
const enum Header {
  pid = 0,
  slotsUsed = 1,
  accesses = 2,
  writes = 4,
  instructions = 6,
  end = 8,
}
/** A slot holds one record, or the start of an event. */
const enum Slot {
  addressLow = 0,
  /** From the top: 2 bits of kind, 14 bits of detail, and the address's high 16 bits. */
  tag = 1,
  pc = 2,
  end = 4,
}
/** The kind of a slot that starts an event. Any other is an `AccessKind`. */
const EVENT = 3;
/** With one of these as its detail, such a slot is a page fault, and no text follows. */
const FIRST_TOUCH = 0x3fff;
const FIRST_WRITE = 0x3ffe;
/** What such a slot has in place of a pc. */
const TOUCHERS = ["read", "write", "kernel"] as const;
/** With filters, a record's detail is its filter's number, and this bit. */
const FILTER_MASK = 0xff;
const SECOND_PAGE = 1 << 8;

const kindIn = (tag: number): number => tag >>> 30;
/** The size of an access; or with filters, as above; or the length of an event's text. */
const detailIn = (tag: number): number => tag >> 16 & 0x3fff;
const addressHighIn = (tag: number): number => tag & 0xffff;
const startsText = (tag: number): boolean => kindIn(tag) === EVENT && detailIn(tag) < FIRST_WRITE;

const FETCH = AccessKind.fetch;
const DECODER = new TextDecoder();

interface AccessTotals {
  reads: number;
  writes: number;
  fetches: number;
}

/** A program that is running, and its totals as of its last packet. */
interface Running {
  program: Program;
  totals: AccessTotals;
}

export class RecordReader {
  /** Whether a program has reached the limit. */
  isFull = false;
  readonly #running = new Map<number, Running>();
  /** Packets are copied here, to be whole and aligned. */
  readonly #bytes = new Uint8Array(PACKET_BYTES);
  readonly #words = new Int32Array(this.#bytes.buffer);
  #have = 0;
  /** One for each filter. They are empty between packets. */
  readonly #batches: Lookups[];

  constructor(
    /** Those of the recorder's filters, if it has any. */
    private readonly pageSizes: number[],
    private readonly begin: (file: string, command: string, memoryMap: MemoryMap) => Program,
    private readonly end: (program: Program) => void,
  ) {
    this.#batches = pageSizes.map(() => new Lookups());
  }

  read(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length && !this.isFull;) {
      const part = chunk.subarray(at, at + PACKET_BYTES - this.#have);
      at += part.length;
      this.#bytes.set(part, this.#have);
      this.#have = (this.#have + part.length) % PACKET_BYTES;
      if (this.#have === 0) this.#packet();
    }
  }

  /** Whether the recorder has not reported that process's end. */
  isRunning(pid: number): boolean {
    return this.#running.has(pid);
  }

  /** Ends those that were killed, or are still running. */
  close(): void {
    for (const pid of this.#running.keys()) this.#finish(pid);
  }

  #packet(): void {
    const words = this.#words;
    const pid = words[Header.pid];
    const end = Header.end + Slot.end * words[Header.slotsUsed];
    const isEvent = (at: number): boolean => at < end && startsText(words[at + Slot.tag]);
    // A program's first packet holds nothing but the event that starts it.
    const first = isEvent(Header.end) ? this.#text(Header.end) : "";
    if (/^(?:start|fork) /.test(first)) return this.#start(pid, first);
    const running = this.#running.get(pid);
    if (running === undefined) return;
    const { program } = running;
    program.instructions = this.#number(Header.instructions);
    for (let at: number = Header.end; at < end;) {
      at = this.#records(at, end, program);
      if (!isEvent(at)) break;
      program.collector.flush();
      apply(this.#text(at), program);
      const textSlots = Math.ceil(detailIn(words[at + Slot.tag]) / (4 * Slot.end));
      at += Slot.end * (1 + textSlots);
    }
    program.accesses = this.#number(Header.accesses);
    if (this.pageSizes.length > 0) this.#count(running);
    this.isFull ||= program.isWanted && program.collector.isFull;
    if (program.hasEnded) this.#finish(pid);
  }

  /** Takes records up to the next event, and returns where that is. */
  #records(at: number, end: number, program: Program): number {
    const { run, collector, isWanted } = program;
    const words = this.#words;
    const batches = this.#batches;
    for (; at < end && !startsText(words[at + Slot.tag]); at += Slot.end) {
      const tag = words[at + Slot.tag];
      const kind = kindIn(tag) as AccessKind;
      const detail = detailIn(tag);
      const address = (words[at + Slot.addressLow] >>> 0) + addressHighIn(tag) * 2 ** 32;
      if (kindIn(tag) === EVENT) {
        program.fault(address, TOUCHERS[words[at + Slot.pc]], detail !== FIRST_TOUCH);
        continue;
      }
      const pc = (words[at + Slot.pc] >>> 0) + words[at + Slot.pc + 1] * 2 ** 32;
      if (batches.length === 0) {
        if (isWanted && !collector.isFull) collector.add(kind, address, detail, 0, pc);
        continue;
      }
      const filter = detail & FILTER_MASK;
      const batch = batches[filter];
      const i = batch.length++;
      batch.kinds[i] = kind;
      batch.addresses[i] = address;
      batch.pages[i] = address - (words[at + Slot.addressLow] & (this.pageSizes[filter] - 1));
      batch.pcs[i] = pc;
      if (detail & SECOND_PAGE) {
        if (kind === FETCH) run.addLookups(this.pageSizes[filter], 0, 1);
        else run.addLookups(this.pageSizes[filter], 1, 0);
      }
    }
    for (const [i, batch] of batches.entries()) {
      if (isWanted && batch.length > 0) run.replayPart(this.pageSizes[i], batch);
      batch.length = 0;
    }
    return at;
  }

  /** Counts the accesses since the last packet, most of which the filters left out. */
  #count(running: Running): void {
    const before = running.totals;
    const now = {
      reads: this.#number(Header.accesses) - this.#number(Header.writes),
      writes: this.#number(Header.writes),
      fetches: this.#number(Header.instructions),
    };
    const reads = now.reads - before.reads;
    const writes = now.writes - before.writes;
    const fetches = now.fetches - before.fetches;
    const { run, collector } = running.program;
    for (const pageSize of this.pageSizes) run.addLookups(pageSize, reads + writes, fetches);
    // The fetches go first, since the last data access may end the warm-up.
    collector.count(AccessKind.fetch, fetches);
    if (writes > 0) collector.count(AccessKind.write, writes);
    if (reads > 0) collector.count(AccessKind.read, reads);
    running.totals = now;
  }

  /** The 64-bit number at a position. */
  #number(at: number): number {
    return (this.#words[at] >>> 0) + this.#words[at + 1] * 2 ** 32;
  }

  /** The text of the event at a position, which fills the slots after that. */
  #text(at: number): string {
    const start = 4 * (at + Slot.end);
    const length = detailIn(this.#words[at + Slot.tag]);
    return DECODER.decode(this.#bytes.subarray(start, start + length));
  }

  #start(pid: number, event: string): void {
    const [, word, number, command] = /^(\w+) (\d+) ?(.*)/s.exec(event) ?? [];
    const parent = word === "fork" ? this.#running.get(Number(number))?.program : undefined;
    const file = DECODER.decode(new TextEncoder().encode(command).subarray(0, Number(number)));
    const program = parent === undefined
      ? this.begin(file, command, new MemoryMap())
      : this.begin(parent.file, parent.command, parent.memoryMap.copy());
    program.isForked = parent !== undefined;
    // An exec ends the program that had this pid.
    this.#finish(pid);
    this.#running.set(pid, { program, totals: { reads: 0, writes: 0, fetches: 0 } });
  }

  #finish(pid: number): void {
    const running = this.#running.get(pid);
    if (running !== undefined) this.end(running.program);
    this.#running.delete(pid);
  }
}

/** Applies an event: a word, two numbers, and for some a name that may have spaces in it. */
function apply(event: string, program: Program): void {
  const { memoryMap, faults, limits, instructions } = program;
  const [word, ...fields] = event.split(" ");
  const start = Number(fields[0]);
  const end = start + Number(fields[1]);
  switch (word) {
    case "load": {
      const [bias, text, ...path] = fields;
      return memoryMap.load(path.join(" "), Number(bias), Number(text));
    }
    case "map": {
      const [kind, stack, ...path] = fields.slice(2);
      const callers = stack.split(",").slice(1).map(Number);
      const named = (kind === "main" ? "main stack" : kind) as MappingKind;
      faults.renew({ start, end });
      return memoryMap.map(start, end, named, callers, path.join(" "));
    }
    case "unmap":
      faults.release({ start, end });
      return memoryMap.unmap(start, end);
    case "release":
      return faults.release({ start, end });
    case "remap":
      return memoryMap.join(start, end, Number(fields[2]));
    case "heap":
      return memoryMap.growHeap(start, end);
    case "advise":
      return memoryMap.advise(start, end);
    case "limit":
      limits.push({ name: fields[0] as MetLimit["name"], amount: Number(fields[1]), instructions });
      return;
    case "end":
      program.hasEnded = true;
  }
}
