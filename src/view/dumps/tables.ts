/** A dump's `table` and `check`, and `decode`. */

import { byteSize, hex, plural } from "../../base/format.ts";
import type { RealCheck } from "../../dumps/check.ts";
import type { Decoded } from "../../dumps/decode.ts";
import type { RealTree, RealTreeRow } from "../../dumps/tree.ts";
import { binary, drawFields } from "../fields.ts";
import { hanging, paragraph } from "../layout.ts";
import type { Paint } from "../style.ts";
import { indexes } from "../tree.ts";

/** What fits one screen. The JSON has the rest. */
const MAX_PROBLEMS = 5;
/** A field with more bits is shown in hex. */
const MAX_BINARY = 4;

export function drawRealTree(tree: RealTree, paint: Paint): string[] {
  const { root, levels, tables, pages, bytes, rows, next } = tree;
  // From the last row up: for each depth, whether a row of the same table follows.
  const goesOn: boolean[] = [];
  const lines = rows.toReversed().map((row) => {
    const above = Array.from({ length: row.depth }, (_, depth) => goesOn[depth] ? "│ " : "  ");
    const branch = goesOn[row.depth] ? "├" : "└";
    goesOn.length = row.depth;
    goesOn[row.depth] = true;
    const text = `${indexes(row.index, row.count)} ${rowText(row, tree)}`;
    const isBad = row.kind === "broken" || row.stop === "outside";
    return `${above.join("")}${branch} ${isBad ? paint("red", text) : text}`;
  }).reverse();
  return [
    `${levels[0]} table at ${hex(root)} (the root)`,
    ...lines,
    ...next === undefined
      ? []
      : [paint("dim", `… \`table ${hex(next)}\` goes on, or \`table all\``)],
    `${plural(tables, "table")}, with ${plural(pages, "page")} (${byteSize(bytes)})`,
  ];
}

function rowText(row: RealTreeRow, { levels, root }: RealTree): string {
  const { kind, depth, count, address, bytes, target, isScattered, rights, reason, stop } = row;
  if (kind === "broken") return `${hex(address)} faults: ${reason}`;
  if (kind !== "table") {
    const each = byteSize(bytes / count);
    const isLarge = kind === "page" && bytes / count > 4096;
    const size = isLarge ? `${plural(count, "page")} of ${each}` : byteSize(bytes);
    return `${hex(address)} → ${isScattered ? "scattered" : hex(target)}, ${size}, ${rights}`;
  }
  if (stop === "loop") {
    const table = target === root ? "the root" : `the table at ${hex(target)}`;
    return `${hex(address)} points back at ${table}: a recursive mapping`;
  }
  const table = `${levels[depth + 1]} table at ${hex(target)}`;
  if (stop === "seen") return `${hex(address)} shares the ${table}`;
  return stop === "outside" ? `${table}, outside the dump` : table;
}

export function drawRealCheck(
  { ok, tables, problemCount, problems }: RealCheck,
  paint: Paint,
): string[] {
  if (ok) return [`ok: no mistake in ${plural(tables, "table")}`];
  // One slip in a loop breaks many entries, and must not hide another.
  const alike = [...Map.groupBy(problems, ({ message }) => message.replace(/0x\w+/g, "")).values()];
  const shown = problems.length <= MAX_PROBLEMS
    ? problems
    : alike.slice(0, MAX_PROBLEMS).map(([first]) => first);
  const rest = problemCount - shown.length;
  return [
    ...shown.flatMap(({ entryAddress, raw, address, message }) => [
      paint("bold", `entry ${hex(raw)} at ${hex(entryAddress)}, for ${hex(address)}:`),
      ...hanging("  ", message),
    ]),
    ...rest > 0
      ? [paint("dim", `… and ${plural(rest, "more", "more")}; \`table\` and --json show them`)]
      : [],
  ];
}

export function drawDecoded(
  { kind, value, fields, flags = [], meaning }: Decoded,
  paint: Paint,
): string[] {
  const cells = fields.filter(({ name, value }) =>
    value !== 0n || !/^(?:ignored|reserved)$/.test(name)
  )
    .map(({ name, low, bits, value }) => [
      bits === 1 ? String(low) : `${low + bits - 1}-${low}`,
      name,
      bits <= MAX_BINARY ? binary(value, bits) : hex(value),
    ]);
  return [
    `${kind} ${hex(value)}${flags.length > 0 ? `: ${flags.join(" ")}` : ""}`,
    ...drawFields([["bits", "name", "value"], ...cells], 0, paint),
    ...meaning.flatMap((sentence) => paragraph(sentence)),
  ];
}
