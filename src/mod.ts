/**
 * A software MMU: emulated RAM, page tables stored in it, a TLB and an allocator, safe across
 * threads. Start with {@link Machine} and {@link runThreads}.
 *
 * @module
 */

export type { Config, MachineOptions, TlbPolicy } from "./engine/config.ts";
export type { Replacement } from "./engine/policies.ts";
export { MAX_THREADS } from "./engine/sync/cores.ts";
export {
  ArgumentError,
  ConfigError,
  type ErrorKind,
  InvalidFree,
  InvalidMap,
  OutOfMemory,
  PageFault,
  PagewalkError,
  ProtectionFault,
} from "./base/errors.ts";
export type { NumberAccess } from "./engine/access/number_access.ts";
export type { Listener, MachineEvent, Pinning, ThreadName, TlbSlot } from "./engine/events.ts";
export type { FrameCell, FrameMap } from "./engine/inspect/frame_map.ts";
export type {
  CachedPage,
  Inspector,
  ProcessInfo,
  Resident,
  ThreadTlbs,
} from "./engine/inspect/inspector.ts";
export type { PageState, Whereabouts } from "./engine/inspect/page_state.ts";
export type { Rights } from "./engine/rights.ts";
export { MAX_PROCESSES } from "./engine/kernel/processes.ts";
export type { FaultStats } from "./engine/kernel/fault_stats.ts";
export type { Walk, WalkStep } from "./engine/inspect/walk.ts";
export { Machine, type Usage } from "./engine/machine.ts";
export type { Allocation } from "./engine/heap/allocator.ts";
export type { PageRun, TableNode } from "./engine/inspect/table_tree.ts";
export type { TlbEntry } from "./engine/hardware/tlb.ts";
export type { TlbStats } from "./engine/hardware/tlb_stats.ts";
export type { Job, ThreadContext } from "./threads/job.ts";
export type { ThreadOptions } from "./threads/options.ts";
export { runThreads, ThreadError } from "./threads/run_threads.ts";
