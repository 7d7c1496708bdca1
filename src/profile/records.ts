/** Reads what recorder.c sends, and gives each program its own accesses and events. */

import { Kind } from "../trace/batch.ts";
import { Layout, type MappingKind } from "./layout.ts";
import type { Program } from "./program.ts";

const FRAME_BYTES = 4096;
const HEADER_WORDS = 8;
const EVENT = 3;
const DECODER = new TextDecoder();

/** A program that is running, and how many reads, writes and fetches it has been given. */
interface Running {
  program: Program;
  given: number[];
}

export class RecordReader {
  /** Whether a program has reached the limit. */
  isFull = false;
  readonly #running = new Map<number, Running>();
  /** Frames are copied here, to be whole and aligned. */
  readonly #bytes = new Uint8Array(FRAME_BYTES);
  readonly #words = new Int32Array(this.#bytes.buffer);
  #have = 0;

  constructor(
    /** Whether the recorder leaves accesses out. */
    private readonly isFiltered: boolean,
    private readonly begin: (file: string, command: string, layout: Layout) => Program,
    private readonly end: (program: Program) => void,
  ) {}

  read(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length && !this.isFull;) {
      const part = chunk.subarray(at, at += FRAME_BYTES - this.#have);
      this.#bytes.set(part, this.#have);
      this.#have = (this.#have + part.length) % FRAME_BYTES;
      if (this.#have === 0) this.#frame();
    }
  }

  /** Ends those that were killed, or are still running. */
  close(): void {
    for (const pid of this.#running.keys()) this.#finish(pid);
  }

  #frame(): void {
    const words = this.#words;
    const [pid, end] = [words[0], HEADER_WORDS + 4 * words[1]];
    const total = (at: number): number => (words[at] >>> 0) + words[at + 1] * 2 ** 32;
    const running = this.#running.get(pid);
    const collector = running?.program.collector;
    // What was left out goes so that the frame's last data access comes last, as a mark needs.
    const addHits = (kind: Kind, count: number): void => {
      if (running === undefined || !this.isFiltered || collector?.isFull) return;
      collector?.addHits(kind, count - running.given[kind]);
      running.given[kind] = count;
    };
    // A program's first frame holds nothing but the event that starts it.
    const first = words[1] > 0 && words[HEADER_WORDS + 1] >>> 30 === EVENT
      ? this.#text(HEADER_WORDS)
      : "";
    if (/^(?:start|fork) /.test(first)) return this.#start(pid, first);
    if (running === undefined || collector === undefined) return;

    const { given, program } = running;
    let hasEnded = false;
    for (let at = HEADER_WORDS; at < end; at += 4) {
      const kind = words[at + 1] >>> 30;
      if (kind === EVENT) at += 4 * Math.ceil((words[at + 1] >> 16 & 0x3fff) / 16);
      else given[kind]++;
    }
    addHits(Kind.fetch, total(6));
    for (let at = HEADER_WORDS; at < end && !collector.isFull; at += 4) {
      const high = words[at + 1];
      const size = high >> 16 & 0x3fff;
      if (high >>> 30 === EVENT) {
        const text = this.#text(at);
        hasEnded ||= text === "end";
        collector.flush();
        change(program.layout, text);
        at += 4 * Math.ceil(size / 16);
      } else if (program.isWanted) {
        const address = (words[at] >>> 0) + (high & 0xffff) * 2 ** 32;
        collector.add((high >>> 30) as Kind, address, size, 0, total(at + 2));
      }
    }
    addHits(Kind.write, total(4));
    addHits(Kind.read, total(2) - total(4));
    program.accesses = total(2);
    this.isFull ||= program.isWanted && collector.isFull;
    if (hasEnded) this.#finish(pid);
  }

  #text(at: number): string {
    const start = 4 * (at + 4);
    return DECODER.decode(
      this.#bytes.subarray(start, start + (this.#words[at + 1] >> 16 & 0x3fff)),
    );
  }

  #start(pid: number, event: string): void {
    const [, word, number, command] = /^(\w+) (\d+) ?(.*)/s.exec(event) ?? [];
    const parent = word === "fork" ? this.#running.get(Number(number))?.program : undefined;
    const file = DECODER.decode(new TextEncoder().encode(command).subarray(0, Number(number)));
    const program = parent === undefined
      ? this.begin(file, command, new Layout())
      : this.begin(parent.file, parent.command, parent.layout.copy());
    // An exec ends the program that had this pid.
    this.#finish(pid);
    this.#running.set(pid, { program, given: [0, 0, 0] });
  }

  #finish(pid: number): void {
    const running = this.#running.get(pid);
    if (running !== undefined) this.end(running.program);
    this.#running.delete(pid);
  }
}

function change(layout: Layout, event: string): void {
  const [word, ...fields] = event.split(" ");
  const [start, size] = fields.map(Number);
  if (word === "map") {
    const callers = fields[3].split(",").slice(1).map(Number);
    layout.map(start, start + size, fields[2] as MappingKind, callers, fields.slice(4).join(" "));
  } else if (word === "load") layout.load(fields.slice(2).join(" "), start, size);
  else if (word === "unmap") layout.unmap(start, start + size);
  else if (word === "remap") layout.join(start, start + size);
  else if (word === "heap") layout.growHeap(start, start + size);
}
