// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { execute, pagewalk, ROOT } from "./shell.ts";

export const COLUMNS = `${ROOT}scripts/traces/columns.c`;

export async function build(folder, name, source, flags = ["-g"], compiler = "cc") {
  const path = `${folder.path}/${name}`;
  const { code, err } = await execute([compiler, "-O1", "-o", path, source, ...flags]);
  assert.equal(code, 0, err);
  return path;
}

export async function profile(args, options = {}) {
  const { code, out, err } = await pagewalk(["profile", "--json", ...args], options);
  return { code, err, ...JSON.parse(out) };
}
