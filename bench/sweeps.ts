/** A sweep beside its runs' own work: the same scripts, each on a machine of its own. */

import { runBlock, runScript } from "../src/shell/runtime/interpreter.ts";
import { Session } from "../src/shell/runtime/session.ts";
import { parse } from "../src/shell/syntax/parser.ts";
import { plain } from "../src/view/style.ts";
import { drawReport } from "../src/view/text.ts";
import type { Comparison, Work } from "./work.ts";

export const SWEEPS: Comparison[] = [
  comparison("a sweep of 8 long runs", 8, 100_000),
  comparison("a sweep of 256 short runs", 256, 100),
];

function comparison(name: string, runs: number, puts: number): Comparison {
  const block = `let a = malloc 64K; for i in 0..${puts} { put $a+4*($i%16K) $i }`;
  return {
    name,
    target: 1.2,
    baseline: ["the runs alone", () => alone(runs, block)],
    subject: () => swept(runs, block),
  };
}

function alone(runs: number, block: string): Work {
  const script = parse({ name: "bench", text: block });
  const run = async (): Promise<number> => {
    let misses = 0;
    for (let frames = 1; frames <= runs; frames++) {
      const session = new Session({ print: (): void => {} }, { frames });
      using vm = session.vm;
      await runBlock(session, script);
      misses += vm.tlbStats().misses;
    }
    return misses;
  };
  return { operations: runs, run };
}

function swept(runs: number, block: string): Work {
  let lines = 0;
  const session = new Session({ print: (report) => lines = drawReport(report, plain).length }, {});
  const script = parse({ name: "bench", text: `sweep --frames 1-${runs} { ${block} }` });
  return { operations: runs, run: () => runScript(session, script).then(() => lines) };
}
