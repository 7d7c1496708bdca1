import type { MachineEvent, ThreadName } from "../../engine/events.ts";
import type { Explanation } from "../../view/reports.ts";

/** A statement with more steps than this is summarised. The story of a fault takes more. */
const MAX_STEPS = 9;
const MAX_STEPS_WITH_FAULTS = 24;
/** The clock's hand may pass any number of pages. Those after the first few are only counted. */
const MAX_SECOND_CHANCES = 4;

/** Gathers the steps that the machine reports, one statement at a time. */
export class Explainer {
  #steps: MachineEvent[] = [];
  #counts: Explanation["counts"] = {};
  #shootdowns = new Map<ThreadName, NonNullable<Explanation["shootdowns"]>[number]>();
  #previous: MachineEvent["kind"] | undefined;

  readonly record = (event: MachineEvent): void => {
    this.#count(event.kind);
    if (event.kind === "miss" && event.compulsory) this.#count("compulsory");
    const isMapping = event.kind === "map" || event.kind === "unmap";
    if (isMapping && event.pinned === "large") this.#count(`large ${event.kind}`);
    if (event.kind === "shootdown") {
      const { thread, by } = event;
      this.#shootdowns.getOrInsert(thread, { thread, by, entries: 0 }).entries++;
    }
    const isAside = event.kind === "second chance"
      ? (this.#counts[event.kind] ?? 0) > MAX_SECOND_CHANCES
      : event.kind === "drop" && this.#previous === "second chance";
    if (!isAside && this.#steps.length <= MAX_STEPS_WITH_FAULTS) this.#steps.push(event);
    this.#previous = event.kind;
  };

  /** What has happened since the last call, if anything has. */
  take(): Explanation | undefined {
    const steps = this.#steps;
    const counts = this.#counts;
    this.#steps = [];
    this.#counts = {};
    const shootdowns = counts.shootdown ? [...this.#shootdowns.values()] : undefined;
    this.#shootdowns.clear();
    if (steps.length === 0) return undefined;
    const most = counts.fault || counts.victim ? MAX_STEPS_WITH_FAULTS : MAX_STEPS;
    return {
      command: "explanation",
      steps: steps.length <= most ? steps : undefined,
      counts,
      shootdowns,
    };
  }

  #count(kind: keyof Explanation["counts"]): void {
    this.#counts[kind] = (this.#counts[kind] ?? 0) + 1;
  }
}
