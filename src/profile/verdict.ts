/**
 * Whether larger pages would help, and which memory should get them. They save two things: walks
 * for pages that were walked before, and the page faults of first touches. The first-level miss
 * rate predicts neither.
 */

import { bestLargerPage } from "../trace/larger_pages.ts";
import type { TraceResult } from "../trace/replay/replay.ts";
import { KERNEL_PAGE } from "./page_faults.ts";

/** What must be saved for each instruction. The manual has the runs that these rest on. */
const LEAST_WALKS = 2 / 1000;
const LEAST_FAULTS = 10 / 1e6;
/** Any program starts with some hundreds of first touches, too scattered for a huge page. */
const LEAST_PAGES = 1024;
/** A huge page must be zeroed, so its fault takes this share of those of all its small pages. */
const HUGE_FAULT_COST = 1 / 5;
/** Memory with less of the gain gets no advice. */
const LEAST_SHARE = 0.1;
/** Memory that grows by this factor and by these bytes is worth a warning. */
const BLOAT = { factor: 2, bytes: 64 * 2 ** 20 };
/** With so many times what is written to be zeroed, a huge fault costs thrice those it replaces. */
const SPARSE = 16;
/** With this share of its faults for writes after reads, some memory is mostly read first. */
const READ_FIRST_SHARE = 1 / 4;

/** How some memory can get huge pages. The manual explains each. */
export type Action =
  | "tunable"
  | "madvise"
  | "already"
  | "populated"
  | "initialised"
  | "realloc"
  | "mremap"
  | "shared"
  | "file"
  | "code";

export interface Advice {
  /** The name of the memory. */
  region: string;
  action: Action;
  /** Whether it is in the arenas of threads, which the tunable alone does not reach. */
  inArenas?: boolean;
}

/** Some memory of the program's, and what it costs. */
export interface Candidate extends Advice {
  /** With the smallest pages: the walks for pages that were touched before. */
  walks: number;
  /** The kernel's page faults, if it had pages of this size wherever they fit. */
  faultsWith(pageSize: number): number;
  /** How many of those pages it would zero. A read alone needs none. */
  zeroedWith?(pageSize: number): number;
  /** Of the kernel's own faults: the program's first touches, and writes to pages it had read. */
  firstTouches?: number;
  writesAfterReads?: number;
}

export interface Verdict {
  /** Null where none can be given, and then `why` says why not. */
  helps: boolean | null;
  pageSize: number | null;
  reasons: ("walks" | "faults")[];
  /** The greatest gain first. */
  advice: Advice[];
  why?: string;
  /** With the smallest pages: repeated walks, and page faults in memory that is no file's. */
  walks?: number;
  faults?: number;
  /** The page faults that the advice should save; or without advice, huge pages everywhere. */
  faultsSaved?: number;
  /** The bytes touched, where larger pages would multiply them. */
  bloat?: { normalBytes: number; hugeBytes: number };
  /**
   * The memory whose writes lie furthest apart, if it makes the kernel zero far more than is used.
   */
  harm?: { region: string; writtenBytes: number; zeroedBytes: number };
  /** What it has so much of that saving it would help, whether or not larger pages do save it. */
  plenty?: ("walks" | "faults")[];
  /** Advised memory that is read before it is written, where the gain depends on the kernel. */
  readFirst?: string;
  /** What the program does that the model does not cover. */
  unmodelled?: string;
}

export function noVerdict(why: string): Verdict {
  return { helps: null, pageSize: null, reasons: [], advice: [], why };
}

/**
 * If the child touches many pages, its faults may be what matters, and so "no" would be a guess.
 */
export function forForkedChild(verdict: Verdict, { pages }: TraceResult): Verdict {
  const unmodelled = "it is a forked child, and its faults for copy-on-write are left out";
  if (verdict.helps !== false || pages < LEAST_PAGES) return { ...verdict, unmodelled };
  return { ...verdict, helps: null, why: `${unmodelled}; --measure counts them` };
}

export function verdictOn(
  results: TraceResult[],
  instructions: number,
  candidates: Candidate[],
): Verdict {
  const [base, large] = bestLargerPage(results) ?? [];
  if (base === undefined || large === undefined) {
    return noVerdict("it takes two page sizes or more, each on one machine");
  }
  // A page that was mapped anew is touched for the first time again, though its address is old.
  const firstTouches = base.pageSize === KERNEL_PAGE
    ? sum(candidates, (one) => one.firstTouches ?? 0)
    : 0;
  const walks = Math.max(base.walks - Math.max(base.compulsory, firstTouches), 0);
  const walksLeft = Math.max(large.walks - large.compulsory, 0);
  const faultsOf = (one: Candidate): number => one.faultsWith(base.pageSize);
  /** In small faults. Memory that is touched sparsely would lose, and so is left as it is. */
  const timeSaved = (one: Candidate): number => {
    const cost = Math.max(HUGE_FAULT_COST * large.pageSize / base.pageSize, 1);
    return Math.max(faultsOf(one) - cost * one.faultsWith(large.pageSize), 0);
  };

  const faults = sum(candidates, faultsOf);
  const worthwhile = (walks: number, faults: number): Verdict["reasons"] => [
    ...walks >= Math.max(LEAST_WALKS * instructions, LEAST_PAGES) ? ["walks" as const] : [],
    ...faults >= Math.max(LEAST_FAULTS * instructions, LEAST_PAGES) ? ["faults" as const] : [],
  ];
  const reasons = worthwhile(walks - walksLeft, sum(candidates, timeSaved));
  const helps = reasons.length > 0;

  const gainOf = (one: Candidate): number =>
    (reasons.includes("walks") ? one.walks / LEAST_WALKS : 0) +
    (reasons.includes("faults") ? timeSaved(one) / LEAST_FAULTS : 0);
  const least = LEAST_SHARE * sum(candidates, gainOf);
  const advised = candidates.filter((one) => gainOf(one) > 0)
    .sort((a, b) => gainOf(b) - gainOf(a))
    .filter((one, i) => i === 0 || gainOf(one) >= least);
  const fewerFaults = (one: Candidate): number => faultsOf(one) - one.faultsWith(large.pageSize);
  return {
    helps,
    pageSize: helps ? large.pageSize : null,
    reasons,
    advice: advised.map(({ region, action, inArenas }) => ({ region, action, inArenas })),
    walks,
    faults,
    faultsSaved: sum(helps ? advised : candidates, fewerFaults),
    bloat: bloatOf(base, large),
    harm: harmOf(candidates, base.pageSize, large.pageSize),
    plenty: worthwhile(walks, faults),
    readFirst: advised.find((one) => (one.writesAfterReads ?? 0) > READ_FIRST_SHARE * faultsOf(one))
      ?.region,
  };
}

function harmOf(candidates: Candidate[], small: number, large: number): Verdict["harm"] {
  return candidates.map(({ region, zeroedWith }) => ({
    region,
    writtenBytes: small * (zeroedWith?.(small) ?? 0),
    zeroedBytes: large * (zeroedWith?.(large) ?? 0),
  })).filter(({ writtenBytes, zeroedBytes }) =>
    zeroedBytes >= Math.max(SPARSE * writtenBytes, BLOAT.bytes)
  )
    .sort((a, b) => b.zeroedBytes - a.zeroedBytes)[0];
}

function bloatOf(base: TraceResult, large: TraceResult): Verdict["bloat"] {
  const normalBytes = base.pages * base.pageSize;
  const hugeBytes = large.pages * large.pageSize;
  const isLarge = hugeBytes >= Math.max(BLOAT.factor * normalBytes, normalBytes + BLOAT.bytes);
  return isLarge ? { normalBytes, hugeBytes } : undefined;
}

function sum(candidates: Candidate[], countOf: (one: Candidate) => number): number {
  return candidates.reduce((total, one) => total + countOf(one), 0);
}
