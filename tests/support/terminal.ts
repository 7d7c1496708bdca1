import { stripVTControlCharacters } from "node:util";

export const PROMPT = "pagewalk> ";
const PATIENCE_MS = 30_000;

/** A program in a pseudo-terminal, which `script` provides. */
export class Terminal {
  /** All that it has printed, escape sequences included. */
  raw = "";
  readonly #child: Deno.ChildProcess;
  readonly #keys: WritableStreamDefaultWriter<Uint8Array>;
  readonly #screen: ReadableStreamDefaultReader<string>;
  #seen = 0;

  constructor(command: string[], env: Record<string, string> = {}, cwd?: string) {
    const quoted = command.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");
    const line = `stty cols 80 rows 24; exec ${quoted}`;
    this.#child = new Deno.Command("script", {
      args: Deno.build.os === "linux"
        ? ["-qfec", line, "/dev/null"]
        : ["-q", "/dev/null", "sh", "-c", line],
      env: { TERM: "xterm", SHELL: "/bin/sh", PAGEWALK_HISTORY: "", NO_COLOR: "", ...env },
      cwd,
      stdin: "piped",
      stdout: "piped",
    }).spawn();
    this.#keys = this.#child.stdin.getWriter();
    this.#screen = this.#child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  }

  async type(keys: string): Promise<void> {
    await this.#keys.write(new TextEncoder().encode(keys));
  }

  /** Waits for `text`, and returns what was printed since the last wait, up to its end. */
  async until(text: string): Promise<string> {
    const timer = setTimeout(() => this.#child.kill("SIGKILL"), PATIENCE_MS);
    try {
      for (;;) {
        const fresh = stripVTControlCharacters(this.raw).replaceAll("\r", "").slice(this.#seen);
        if (fresh.includes(text)) {
          const length = fresh.indexOf(text) + text.length;
          this.#seen += length;
          return fresh.slice(0, length);
        }
        const { value } = await this.#screen.read();
        if (value === undefined) throw new Error(`never saw ${JSON.stringify(text)} in:\n${fresh}`);
        this.raw += value;
      }
    } finally {
      clearTimeout(timer);
    }
  }

  async exitCode(): Promise<number> {
    const timer = setTimeout(() => this.#child.kill("SIGKILL"), PATIENCE_MS);
    const { code } = await this.#child.status;
    clearTimeout(timer);
    return code;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    try {
      this.#child.kill("SIGKILL");
    } catch {
      // It has ended already.
    }
    await this.#child.status;
    await Promise.allSettled([this.#keys.close(), this.#screen.cancel()]);
  }
}
