/** A connection to QEMU's gdb stub, which speaks GDB's remote serial protocol. */

import { PagewalkError } from "../../base/errors.ts";
import { HOW_TO_ALLOW, may } from "../../io/permissions.ts";

/** pagewalk connects to no other host. */
const HOST = "127.0.0.1";
/** How long a reply may take. Tests shorten it. */
export const PATIENCE = { ms: 3000 };
/** No packet of QEMU's is longer than 4 KiB, and no text of its monitor than this. */
const MAX_REPLY = 2 ** 20;
const INTERRUPT = "\x03";
const STOP_REPLY = /^[TS][\da-f]{2}/;

/** The guest has stopped: for a breakpoint or a step, at our request, or because it shut down. */
export interface Stop {
  isShutDown: boolean;
  /** The virtual processor, from 1. */
  thread: number;
}

/** The stub's answer was not what the protocol says.  */
export class StubError extends PagewalkError {
  constructor(readonly how: "silent" | "foreign" | "ended" | "garbled", message: string) {
    super("guest", message);
  }
}

export class Stub {
  readonly #connection: Deno.TcpConn;
  /** What has arrived, and is not yet taken. */
  #unread = "";
  #reading: Promise<boolean> | undefined;
  /** After a reply has failed, the rest of it may still come. */
  #isOutOfStep = false;

  private constructor(connection: Deno.TcpConn, readonly address: string) {
    this.#connection = connection;
    connection.setNoDelay(true);
  }

  static async connect(port: number): Promise<Stub> {
    const address = `${HOST}:${port}`;
    if (!may({ name: "net", host: address })) {
      throw new PagewalkError(
        "guest",
        `Deno needs --allow-net=${HOST} for attach; ${HOW_TO_ALLOW}`,
      );
    }
    try {
      const signal = AbortSignal.timeout(PATIENCE.ms);
      return new Stub(await Deno.connect({ hostname: HOST, port, signal }), address);
    } catch (error) {
      if (!(error instanceof Deno.errors.ConnectionRefused)) throw silent(address);
      throw new PagewalkError(
        "guest",
        `nothing listens on ${address}; start QEMU with \`-gdb tcp:${address}\`, or give the port that ` +
          "`make qemu-gdb` prints",
      );
    }
  }

  /** Sends a packet, and gives the reply. */
  async ask(packet: string): Promise<string> {
    await this.#getInStep();
    await this.send(packet);
    return await this.#reply(Date.now() + PATIENCE.ms);
  }

  /** Throws unless the stub agrees. */
  async order(packet: string): Promise<void> {
    const reply = await this.ask(packet);
    if (reply !== "OK") throw this.#garbled(`it refused \`${packet}\``);
  }

  /** What a command of QEMU's monitor prints. */
  async monitor(command: string): Promise<string> {
    const deadline = Date.now() + PATIENCE.ms;
    let text = "";
    let reply = await this.ask(`qRcmd,${new TextEncoder().encode(command).toHex()}`);
    for (; reply !== "OK"; reply = await this.#reply(deadline)) {
      if (!reply.startsWith("O")) throw this.#garbled("it has no monitor");
      text += new TextDecoder().decode(this.bytesIn(reply.slice(1)));
      if (text.length > MAX_REPLY) throw this.#garbled("its reply is far too long");
    }
    return text;
  }

  bytesIn(reply: string, length?: number): Uint8Array {
    const isHex = reply.length % 2 === 0 && !/[^\da-f]/i.test(reply);
    if (isHex && (length === undefined || reply.length === 2 * length)) {
      return Uint8Array.fromHex(reply);
    }
    throw this.#garbled("its reply does not have the bytes that were asked for");
  }

  /** Waits up to `ms` for the guest to stop. */
  async stop(ms: number = PATIENCE.ms): Promise<Stop | undefined> {
    const deadline = Date.now() + ms;
    for (
      let packet = await this.#packet(deadline);
      packet !== undefined;
      packet = await this.#packet(deadline)
    ) {
      if (!STOP_REPLY.test(packet)) continue;
      const thread = parseInt(/thread:(?:p\w+\.)?([\da-f]+)/.exec(packet)?.[1] ?? "1", 16);
      return { isShutDown: packet.startsWith("T03"), thread };
    }
  }

  /** Stops a guest that runs. */
  async interrupt(): Promise<Stop | undefined> {
    await this.#write(INTERRUPT);
    return await this.stop();
  }

  /** For a packet that has no reply at once. */
  send(packet: string): Promise<void> {
    return this.#write(framed(packet));
  }

  /**
   * Stops the guest, sends these packets, and waits for nothing. The write starts at once, so this
   * works even while the process ends.
   */
  leaveWith(packets: string[]): void {
    this.#write(INTERRUPT + packets.map(framed).join("")).catch(() => {});
  }

  close(): void {
    this.#connection.close();
  }

  /** Passes over what is left of a failed reply, up to the answer to a question of our own. */
  async #getInStep(): Promise<void> {
    if (!this.#isOutOfStep) return;
    this.#unread = "";
    await this.send("qC");
    const deadline = Date.now() + PATIENCE.ms;
    for (;;) {
      const end = /\$QC[^#$]*#../.exec(this.#unread);
      this.#unread = end ? this.#unread.slice(end.index + end[0].length) : this.#unread.slice(-100);
      if (end) break;
      if (!await this.#receive(deadline)) throw silent(this.address);
    }
    this.#isOutOfStep = false;
  }

  /** The next packet that is not the news of a stop, which also comes unasked. */
  async #reply(deadline: number): Promise<string> {
    for (;;) {
      const packet = await this.#packet(deadline);
      if (packet === undefined) {
        this.#isOutOfStep = true;
        throw this.#unread === "" ? silent(this.address) : this.#garbled("its reply is cut short");
      }
      if (!STOP_REPLY.test(packet)) return packet;
    }
  }

  /**
   * A packet is `$`, its text, `#` and a checksum of two digits. A `+` says that ours has arrived.
   */
  async #packet(deadline: number): Promise<string | undefined> {
    for (;;) {
      this.#unread = this.#unread.replace(/^[+-]+/, "");
      if (this.#unread !== "" && !this.#unread.startsWith("$")) {
        this.#isOutOfStep = true;
        throw new StubError(
          "foreign",
          `what listens on ${this.address} is no gdb stub; give the port of QEMU's -gdb`,
        );
      }
      const end = this.#unread.indexOf("#");
      if (end >= 0 && this.#unread.length >= end + 3) {
        const packet = this.#unread.slice(1, end);
        const isWhole =
          this.#unread.slice(0, end + 3).toLowerCase() === framed(packet).toLowerCase();
        this.#unread = this.#unread.slice(end + 3);
        if (!isWhole) throw this.#garbled("its reply has a wrong checksum");
        if (/^[WX][\da-f]{2}/.test(packet)) throw ended();
        await this.#write("+");
        return packet;
      }
      if (this.#unread.length > MAX_REPLY) throw this.#garbled("its reply is far too long");
      if (!await this.#receive(deadline)) return undefined;
    }
  }

  /**
   * Waits for more bytes. Returns false at the deadline, and the read then goes on for the next
   * call.
   */
  async #receive(deadline: number): Promise<boolean> {
    if (Date.now() >= deadline) return false;
    const buffer = new Uint8Array(2 ** 14);
    this.#reading ??= this.#connection.read(buffer).catch(() => null).then((size) => {
      this.#unread += String.fromCharCode(...buffer.subarray(0, size ?? 0));
      if (size !== null) this.#reading = undefined;
      return size !== null;
    });
    const timeUp = Promise.withResolvers<undefined>();
    const timer = setTimeout(() => timeUp.resolve(undefined), deadline - Date.now());
    const isOpen = await Promise.race([this.#reading, timeUp.promise]);
    clearTimeout(timer);
    if (isOpen === false) throw ended();
    return isOpen ?? false;
  }

  async #write(text: string): Promise<void> {
    try {
      for (let bytes = new TextEncoder().encode(text); bytes.length > 0;) {
        bytes = bytes.subarray(await this.#connection.write(bytes));
      }
    } catch {
      throw ended();
    }
  }

  #garbled(what: string): StubError {
    this.#isOutOfStep = true;
    return new StubError(
      "garbled",
      `the stub on ${this.address} does not answer as QEMU's does: ${what}`,
    );
  }
}

function framed(packet: string): string {
  let sum = 0;
  for (let i = 0; i < packet.length; i++) sum += packet.charCodeAt(i);
  return `$${packet}#${(sum % 256).toString(16).padStart(2, "0")}`;
}

function silent(address: string): StubError {
  return new StubError(
    "silent",
    `${address} does not answer; if gdb is attached already, leave gdb, ` +
      "since QEMU serves one client at a time",
  );
}

function ended(): StubError {
  return new StubError(
    "ended",
    "QEMU has ended, or has closed the connection; start it again, with -no-reboot -no-shutdown to " +
      "keep a triple fault, and attach",
  );
}
