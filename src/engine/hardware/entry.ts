/**
 * The format of a page-table entry. No other file knows its bits.
 *
 * An entry has 4 bytes, or 8 above 32 address bits. Frames are aligned, so the low bits of an
 * address are free to hold flags. The hardware follows an entry only if it is present. What the
 * others mean is up to the kernel:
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
 *
 * In the last level but one, the A bit means "large", like x86's PS bit: the entry leads to a large
 * page's frames, and not to a table.
 */

import type { AccessMode, Rights } from "../rights.ts";

const enum Bit {
  present = 1,
  readOnly = 2,
  accessed = 4,
  large = 4,
  dirty = 8,
  all = 15,
}

export const EMPTY_ENTRY = 0;
export const DIRTY_MARK = Bit.dirty;

/** An entry that leads to a table or a frame. */
export const entryTo = (target: number): number => target + Bit.present;

export const largeEntryTo = (frame: number): number => frame + Bit.present + Bit.large;

/** These two are for an entry above the last level. */
export const leadsToTable = (entry: number): boolean => (entry & Bit.all) === Bit.present;
export const isLarge = (entry: number): boolean => (entry & Bit.large) !== 0;

export const isPresent = (entry: number): boolean => (entry & Bit.present) !== 0;

/** Whether the hardware may make such an access. A write is 1, which selects the read-only bit. */
export const allows = (entry: number, access: AccessMode): boolean =>
  (entry & (Bit.present | access << 1)) === Bit.present;

/** Whether it allows such an access, which would set no new accessed or dirty bit. */
export const allowsAsItIs = (entry: number, access: AccessMode): boolean =>
  access
    ? (entry & Bit.all) === Bit.all - Bit.readOnly
    : (~entry & (Bit.present | Bit.accessed)) === 0;

/** The table or frame that an entry leads to. */
export const targetOf = (entry: number): number => entry - (entry & Bit.all);

/** `targetOf` for an entry that leads to a table, and so has no other flag. */
export const tableOf = (entry: number): number => entry - Bit.present;

/** The bits that such an access sets in its entry. */
export const marksOf = (access: AccessMode): number => Bit.accessed | access << 3;

export const isAccessed = (entry: number): boolean => (entry & Bit.accessed) !== 0;
export const isDirty = (entry: number): boolean => (entry & Bit.dirty) !== 0;
export const unaccessed = (entry: number): number => entry - (entry & Bit.accessed);

/** Whether a page has a frame: it is present, or guarded. */
export const isResident = (entry: number): boolean => (entry & (Bit.present | Bit.readOnly)) !== 0;

/** What a resident page's entry lets the hardware do. */
export function rightsIn(entry: number): Rights {
  if (!isPresent(entry)) return "none";
  return (entry & Bit.readOnly) !== 0 ? "r" : "rw";
}

export const withRights = (entry: number, rights: Rights): number =>
  entry - (entry & (Bit.present | Bit.readOnly)) +
  (rights === "none" ? 0 : Bit.present) + (rights === "rw" ? 0 : Bit.readOnly);

/** The same entry, made read-only. */
export const writeProtected = (entry: number): number =>
  (entry & (Bit.present | Bit.readOnly)) === Bit.present ? entry + Bit.readOnly : entry;

export const swappedTo = (slot: number): number => slot * (Bit.all + 1);

/** The slot in swap of a page that is not resident, or 0 if it has none. */
export const slotIn = (entry: number): number => entry / (Bit.all + 1);
