import { DUMPS } from "./dumps.ts";
import { ENGINE } from "./engine.ts";
import { GRADE } from "./grade.ts";
import { GROWTH } from "./growth.ts";
import { PAGING } from "./paging.ts";
import { PROCESSES } from "./processes.ts";
import { PROFILE } from "./profile.ts";
import { PROGRAMS } from "./programs.ts";
import { SINGLE, TRANSLATE } from "./single.ts";
import { THREADS } from "./threads.ts";
import type { Comparison } from "./work.ts";
import { SWEEPS } from "./sweeps.ts";

export const COMPARISONS: Comparison[] = [
  ...SINGLE,
  ...TRANSLATE,
  ...ENGINE,
  ...PAGING,
  ...GROWTH,
  ...PROCESSES,
  ...THREADS,
  ...SWEEPS,
  ...PROGRAMS,
  ...DUMPS,
  ...PROFILE,
  ...GRADE,
];
