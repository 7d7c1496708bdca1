/** `pagewalk demo`: lists the scripts that ship, or runs one. */

import { fileURLToPath } from "node:url";
import { ConfigError, PagewalkError } from "../base/errors.ts";
import { MACHINE_FLAGS } from "../flags/machine.ts";
import { SWITCH } from "../flags/values.ts";
import { may } from "../io/permissions.ts";
import { programPath, scenarioPath, scenarios } from "../shell/runtime/scenarios.ts";
import { runInput } from "./run.ts";
import { subcommand } from "./subcommand.ts";
import { Printer } from "./printer.ts";

export default subcommand({
  flags: {
    ...MACHINE_FLAGS,
    step: { value: SWITCH, help: "wait for Enter before each statement; q leaves" },
  },
  epilogue: "The programs in TypeScript that ship run too, as in `pagewalk demo matmul.ts 100 8K`.",
  async run([name, ...args], flags): Promise<number | void> {
    if (name === undefined) {
      return new Printer(flags.json).report({ command: "demo", scenarios: scenarios() });
    }
    const program = programPath(name);
    if (program !== undefined) return await runProgram(program, args);
    if (args.length > 0) throw new ConfigError("demo takes one scenario at a time");
    await runInput({ path: scenarioPath(name) }, { ...flags, echo: true });
  },
});

/** Runs a TypeScript file on this Deno, which in an npm install is not on the PATH. */
async function runProgram(path: string, args: string[]): Promise<number> {
  if (!may({ name: "run" })) {
    throw new PagewalkError("program", "a scenario in TypeScript needs --allow-run");
  }
  const flags = [
    "--quiet",
    "--allow-read",
    "--no-lock",
    // The programs import no package, so Deno is to download none.
    "--import-map=data:application/json,{}",
    // Without this, Deno refuses to run TypeScript that lies in node_modules.
    `--config=${fileURLToPath(new URL("../../deno.json", import.meta.url))}`,
  ];
  const command = new Deno.Command(Deno.execPath(), { args: ["run", ...flags, path, ...args] });
  return (await command.spawn().status).code;
}
