/** The loops of access.ts as most programs write them. Each worker loads this once. */

import { chosen, type Memory } from "./access.ts";

const vm = chosen.memory as Memory;

export function readAll(_: Memory, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  let sum = 0;
  for (let i = 0; i < count; i++) sum = (sum + vm.readI32(addresses[i & last])) | 0;
  return sum;
}

export function writeAll(_: Memory, addresses: Float64Array, count: number): number {
  const last = addresses.length - 1;
  for (let i = 0; i < count; i++) vm.writeI32(addresses[i & last], i);
  return last;
}
