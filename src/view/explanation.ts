/** The steps of a statement in words, for `explain on`. */

import type { MachineEvent, Pinning, TlbSlot } from "../engine/events.ts";
import { grouped, hex, plural } from "../base/format.ts";
import { POLICIES } from "../engine/policies.ts";
import { hanging } from "./layout.ts";
import { RIGHTS_IN_WORDS } from "./paging.ts";
import type { Explanation } from "./reports.ts";
import type { Paint } from "./style.ts";
import { threadName } from "./tlb.ts";

export function drawExplanation(
  { steps, counts, shootdowns = [] }: Explanation,
  paint: Paint,
): string[] {
  const lines = steps?.map(describe) ?? [
    ...summarise(counts),
    ...shootdowns.map(({ thread, by, entries }) =>
      `shootdown: ${threadName(by)} dropped ${
        plural(entries, "entry", "entries")
      } from the TLB of ${threadName(thread)}`
    ),
  ];
  const last = steps?.findLastIndex(({ kind }) => kind === "second chance") ?? -1;
  const listed = steps?.filter(({ kind }) => kind === "second chance").length ?? 0;
  const more = (counts["second chance"] ?? 0) - listed;
  if (last >= 0 && more > 0) lines.splice(last + 1, 0, `and so for ${plural(more, "more page")}`);
  return lines.flatMap((line) => hanging("  · ", line)).map((line) => paint("dim", line));
}

const WHY_FAULT: Record<Extract<MachineEvent, { kind: "fault" }>["cause"], string> = {
  "no frame": "has no frame",
  "in swap": "is in swap",
  "copy-on-write": "is read-only since a fork",
};

function describe(step: MachineEvent): string {
  switch (step.kind) {
    case "hit":
      return `TLB hit: ${cached(step)} is in slot ${step.slot}`;
    case "miss":
      return `TLB miss (${step.compulsory ? "compulsory" : "table walk"}): ` +
        `${cached(step)} goes in slot ${step.slot}`;
    case "evict":
      return `evicted ${cached(step)} from TLB slot ${step.slot}`;
    case "drop":
      return `dropped ${cached(step)} from TLB slot ${step.slot}`;
    case "shootdown":
      return `shootdown: ${threadName(step.by)} dropped ${cached(step)} from the TLB of ` +
        threadName(step.thread);
    case "map":
      return `took ${framesOf(step)} for ${pageOf(step)}`;
    case "share":
      return `shared page ${hex(step.page)} is one more address of frame ${hex(step.frame)}`;
    case "unmap":
      return `unmapped ${pageOf(step)} and released ${framesOf(step)}`;
    case "table made":
      return `made a level ${step.level} table at ${hex(step.frame)}`;
    case "table released":
      return `released the empty level ${step.level} table at ${hex(step.frame)}`;
    case "reserve":
      return `reserved page ${hex(step.page)}`;
    case "unreserve":
      return `gave back page ${hex(step.page)}, which had no frame`;
    case "protect":
      return `page ${hex(step.page)} is now ${RIGHTS_IN_WORDS[step.rights]}`;
    case "fault":
      return `page fault: ${step.write ? "write to" : "read of"} page ${hex(step.page)}, which ` +
        WHY_FAULT[step.cause];
    case "second chance":
      return `page ${hex(step.page)} was accessed: cleared its bit, for a second chance`;
    case "victim":
      return `victim: page ${hex(step.page)} in frame ${hex(step.frame)} ` +
        `(${POLICIES[step.policy].whyVictim}), ${step.dirty ? "dirty" : "clean"}`;
    case "swap out":
      return `wrote page ${hex(step.page)} back to swap slot ${step.swapSlot}`;
    case "swap in":
      return `loaded page ${hex(step.page)} from swap slot ${step.swapSlot} into frame ` +
        hex(step.frame);
    case "zero fill":
      return `gave page ${hex(step.page)} the zeroed frame ${hex(step.frame)}`;
    case "fork":
      return `process ${step.pid} got a copy of the tables for ${plural(step.pages, "page")}`;
    case "copy":
      return step.from === step.frame
        ? `frame ${hex(step.frame)} still holds the bytes, and is now this process's copy`
        : `frame ${hex(step.from)} is shared: copied it to frame ${hex(step.frame)}, writable`;
    case "keep":
      return `no other process has frame ${hex(step.frame)}: made it writable, with no copy`;
    case "unshare":
      return `unmapped ${pageOf(step)}; another ${step.pinned ? "page" : "process"} keeps frame ${
        hex(step.frame)
      }`;
    case "retry":
      return "retried the access";
  }
}

function cached({ page, large }: TlbSlot): string {
  return pageOf({ page, pinned: large && "large" });
}

function pageOf({ page, pinned }: { page: number; pinned?: Pinning }): string {
  return `${pinned ? `${pinned} ` : ""}page ${hex(page)}`;
}

function framesOf({ frame, pinned }: { frame: number; pinned?: Pinning }): string {
  return pinned === "large" ? `the frames from ${hex(frame)} on` : `frame ${hex(frame)}`;
}

function summarise(counts: Explanation["counts"]): string[] {
  const { hit = 0, miss = 0, compulsory = 0, evict = 0, drop = 0, map = 0, unmap = 0 } = counts;
  const { "table made": made = 0, "table released": released = 0 } = counts;
  const { reserve = 0, unreserve = 0, protect = 0, fault = 0, victim = 0 } = counts;
  const { "zero fill": zeroed = 0, "swap in": swapIns = 0, "swap out": swapOuts = 0 } = counts;
  const { fork = 0, copy = 0, keep = 0, share = 0, unshare = 0 } = counts;
  const { "large map": largeMaps = 0, "large unmap": largeUnmaps = 0 } = counts;
  const frames = (all: number, large: number): string =>
    [all > large && plural(all - large, "data frame"), large > 0 && plural(large, "large page")]
      .filter((part) => part).join(", ");
  const lines: [number, string][] = [
    [reserve, `reserved ${plural(reserve, "page")} and made ${plural(made, "table")}`],
    [map, `took ${frames(map, largeMaps)} and made ${plural(made, "table")}`],
    [share, `mapped ${plural(share, "shared page")} to a frame that was in use`],
    [unmap, `released ${frames(unmap, largeUnmaps)} and ${plural(released, "table")}`],
    [unreserve, `gave back ${plural(unreserve, "page")} without a frame`],
    [fork, `made ${plural(fork, "process", "processes")}, and copied no data`],
    [unshare, `unmapped ${plural(unshare, "page")} that other processes keep`],
    [protect, `changed the rights of ${plural(protect, "page")}`],
    [
      fault,
      `${plural(fault, "page fault")}: ${plural(zeroed, "zero fill")}, ` +
      plural(swapIns, "swap-in") +
      (copy + keep > 0 ? `, ${grouped(copy + keep)} copy-on-write (${grouped(copy)} copied)` : ""),
    ],
    [victim, `evicted ${plural(victim, "page")}, with ${plural(swapOuts, "swap-out")}`],
    [
      hit + miss,
      `TLB: ${plural(hit, "hit")}, ${plural(miss, "miss", "misses")} ` +
      `(${grouped(compulsory)} compulsory)`,
    ],
    [evict, `evicted ${plural(evict, "TLB entry", "TLB entries")}`],
    [drop, `dropped ${plural(drop, "TLB entry", "TLB entries")}`],
  ];
  return lines.filter(([count]) => count > 0).map(([, line]) => line);
}
