/** The state of a running script or REPL, and what it needs from its surroundings. */

import type { Target } from "../../dumps/dump.ts";
import type { MachineOptions } from "../../engine/config.ts";
import { Machine } from "../../engine/machine.ts";
import type { CommandReport } from "../../view/reports.ts";
import { Explainer } from "./explainer.ts";
import { Journal } from "./journal.ts";
import type { Value } from "./values.ts";

/** Work that is usually done at once, and only now and then must be awaited. */
export type Pending = Promise<void> | void;

/** What a session needs from where it runs: the command line, the REPL or a worker. */
export interface Host {
  print(report: CommandReport): void;
  /** Called often during long work. It throws to stop the work. */
  pause?(): Pending;
  /** Aborts when the work under way should stop. */
  signal?(): AbortSignal;
  barrier?(): void;
  /** Whether to print the errors that `expect fail` expects. */
  showsExpected?: boolean;
  /** Whether reports are only drawn, so that one need not hold what its picture leaves out. */
  drawsOnly?: boolean;
  /** Whether the session is one run of a sweep. */
  inSweep?: boolean;
  /** Shows `progress` and listens for Ctrl-C, until the result is disposed of. */
  watch?(progress: () => string): Watch;
  /** Notes a failure after which the work goes on. */
  failed?(): void;
}

/** What stands in for a host's `pause` and `signal` while it watches some long work. */
export type Watch = Pick<Host, "pause" | "signal"> & Disposable;

/** `exit` throws this, to unwind every block and sourced file. */
export class Exit {}

/** All that lasts from one statement to the next. */
export class Session {
  vm: Machine;
  /** A real machine's memory, saved or live. While it is open, commands act on that. */
  dump: Target | undefined;
  readonly variables = new Map<string, Value>();
  readonly journal: Journal;
  /** The files being run, outermost first, as real paths. */
  readonly files: string[] = [];
  explainer: Explainer | undefined;
  draws = 0;
  readonly #defaults: MachineOptions;
  /** Only the options that were given, so that a `reset` can derive the others afresh. */
  #options: MachineOptions;

  constructor(readonly host: Host, options: MachineOptions, vm: Machine = new Machine(options)) {
    this.vm = vm;
    this.journal = new Journal(options);
    this.#options = this.#defaults = options;
  }

  /** Starts a new machine like the present one, but for `changes`. */
  reset(changes: MachineOptions): void {
    this.#restart(this.#options, changes);
  }

  /** Starts a new machine like the first one, but for `changes`. */
  resetToDefaults(changes: MachineOptions): void {
    this.#restart(this.#defaults, changes);
    this.journal.usedDefaults();
  }

  /** The present machine's options, but for `changes`. */
  optionsWith(changes: MachineOptions): MachineOptions {
    return merged(this.#options, changes);
  }

  #restart(base: MachineOptions, changes: MachineOptions): void {
    const options = merged(base, changes);
    const vm = new Machine(options);
    this.vm.release();
    this.vm = vm;
    this.#options = options;
    this.draws = 0;

    this.vm.tap(this.explainer?.record);
  }

  /** Goes back to the machine. A guest runs on. */
  async closeDump(): Promise<void> {
    const { dump } = this;
    this.dump = undefined;
    await dump?.close();
  }

  explain(on: boolean): void {
    this.explainer = on ? this.explainer ?? new Explainer() : undefined;
    this.vm.tap(this.explainer?.record);
  }
}

function merged(base: MachineOptions, changes: MachineOptions): MachineOptions {
  const kept = { ...base };
  // Each of these overrules the other.
  if (changes.paging === "eager") delete kept.frames;
  if (typeof changes.frames === "number") delete kept.paging;
  return { ...kept, ...changes };
}
