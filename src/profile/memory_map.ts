/** What lies where in a running program, as that changes. */

import type { ElfSymbol } from "../programs/names.ts";
import { containing, lastFrom, type ObjectFile, objectFile, type Range } from "./objects.ts";

const VALGRINDS_OWN = /\/(?:lackey|recorder|vgpreload_\w+)-\w+-linux(?:\.so)?$/;
/** Where Valgrind puts the main thread's stack on 64-bit Linux, for lackey, which does not say. */
const STACK = { start: 0x1f_fe00_0000, end: 0x20_0000_0000 };
/** A place in code is the number of its file times this, plus its address in the file. */
const FILE_STRIDE = 2 ** 36;

/** A mapping that grows by less than this at a time never has a whole huge page to fault in. */
const HUGE_PAGE = 2 ** 21;

/**
 * Memory that is `reserved` was mapped with no access, to be opened later. What is `populated` got
 * all its pages when it was mapped.
 */
export type MappingKind =
  | "anonymous"
  | "reserved"
  | "populated"
  | "shared"
  | "stack"
  | "main stack"
  | "file"
  | "static";

/** Data that is blamed as one. */
export interface DataObject extends Range {
  kind: MappingKind | "heap" | "global";
  /** That of a global, or the path of a file. */
  name?: string;
  /** For a mapping, the places of the calls that made it, from the innermost. */
  callers?: number[];
  /** For how much of it the program has asked for huge pages. */
  advisedBytes?: number;
  growsInSmallSteps?: boolean;
  /** Whether a global lies in its file, as an initialised one does. */
  isInFile?: boolean;
  /** Its place in `objects`, once it has been asked about. */
  number?: number;
}

/** A program or a library, as it was loaded. */
export interface Loaded extends Range, ObjectFile {
  number: number;
  path: string;
  /** What is added to an address in the file to give one in memory. */
  bias: number;
  text: number;
}

/** What is left of a mapping. */
type MappedRange = Range & { object: DataObject };

/** Names the code and the data at an address, for the blame of a miss. */
export class MemoryMap {
  /** The data objects that a miss has been charged to, by their numbers. */
  readonly objects: DataObject[] = [];
  /** Every file that was ever loaded, by its number. The first is the program. */
  files: Loaded[] = [];
  /** These two are what is there now, in address order. */
  #loaded: Loaded[] = [];
  #pieces: MappedRange[] = [{ ...STACK, object: { kind: "main stack", ...STACK } }];
  #heap: DataObject | undefined;
  readonly #numbers = new Map<object | string, number>();
  /** The last answers, since a miss is mostly near the one before. */
  #lastData = { start: 0, end: 0, number: -1 };
  #lastCode = { start: 0, end: 0, shift: 0 };

  /** The map that a forked child starts with. */
  copy(): MemoryMap {
    const copy = new MemoryMap();
    copy.files = [...this.files];
    copy.#loaded = [...this.#loaded];
    const objects = new Map<DataObject, DataObject>();
    const own = (object: DataObject): DataObject =>
      objects.getOrInsert(object, { ...object, number: undefined });
    copy.#pieces = this.#pieces.map((piece) => ({ ...piece, object: own(piece.object) }));
    copy.#heap = this.#heap && own(this.#heap);
    return copy;
  }

  /** `text` is where its code is in memory. */
  load(path: string, bias: number, text: number): void {
    if (VALGRINDS_OWN.test(path) || this.#loaded.some((file) => file.text === text)) return;
    const object = objectFile(path, text - bias);
    const file = this.files.find((old) => old.path === path && old.bias === bias) ??
      {
        ...object,
        number: this.files.length,
        path,
        bias,
        text,
        start: bias,
        end: bias + object.end,
      };
    this.files[file.number] = file;
    this.#loaded.splice(lastFrom(this.#loaded, file.start) + 1, 0, file);
    this.#forgetAnswers();
  }

  map(start: number, end: number, kind: MappingKind, pcs: number[], name: string): void {
    const callers = ["anonymous", "reserved", "populated", "shared"].includes(kind)
      ? pcs.map(this.placeAt)
      : undefined;
    this.#put({ start, end, object: { kind, start, end, name, callers } });
  }

  /** Makes one mapping of one that has grown or moved. */
  join(start: number, end: number, sizeBefore: number): void {
    const object = containing(this.#pieces, start)?.object;
    if (object !== undefined) {
      const step = end - start - sizeBefore;
      if (step > 0) object.growsInSmallSteps = step < HUGE_PAGE && end - start > HUGE_PAGE;
      this.#put({ start, end, object: Object.assign(object, { start, end }) });
    }
  }

  /** Notes a request for huge pages, for the object in the middle of the range. */
  advise(start: number, end: number): void {
    const object = this.objects[this.objectAt(Math.floor((start + end) / 2))];
    if (object !== undefined) object.advisedBytes = (object.advisedBytes ?? 0) + end - start;
  }

  growHeap(start: number, end: number): void {
    const object = this.#heap ??= { kind: "heap", start, end };
    object.end = Math.max(object.end, end);
    this.#put({ start: object.start, end: object.end, object });
  }

  unmap(start: number, end: number): void {
    this.#loaded = this.#loaded.filter(({ text }) => text < start || text >= end);
    this.#put({ start, end });
  }

  /** The number of the data object that `address` lies in, or -1. */
  readonly objectAt = (address: number): number => {
    const last = this.#lastData;
    if (address >= last.start && address < last.end) return last.number;
    // The answer holds from the end of the global or the file before to the start of the next.
    const index = lastFrom(this.#loaded, address);
    const { globals = [], bias = 0 } = this.#loaded[index] ?? {};
    const rank = lastFrom(globals, address - bias);
    const global = globals[rank];
    const nextGlobal = globals[rank + 1];
    const nextFile = this.#loaded[index + 1];
    const limit = nextGlobal ? nextGlobal.start + bias : nextFile?.start ?? Infinity;
    if (global !== undefined && address < global.end + bias) {
      last.start = global.start + bias;
      last.end = Math.min(global.end + bias, limit);
      last.number = this.#numberOfGlobal(global, bias);
      return last.number;
    }
    const piece = containing(this.#pieces, address);
    if (piece === undefined) return -1;
    last.start = Math.max(bias + (global?.end ?? 0), piece.start);
    last.end = Math.min(piece.end, limit);
    last.number = this.#numberOf(piece.object);
    return last.number;
  };

  /** A number for the code at `pc`, which lasts when its file goes. It is -`pc` if in none. */
  readonly placeAt = (pc: number): number => {
    const last = this.#lastCode;
    if (pc >= last.start && pc < last.end) return pc + last.shift;
    const index = lastFrom(this.#loaded, pc);
    const file = this.#loaded[index];
    const next = this.#loaded[index + 1];
    if (file === undefined || pc >= file.end) return -pc;
    last.start = file.start;
    last.end = Math.min(file.end, next?.start ?? Infinity);
    last.shift = file.number * FILE_STRIDE - file.bias;
    return pc + last.shift;
  };

  /** The file of a place, and the address in it. */
  codeAt(place: number): { file: Loaded | undefined; address: number } {
    if (place < 0) return { file: undefined, address: -place };
    return { file: this.files[Math.floor(place / FILE_STRIDE)], address: place % FILE_STRIDE };
  }

  #numberOfGlobal(global: ElfSymbol, bias: number): number {
    const { name, start, end } = global;
    return this.#numbers.getOrInsertComputed(global, () => {
      const isInFile = containing(this.#pieces, end - 1 + bias)?.object.kind === "file";
      return this.#add({ kind: "global", name, start: start + bias, end: end + bias, isInFile });
    });
  }

  #numberOf(object: DataObject): number {
    object.number ??= this.#numbers.getOrInsertComputed(
      identityOf(object),
      () => this.#add(object),
    );
    return object.number;
  }

  /** Returns its number. */
  #add(object: DataObject): number {
    this.objects.push(object);
    return this.objects.length - 1;
  }

  /** Takes the place of whatever lay in the range. */
  #put({ start, end, object }: Range & { object?: DataObject }): void {
    const pieces = this.#pieces;
    const first = Math.max(lastFrom(pieces, start), 0);
    const last = lastFrom(pieces, end - 1);
    const old = pieces.slice(first, last + 1);
    const before = old.filter((p) => p.start < start).map((p) => ({
      ...p,
      end: Math.min(p.end, start),
    }));
    const after = old.filter((p) => p.end > end).map((p) => ({
      ...p,
      start: Math.max(p.start, end),
    }));
    pieces.splice(
      first,
      old.length,
      ...before,
      ...object ? [{ start, end, object }] : [],
      ...after,
    );
    this.#forgetAnswers();
  }

  #forgetAnswers(): void {
    this.#lastData.end = this.#lastCode.end = 0;
  }
}

/** All mappings of one file are one object. So are those of one size from one chain of calls. */
function identityOf(object: DataObject): object | string {
  const { kind, name, start, end, callers } = object;
  if (kind === "file") return `${name}`;
  return callers === undefined ? object : `${end - start} ${callers}`;
}
