// @ts-nocheck: tests need no types
import { existsSync } from "node:fs";
import { readChunks } from "../../src/io/files.ts";
import { replayTrace } from "../../src/trace/mod.ts";
import { Collector } from "../../src/trace/read/collector.ts";
import { readTrace } from "../../src/trace/read/mod.ts";
import { parseColumns } from "../../src/trace/read/table.ts";
import { PERMITTED } from "./permissions.ts";
import { ROOT } from "./shell.ts";

export const GRID = `${ROOT}scripts/traces/grid.lackey.gz`;
/** Other people's traces, which are not shipped. */
export const PUBLIC = `${ROOT}../shared/traces/`;
export const testIfPublic = PERMITTED && existsSync(PUBLIC) ? Deno.test : Deno.test.ignore;

export function replay(content: string | Uint8Array, options = {}, chunkSize = Infinity) {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunkSize) {
    chunks.push(bytes.subarray(at, at + chunkSize));
  }
  return replayTrace("t", chunks, { machines: [{}], ...options });
}

export async function replayFile(path, machine, options = {}) {
  const report = await replayTrace(path, readChunks(path), { machines: [machine], ...options });
  return { ...report, ...report.results[0] };
}

/** The format, then each access as `KIND ADDRESS[,SIZE][ pPID][ @PC]` with the numbers in hex. */
export async function read(content, { columns, ...options } = {}) {
  const found = [];
  const collector = new Collector({ fetches: true }, (batch) => {
    for (let i = 0; i < batch.length; i++) {
      found.push(
        `${"RWI"[batch.kinds[i]]} ${batch.addresses[i].toString(16)}` +
          (batch.sizes[i] === 1 ? "" : `,${batch.sizes[i].toString(16)}`) +
          (batch.hasPids ? ` p${batch.pids[i]}` : "") +
          (batch.pcs[i] === 0 ? "" : ` @${batch.pcs[i].toString(16)}`),
      );
    }
  });
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  const bounds = { addressBits: 48, pageSizes: [4096] };
  options.columns = columns && parseColumns(columns);
  const { reading } = await readTrace("t", [bytes], options, bounds, collector);
  return `${reading.format}: ${found.join("; ")}`;
}
