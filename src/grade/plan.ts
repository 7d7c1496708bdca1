/** Takes a scenario's steps on our own machine, to learn what each must give. */

import { Machine } from "../engine/machine.ts";
import {
  BLOCKS,
  ByteKind,
  type Data,
  isMany,
  Leeway,
  type Malloc,
  type Many,
  type Matmul,
  NOWHERE,
  type Piece,
  type PlannedStep,
  type Put,
  type Scenario,
  type Settings,
  type Step,
  USUAL_MEMORY,
} from "./steps.ts";

/** Up to this share of the memory, neither tables nor bitmaps can be a reason to refuse. */
const SURE_SHARE = 0.55;

/** With this, our machine has room for the data and the kinds of a solution's whole memory. */
const SWAP = 2 ** 31;

/** One for each page size. Many would leave the host no room to start the driver. */
const machines = new Map<number, Machine>();

/**
 * Steps that make no sense are left out, such as a put whose malloc shrinking has removed. So
 * whatever remains is a program that any right library must run.
 */
export function plan({ steps, threads = 1, isOnce }: Scenario, settings: Settings): PlannedStep[] {
  using planner = new Planner(settings, threads);
  // Threads that repeat their steps must leave nothing allocated.
  const frees = Array.from({ length: BLOCKS }, (_, block): Step => ({ op: "free", block }));
  return [...steps, ...threads > 1 && !isOnce ? frees : []].flatMap((step) =>
    planner.take(step) ?? []
  );
}

/** An allocation on our machine. A second one, at `kinds`, holds the kind of each of its bytes. */
interface Block {
  data: number;
  kinds: number;
  size: number;
  isLive: boolean;
}

const AT_NULL: Block = { data: 0, kinds: 0, size: 0, isLive: false };

class Planner {
  readonly #vm: Machine;
  readonly #blocks = new Map<number, Block>();
  /** The bytes of the pages that all threads together hold. */
  #held = 0;
  /** What the bad puts wrote, by block and offset. A right library has kept none of it. */
  readonly #strays = new Map<string, Data>();
  /** The members of the crowd that are allocated, unless the library has refused them. */
  readonly #members = new Set<number>();

  constructor(private readonly settings: Settings, private readonly threads: number) {
    const { pageSize } = settings;
    this.#vm = machines.getOrInsertComputed(
      pageSize,
      () => new Machine({ pageSize, paging: "demand", swap: SWAP }),
    );
  }

  /** Undefined if the step makes no sense here. */
  take(step: Step): PlannedStep | undefined {
    if (step.op === "rate") return step;
    if (step.op === "malloc") return this.#malloc(step);
    if (step.op === "matmul") return this.#matmul(step);
    if (isMany(step)) return this.#many(step);
    const block = step.block === NOWHERE ? AT_NULL : this.#blocks.get(step.block);
    if (block === undefined) return undefined;
    switch (step.op) {
      case "free":
        if (!block.isLive) return undefined;
        this.#held -= this.#heldFor(block.size);
        block.isLive = false;
        return { ...step, size: block.size };
      case "bad free": {
        const runsPastEnd = step.offset < block.size && step.size > block.size;
        return block.isLive === runsPastEnd ? step : undefined;
      }
      case "sweep":
        return block.isLive && step.pages * step.stride * this.settings.pageSize <= block.size
          ? step
          : undefined;
      case "put":
        if (!block.isLive || !holds(block, step)) return undefined;
        this.#put(block, step);
        return { ...step, ...this.#dataIn(block, step) };
      case "get":
        if (!block.isLive || !holds(block, step)) return undefined;
        return { ...step, ...this.#dataIn(block, step) };
      case "bad put": {
        if (!this.#endsOutside(block, step)) return undefined;
        const bytes = new TextEncoder().encode(step.values);
        const data = { bytes, kinds: new Uint8Array(bytes.length).fill(ByteKind.tinted) };
        this.#strays.set(`${step.block} ${step.offset}`, data);
        // The part that lies inside the block may be written or not.
        const inside = Math.max(block.size - step.offset, 0);
        if (block.isLive) {
          this.#vm.fill(block.kinds + step.offset, Uint8Array.of(ByteKind.unknown), inside);
        }
        return { ...step, ...data };
      }
      case "bad get": {
        if (!this.#endsOutside(block, step)) return undefined;
        const unknown = { bytes: new Uint8Array(step.size), kinds: new Uint8Array(step.size) };
        const before = holds(block, step) ? this.#dataIn(block, step) : unknown;
        return { ...step, ...this.#strays.get(`${step.block} ${step.offset}`) ?? before };
      }
    }
  }

  [Symbol.dispose](): void {
    for (const [number, block] of this.#blocks) this.#forget(number, block);
  }

  #malloc(step: Malloc): PlannedStep | undefined {
    const { size } = step;
    const { memory = USUAL_MEMORY } = this.settings;
    if (this.#blocks.get(step.block)?.isLive) return undefined;
    // A freed block's address may now be in use again.
    for (const [number, block] of this.#blocks) if (!block.isLive) this.#forget(number, block);
    const held = this.#held + this.#heldFor(size);

    // A library may have packed or refused the members, so with a crowd it may still have room.
    if (held > memory && this.#members.size === 0) return { ...step, leeway: Leeway.mustRefuse };
    this.#held = held;
    const data = this.#vm.malloc(size);
    const kinds = this.#vm.malloc(size);
    this.#blocks.set(step.block, { data, kinds, size, isLive: true });
    return { ...step, leeway: held > SURE_SHARE * memory ? Leeway.mayRefuse : Leeway.mustGive };
  }

  /** Each member counts as whole pages, which is the most that a right library takes for it. */
  #many(step: Many): PlannedStep | undefined {
    const { op, count, size, skips } = step;
    const { memory = USUAL_MEMORY } = this.settings;
    const members = this.#members;
    const chosen = Array.from({ length: count }, (_, i) => i).filter((i) =>
      !skips || i % skips > 0
    );
    const isNew = op === "malloc many";
    // Only after a first malloc can the driver tell address 0 from a refusal.
    if (this.#held === 0) return undefined;
    const misfits = chosen.filter((i) => members.has(i) === isNew);
    if (op === "get many" ? members.size === 0 : misfits.length > 0) return undefined;
    // A read takes the members that are left.
    const stride = op === "get many" ? [...members].sort((a, b) => a - b)[1] ?? 1 : 1;
    const each = this.#heldFor(size);
    const heldByBlocks = this.#held - members.size * each;
    for (const i of chosen) {
      if (isNew) members.add(i);
      if (op === "free many") members.delete(i);
    }
    this.#held = heldByBlocks + members.size * each;
    const sure = Math.max(Math.floor((SURE_SHARE * memory - heldByBlocks) / each), 0);
    return { ...step, sure, stride };
  }

  #matmul(step: Matmul): PlannedStep | undefined {
    const bytes = 4 * step.side ** 2;
    const [left, right, answer] = [step.left, step.right, step.answer].map((number) => {
      const block = this.#blocks.get(number);
      return block?.isLive && block.size >= step.offset + bytes ? block : undefined;
    });
    const isKnown = ({ kinds }: Block): boolean =>
      this.#vm.inspect.bytes(kinds + step.offset, bytes).every((kind) => kind === ByteKind.plain);
    if (!left || !right || !answer || !isKnown(left) || !isKnown(right)) return undefined;
    const { side, offset } = step;
    this.#vm.matMult(left.data + offset, right.data + offset, side, answer.data + offset);
    this.#vm.fill(answer.kinds + offset, Uint8Array.of(ByteKind.plain), bytes);
    return step;
  }

  #put(block: Block, { offset, size, values }: Put): void {
    const isText = typeof values === "string";
    const pattern = isText ? new TextEncoder().encode(values) : Int32Array.from(values);
    const kind = isText ? ByteKind.tinted : ByteKind.plain;
    this.#vm.fill(block.data + offset, pattern, size / pattern.byteLength);
    this.#vm.fill(block.kinds + offset, Uint8Array.of(kind), size);
  }

  #dataIn(block: Block, { offset, size }: Piece): Data {
    return {
      bytes: this.#vm.inspect.bytes(block.data + offset, size),
      kinds: this.#vm.inspect.bytes(block.kinds + offset, size),
    };
  }

  /** Whether a piece ends in a page that the block does not have. */
  #endsOutside(block: Block, { offset, size }: Piece): boolean {
    const { pageSize } = this.settings;
    return !block.isLive || offset + size > Math.ceil(block.size / pageSize) * pageSize;
  }

  #heldFor(size: number): number {
    const { pageSize } = this.settings;
    return this.threads * Math.ceil(size / pageSize) * pageSize;
  }

  #forget(number: number, { data, kinds }: Block): void {
    this.#vm.free(data);
    this.#vm.free(kinds);
    this.#blocks.delete(number);
  }
}

function holds(block: Block, { offset, size }: Piece): boolean {
  return offset + size <= block.size;
}
