/** `pagewalk decode`. */

import { ConfigError } from "../base/errors.ts";
import { decode } from "../dumps/decode.ts";
import { BITS } from "../flags/dump.ts";
import { subcommand } from "./subcommand.ts";
import { Printer } from "./printer.ts";

export default subcommand({
  flags: {},
  isStrict: true,
  run([kind, ...values], { json }): void {
    if (values.length === 0) {
      throw new ConfigError("give a kind and a value, as in `pagewalk decode sv39 0x21fcf45b`");
    }
    const all = values.map((value) => decode(kind, BITS.parse(value, "decode")));
    for (const decoded of all) new Printer(json).report({ command: "decode", ...decoded });
  },
});
