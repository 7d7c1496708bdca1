/** Text in a CSV file. */

import { printable } from "./style.ts";

/** An apostrophe keeps a spreadsheet from taking it for a formula, a number or a date. */
export function asText(text: string): string {
  const safe = printable(text).replace(/^(?=\s*[-=+@]|[\d\s.,:/e%-]+$)/i, "'");
  return /[",;]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
