/** Reads registers from what QEMU prints for `info registers`, or logs with `-d int`. */

import { PagewalkError } from "../base/errors.ts";
import { hex } from "../base/format.ts";
import { detectEncoding, requireText } from "../io/encoding.ts";
import { fileError } from "../io/files.ts";
import { requireAccess } from "../io/permissions.ts";
import { notSupported } from "./formats.ts";
import { type Capture, valueOf } from "./registers.ts";
import { fromRiscv, fromRiscvLog } from "./riscv_traps.ts";
import { fromX86, fromX86Log } from "./x86_traps.ts";

/** Of a longer log, only so much of its end is read, and for RISC-V of its start. */
const MAX_BYTES = 2 ** 24;

/** The registers of one of several processors. */
export interface CpuCapture {
  cpu: string | undefined;
  capture: Capture;
}

export function readCapture(path: string): Capture {
  const text = readPart(path, "end");
  if (text.includes("riscv_cpu_do_interrupt")) return fromRiscvLog(readPart(path, "start"), text);
  if (/^ *\d+: v=/m.test(text)) return fromX86Log(text);
  const captures = capturesIn(text);
  if (captures.length === 0) {
    throw new PagewalkError(
      "file",
      `${path} has no registers; save all that QEMU's monitor prints for \`info registers\``,
    );
  }
  const candidates = likeliest(captures);
  const stateOf = ({ registers, fault }: Capture): string =>
    `${registers.satp ?? registers.cr3} ${fault?.address} ${fault?.access}`;
  if (new Set(candidates.map(({ capture }) => stateOf(capture))).size > 1) {
    throw new PagewalkError(
      "file",
      `${path} has CPUs ${candidates.map(({ cpu }) => cpu).join(", ")}, which differ; choose one ` +
        "in the monitor with `cpu N`, and save its `info registers` alone",
    );
  }
  return oneOf(captures, candidates[0]);
}

/** Those that show a fault, or else all. */
export function likeliest(captures: CpuCapture[]): CpuCapture[] {
  const faulted = captures.filter(({ capture }) => capture.fault !== undefined);
  return faulted.length > 0 ? faulted : captures;
}

/** The chosen capture, with a note if there are others. */
export function oneOf(captures: CpuCapture[], { cpu, capture }: CpuCapture): Capture {
  if (captures.length > 1) capture.notes.push(`Of ${captures.length} CPUs, this is CPU ${cpu}.`);
  return capture;
}

/** What a terminal or an editor may have added goes, and all is in lower case. */
export function tidied(text: string): string {
  // deno-lint-ignore no-control-regex
  return text.replace(/\x1b\[[\d;]*[a-zA-Z]/g, "").toLowerCase().replace(/[\r\n]+/g, "\n");
}

/** The processors in the `tidied` text of `info registers`. */
export function capturesIn(text: string): CpuCapture[] {
  if (/\b(?:pstate|psr)=|\bttbr/.test(text)) throw new PagewalkError("file", notSupported("ARM"));
  // Where one processor was shown twice, its later registers count.
  const byCpu = new Map(
    text.split(/^(?=cpu#)/m).map((part) => [/^cpu#(\d+)/.exec(part)?.[1], part]),
  );
  if (byCpu.size > 1) byCpu.delete(undefined);
  return [...byCpu].flatMap(([cpu, part]) => {
    const capture = fromBlock(part);
    return capture === undefined ? [] : [{ cpu, capture }];
  });
}

function readPart(path: string, part: "start" | "end"): string {
  let text: string;
  try {
    requireAccess("read", path);
    const { isFile, size } = Deno.statSync(path);
    if (!isFile) throw new Error("it is not a file");
    using file = Deno.openSync(path);
    const bytes = new Uint8Array(Math.min(size, MAX_BYTES + size % 2));
    if (part === "end") file.seekSync(size - bytes.length, Deno.SeekMode.Start);
    for (let done = 0; done < bytes.length;) done += file.readSync(bytes.subarray(done)) ?? size;
    text = new TextDecoder(detectEncoding(bytes)).decode(bytes);
  } catch (error) {
    throw fileError("read", path, error);
  }
  requireText(path, text, "; --registers takes what `info registers` prints");
  return tidied(text);
}

function fromBlock(text: string): Capture | undefined {
  if (/\b(?:satp|[ms]status|mhartid)\b/.test(text)) return fromRiscv(text);
  if (!/\b(?:cr[03]|[er]ax)\b/.test(text)) return undefined;
  const capture = fromX86(text);
  const address = valueOf("cr2", text) ?? 0n;
  if (address !== 0n) {
    capture.notes.push(
      `CR2 shows a page fault at ${hex(address)}, but only QEMU's \`-d int\` log has its error ` +
        `code. Try \`walk ${hex(address)} write\`.`,
    );
  }
  return capture;
}
