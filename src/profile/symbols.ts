/** What lies where in the running program, from Valgrind's log and `nm`. */

import { toolEnvironment } from "../programs/tools.ts";

const READING = /^--[\d:. ]+-- Reading syms from (.+)$/;
const PLACE = /^--[\d:. ]+-- +svma (0x[\da-f]+), avma (0x[\da-f]+)/;
const SYMBOL = /^([\da-f]+) ([\da-f]+) ([a-z]) (.+)$/i;
const VALGRINDS_OWN = /\/(?:lackey|vgpreload_\w+)-\w+-linux(?:\.so)?$/;

/** A program or a library, as it was loaded. */
export interface Loaded {
  path: string;
  /** What is added to an address in the file to give one in memory. */
  bias: number;
  start: number;
  end: number;
}

/** A function or a global, by its addresses in memory. */
export interface Named {
  name: string;
  start: number;
  end: number;
}

export class Symbols {
  readonly files: Loaded[] = [];
  /** In the order in which they were found, so that their numbers last. */
  readonly globals: Named[] = [];
  /** Both in address order. */
  #globalsInOrder: (Named & { number: number })[] = [];
  #functions: Named[] = [];
  #path: string | undefined;

  /** Takes one of Valgrind's own lines. */
  readonly read = (line: string): void => {
    const [path, [, inFile, inMemory] = []] = [this.#path, PLACE.exec(line) ?? undefined];
    this.#path = READING.exec(line)?.[1];
    if (path === undefined || inFile === undefined || VALGRINDS_OWN.test(path)) return;
    this.#load(path, Number(inFile), Number(inMemory) - Number(inFile));
  };

  /** The number of the global that `address` lies in, or -1. */
  readonly globalAt = (address: number): number =>
    containing(this.#globalsInOrder, address)?.number ?? -1;

  functionAt(pc: number): Named | undefined {
    return containing(this.#functions, pc);
  }

  /** A file that is loaded later may take the place of an earlier one. */
  fileAt(pc: number): Loaded | undefined {
    return this.files.filter(({ start, end }) => start <= pc && pc < end)
      .reduce(
        (a: Loaded | undefined, b) => a !== undefined && a.start > b.start ? a : b,
        undefined,
      );
  }

  #load(path: string, text: number, bias: number): void {
    this.files.push({ path, bias, start: bias, end: bias + text + sizeOf(path) });
    // A stripped file still names what it exports.
    const own = listSymbols(path, []);
    const listed = own.length > 0 ? own : listSymbols(path, ["--dynamic"]);
    const moved = (kinds: RegExp): Named[] =>
      listed.filter(({ kind }) => kinds.test(kind))
        .map(({ name, start, end }) => ({ name, start: start + bias, end: end + bias }));
    for (const global of moved(/[bdgrsuv]/i)) {
      this.#globalsInOrder.push({ ...global, number: this.globals.push(global) - 1 });
    }
    this.#globalsInOrder = inOrder(this.#globalsInOrder);
    this.#functions = inOrder([...this.#functions, ...moved(/[tw]/i)]);
  }
}

function listSymbols(path: string, flags: string[]): (Named & { kind: string })[] {
  const args = ["--defined-only", "--print-size", "--demangle", ...flags, "--", path];
  const lines = new TextDecoder().decode(
    new Deno.Command("nm", { args, clearEnv: true, env: toolEnvironment() }).outputSync().stdout,
  );
  return lines.split("\n").flatMap((line) => {
    const [, address, size, kind, name] = SYMBOL.exec(line) ?? [];
    if (name === undefined) return [];
    const start = parseInt(address, 16);
    return { name: plainName(name), kind, start, end: start + parseInt(size, 16) };
  });
}

/** Without a library's version, or the hash at the end of a Rust name. */
export function plainName(name: string): string {
  return name.replace(/@@?[\w.]+$|::h[\da-f]{16}$/, "");
}

/** Of several names for one place, the shortest comes last, which is the one that is found. */
function inOrder<T extends Named>(symbols: T[]): T[] {
  return symbols.sort((a, b) => a.start - b.start || b.name.length - a.name.length);
}

function containing<T extends Named>(symbols: T[], address: number): T | undefined {
  let [low, high] = [0, symbols.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (symbols[middle].start <= address) low = middle + 1;
    else high = middle;
  }
  return low > 0 && address < symbols[low - 1].end ? symbols[low - 1] : undefined;
}

function sizeOf(path: string): number {
  try {
    return Deno.statSync(path).size;
  } catch {
    // It was deleted after it was loaded, and its code stays unknown.
    return 0;
  }
}
