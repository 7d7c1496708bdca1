/** The working of `calc`, as a student would write it. */

import { grouped, plural } from "../base/format.ts";
import type { CalcReport } from "../calc/mod.ts";
import {
  accessTimes,
  dependsOnLevels,
  endsOf,
  faultCost,
  type TimeQuestion,
} from "../calc/time.ts";
import { paragraph, sheet } from "./layout.ts";

const UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

type WorkingRow = [name: string, working: string];

export function drawCalc(report: CalcReport): string[] {
  const assumed = report.given.includes("levels") ? [] : paragraph(levelsNote(report.levels));
  if (report.accessTime === undefined) return [...sheet(sizeRows(report)), ...assumed];
  const asksSizes = report.given.some((name) => !/Time|Rate|levels/.test(name));
  const note = asksSizes || dependsOnLevels(report) ? assumed : [];
  if (report.faultRate > 0 && report.faultTime === 0) note.push(...paragraph(FREE_FAULTS_NOTE));
  const rows = timeRows(report);
  if (report.solved !== undefined) {
    const [at0, at1] = endsOf(report, report.solved).map(decimal);
    const working = `(${decimal(report.accessTime)} - ${at0}) / (${at1} - ${at0}) = ${
      decimal(report[report.solved])
    }`;
    rows.splice(-1, 0, [report.solved === "hitRate" ? "hit rate" : "fault rate", working]);
  }
  return [...asksSizes ? [...sheet(sizeRows(report)), ""] : [], ...sheet(rows), ...note];
}

export const FREE_FAULTS_NOTE =
  "a page fault is taken to need no time beyond a TLB miss; --fault-time sets that";

export function levelsNote(levels: number): string {
  return `this assumes a page table of ${plural(levels, "level")}; --levels sets that` +
    (levels === 1 ? "" : ", and most exam questions mean 1");
}

function sizeRows(report: CalcReport): WorkingRow[] {
  const { addressBits, pageSize, entryBytes, tlbEntries, offsetBits, indexBits, pages } = report;
  const { tableBytes, memory = 0n, frames, frameBits = 0, mapped = 0n, mappedTables } = report;
  const pageBits = addressBits - offsetBits;
  const table = (bits: number, bytes: bigint): string =>
    `2^${bits} entries × ${size(entryBytes)} = ${size(bytes)}`;
  const rows: WorkingRow[] = [
    ["offset", `a page is ${size(pageSize)} = 2^${offsetBits} B, so ${plural(offsetBits, "bit")}`],
    [
      "page number",
      `${addressBits} - ${offsetBits} = ${plural(pageBits, "bit")}, for ${grouped(pages)} pages`,
    ],
    ["flat table", table(pageBits, report.flatBytes)],
  ];
  if (indexBits.length > 1) {
    rows.push(["indexes", `${indexBits.join(" + ")} = ${pageBits} bits`]);
    indexBits.forEach((bits, i) => rows.push([`level ${i + 1} table`, table(bits, tableBytes[i])]));
  }
  rows.push(["TLB reach", `${grouped(tlbEntries)} × ${size(pageSize)} = ${size(report.reach)}`]);
  const { setBits = 0, tagBits, tlbWays } = report;
  if (tagBits !== undefined) {
    const ways = tlbWays === "full" ? tlbEntries : tlbWays ?? 1n;
    rows.push(
      [
        "TLB set",
        `${grouped(tlbEntries)} / ${grouped(ways)} = 2^${setBits} sets, so ${
          plural(setBits, "bit")
        }`,
      ],
      ["TLB tag", `${pageBits} - ${setBits} = ${plural(tagBits, "bit")}`],
    );
  }
  if (frames !== undefined) {
    rows.push(
      ["frames", `${size(memory)} / ${size(pageSize)} = ${grouped(frames)}`],
      ["physical address", `${frameBits} + ${offsetBits} = ${frameBits + offsetBits} bits`],
    );
  }
  if (mappedTables === undefined) return rows;
  const terms = mappedTables.map((count, i) => `${grouped(count)} × ${size(tableBytes[i])}`);
  let covered = 1n << BigInt(addressBits);
  for (const [i, count] of mappedTables.entries()) {
    const working = `a table covers ${size(covered)}, so ${size(mapped)} takes ${grouped(count)}`;
    rows.push([`at level ${i + 1}`, working]);
    covered >>= BigInt(indexBits[i]);
  }
  return [...rows, ["all tables", `${terms.join(" + ")} = ${size(report.mappedTableBytes ?? 0n)}`]];
}

export function timeRows(question: TimeQuestion): WorkingRow[] {
  const { tlbTime, memoryTime, faultTime, hitRate, faultRate, levels } = question;
  const { hitTime, missTime, residentTime, accessTime } = accessTimes(question);
  const [tlb, memory] = [tlbTime, memoryTime].map(decimal);
  const mean = (rate: number, first: number, second: number, result: number): string =>
    `${decimal(rate)} × ${decimal(first)} + ${decimal(1 - rate)} × ${decimal(second)} = ` +
    nanoseconds(result);
  const rows: WorkingRow[] = [
    ["TLB hit", `${tlb} + ${memory} = ${nanoseconds(hitTime)}`],
    [
      "TLB miss",
      `${tlb} + ${plural(levels, "level")} × ${memory} + ${memory} = ${nanoseconds(missTime)}`,
    ],
    [faultRate > 0 ? "no fault" : "access time", mean(hitRate, hitTime, missTime, residentTime)],
  ];
  if (faultRate > 0) {
    rows.push([
      "access time",
      mean(1 - faultRate, residentTime, faultCost(faultTime, missTime), accessTime),
    ]);
  }
  return rows;
}

export function nanoseconds(time: number): string {
  return `${decimal(time)} ns`;
}

/** `8,061.938`: to eight digits, but for the noise that a subtraction leaves. */
export function decimal(value: number): string {
  const text = String(Number(Number(value.toFixed(15)).toPrecision(8)));
  return text.replace(/^\d+/, (whole) => grouped(Number(whole)));
}

/** `4,108 KiB`: in the largest unit in which it is exact. */
function size(bytes: bigint): string {
  const unit = Math.max(UNITS.findLastIndex((_, i) => bytes % 1024n ** BigInt(i) === 0n), 0);
  return `${grouped(bytes >> BigInt(10 * unit))} ${UNITS[unit]}`;
}
