// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { execute, pagewalk, ROOT, spawned } from "./shell.ts";

export const COLUMNS = `${ROOT}scripts/traces/columns.c`;

export async function build(folder, name, source, flags = ["-g"], compiler = "cc") {
  const path = `${folder.path}/${name}`;
  const { code, err } = await execute([compiler, "-O1", "-o", path, source, ...flags]);
  assert.equal(code, 0, err);
  return path;
}

async function reportOf(ran) {
  const { code, out, err } = await ran;
  return { code, err, ...JSON.parse(out) };
}

export const profile = (args, options) =>
  reportOf(pagewalk(["profile", "--json", ...args], options));

/** For a program that reads or prints, which it does through the descriptors of the process. */
export const profileApart = (args, options) =>
  reportOf(spawned(["profile", "--json", ...args], options));
