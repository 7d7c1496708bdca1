/** The targets for a dump of 4 GiB whose x86-64 tables map a million pages, as whole processes. */

import { execute, PAGEWALK } from "./programs.ts";
import { type Comparison, seeded, type Work } from "./work.ts";

const ENTRIES = 512;
const LAST_TABLES = 2048;
/** The root, one PDPT and four directories come first. */
const FIRST_LAST_TABLE = 6;
const LARGE = 2 ** 32;

export const DUMPS: Comparison[] = [
  {
    name: "open a dump of 4 GiB",
    target: 1.25,
    baseline: ["of 8 MiB", () => onDump("", 0)],
    subject: () => onDump("", LARGE),
  },
  // To open it takes less than 0.15 s, so this is less than 2 s.
  ...["table", "check"].map((command): Comparison => ({
    name: `${command} of a dump with a million pages`,
    target: 13,
    baseline: ["opening it", () => onDump("", LARGE)],
    subject: () => onDump(command, LARGE),
  })),
];

/** Gives a temporary file, and the command that opens it. Neighbouring pages differ in rights. */
export function millionPages(bytes: number = LARGE): { path: string; open: string } {
  const below = seeded(1);
  const entries = new BigUint64Array((FIRST_LAST_TABLE + LAST_TABLES) * ENTRIES);
  const point = (entry: number, frame: number, flags = 7): void => {
    entries[entry] = BigInt(frame * 4096 + flags);
  };
  point(0, 1);
  for (let i = 0; i < 4; i++) point(ENTRIES + i, 2 + i);
  for (let i = 0; i < LAST_TABLES; i++) point(2 * ENTRIES + i, FIRST_LAST_TABLE + i);
  for (let i = FIRST_LAST_TABLE * ENTRIES; i < entries.length; i++) {
    point(i, below(2 ** 20), 1 + 2 * below(4));
  }
  const path = Deno.makeTempFileSync();
  Deno.writeFileSync(path, new Uint8Array(entries.buffer));
  Deno.truncateSync(path, Math.max(bytes, entries.byteLength));
  return { path, open: `open '${path}' --cr3 0 --format x86-64` };
}

function onDump(command: string, bytes: number): Work {
  const { path, open } = millionPages(bytes);
  return {
    operations: 1,
    run: () => execute([...PAGEWALK, "-e", `${open}; ${command}`]),
    close: () => Deno.removeSync(path),
  };
}
