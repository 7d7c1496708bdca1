/**
 * The format of a page-table entry. No other file knows its bits.
 *
 * An entry has 4 bytes, or 8 above 32 address bits. Frames are aligned, so the low bits of an
 * address are free to hold flags. The hardware follows an entry only if it is present. What the
 * others mean is the kernel's own affair:
 *
 *                 31 or 63                    4   3   2   1   0
 *                +-----------------------------+---+---+---+---+
 *     present    |   next table, or frame      | D | A | R | 1 |   R: read-only
 *                +-----------------------------+---+---+---+---+   A: accessed
 *     guarded    |   frame, not to be touched  | D | A | 1 | 0 |   D: dirty
 *                +-----------------------------+---+---+---+---+
 *     swapped    |   slot in swap, from 1      |       0       |
 *                +-----------------------------+---------------+
 *     empty      |                      0                      |
 *                +---------------------------------------------+
 */

import type { Access, Rights } from "../rights.ts";

const PRESENT = 1;
const READ_ONLY = 2;
const ACCESSED = 4;
const DIRTY = 8;
const FLAGS = 15;

export const EMPTY_ENTRY = 0;
export const DIRTY_MARK = DIRTY;

/** An entry that leads to a table or a frame. */
export const entryTo = (target: number): number => target + PRESENT;

export const isPresent = (entry: number): boolean => (entry & PRESENT) !== 0;

/** Whether the hardware may make such an access. A write is 1, which selects the read-only bit. */
export const allows = (entry: number, access: Access): boolean =>
  (entry & (PRESENT | access << 1)) === PRESENT;

/** The table or frame that an entry leads to. */
export const targetOf = (entry: number): number => entry - (entry & FLAGS);

/** The bits that such an access sets in its entry. */
export const marksOf = (access: Access): number => ACCESSED | access << 3;

export const isAccessed = (entry: number): boolean => (entry & ACCESSED) !== 0;
export const isDirty = (entry: number): boolean => (entry & DIRTY) !== 0;
export const unaccessed = (entry: number): number => entry - (entry & ACCESSED);

/** Whether a page has a frame: it is present, or guarded. */
export const isResident = (entry: number): boolean => (entry & (PRESENT | READ_ONLY)) !== 0;

/** What a resident page's entry lets the hardware do. */
export const rightsIn = (entry: number): Rights =>
  !isPresent(entry) ? "none" : (entry & READ_ONLY) !== 0 ? "r" : "rw";

export const withRights = (entry: number, rights: Rights): number =>
  entry - (entry & (PRESENT | READ_ONLY)) +
  (rights === "none" ? 0 : PRESENT) + (rights === "rw" ? 0 : READ_ONLY);

/** The same entry, but that it allows no write. */
export const writeProtected = (entry: number): number =>
  (entry & (PRESENT | READ_ONLY)) === PRESENT ? entry + READ_ONLY : entry;

export const swappedTo = (slot: number): number => slot * (FLAGS + 1);

/** The slot in swap of a page that is not resident, or 0 if it has none. */
export const slotIn = (entry: number): number => entry / (FLAGS + 1);
