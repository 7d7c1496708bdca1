import { columns, paragraph } from "./layout.ts";
import type { HelpReport, HelpTopic } from "./reports.ts";
import type { Paint } from "./style.ts";

export function drawHelp({ topics, detailed }: HelpReport, paint: Paint): string[] {
  if (detailed) return topics.flatMap((topic) => ["", ...page(topic, paint)]).slice(1);
  const rows = columns(topics.map(({ usage, summary }) => [usage, summary]), "ll");
  return [
    ...topics.flatMap(({ group }, i) => [
      ...(group === topics[i - 1]?.group ? [] : [paint("bold", group)]),
      `  ${rows[i]}`,
    ]),
    "",
    "`help COMMAND` gives details and an example, as in `help put`.",
  ];
}

function page({ usage, summary, details = "", example }: HelpTopic, paint: Paint): string[] {
  return [
    paint("bold", usage),
    ...paragraph(`${summary[0].toUpperCase()}${summary.slice(1)}. ${details}`.trim()),
    "Example:",
    `  ${example}`,
  ];
}
