/** `pagewalk open`: the REPL, or piped input, with a dump open. */

import { OPEN_FLAGS } from "../flags/dump.ts";
import { startWith } from "./start_with.ts";
import { subcommand } from "./subcommand.ts";

export default subcommand({
  flags: OPEN_FLAGS,
  isStrict: true,
  run: ([file], { json, ...flags }) => startWith(["open", JSON.stringify(file)], flags, json),
});
