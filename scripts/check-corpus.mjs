// Compares `explain --jsonl` with a labelled corpus of {source, expect, script} lines. No script is run.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { CLI, scratch } from "./scratch.mjs";

const { workspace, env } = scratch();
const input = readFileSync(process.argv[2], "utf8");
const parse = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
const answers = parse(
  execFileSync(process.execPath, [CLI, "explain", "--jsonl"], {
    cwd: workspace,
    env,
    input,
    encoding: "utf8",
    maxBuffer: 1 << 28,
  }),
);
const rows = parse(input).map((row, index) => ({ ...row, ...answers[index] }));

const wrong = rows.filter(({ expect, verdict }) => expect !== verdict);
for (const { expect, verdict, script } of wrong)
  console.log(`expected ${expect}, got ${verdict}: ${JSON.stringify(script).slice(0, 300)}`);
console.log(`${rows.length - wrong.length} of ${rows.length} verdicts agree`);

// In a refusal, each command is a line with its advice below it. A ready call is a tool's name and its JSON.
const commands = rows
  .filter(({ source }) => source === "mini-swe-agent")
  .flatMap(({ message = "" }) => [...message.matchAll(/^ {2}git\b.*\n {4}→ (.*)/gm)]);
const ready = commands.filter(([, advice]) => /^git_\w+ \{/.test(advice));
console.log(`${ready.length} of ${commands.length} agent git commands get a ready call`);
process.exitCode = wrong.length === 0 && ready.length >= 0.95 * commands.length && ready.length > 0 ? 0 : 1;
