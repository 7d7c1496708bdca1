#!/usr/bin/env node
// What npm installs as `pagewalk`: it starts main.ts on the Deno that npm installed beside it.

import { spawn, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { whyTooOld } from "./deno_version.js";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** The binary in the package for this platform, or else whichever Deno is on the PATH. */
function findDeno() {
  const platform = `${process.platform}-${process.arch}${
    process.platform === "linux" ? "-glibc" : ""
  }`;
  const name = process.platform === "win32" ? "deno.exe" : "deno";
  try {
    const fromDeno = createRequire(createRequire(import.meta.url).resolve("deno/package.json"));
    return fromDeno.resolve(`@deno/${platform}/${name}`);
  } catch {
    requireRecent(name);
    return name;
  }
}

/** An old Deno may fail before pagewalk can say why. One that is missing is reported below. */
function requireRecent(deno) {
  const { stdout } = spawnSync(deno, ["--version"], { encoding: "utf8" });
  const version = /^deno (\S+)/.exec(stdout ?? "")?.[1];
  const problem = version && whyTooOld(version);
  if (!problem) return;
  console.error(problem);
  process.exit(1);
}

// Use the copies that npm installed, so that Deno downloads nothing.
const imports = {
  commander: import.meta.resolve("commander"),
  fflate: import.meta.resolve("fflate"),
};

const child = spawn(findDeno(), [
  "run",
  "--quiet",
  "--allow-read",
  "--allow-write",
  "--allow-env",
  "--allow-run",
  "--allow-net=127.0.0.1",
  "--no-lock",
  `--import-map=data:application/json,${encodeURIComponent(JSON.stringify({ imports }))}`,
  // Without this, Deno refuses to run TypeScript that lies in node_modules.
  `--config=${here("../deno.json")}`,
  here("../main.ts"),
  ...process.argv.slice(2),
], { stdio: "inherit", env: { DENO_NO_UPDATE_CHECK: "1", ...process.env } });

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
for (const signal of SIGNALS) {
  // On Windows the console gives Ctrl-C to Deno too, and `kill` would end Deno outright.
  const isForwarded = signal !== "SIGINT" || process.platform !== "win32";
  process.on(signal, () => isForwarded && child.kill(signal));
}

// In raw mode the terminal sends no signal for Ctrl-Z, so Deno stops itself. Stop with it.
process.on("SIGCHLD", () => {
  if (stateOf(child.pid) === "T") process.kill(process.pid, "SIGSTOP");
});

function stateOf(pid) {
  try {
    return /\) (\w)[^)]*$/.exec(readFileSync(`/proc/${pid}/stat`, "utf8"))?.[1];
  } catch {
    // Without /proc, a second Ctrl-Z stops the launcher too.
    return undefined;
  }
}

child.on("error", (error) => {
  console.error(
    `pagewalk: cannot start Deno (${error.message}); install it, or reinstall pagewalk`,
  );
  process.exit(1);
});
child.on("exit", (code, signal) => {
  if (signal === null) process.exit(code);
  // Die of the same signal, so that a shell sees what happened.
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
});
