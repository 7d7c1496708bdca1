/** The targets for `grade`. They are in seconds, so the baseline is a second. */

import { handIn } from "../tests/support/libraries.ts";
import { usualBits } from "../tests/support/tools.ts";
import { PAGEWALK } from "./programs.ts";
import type { Comparison, Work } from "./work.ts";

const SECOND: Comparison["baseline"] = ["sleep 1", () => command(["sleep", "1"], 0)];

export const GRADE: Comparison[] = [
  { name: "grade, a right solution", target: 20, baseline: SECOND, subject: () => grade("", 0) },
  { name: "grade, one that hangs", target: 15, baseline: SECOND, subject: () => grade("hang", 1) },
];

async function grade(fault: string, code: number): Promise<Work> {
  const folder = handIn(Deno.makeTempDirSync(), { fault, bits: await usualBits() });
  const close = (): void => Deno.removeSync(folder, { recursive: true });
  return { ...command([...PAGEWALK, "grade", folder], code), close };
}

function command([program, ...args]: string[], expected: number): Work {
  const run = (): number => {
    const { code, stdout } = new Deno.Command(program, { args }).outputSync();
    if (code !== expected) throw new Error(`${program} exited with ${code}`);
    return stdout.length;
  };
  return { operations: 1, run };
}
