/** The tools of the command line that the REPL has too. They leave its machine alone. */

import { ConfigError } from "../../base/errors.ts";
import { helpRows, parseFlags } from "../../flags/flag.ts";
import { REFS_FLAGS } from "../../flags/refs.ts";
import { SWITCH } from "../../flags/values.ts";
import { toText } from "../runtime/values.ts";
import { type Command, command } from "./command.ts";

const FLAGS = { ...REFS_FLAGS, json: { value: SWITCH, help: "print JSON" } };
/** The ones that an exercise needs. */
const LISTED = ["--frames", "--replace", "--addresses", "--window", "--steps"];

export const CLASSROOM_COMMANDS: readonly Command[] = [
  command({
    name: "refs",
    usage: "refs WORD…",
    summary: "draw the textbook's page replacement for a list of pages",
    details: "A w after a page marks a write. It takes the flags of `pagewalk refs`, such as:",
    rows: helpRows(FLAGS).filter(([name]) => LISTED.includes(name)),
    flags: FLAGS,
    example: "refs 7,0,1,2w,0,3 --frames 3 --replace lru",
    only: "main",
    needsNoMachine: true,
    async run(_, values, __, texts) {
      const pages = values.map(toText);
      if (pages.length === 0) throw new ConfigError("refs needs pages, such as 7,0,1,2w");
      const flags = parseFlags(FLAGS, texts);
      const { refsReport, withLayout } = await import("../runtime/references.ts");
      return withLayout(await refsReport(pages.join(" "), flags), flags);
    },
  }),
  command({
    name: "demo",
    usage: "demo [NAME]",
    summary: "list the scenarios that ship, or run one on a machine of its own",
    example: "demo belady",
    only: "main",
    needsNoMachine: true,
    async run(context, _, [name]) {
      const { scenarioPath, scenarios } = await import("../runtime/scenarios.ts");
      if (name === undefined) return { command: "demo", scenarios: scenarios() };
      await context.demonstrate(scenarioPath(name));
    },
  }),
];
