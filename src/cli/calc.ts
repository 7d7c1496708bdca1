/** `pagewalk calc`. */

import { calculate } from "../calc/mod.ts";
import { CALC_FLAGS } from "../flags/calc.ts";
import { subcommand } from "./subcommand.ts";
import { Printer } from "./printer.ts";

export default subcommand({
  flags: CALC_FLAGS,
  isStrict: true,
  run: (_, { json, ...given }) => new Printer(json).report(calculate(given)),
});
