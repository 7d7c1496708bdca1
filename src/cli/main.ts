/** The command line: finds the subcommand, runs it, and turns errors into exit codes. */

import { Command, CommanderError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { ConfigError } from "../base/errors.ts";
import { STDIN } from "../io/files.ts";
import { didYouMean } from "../base/suggest.ts";
import { parseFlags } from "../flags/flag.ts";
import { MACHINE_FLAGS } from "../flags/machine.ts";
import { SWITCH } from "../flags/values.ts";
import { errorReport } from "../shell/syntax/source.ts";
import { HELP, TypedFlags } from "./options.ts";
import { INTERRUPTED } from "./progress.ts";
import type { Subcommand } from "./subcommand.ts";
import { Printer } from "./printer.ts";
import { helpWidth, verdict, writeHelp } from "./terminal.ts";
import type { ErrorReport } from "../view/reports.ts";

const FAILURE = 1;
const BAD_USAGE = 2;

interface SubcommandRow {
  summary: string;
  operands?: { name: string; help: string };
  usage?: string;
  load(): Promise<{ default: Subcommand }>;
}

/** Each is loaded only if the command line names it, so that none slows the start of another. */
const SUBCOMMANDS: Record<string, SubcommandRow> = {
  run: {
    summary: "run a script",
    operands: { name: "<file>", help: "a .vm script, or - for standard input" },
    load: () => import("./run.ts"),
  },
  demo: {
    summary: "list the scenarios that ship, or run one",
    operands: { name: "[name...]", help: "such as cow, or stride.ts" },
    load: () => import("./demo.ts"),
  },
  trace: {
    summary: "replay a memory trace",
    operands: { name: "<file>", help: "a trace, plain or gzipped, or - for standard input" },
    load: () => import("./trace.ts"),
  },
  profile: {
    summary: "run a program under Valgrind, and find the code and data that miss",
    operands: { name: "<program...>", help: "the program and its arguments, after --" },
    usage: "[options] -- <program> [args...]",
    load: () => import("./profile.ts"),
  },
  grade: {
    summary: "test a student's my_vm.c against this machine, and shrink what fails",
    operands: {
      name: "[path...]",
      help: "a my_vm.c, or a folder or Zip file that holds one or more (default: .)",
    },
    load: () => import("./grade.ts"),
  },
  attach: {
    summary: "catch a fault of a kernel that runs in QEMU, and say why it happens",
    operands: { name: "[port]", help: "of QEMU's gdb stub on 127.0.0.1 (default 1234)" },
    load: () => import("./attach.ts"),
  },
  open: {
    summary: "walk a real kernel's page tables, and say why an address faults",
    operands: { name: "<file>", help: "physical memory, as QEMU's pmemsave writes it" },
    load: () => import("./open.ts"),
  },
  decode: {
    summary: "explain the bits of a real entry or register",
    operands: {
      name: "<words...>",
      help: "a kind, such as sv39, x86-64, satp, scause, cr3 or x86-error, and then values",
    },
    usage: "[options] <kind> <values...>",
    load: () => import("./decode.ts"),
  },
  refs: {
    summary: "draw the textbook's page replacement for a list of page numbers",
    operands: {
      name: "<pages...>",
      help: "such as 7,0,1,2w,0 or A,B,Cw or 70120, where w marks a write",
    },
    load: () => import("./refs.ts"),
  },
  calc: {
    summary: "work out table sizes and access times, step by step",
    load: () => import("./calc.ts"),
  },
  quiz: {
    summary: "make a small problem to do on paper",
    operands: { name: "[kind]", help: "split, walk, tlb, replace or time" },
    load: () => import("./quiz.ts"),
  },
};

const PROGRAM_FLAGS = {
  json: { value: SWITCH, help: "print one JSON object for each result" },
  ...MACHINE_FLAGS,
};

/** Runs the command line, and returns its exit code. */
export async function main(args: string[]): Promise<number> {
  verdict.code = 0;
  const program = await define(args);
  try {
    await program.parseAsync(args, { from: "user" });
    return verdict.code;
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return 0;
    const report = error instanceof CommanderError ? usageReport(error, args) : errorReport(error);
    verdict.code = exitCodeFor(error, report);
    new Printer(args.includes("--json")).error(report);
    return verdict.code;
  }
}

function usageReport({ code, message }: CommanderError, args: string[]): ErrorReport {
  const mayBeProgramsFlag = code === "commander.unknownOption" && args.includes("profile") &&
    !args.includes("--");
  const help = mayBeProgramsFlag
    ? "if it is the program's, put `--` first, as in `pagewalk profile -- ls -l`"
    : "see `pagewalk --help`";
  const cause = message.replace(/^error: /, "").replace("\n(Did", " (did");
  return { kind: "usage", message: `${cause}; ${help}` };
}

function exitCodeFor(error: unknown, { kind, location }: ErrorReport): number {
  if (kind === "interrupted") return INTERRUPTED;
  // A bad `reset` in a script has a place, and is the script's failure.
  const isUsage = kind === "usage" || (error instanceof ConfigError && location === undefined);
  return isUsage ? BAD_USAGE : FAILURE;
}

async function define(args: string[]): Promise<Command> {
  const typed = new TypedFlags();
  const program = new Command("pagewalk")
    .description(
      "A software MMU. With no command it opens the REPL, or runs piped input as a script.",
    )
    .usage("[options] [command]")
    .version(manifest.version)
    .option(
      "-e, --eval <commands>",
      "run commands",
      (text, earlier: string[] = []) => [...earlier, text],
    )
    .exitOverride()
    .configureOutput({
      writeOut: writeHelp,
      getOutHelpWidth: helpWidth,
      outputError: () => {},
    });
  program.configureHelp({ visibleOptions: () => [...program.options, HELP], subcommandTerm });
  typed.accept(program, PROGRAM_FLAGS);

  for (const [name, { summary, operands, usage, load }] of Object.entries(SUBCOMMANDS)) {
    const command = program.command(name).description(summary);
    if (operands !== undefined) command.argument(operands.name, operands.help);
    if (usage !== undefined) command.usage(usage);
    if (!args.includes(name)) continue;
    const { default: subcommand } = await load();
    typed.declare(command, subcommand);
    command.action(async () => {
      const texts = typed.textsFor(name, subcommand);
      if (program.opts().eval) program.error("-e cannot be combined with a command");
      verdict.code = await subcommand.run(command.args, texts);
    });
  }
  return program.helpCommand(true).allowExcessArguments().action(() => runAlone(program, typed));
}

/** A subcommand's line in the help. Commander would leave `[options]` out for one not loaded. */
function subcommandTerm(command: Command): string {
  const name = command.name();
  if (!(name in SUBCOMMANDS)) return `${name} [command]`;
  return `${name} [options] ${SUBCOMMANDS[name].operands?.name ?? ""}`.trimEnd();
}

/** Without a subcommand: runs `-e`, or piped input, or else the REPL. */
async function runAlone(program: Command, typed: TypedFlags): Promise<void> {
  const texts = typed.textsFor("pagewalk", { flags: PROGRAM_FLAGS });
  const [stray] = program.args;
  if (stray !== undefined) {
    const hint = didYouMean(stray, Object.keys(SUBCOMMANDS)) ||
      "; for a script use `pagewalk run FILE`, for a trace `pagewalk trace FILE`, and for " +
        "commands -e";
    program.error(`unknown command \`${stray}\`${hint}`);
  }
  const { json = false, ...options } = parseFlags(PROGRAM_FLAGS, texts);
  const commands: string[] | undefined = program.opts().eval;
  if (commands === undefined && Deno.stdin.isTerminal()) {
    const { repl } = await import("../shell/repl/repl.ts");
    return await repl(options, new Printer(json));
  }
  const { runInput } = await import("./run.ts");
  const input = commands === undefined ? { path: STDIN } : { text: commands.join("\n") };
  await runInput(input, { ...options, json });
}
