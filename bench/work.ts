/** The shapes that every benchmark has. */

/** Work that is set up and ready to be timed, again and again. */
export interface Work {
  /** How many operations one `run` does. */
  operations: number;
  /** Untimed, before each run. */
  prepare?(): Promise<void>;
  /** What it returns is passed on, so that the JIT cannot drop the work. */
  run(): number | Promise<number>;
  close?(): void | Promise<void>;
}

export type Setup = () => Work | Promise<Work>;

/** Some work beside its baseline. */
export interface Comparison {
  name: string;
  baseline: [name: string, setup: Setup];
  subject: Setup;
  /** The most that an operation may cost, as a multiple of the baseline's. */
  target?: number;
}

/** A seeded source of whole numbers below a limit. */
export function seeded(seed: number): (limit: number) => number {
  return (limit) => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor(seed / 2 ** 32 * limit);
  };
}

export function times(operations: number, operation: (i: number) => number): Work {
  return {
    operations,
    run(): number {
      let sum = 0;
      for (let i = 0; i < operations; i++) sum += operation(i);
      return sum;
    },
  };
}
