/** `pagewalk profile`. */

import {
  REPLAY_FLAGS,
  REPLAY_MACHINE_FLAGS,
  replayOptions,
  type ReplayValues,
} from "../flags/replay.ts";
import { choice, SWITCH, text } from "../flags/values.ts";
import { profile } from "../profile/mod.ts";
import { CPUS } from "../trace/cpus.ts";
import { drawProfile } from "../view/trace/profile.ts";
import { timed } from "../view/trace/timed.ts";
import { catchInterrupt, ENDING_SIGNALS, INTERRUPTED, StatusLine } from "./progress.ts";
import { subcommand } from "./subcommand.ts";
import { printReplay } from "./trace.ts";
import { listsHelp } from "../flags/lists.ts";
import { requireRoomForChart, writeChart } from "../view/chart/file.ts";
import { traceChart } from "../view/trace/chart.ts";

// Each program gets TLBs of its own, so none sees a change of process.
const { tlbSwitch: _, ...MACHINE } = REPLAY_MACHINE_FLAGS;

const FLAGS = {
  ...MACHINE,
  pageSize: {
    ...MACHINE.pageSize,
    help: "a power of two, 16 to 1G (default: each that the processor has)",
  },
  tlbEntries: { ...MACHINE.tlbEntries, help: "1 to 65536 (default: the processor's)" },
  tlbWays: {
    ...MACHINE.tlbWays,
    help: "a divisor of the entries, or full (default: the processor's)",
  },
  ...REPLAY_FLAGS,
  program: {
    value: text("name"),
    help: "report on this one of the programs that it runs (default: the busiest)",
  },
  measure: { value: SWITCH, help: "also time it natively, with and without huge pages" },
  recorder: {
    value: choice(["fast", "lackey"]),
    help: "fast or lackey (default: fast, where that can be built)",
  },
};

/** Its exit code is not the program's. */
export default subcommand({
  flags: FLAGS,
  epilogue: listsHelp(MACHINE),
  async run(command, flags): Promise<number> {
    const options = replayOptions(flags.cpu === undefined ? onSkylake(flags) : flags);
    if (flags.svg !== undefined) requireRoomForChart(flags.svg);
    using interrupt = catchInterrupt(ENDING_SIGNALS);
    using status = new StatusLine();
    const report = await profile(command, {
      ...options,
      signal: interrupt.signal,
      program: flags.program,
      measure: flags.measure,
      recorder: flags.recorder,
      onProgress: (line) => status.show(line),
    });
    status.clear();
    printReplay(timed(report, drawProfile, undefined), flags);
    if (flags.svg !== undefined) writeChart(flags.svg, traceChart(report));
    return interrupt.signal.aborted ? INTERRUPTED : 0;
  },
});

/** Skylake; or if the flags ask for pages or tables that it lacks, its TLBs for 4K pages. */
function onSkylake(flags: ReplayValues): ReplayValues {
  const { sweep, levels, addressBits, pageSize: wanted = [] } = flags;
  const has = (size: number): boolean => CPUS.skylake.some(({ pageSize }) => pageSize === size);
  const fits = !sweep && levels === undefined && addressBits === undefined && wanted.every(has);
  if (fits) return { ...flags, cpu: "skylake" };
  const [{ data, itlb, l2 }] = CPUS.skylake;
  return {
    tlbEntries: [data.entries],
    tlbWays: [data.ways],
    itlbEntries: [itlb.entries],
    itlbWays: [itlb.ways],
    l2Entries: [l2.entries],
    l2Ways: [l2.ways],
    ...flags,
  };
}
