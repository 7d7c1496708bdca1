// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { THROUGHPUT } from "../bench/throughput.ts";
import { percent } from "../src/view/layout.ts";
import { TOPICS } from "../src/shell/commands/mod.ts";
import { flagName } from "../src/flags/flag.ts";
import { MACHINE_FLAGS } from "../src/flags/machine.ts";
import { testIfPermitted } from "./support/permissions.ts";
import { pagewalk, ROOT, Shell } from "./support/shell.ts";
import { PAGES, readPage, rerun } from "./support/transcripts.ts";

for (const page of PAGES.filter((page) => readPage(page).includes("```console"))) {
  testIfPermitted(
    `the output shown in ${page} is real (\`deno task docs\` renews it)`,
    async () => {
      assert.equal(readPage(page), await rerun(page));
    },
  );
}

testIfPermitted("the manual lists every command and flag", async () => {
  const commands = (readPage("docs/commands.md") + readPage("docs/language.md"))
    .replaceAll("\\|", "|");
  for (const { usage } of TOPICS) assert.ok(commands.includes(`\`${usage}\``), usage);
  for (const flag of Object.keys(MACHINE_FLAGS).map(flagName)) {
    assert.ok(commands.includes(`\`${flag}\``), flag);
  }
  const manual = PAGES.map(readPage).join("");
  const helps = ["trace", "refs", "calc", "profile", "grade", "open"].map((name) =>
    pagewalk([name, "-h"])
  );
  for (const { out } of await Promise.all(helps)) {
    for (const flag of out.match(/--[a-z-]+/g)) assert.ok(manual.includes(flag), flag);
  }
});

testIfPermitted("the library's page lists every event and every way to inspect", () => {
  const [, union] = /type MachineEvent =(.*?)\n\n/s.exec(readPage("src/engine/events.ts"));
  const kinds = union.match(/kind: [^;]*/g).join().match(/(?<=")\w[\w ]*(?=")/g);
  const methods = readPage("src/engine/inspect/inspector.ts").match(/(?<=\*\/\n {2})\w+\(/g);
  for (const name of [...kinds, ...methods].filter((name) => name !== "constructor(")) {
    assert.ok(readPage("docs/library.md").includes(`\`${name}`), name);
  }
});

testIfPermitted("the README's TypeScript is that of the script which it names", () => {
  const [, code] = /```ts\n(.*?)```/s.exec(readPage("README.md"));
  assert.ok(readPage("scripts/stride.ts").endsWith(code));
});

testIfPermitted("the rows shown of `deno bench` have its miss rates", () => {
  for (const [page, count] of [["README.md", 4], ["docs/performance.md", THROUGHPUT.length]]) {
    const groups = readPage(page).matchAll(/^group (.*)\n((?:\|.*\n)+)/gm);
    const shown = [...groups].flatMap(([, group, rows]) =>
      [...rows.matchAll(/(\d+K) pages, ([\d.]+%) miss/g)].map((
        [, size, rate],
      ) => [group, size, rate])
    );
    assert.equal(shown.length, count);
    for (const [group, size, rate] of shown) {
      const row = THROUGHPUT.find((row) => row.group === group && row.page === size);
      assert.equal(percent(row.start().missRate), rate);
    }
  }
});

testIfPermitted("the README links to every page, and every link leads somewhere", () => {
  for (const page of PAGES) {
    assert.ok(page === "README.md" || readPage("README.md").includes(`(${page})`), page);
    for (const [, file, anchor] of readPage(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)/g)) {
      const target = file === "" ? page : join(dirname(page), file);
      assert.ok(existsSync(join(ROOT, target)), `${page}: ${file}`);
      if (anchor === "") continue;
      const anchors = readPage(target).match(/(?<=^#+ ).*/gm)
        .map((heading) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"));
      assert.ok(anchors.includes(anchor), `${page}: ${file}#${anchor}`);
    }
  }
});

testIfPermitted("the table of bit splits is the machine's", async () => {
  const rows = [
    ...readPage("docs/internals.md").matchAll(/^\| (\d+[KM]?) +\| ([\d+]+) +\| ([\d+]+) +\|$/gm),
  ];
  assert.equal(rows.length, 21);
  for (const [, size, ...splits] of rows) {
    const { objects } = await new Shell().run(`reset --page-size ${size}; reset --address-bits 48`);
    assert.deepEqual(objects.map(({ split }) => split.join("+")), splits);
  }
});
