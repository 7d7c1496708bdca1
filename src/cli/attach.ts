/** `pagewalk attach`: the REPL, or piped input, on a kernel that runs in QEMU. */

import { ATTACH_FLAGS } from "../flags/dump.ts";
import { wholeNumber } from "../flags/values.ts";
import { startWith } from "./start_with.ts";
import { subcommand } from "./subcommand.ts";

export default subcommand({
  flags: ATTACH_FLAGS,
  isStrict: true,
  run(ports, { json, ...flags }): Promise<void> {
    const numbers = ports.map((port) => String(wholeNumber(1, 65_535).parse(port, "attach")));
    return startWith(["attach", ...numbers], flags, json);
  },
});
