/** Finds and parses a script file. */

import { PagewalkError } from "../../base/errors.ts";
import { MAX_NESTING, type Script } from "../syntax/ast.ts";
import { parse } from "../syntax/parser.ts";
import { readSource } from "../syntax/source.ts";
import { locate } from "./paths.ts";

/** Reads and parses a script while the files in `running` are being run. */
export function loadScript(
  given: string,
  running: string[],
): { script: Script; realPath: string } {
  const { path, realPath } = locate(given, running);
  if (running.includes(realPath)) {
    throw new PagewalkError("script", `${given} sources itself, which would never end`);
  }
  if (running.length >= MAX_NESTING) {
    throw new PagewalkError(
      "script",
      `\`source\` is nested too deeply: the limit is ${MAX_NESTING}`,
    );
  }
  return { script: parse(readSource(path)), realPath };
}
