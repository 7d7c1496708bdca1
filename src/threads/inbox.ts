/** How long messages may be handled before timers and the keyboard get a turn. */
const SLICE_MS = 20;

/**
 * Handles the threads' messages in the order of their arrival. Deno delivers a port's whole backlog
 * without a break, so a slow listener would otherwise keep Ctrl-C from being heard.
 */
export class Inbox {
  readonly #waiting: (() => void)[] = [];
  #working: Promise<void> | undefined;

  /** `handle` must not throw. */
  add(handle: () => void): void {
    this.#waiting.push(handle);
    this.#working ??= this.#work();
  }

  /** Resolves when no message is waiting. */
  async emptied(): Promise<void> {
    await this.#working;
  }

  async #work(): Promise<void> {
    do {
      await new Promise((resolve) => setTimeout(resolve));
      const end = Date.now() + SLICE_MS;
      while (this.#waiting.length > 0 && Date.now() < end) this.#waiting.shift()?.();
    } while (this.#waiting.length > 0);
    this.#working = undefined;
  }
}
