// @ts-nocheck: tests need no types
/** Ways to run scripts: in this process, which is quick, or as the real command line. */

import { fileURLToPath } from "node:url";
import { runScript } from "../../src/shell/runtime/interpreter.ts";
import { parse } from "../../src/shell/syntax/parser.ts";
import { Exit, Session } from "../../src/shell/runtime/session.ts";
import { errorReport, sourceOf } from "../../src/shell/syntax/source.ts";
import { drawError } from "../../src/view/error.ts";
import { json } from "../../src/view/json.ts";
import { plain } from "../../src/view/style.ts";
import { drawReport } from "../../src/view/text.ts";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
export const PAGEWALK = [
  Deno.execPath(),
  "run",
  "-q",
  "-RWE",
  "--allow-run",
  `${ROOT}main.ts`,
];

export class Shell {
  session: Session;
  #reports = [];

  constructor(options = {}) {
    this.session = new Session({ print: (report) => this.#reports.push(report) }, options);
  }

  /** What `text` prints, as lines and as JSON, and its error if it has one. */
  async run(text: string) {
    const reports = this.#reports = [];
    let error;
    try {
      await runScript(this.session, parse(sourceOf("", text)));
    } catch (thrown) {
      if (!(thrown instanceof Exit)) error = errorReport(thrown);
    }
    const lines = [
      ...reports.flatMap((report) => drawReport(report, plain)),
      ...error ? drawError(error, plain) : [],
    ];
    return { lines, error, objects: reports.map((report) => JSON.parse(json(report))) };
  }

  /** The lines that `text` prints. It must not fail. */
  async lines(text: string) {
    const { lines, error } = await this.run(text);
    if (error) throw new Error(lines.join("\n"));
    return lines;
  }
}

export async function execute(
  [program, ...args]: string[],
  { input = "", cwd = ROOT, env = {} } = {},
) {
  const child = new Deno.Command(program, {
    args,
    cwd,
    env,
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
    signal: AbortSignal.timeout(300_000),
  }).spawn();
  const writing = ReadableStream.from([bytesOf(input)]).pipeTo(child.stdin).catch(() => {});
  const { code, stdout, stderr } = await child.output();
  await writing;
  const decoder = new TextDecoder();
  return { code, out: decoder.decode(stdout), err: decoder.decode(stderr) };
}

/** The command line, in a process of its own. */
export function spawned(args: string[], options = {}) {
  return execute([...PAGEWALK, ...args], options);
}

/** The command line, in this process, since starting one takes longer than most commands. */
export function pagewalk(args: string[], { input = "", ...place } = {}) {
  return turn = turn.then(async () => {
    using _ = enter(place);
    return await inThisProcess(args, bytesOf(input));
  });
}

/** Changes this process's folder and environment, until the end of the scope. */
function enter({ cwd, env = {} }) {
  const stack = new DisposableStack();
  if (cwd) stack.adopt(Deno.cwd(), Deno.chdir), Deno.chdir(cwd);
  for (const [name, value] of Object.entries(env)) {
    stack.adopt(Deno.env.get(name), (old) => old ? Deno.env.set(name, old) : Deno.env.delete(name));
    Deno.env.set(name, value);
  }
  return stack;
}

const bytesOf = (text) => typeof text === "string" ? new TextEncoder().encode(text) : text;

let turn = Promise.resolve();

async function inThisProcess(args: string[], input: Uint8Array) {
  const { main } = await import("../../src/cli/main.ts");
  const printed = { out: "", err: "" };
  const streams = { out: Deno.stdout, err: Deno.stderr, in: Deno.stdin };
  for (const [name, stream] of Object.entries(streams)) {
    const decoder = new TextDecoder();
    stream.isTerminal = () => false;
    stream.readSync = (into) => {
      const size = Math.min(into.length, input.length);
      into.set(input.subarray(0, size));
      input = input.subarray(size);
      return size || null;
    };
    stream.read = (into) => Promise.resolve(stream.readSync(into));
    stream.writeSync = (bytes) => (printed[name] += decoder.decode(bytes), bytes.length);
  }
  try {
    const code = await main(args);
    return { code, ...printed };
  } finally {
    for (const stream of Object.values(streams)) {
      for (const method of ["isTerminal", "read", "readSync", "writeSync"]) delete stream[method];
    }
  }
}

/** A folder that is removed at the end of the scope. */
export function scratch() {
  const path = Deno.realPathSync(Deno.makeTempDirSync());
  return {
    path,
    write(name: string, content: string | Uint8Array) {
      Deno.writeFileSync(`${path}/${name}`, bytesOf(content));
      return `${path}/${name}`;
    },
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

/** The same text as people's editors save it. */
export function savedForms(text: string): Record<string, Uint8Array> {
  const utf8 = (form: string) => new TextEncoder().encode(form);
  const utf16 = (form: string) =>
    new Uint8Array(Uint16Array.from(form, (c) => c.charCodeAt(0)).buffer);
  return {
    "BOM": utf8(`\ufeff${text}`),
    "CRLF": utf8(text.replaceAll("\n", "\r\n")),
    "CR": utf8(text.replaceAll("\n", "\r")),
    "UTF-16": utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`),
    "UTF-16 without a BOM": utf16(text),
    "UTF-16 BE": utf16(`\ufeff${text}`).map((_, i, bytes) => bytes[i ^ 1]),
    "tabs": utf8(text.replaceAll(" ", "\t")),
    "no-break spaces": utf8(text.replaceAll(" ", "\u00a0")),
    "upper case": utf8(text.toUpperCase()),
    "blank lines and comments": utf8(`# about\n${text.replaceAll("\n", "  # note\n \n")}`),
    "no final newline": utf8(text.trimEnd()),
  };
}
