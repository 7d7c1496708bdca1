/** The signals that end the process, with their numbers. Windows has only the first. */
const SIGNALS = ([["SIGINT", 2], ["SIGHUP", 1], ["SIGQUIT", 3], ["SIGTERM", 15]] as const)
  .slice(0, Deno.build.os === "windows" ? 1 : undefined);
/**
 * How long the other side gets to read them. A socket that is closed with replies unread is reset.
 */
const LINGER_MS = 100;

/** Runs `say` if the process ends before `cancel`, also by a signal. It cannot await anything. */
export class LastWords {
  readonly #listeners = SIGNALS.map(([signal, number]) =>
    [signal, (): never => Deno.exit(128 + number)] as const
  );
  readonly #atEnd: () => void;

  constructor(say: () => void) {
    this.#atEnd = (): void => {
      say();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, LINGER_MS);
    };
    addEventListener("unload", this.#atEnd);
    for (const [signal, listener] of this.#listeners) Deno.addSignalListener(signal, listener);
  }

  cancel(): void {
    removeEventListener("unload", this.#atEnd);
    for (const [signal, listener] of this.#listeners) Deno.removeSignalListener(signal, listener);
  }
}
