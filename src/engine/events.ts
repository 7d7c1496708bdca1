/** One step of an operation. Pages and frames are given by their first address. */
export type MachineEvent =
  | { kind: "hit"; page: number; slot: number }
  | { kind: "miss"; page: number; slot: number; compulsory: boolean }
  | { kind: "evict" | "drop"; page: number; slot: number }
  | { kind: "map" | "unmap"; page: number; frame: number }
  | { kind: "table made" | "table released"; level: number; frame: number };

/**
 * Where the parts of a machine report their steps, with `watcher.listener?.({ … })`. While nobody
 * listens, the event is not even built.
 */
export interface Watcher {
  listener: ((event: MachineEvent) => void) | undefined;
}
