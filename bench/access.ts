/** Loops of 4-byte accesses, translated and not. */

import { Machine, type MachineOptions } from "../src/mod.ts";
import { get_value, page_directory, put_value, translate } from "../src/my_vm.ts";
import { Floor, GatedFloor } from "./floor.ts";
import type { Work } from "./work.ts";

/** The bytes of a region, and the offsets in it that one pass visits. */
export interface Pattern {
  bytes: number;
  offsets: Float64Array;
}

/** Every loop goes round its addresses, a power of two of them, for this many accesses. */
export const ACCESSES = 2 ** 20;

function pattern(bytes: number, length: number, offset: (i: number) => number): Pattern {
  return { bytes, offsets: Float64Array.from({ length }, (_, i) => offset(i)) };
}

/** 64 pages of 4 KiB, which all stay in the TLB. */
export const hot = (): Pattern =>
  pattern(64 * 4096, 4096, (i) => (i % 64) * 4096 + (i * 68) % 4096);
/** 4,096 pages in turn, so that each is evicted before it comes round again. */
export const cold = (): Pattern => pattern(4096 * 4096, 4096, (i) => i * 4096 + (i * 68) % 4096);

const REGION = 64 * 2 ** 20;
/**
 * Steps of about `stride` bytes through 64 MiB. The miss rate falls from nearly all to none as
 * the pages grow. Random addresses would time the host's branch predictor, whose wrong guesses make
 * a miss rate of 50% as slow as one of 97%.
 */
export function strided(stride: number): Pattern {
  return pattern(REGION, REGION / stride, (i) => i * stride + (i * 68) % 4096);
}

/** Short calls first get a loop compiled whole, and not in the slower form made in mid-loop. */
export function compiled(loop: (count: number) => number): Work {
  for (let call = 0; call < 300; call++) loop(4096);
  return { operations: ACCESSES, run: () => loop(ACCESSES) };
}

/** The baseline: the same loop straight on a `DataView` of a shared buffer. */
export function untranslated({ bytes, offsets }: Pattern, kind: "read" | "write" = "read"): Work {
  const view = new DataView(new SharedArrayBuffer(4096 + bytes));
  new Int32Array(view.buffer).fill(1);
  const addresses = offsets.map((offset) => 4096 + offset);
  const loop = kind === "read" ? readView : writeView;
  return compiled((count) => loop(view, addresses, count));
}

function readView(view: DataView, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  let sum = 0;
  for (let i = 0; i < count; i++) sum = (sum + view.getInt32(addresses[i & last], true)) | 0;
  return sum;
}

function writeView(view: DataView, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  for (let i = 0; i < count; i++) view.setInt32(addresses[i & last], i, true);
  return view.getInt32(addresses[0], true);
}

/** On 48 bits a region lies high up, where every bit matters. */
const HIGH = 0x7f00_0000_0000;

/** Gives the loop to time, on a machine or on the floor. */
export type Calling = (memory: Memory) => Loop | Promise<Loop>;

/** The baseline for single accesses: the same loop on the floor. */
export function onFloor(
  { bytes, offsets }: Pattern,
  { addressBits = 32, tlbWays = 1 }: MachineOptions,
  calling: Calling,
  gated = false,
): Promise<Work> {
  const floor = new (gated ? GatedFloor : Floor)(addressBits, Number(tlbWays));
  const base = addressBits > 32 ? HIGH : 4096;
  for (let page = base; page < base + bytes; page += 4096) floor.map(page);
  return afterHits(floor, offsets.map((offset) => base + offset), calling);
}

export function onMachine(pattern: Pattern, vm: Machine, calling: Calling): Promise<Work> {
  return afterHits(vm, place(vm, pattern), calling);
}

/**
 * The JIT compiles for what it has seen, so both sides write their data and hit, before they miss.
 */
async function afterHits(memory: Memory, addresses: Float64Array, calling: Calling): Promise<Work> {
  const loop = await calling(memory);
  for (const va of addresses) memory.writeI32(va, 1);
  const few = addresses.slice(0, 64);
  compiled((count) => loop(memory, few, count));
  return compiled((count) => loop(memory, addresses, count));
}

/** Maps a pattern's region, and gives its addresses. */
export function place(vm: Machine, { bytes, offsets }: Pattern, isFilled = true): Float64Array {
  const { addressBits, pageSize } = vm.config;
  const base = addressBits > 32 ? HIGH : vm.malloc(bytes);
  if (addressBits > 32) {
    for (let at = 0; at < bytes; at += pageSize) vm.map(base + at);
  }
  if (isFilled) vm.fill(base, Int32Array.of(1), bytes / 4);
  return offsets.map((offset) => base + offset);
}

export type Memory = Pick<Machine, "readI32" | "writeI32">;
export type Loop = (vm: Memory, addresses: Float64Array, count: number) => number;

/** What constant.ts takes as its `vm`. */
export const chosen: { memory?: Memory } = {};

export function readAll(vm: Memory, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  let sum = 0;
  for (let i = 0; i < count; i++) sum = (sum + vm.readI32(addresses[i & last])) | 0;
  return sum;
}

export function writeAll(vm: Memory, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  for (let i = 0; i < count; i++) vm.writeI32(addresses[i & last], i);
  return last;
}

export function countAll(vm: Memory, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  for (let i = 0; i < count; i++) {
    vm.writeI32(addresses[i & last], vm.readI32(addresses[i & last]) + 1);
  }
  return last;
}

export function translateAll(vm: Memory, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  let sum = 0;
  for (let i = 0; i < count; i++) sum = (sum + (vm as Machine).translate(addresses[i & last])) | 0;
  return sum;
}

const value = new Int32Array(1);

/** These three work on the C-style interface's default machine. */
export function getAll(_: Memory, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  let sum = 0;
  for (let i = 0; i < count; i++) {
    sum = (sum + get_value(addresses[i & last], value, 4) + value[0]) | 0;
  }
  return sum;
}

export function putAll(_: Memory, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  let sum = 0;
  for (let i = 0; i < count; i++) {
    value[0] = i;
    sum += put_value(addresses[i & last], value, 4);
  }
  return sum;
}

export function translateAllInC(_: Memory, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  const pgdir = page_directory();
  let sum = 0;
  for (let i = 0; i < count; i++) sum = (sum + translate(pgdir, addresses[i & last])) | 0;
  return sum;
}

export function translated(
  pattern: Pattern,
  options: MachineOptions | Machine = {},
  loop: Loop = readAll,
): Work {
  const vm = options instanceof Machine ? options : new Machine(options);
  const addresses = place(vm, pattern);
  const work = compiled((count) => loop(vm, addresses, count));
  return { ...work, close: () => vm.release() };
}

/** A shared machine, on which every thread passes its gate. */
export function sharedMachine(): { vm: Machine; stop(): void } {
  const vm = new Machine();
  return { vm, stop: vm.share(1).stop };
}
