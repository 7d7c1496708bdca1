/**
 * Whether one step of an x86 guest has ended in a fault, which only its IDT and its stack can tell.
 */

import { PagewalkError } from "../../base/errors.ts";
import { hex } from "../../base/format.ts";
import { hasBit } from "../formats.ts";
import { type Capture, valueOf } from "../registers.ts";
import { exceptionName, FAULTS, fromX86, pageFaultOf, Vector } from "../x86_traps.ts";

/** The exceptions that push an error code after the address of their instruction. */
const WITH_CODE = [8, 10, 11, 12, 13, 14, 17];
/** In EFER. */
const LONG_MODE_BIT = 10;
/** In CR0. */
const PROTECTION_BIT = 0;
const PAGING_BIT = 31;

/** One step of the instruction at `pc`, with the text of the registers before and after it. */
export interface Step {
  pc: bigint;
  before: string;
  after: string;
  isShutDown: boolean;
  /** The bytes at a virtual address of that processor, if they are mapped. */
  read(address: bigint, bytes: number): Promise<DataView | undefined>;
}

/** The registers with the fault, if there was one. */
export async function afterX86Step(step: Step): Promise<Capture | undefined> {
  const { pc, before, after, isShutDown } = step;
  // No instruction can go from paging straight to real mode.
  const wasPaging = hasBit(valueOf("cr0", before) ?? 0n, PAGING_BIT);
  if (wasPaging && !hasBit(valueOf("cr0", after) ?? 0n, PROTECTION_BIT)) {
    throw new PagewalkError(
      "guest",
      `the instruction at ${
        hex(pc)
      } ended in a triple fault, which reset the guest; start QEMU with -no-reboot -no-shutdown`,
    );
  }
  const capture = fromX86(after);
  const address = valueOf("cr2", after) ?? 0n;
  const isNewAddress = address !== valueOf("cr2", before);
  const { vectors, code } = isShutDown ? { vectors: [], code: 0 } : await handlersEntered(step);
  const isPageFault = vectors.includes(Vector.pageFault) && (vectors.length === 1 || isNewAddress);
  if (isPageFault) return { ...capture, fault: pageFaultOf(address, code, pc) };
  if (!isShutDown && vectors.length === 0) return undefined;

  const raised = isShutDown ? "a triple fault" : vectors.map(exceptionName).join(" or ");
  capture.notes.push(`The instruction at ${hex(pc)} raised ${raised}.`);
  if (!isShutDown && !vectors.includes(Vector.doubleFault)) return capture;
  capture.notes.push(
    isNewAddress
      ? "That leaves no error code, so the kind of access is a guess, " +
        "and the address is CR2's: that of the last page fault of the chain."
      : `CR2 has stayed ${
        hex(address)
      }, so this may be no page fault. QEMU's \`-d int\` log tells.`,
  );
  if (!isNewAddress) return capture;
  const mode = /\bcpl=3/.test(before) ? "user" : "kernel";
  const trap = { code: null, vector: Vector.pageFault };
  return {
    ...capture,
    fault: { address, access: address === pc ? "fetch" : "read", mode, pc, trap },
  };
}

/** The faults whose handler starts where the processor stands, with `pc` on its stack. */
async function handlersEntered(
  { pc, after, read }: Step,
): Promise<{ vectors: number[]; code: number }> {
  const isWide = hasBit(valueOf("efer", after) ?? 0n, LONG_MODE_BIT);
  const word = isWide ? 8 : 4;
  const stack = await read(valueOf("[er]sp", after) ?? 0n, 2 * word);
  const wordAt = (index: number): bigint | undefined =>
    stack &&
    (isWide ? stack.getBigUint64(8 * index, true) : BigInt(stack.getUint32(4 * index, true)));
  // A double fault's saved address is not defined, but QEMU gives the instruction's.
  const pushedPc = (vector: number): boolean => wordAt(WITH_CODE.includes(vector) ? 1 : 0) === pc;
  const candidates = Object.keys(FAULTS).map(Number).filter(pushedPc);
  const vectors: number[] = [];
  for (const vector of candidates) {
    const gate = await read((valueOf("idt", after) ?? 0n) + BigInt(vector * 2 * word), 2 * word);
    if (gate !== undefined && handlerIn(gate) === valueOf("[er]ip", after)) vectors.push(vector);
  }
  return { vectors, code: Number(wordAt(0) ?? 0) };
}

/** A gate has its handler's address in pieces: in bytes 0, 6, and with 64 bits 8. */
function handlerIn(gate: DataView): bigint {
  const high = gate.byteLength > 8 ? BigInt(gate.getUint32(8, true)) : 0n;
  return high << 32n | BigInt(gate.getUint16(6, true)) << 16n | BigInt(gate.getUint16(0, true));
}
