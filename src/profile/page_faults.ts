import type { Range } from "./objects.ts";

/** The recorder follows the kernel's pages, which it takes to have this size. */
export const KERNEL_PAGE = 4096;

/** What caused a fault: an access of the program's, or a system call that filled the page. */
export type Toucher = "read" | "write" | "kernel";

/** The kernel's own faults in one data object, by their kind. */
export interface Touches {
  /** The program's first access to a page since that was mapped. */
  first: number;
  /** A write to a page that had only been read. */
  afterRead: number;
  byKernel: number;
}

/** What the kernel would do with pages of one size. */
interface Account {
  pageSize: number;
  /** The pages that are there now, and whether each was written. The recorder keeps its own. */
  resident: Map<number, boolean>;
  /** These two are by the number of the data object. A page is zeroed at its first write. */
  faults: number[];
  zeroed: number[];
}

/** Counts the kernel's page faults for each data object, with each page size. */
export class PageFaults {
  readonly #accounts: Account[];
  readonly #touches: Touches[] = [];

  readonly leastPageSize: number;

  constructor(pageSizes: readonly number[]) {
    this.leastPageSize = Math.min(...pageSizes);
    this.#accounts = pageSizes.map((pageSize) => (
      { pageSize, resident: new Map(), faults: [], zeroed: [] }
    ));
  }

  /** One of the kernel's own faults. `counts` is false in the warm-up. */
  add(address: number, object: number, by: Toucher, isRepeated: boolean, counts: boolean): void {
    const writes = by !== "read";
    for (const { pageSize, resident, faults, zeroed } of this.#accounts) {
      let wasWritten: boolean | undefined;
      if (pageSize > KERNEL_PAGE) {
        const page = Math.floor(address / pageSize);
        wasWritten = resident.get(page);
        if (!wasWritten) resident.set(page, writes);
      }
      if (counts && wasWritten === undefined) faults[object] = (faults[object] ?? 0) + 1;
      if (counts && writes && !wasWritten) zeroed[object] = (zeroed[object] ?? 0) + 1;
    }
    if (!counts) return;
    const touches = this.#touches[object] ??= { first: 0, afterRead: 0, byKernel: 0 };
    if (by === "kernel") touches.byKernel++;
    else if (isRepeated) touches.afterRead++;
    else touches.first++;
  }

  /** Memory is given back, so that its next touch is a first touch again. */
  release({ start, end }: Range): void {
    for (const { pageSize, resident } of this.#accounts) {
      forget(resident, Math.floor(start / pageSize), Math.floor((end - 1) / pageSize));
    }
  }

  /** Memory is mapped. A page that starts before it, as when a mapping grows, stays. */
  renew({ start, end }: Range): void {
    for (const { pageSize, resident } of this.#accounts) {
      forget(resident, Math.ceil(start / pageSize), Math.floor((end - 1) / pageSize));
    }
  }

  of(object: number, pageSize: number, count: "faults" | "zeroed" = "faults"): number {
    return this.#accounts.find((account) => account.pageSize === pageSize)?.[count][object] ?? 0;
  }

  touchesOf(object: number, kind: keyof Touches): number {
    return this.#touches[object]?.[kind] ?? 0;
  }
}

function forget(resident: Map<number, boolean>, first: number, last: number): void {
  if (last - first < resident.size) {
    for (let page = first; page <= last; page++) resident.delete(page);
  } else {
    for (const page of resident.keys()) if (page >= first && page <= last) resident.delete(page);
  }
}
