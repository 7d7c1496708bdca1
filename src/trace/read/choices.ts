/** The ways in which a table of no known format could be read. */

import { type ColumnName, neededColumns, OPS } from "./table.ts";

/** A column that could be the address: its first values, and the `--columns` that takes it so. */
export interface ColumnChoice {
  columns: ColumnName[];
  values: string[];
}

type Cells = string[];

export function choicesOf(rows: string[][]): ColumnChoice[] {
  const table = rows[0].slice(0, 32).map((_, i) =>
    rows.map((row) => row[i]?.replace(/^"(.*)"$/, "$1") ?? "")
  );
  const op = table.find(holdsOps);
  const numeric = table.filter((cells) => mostly(cells, /^(?:0x)?[\da-f]+$/i));
  const hex = numeric.filter(looksHex);
  // Where the op comes first, as in `STORE 0x1000 0xbeef`, an address and a value may follow.
  const mayHavePc = op !== undefined && hex.length === 2 &&
    table.indexOf(op) > table.indexOf(hex[0]);
  const pc = mayHavePc && stepsLikeCode(hex[0]) ? hex[0] : undefined;
  const candidates = hex.length > 0
    ? hex.filter((cells) => cells !== pc)
    : decimalAddresses(numeric);
  return candidates.map((address) => {
    const at = table.indexOf(address);
    const size = table.find((cells, i) => i > at && mostly(cells, /^(?:1|2|4|8|16|32|64)$/));
    const pid = table.find((cells, i) => i < at && mayBePids(cells) && !candidates.includes(cells));
    const named = new Map<Cells | undefined, ColumnName>(
      [[size, "size"], [pid, "pid"], [op, "op"], [pc, "pc"], [address, "address"]],
    );
    // The more is in doubt, the less is assumed of the other columns.
    if (candidates.length > 1) named.delete(size);
    const columns = neededColumns(table.map((cells) => named.get(cells) ?? "-"));
    const values = address.filter(Boolean).slice(0, 4).map((cell) => cell.slice(0, 24));
    return { columns, values };
  });
}

function mostly(cells: Cells, pattern: RegExp): boolean {
  return cells.filter((cell) => pattern.test(cell)).length > 0.8 * cells.length;
}

const variety = (cells: Cells): number => new Set(cells).size;
const meanWidth = (cells: Cells): number => cells.join("").length / cells.length;

/** A column of nothing but `x` is a mark of some other kind, since no trace only fetches. */
function holdsOps(cells: Cells): boolean {
  const kinds = cells.flatMap((cell) =>
    /\D/.test(cell) && Object.hasOwn(OPS, cell.toLowerCase()) ? OPS[cell.toLowerCase()] : []
  );
  return kinds.length > 0.8 * cells.length && kinds.some((kind) => kind !== OPS.fetch);
}

function looksHex(cells: Cells): boolean {
  return cells.some((cell) => /^0x|\d[a-f]|[a-f]\d/i.test(cell)) && meanWidth(cells) > 3;
}

function mayBePids(cells: Cells): boolean {
  return variety(cells) <= Math.max(cells.length / 4, 3) && mostly(cells, /^p?\d{1,7}$/i);
}

/** Mostly an instruction or two further than the line before. */
function stepsLikeCode(cells: Cells): boolean {
  const steps = cells.slice(1).map((cell, i) => parseInt(cell, 16) - parseInt(cells[i], 16));
  return steps.filter((step) => step > 0 && step <= 16).length > steps.length / 2;
}

/** One stands out if it is the widest and the most varied, and no counter. Otherwise any may be. */
function decimalAddresses(numeric: Cells[]): Cells[] {
  const isCounter = (cells: Cells): boolean =>
    cells.length > 3 && cells.slice(1).every((cell, i) => Number(cell) > Number(cells[i]));
  const clear = numeric.filter((cells) =>
    meanWidth(cells) >= 3 && !isCounter(cells) &&
    numeric.every((other) =>
      other === cells || (meanWidth(other) < meanWidth(cells) && variety(other) <= variety(cells))
    )
  );
  return clear.length === 1 ? clear : numeric;
}
