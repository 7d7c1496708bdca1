/** Runs a program under Valgrind's lackey, and sees to it that nothing is left running. */

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import type { Readable } from "node:stream";
import { unlessAborted } from "../io/files.ts";
import { killGroup } from "../programs/run.ts";
import { toolEnvironment } from "../programs/tools.ts";

/** `-v -v` makes Valgrind say where it loads each file. */
const FLAGS = [
  "--command-line-only=yes",
  "--tool=lackey",
  "--trace-mem=yes",
  "--basic-counts=no",
  "--child-silent-after-fork=yes",
  "--vgdb=no",
  "-v",
  "-v",
];
/**
 * Lackey writes a line at a time. Waiting for more after a short read spares both sides a wake-up.
 */
const SHORT_READ = 16 * 1024;
const NAP_MS = 0.3;
/** How long the program's children get to end by themselves, and then after being killed. */
const GRACE_MS = 100;

export interface Ending {
  /** Null if a signal ended the program, as it does one that was stopped early. */
  exitCode: number | null;
  signal: string | null;
  /** What became of the processes that it left behind, if there were any. */
  leftBehind: "ended" | "still running" | undefined;
}

export class Lackey {
  /**
   * The trace needs a pipe of its own, as the socket that Deno offers for a fourth descriptor makes
   * lackey four times as slow. So an idle `addr2line` lends its standard output, through /proc.
   */
  readonly #lender: Deno.ChildProcess;
  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown>;
  /** Resolves when no descendant has the descriptor that they all inherit. */
  readonly #allGone: Promise<unknown>;

  constructor(command: readonly string[]) {
    this.#lender = new Deno.Command("addr2line", {
      args: ["-e", "/proc/self/exe"],
      clearEnv: true,
      stdin: "piped",
      stdout: "piped",
      detached: true,
    }).spawn();
    const log = `--log-file=/proc/${this.#lender.pid}/fd/1`;
    // In a process group of its own, with its output on our stderr.
    this.#child = spawn("valgrind", [...FLAGS, log, "--", ...command], {
      stdio: ["inherit", 2, 2, "pipe"],
      env: toolEnvironment(),
      detached: true,
    });
    this.#exited = once(this.#child, "exit").finally(() => this.#lender.stdin.close());
    this.#allGone = once((this.#child.stdio[3] as Readable).resume(), "end").catch(() => {});
  }

  /** The log, until the program has ended or `signal` aborts. */
  async *chunks(signal: AbortSignal): AsyncGenerator<Uint8Array> {
    const reader = this.#lender.stdout.getReader();
    const sleeper = new Int32Array(new SharedArrayBuffer(4));
    // A child that outlives the program holds the pipe open.
    this.#exited.then(() => this.#endChildren(), () => {});
    try {
      while (!signal.aborted) {
        const read = await unlessAborted(reader.read(), signal);
        if (read === null || read.done) return;
        yield read.value;
        if (read.value.length < SHORT_READ) Atomics.wait(sleeper, 0, 0, NAP_MS);
      }
    } finally {
      this.#child.kill("SIGKILL");
      await reader.cancel();
    }
  }

  /** Ends the program if it is still running, and all that it started. */
  async end(): Promise<Ending> {
    this.#child.kill("SIGKILL");
    await this.#exited;
    await this.#lender.status;
    const leftBehind = await this.#endChildren();
    return { exitCode: this.#child.exitCode, signal: this.#child.signalCode, leftBehind };
  }

  #ending: Promise<Ending["leftBehind"]> | undefined;

  #endChildren(): Promise<Ending["leftBehind"]> {
    return this.#ending ??= (async (): Promise<Ending["leftBehind"]> => {
      const areGone = async (): Promise<boolean> =>
        await unlessAborted(this.#allGone, AbortSignal.timeout(GRACE_MS)) !== null;
      if (await areGone()) return undefined;
      killGroup(this.#child.pid as number);
      return await areGone() ? "ended" : "still running";
    })();
  }
}
