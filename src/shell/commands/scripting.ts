/** The commands that steer the session, and the help for the statements that the parser knows. */

import { Geometry } from "../../engine/hardware/geometry.ts";
import type { Machine } from "../../engine/machine.ts";
import { expandHome } from "../../io/files.ts";
import type { ConfigReport } from "../../view/reports.ts";
import { countsOf } from "../runtime/evaluate.ts";
import { flagKey, helpRows, parseFlags } from "../../flags/flag.ts";
import { MACHINE_FLAGS } from "../../flags/machine.ts";
import { Exit } from "../runtime/session.ts";
import { toDatum, toText } from "../runtime/values.ts";
import { type Command, command } from "./command.ts";
import { SWEEP_FLAGS } from "../../flags/sweep.ts";

export const STATEMENTS: readonly Pick<
  Command,
  "name" | "usage" | "summary" | "details" | "rows" | "example"
>[] = [
  {
    name: "let",
    usage: "let NAME = VALUE",
    summary: "name an expression's or a command's value",
    details: "Use it as $NAME; $_ is the last value. The operators are + - * / % << >> & |. " +
      "As an argument, an expression has no spaces or goes in parentheses.",
    example: "let a = malloc 400; let last = $a + 4*99; put $last 1",
  },
  {
    name: "for",
    usage: "for NAME in FROM..TO { … }",
    summary: "repeat a block; TO is excluded",
    details: "`for NAME in A B C { … }` goes over a list. A block may span lines. Inside it, let " +
      "and the commands that change something print nothing.",
    example: "let a = malloc 100; for i in 0..25 { put $a+4*$i $i }; get $a i32 25",
  },
  {
    name: "if",
    usage: "if A == B { … } else { … }",
    summary: "run a block if the comparison holds",
    details: "The comparisons are == != < <= > >=. The else is optional, and may be `else if`.",
    example: "for n in 3 8 { if $n % 2 == 0 { echo even } else { echo odd } }",
  },
  {
    name: "expect",
    usage: "expect A == B",
    summary: "fail unless the comparison holds",
    details: "The comparisons are == != < <= > >=. `expect fail COMMAND` passes only if the " +
      "command fails.",
    example: "malloc 1; expect $misses == 1; expect fail free 0x9000",
  },
  {
    name: "threads",
    usage: "threads N { … }",
    summary: "run a block on N threads at once",
    details: "Each has its own TLB and a copy of the variables, plus $tid (from 0) and $threads. " +
      "N is at most 128.",
    example: "threads 4 { let b = malloc 100; put $b $tid; get $b; free $b }",
  },
  {
    name: "sweep",
    usage: "sweep FLAG… { … }",
    summary: "run a block on several machines, and compare them",
    details:
      "The flags of reset take lists, such as 4K,8K, and --frames a range, such as 1-8. Each " +
      "combination runs on a new machine, which is otherwise like this one. There are also:",
    rows: helpRows(SWEEP_FLAGS).filter(([name]) => !(flagKey(name) in MACHINE_FLAGS)),
    example: "sweep --page-size 4K,16K,64K { let a = malloc 100K; fill $a 25K 1 }",
  },
];

export const SCRIPTING_COMMANDS: readonly Command[] = [
  command({
    name: "barrier",
    usage: "barrier",
    summary: "wait until every thread has come here",
    example: "let a = malloc 4; threads 3 { add $a 1; barrier; get $a }",
    only: "threads",
    run: ({ session: { host } }) => host.barrier?.(),
  }),
  command({
    name: "echo",
    usage: "echo [TEXT…]",
    needsNoMachine: true,
    summary: "print text and values",
    details:
      "Variables are filled in, except in single quotes. hex(…) and bin(…) change the radix.",
    example: 'let a = malloc 1; echo "a is $a, or" hex($a)',
    run: (_, values) => ({ command: "echo", text: values.map(toText).join(" ") }),
  }),
  command({
    name: "vars",
    usage: "vars",
    needsNoMachine: true,
    summary: "list your variables",
    example: "let a = malloc 1; vars",
    run: ({ session: { variables } }) => ({
      command: "vars",
      variables: Object.fromEntries([...variables].map(([name, value]) => [name, toDatum(value)])),
    }),
  }),
  command({
    name: "config",
    usage: "config",
    summary: "show the machine's geometry",
    example: "config",
    run: ({ session: { vm } }) => configReport("config", vm),
    value: countsOf,
  }),
  command({
    name: "reset",
    usage: "reset [default] [FLAG…]",
    summary: "start a new machine",
    details: "Variables stay, and so do the options that no flag changes. With default, " +
      "those go back to what pagewalk was started with. `help flags` lists the flags.",
    example: "reset --page-size 8K --tlb-entries 64; config",
    flags: MACHINE_FLAGS,
    changes: true,
    only: "main",
    run({ session }, _, words, flags) {
      const options = parseFlags(MACHINE_FLAGS, flags);
      if (words.includes("default")) session.resetToDefaults(options);
      else session.reset(options);
      return configReport("reset", session.vm);
    },
  }),
  command({
    name: "source",
    usage: "source FILE",
    needsNoMachine: true,
    summary: "run a script on this machine",
    details: "From a script, FILE is looked for beside it, then in the current directory.",
    example: "source scripts/matmul.vm",
    only: "main",
    run: (context, _, [path]) => context.source(expandHome(path)),
  }),
  command({
    name: "save",
    usage: "save FILE",
    needsNoMachine: true,
    summary: "write the commands so far as a script",
    details: "A command that failed becomes a comment, and a block `expect fail`. " +
      "It overwrites no file but one that it wrote.",
    example: "malloc 4097; save lesson.vm",
    changes: true,
    unsaved: true,
    only: "main",
    run: ({ session }, _, [file]) => ({
      command: "save",
      file,
      ...session.journal.save(expandHome(file)),
    }),
  }),
  command({
    name: "exit",
    usage: "exit",
    needsNoMachine: true,
    summary: "leave; so does Ctrl-D",
    example: "exit",
    unsaved: true,
    only: "main",
    run(): never {
      throw new Exit();
    },
  }),
];

function configReport(command: ConfigReport["command"], { config }: Machine): ConfigReport {
  const { levels, offsetBits, entryBytes } = new Geometry(config);
  return {
    command,
    ...config,
    split: [...levels.map((level) => level.bits), offsetBits],
    entryBytes,
  };
}
