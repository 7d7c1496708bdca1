/** A machine's shape, as a table and as a sentence. */

import { byteSize, plural } from "../base/format.ts";
import { type Config, resolveConfig } from "../engine/config.ts";
import { columns } from "./layout.ts";
import type { ConfigReport } from "./reports.ts";
import { tlbShape } from "./tlb.ts";

export function drawConfig(config: ConfigReport): string[] {
  const { addressBits, split, levels, entryBytes, pageSize, memory, tlbEntries } = config;
  const seed = config.tlbPolicy === "random" && config.tlbWays > 1 ? ` (seed ${config.seed})` : "";
  const tagged = config.tlbSwitch === "tagged" ? ", tagged" : "";
  return columns([
    ["address", `${addressBits} bits, split ${split.join("+")}`],
    ["page table", `${plural(levels, "level")}, ${entryBytes}-byte entries`],
    ["page size", byteSize(pageSize)],
    ["memory", `${byteSize(memory)}, ${plural(memory / pageSize, "frame")}`],
    ["TLB", `${plural(tlbEntries, "entry", "entries")}, ${tlbShape(config)}${seed}${tagged}`],
    ["TLB reach", byteSize(tlbEntries * pageSize)],
    ["allocator", config.allocator],
    ...config.paging === "demand"
      ? [["paging", demandPaging(config)], ["swap", byteSize(config.swap)]]
      : [],
    ...config.textbook ? [["textbook", "the tables lie above the memory"]] : [],
  ], "ll");
}

/** The machine in a sentence: its sizes, and whatever else is not the default. */
export function configSummary(config: Config): string {
  const { addressBits, pageSize, memory, tlbEntries, tlbWays, tlbPolicy, paging, seed } = config;
  const usual = resolveConfig({ addressBits });
  const differs = (option: keyof Config): boolean => config[option] !== usual[option];
  const isDemand = paging === "demand";
  return [
    `${addressBits}-bit addresses`,
    config.levelBits
      ? `levels of ${config.levelBits.join("+")} bits`
      : differs("levels") && plural(config.levels, "level"),
    `${byteSize(pageSize)} pages`,
    `${byteSize(memory)} of RAM`,
    plural(tlbEntries, "TLB entry", "TLB entries") + (tlbWays > 1 ? ` (${tlbShape(config)})` : ""),
    tlbWays === 1 && differs("tlbPolicy") && `TLB policy ${tlbPolicy} (idle with one way)`,
    differs("tlbSwitch") && "tagged TLB",
    differs("largeTlbEntries") &&
    plural(config.largeTlbEntries, "large TLB entry", "large TLB entries"),
    differs("allocator") && `${config.allocator} allocator`,
    isDemand && demandPaging(config),
    !isDemand && differs("replace") && `${config.replace} replacement (idle without --frames)`,
    differs("swap") && `${byteSize(config.swap)} of swap`,
    config.textbook && "textbook (tables above the RAM)",
    differs("seed") && `seed ${seed}`,
  ].filter((part) => part !== false).join(", ");
}

function demandPaging({ frames, replace }: Config): string {
  return `demand paging ${frames === "all" ? "" : `in ${plural(frames, "frame")} `}(${replace})`;
}
