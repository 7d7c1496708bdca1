// @ts-nocheck: tests need no types
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { testIfPermitted } from "./support/permissions.ts";
import { ROOT } from "./support/shell.ts";

/** From the top down. A file belongs to the longest name that its path starts with. */
const LAYERS = [
  ["cli/"],
  ["shell/", "trace.ts"],
  ["flags/", "view/"],
  ["mod.ts", "my_vm.ts"],
  ["grade/", "profile/", "quiz/", "calc/", "dumps/"],
  ["programs/", "trace/", "threads/"],
  ["io/"],
  ["engine/machine.ts"],
  ["engine/inspect/"],
  ["engine/parts.ts"],
  ["engine/heap/"],
  ["engine/kernel/"],
  ["engine/access/"],
  ["engine/sync/"],
  ["engine/hardware/"],
  ["engine/"],
  ["base/"],
];

function layerOf(file) {
  const [name] = LAYERS.flat().filter((name) => file.startsWith(name))
    .sort((a, b) => b.length - a.length);
  assert.ok(name, `${file} is in no layer`);
  return LAYERS.findIndex((names) => names.includes(name));
}

/** Each source file with what it imports: values, types, re-exports and `import()`. */
function imports() {
  const files = readdirSync(`${ROOT}src`, { recursive: true }).filter((f) => f.endsWith(".ts"));
  return new Map(files.map((file) => {
    const code = Deno.readTextFileSync(`${ROOT}src/${file}`).replace(/^ *\*.*/gm, "");
    const names = [
      ...code.matchAll(/(?:^(?:import|export|}).* from |^import |\bimport\()"(.+?)"/gm),
    ];
    return [file, names.map(([, name]) => name.startsWith(".") ? join(dirname(file), name) : name)];
  }));
}

testIfPermitted("no import runs upward, and the engine imports no package", () => {
  const graph = imports();
  assert.ok(graph.get("engine/machine.ts").includes("engine/parts.ts"));
  const wrong = [...graph].flatMap(([file, targets]) =>
    targets.filter((target) =>
      graph.has(target) ? layerOf(target) < layerOf(file) : /^(engine|base)\//.test(file)
    ).map((target) => `${file} → ${target}`)
  );
  assert.deepEqual(wrong, []);
});

testIfPermitted("no import runs in a circle", () => {
  const [graph, done, circles] = [imports(), new Set(), []];
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" → "));
    if (done.has(file)) return;
    done.add(file);
    for (const target of graph.get(file) ?? []) visit(target, [...path, file]);
  };
  for (const file of graph.keys()) visit(file, []);
  assert.deepEqual(circles, []);
});
