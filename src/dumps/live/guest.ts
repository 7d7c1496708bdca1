/**
 * A kernel that runs in QEMU, read through the gdb stub. Nothing here writes to its memory or its
 * registers. However pagewalk ends, the breakpoint goes, the stub's mode is restored and the guest
 * runs on.
 */

import { PagewalkError } from "../../base/errors.ts";
import { hex } from "../../base/format.ts";
import { capturesIn, likeliest, oneOf, tidied } from "../capture.ts";
import { Dump, type RegisterOptions, type Target } from "../dump.ts";
import { familyOf } from "../families.ts";
import { PagingIsOff } from "../processor.ts";
import type { Capture } from "../registers.ts";
import { afterRiscvStep } from "../riscv_traps.ts";
import { MAX_TABLES } from "../survey.ts";
import { GuestMemory, NotFetched, PAGE } from "./guest_memory.ts";
import { LastWords } from "./last_words.ts";
import { type Stop, Stub, StubError } from "./stub.ts";
import { afterX86Step } from "./x86_step.ts";

/** The most that one packet can read. */
const CHUNK = 0x800;
/** While the guest runs, the keyboard gets a turn this often. */
const POLL_MS = 100;

/**
 * Called often while `catch` waits, with how often the instruction has run. It throws to stop that.
 */
export type Waiting = (runs: number) => void | Promise<void>;

export class Guest implements Target {
  readonly kind = "guest";
  readonly #stub: Stub;
  readonly #lastWords = new LastWords(() => this.#stub.leaveWith(this.#farewell));
  #options: RegisterOptions;
  /**
   * The stub's mode as it was found, and as it may be now: 1 reads physical memory, and 0 virtual.
   */
  #modes: { found: string; now: string | undefined } | undefined;
  #breakpoint: string | undefined;
  /** The guest at this stop. It is read when it is first needed. */
  #stopped: { capture: Capture; memory: GuestMemory } | undefined;

  private constructor(stub: Stub, options: RegisterOptions) {
    this.#stub = stub;
    this.#options = options;
  }

  /** Connecting stops the guest. */
  static async attach(port: number, options: RegisterOptions): Promise<Guest> {
    const guest = new Guest(await Stub.connect(port), options);
    try {
      const found = await guest.#stub.ask("qqemu.PhyMemMode");
      if (found !== "0" && found !== "1") {
        throw new PagewalkError(
          "guest",
          `the gdb stub on ${guest.#stub.address} is not QEMU's, or that is older than 4.1`,
        );
      }
      guest.#modes = { found, now: found };
      await guest.#look();
      return guest;
    } catch (error) {
      await guest.#leave(error instanceof StubError ? error.how : undefined);
      throw error;
    }
  }

  async use<T>(action: (dump: Dump) => T, readsAll = false): Promise<T> {
    const { capture, memory } = await this.#look();
    const retrying = async <R>(attempt: () => R): Promise<R> => {
      for (;;) {
        try {
          return attempt();
        } catch (error) {
          if (!(error instanceof NotFetched)) {
            throw error instanceof PagingIsOff ? pagingIsOff(error) : error;
          }
          await this.#fetch(memory, error.pages);
        }
      }
    };
    const dump = await retrying(() => new Dump(() => memory, capture, this.#options));
    if (readsAll) await this.#fetchTables(dump, memory);
    return await retrying(() => action(dump));
  }

  /**
   * Lets the guest run until the instruction at `pc` faults. It is stopped again, however this
   * ends.
   */
  async catch(pc: bigint, waiting: Waiting): Promise<void> {
    this.#stopped = undefined;
    // What was given by hand stood for the registers of an earlier moment.
    this.#options = {};
    for (let runs = 0;; runs++) {
      const { isShutDown, thread } = await this.#runTo(pc, () => waiting(runs));
      if (isShutDown) {
        throw new PagewalkError(
          "guest",
          `the guest has shut down before the instruction at ${
            hex(pc)
          } faulted; start QEMU again, with -S`,
        );
      }
      const capture = await this.#step(pc, thread);
      if (capture !== undefined) return void await this.#look(capture);
    }
  }

  close(): Promise<void> {
    return this.#leave();
  }

  /** The packets that put all back as it was. */
  get #farewell(): string[] {
    const { found, now } = this.#modes ?? {};
    return [
      ...this.#breakpoint === undefined ? [] : [`z${this.#breakpoint}`],
      ...found === now ? [] : [`Qqemu.PhyMemMode:${found}`],
      "D",
    ];
  }

  /**
   * A stub that is silent may yet hear us once gdb has left it, and must not keep the guest stopped
   * then.
   */
  async #leave(failure?: StubError["how"]): Promise<void> {
    this.#lastWords.cancel();
    try {
      if (failure === "silent") this.#stub.leaveWith(this.#farewell);
      else if (failure === undefined) {
        for (const packet of this.#farewell) await this.#stub.ask(packet);
      }
    } catch {
      this.#stub.leaveWith(this.#farewell);
    }
    this.#stub.close();
  }

  async #look(caught?: Capture): Promise<{ capture: Capture; memory: GuestMemory }> {
    if (this.#stopped !== undefined) return this.#stopped;
    const capture = caught ?? await this.#likeliestCpu();
    const memory = new GuestMemory(this.#stub.address, await this.#stub.monitor("info mtree -f"));
    this.#stopped = { capture, memory };
    return this.#stopped;
  }

  async #likeliestCpu(): Promise<Capture> {
    const captures = capturesIn(tidied(await this.#stub.monitor("info registers -a")));
    if (captures.length === 0) {
      throw new PagewalkError("guest", "the guest is neither RISC-V nor x86");
    }
    return oneOf(captures, likeliest(captures)[0]);
  }

  /** The breakpoint is there only while the guest runs. */
  async #runTo(pc: bigint, waiting: () => void | Promise<void>): Promise<Stop> {
    await waiting();
    this.#breakpoint = `0,${pc.toString(16)},1`;
    let stop: Stop | undefined;
    try {
      await this.#stub.order(`Z${this.#breakpoint}`);
      await this.#stub.send("c");
      for (;; await waiting()) {
        stop = await this.#stub.stop(POLL_MS);
        if (stop !== undefined) return stop;
      }
    } finally {
      if (stop === undefined) await this.#stub.interrupt();
      await this.#stub.ask(`z${this.#breakpoint}`);
      this.#breakpoint = undefined;
    }
  }

  /** Steps one processor alone. Gives its registers if the instruction has faulted. */
  async #step(pc: bigint, thread: number): Promise<Capture | undefined> {
    const stub = this.#stub;
    const registers = async (): Promise<string> => tidied(await stub.monitor("info registers"));
    // The monitor and the stub each have their own choice of a processor.
    await stub.monitor(`cpu ${thread - 1}`);
    await stub.order(`Hg${thread.toString(16)}`);
    const before = await registers();
    await stub.send(`vCont;s:${thread.toString(16)}`);
    // An instruction such as `hlt` does not end by itself.
    const { isShutDown = false } = await stub.stop() ?? await stub.interrupt() ?? {};
    const after = await registers();
    if (/\bsatp\b/.test(after)) return afterRiscvStep(after, pc);
    const read = async (address: bigint, bytes: number): Promise<DataView | undefined> => {
      await this.#setMode("0");
      const reply = await stub.ask(`m${address.toString(16)},${bytes.toString(16)}`);
      return /^E\d\d$/.test(reply) ? undefined : new DataView(stub.bytesIn(reply, bytes).buffer);
    };
    return await afterX86Step({ pc, before, after, isShutDown, read });
  }

  /**
   * A level at a time. To meet each table as a miss would go through the earlier ones again for
   * each.
   */
  async #fetchTables({ tables, tables: { cpu } }: Dump, memory: GuestMemory): Promise<void> {
    let level = [cpu.root];
    for (let depth = 0; depth < cpu.format.levels.length - 1; depth++) {
      const pointers = level.flatMap((table) =>
        Array.from(tables.entriesOf(table), (raw) => familyOf(cpu.format).read(raw, depth, cpu))
          .filter(({ kind, target }) => kind === "table" && tables.holds(target))
      );
      level = [...new Set(pointers.map(({ target }) => target))].slice(0, MAX_TABLES);
      await this.#fetch(memory, level);
    }
  }

  async #fetch(memory: GuestMemory, pages: bigint[]): Promise<void> {
    await this.#setMode("1");
    for (const page of pages.filter((page) => !memory.pages.has(page))) {
      const bytes = new Uint8Array(Number(PAGE));
      for (let at = 0; at < bytes.length; at += CHUNK) {
        const reply = await this.#stub.ask(
          `m${(page + BigInt(at)).toString(16)},${CHUNK.toString(16)}`,
        );
        bytes.set(this.#stub.bytesIn(reply, CHUNK), at);
      }
      memory.pages.set(page, bytes);
    }
  }

  async #setMode(mode: "0" | "1"): Promise<void> {
    if (this.#modes === undefined || this.#modes.now === mode) return;
    // Until the stub has agreed, it may be either.
    this.#modes.now = undefined;
    await this.#stub.order(`Qqemu.PhyMemMode:${mode}`);
    this.#modes.now = mode;
  }
}

function pagingIsOff({ sign }: PagingIsOff): PagewalkError {
  return new PagewalkError(
    "guest",
    `paging is off in the guest: ${sign}. Attach once its kernel has booted, ` +
      "or let it run to a fault with --catch PC",
  );
}
