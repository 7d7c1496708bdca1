import { OutOfMemory, verify } from "../../base/errors.ts";
import { grouped, hex, plural } from "../../base/format.ts";
import { type Frames, type Needs, pinnedFramesIn } from "./frames.ts";
import type { Paging } from "./kernel.ts";

/** Every page gets its frame at once, and keeps it. */
export class EagerPaging implements Paging {
  constructor(private readonly frames: Frames) {}

  /** Tables and pages take their frames in turn, so a table may yet find none. */
  admitPages(count: number): void {
    const free = this.frames.freeFrames;
    if (count > free) throw tooFew(`${plural(count, "frame")} needed, ${grouped(free)} free`);
  }

  admitPinned(needs: Needs): void {
    const { frames } = this;
    const needed = pinnedFramesIn(needs);
    const free = frames.roomForData(frames.framesFor(needs.tables)) - frames.dataFrames;
    if (needed <= free) return frames.rehearse(needs);
    const all = needed + frames.freeFrames - free;
    throw tooFew(`${plural(all, "frame")} needed, ${grouped(frames.freeFrames)} free`);
  }

  admitChild(_pages: number, needs: Needs): void {
    const { frames } = this;
    const forTables = frames.framesFor(needs.tables);
    const pinned = pinnedFramesIn(needs);
    if (frames.roomForData(forTables) >= frames.dataFrames + pinned) return frames.rehearse(needs);
    const parts = pinned > 0 ? "tables and large pages" : "tables";
    const free = grouped(frames.freeFrames);
    throw tooFew(
      `the child's ${parts} need ${plural(forTables + pinned, "frame")}, and ${free} are free`,
    );
  }

  admitCopies(va: number, copies: number): void {
    if (copies <= this.frames.freeFrames) return;
    throw tooFew(
      `the write at ${hex(va)} must copy ${plural(copies, "shared page")}, ` +
        `with ${plural(this.frames.freeFrames, "frame")} free`,
    );
  }

  defer(): boolean {
    return false;
  }

  takeFrame(chosen?: number): number {
    return this.frames.takeData(chosen);
  }

  loaded(): void {}
  removed(): void {}

  order(): number[] {
    return [];
  }

  check(away: number): void {
    verify(away === 0, () => `${plural(away, "page")} in use have no frame`);
  }
}

function tooFew(cause: string): OutOfMemory {
  return new OutOfMemory(`out of physical memory: ${cause}`);
}
