/** `pagewalk open`: the REPL, or piped input, with a dump open. */

import { Dump } from "../dumps/dump.ts";
import { hex } from "../base/format.ts";
import { OPEN_FLAGS } from "../flags/dump.ts";
import { flagName } from "../flags/flag.ts";
import { STDIN } from "../io/files.ts";
import { repl } from "../shell/repl/repl.ts";
import type { Session } from "../shell/runtime/session.ts";
import { runInput } from "./run.ts";
import { subcommand } from "./subcommand.ts";
import { Printer } from "./printer.ts";

export default subcommand({
  flags: OPEN_FLAGS,
  isStrict: true,
  async run([file], { json, ...options }): Promise<void> {
    const dump = new Dump(file, options);
    const flags = Object.entries(options).map(([key, value]) =>
      `${flagName(key)} ${typeof value === "bigint" ? hex(value) : JSON.stringify(value)}`
    );
    const prepare = (session: Session): void => {
      session.dump = dump;
      session.journal.record(["open", JSON.stringify(file), ...flags].join(" "));
      session.host.print({ command: "open", ...dump.describe() });
    };
    if (Deno.stdin.isTerminal()) await repl({}, new Printer(json), prepare);
    else await runInput({ path: STDIN }, { json }, prepare);
  },
});
