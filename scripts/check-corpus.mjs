// Measures `explain --jsonl` on a corpus of {source, script} lines. No script is run.
// With `expect` labels it checks the verdicts, and without them how many refused scripts come back rewritten.
// With a toolbox's name after the corpus, it turns that toolbox on and counts only the scripts that use its binary.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CLI, scratch } from "./scratch.mjs";

const { home, workspace, env } = scratch();
const [corpus, toolbox] = process.argv.slice(2);
if (toolbox) {
  const folder = join(home, ".config/toolcrib/toolboxes", toolbox);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "toolbox.yaml"), `name: ${toolbox}\nenabled: true\n`);
}
const parse = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
const explain = (scripts) =>
  parse(
    execFileSync(process.execPath, [CLI, "explain", "--jsonl"], {
      cwd: workspace,
      env,
      input: scripts.map((script) => `${JSON.stringify({ script })}\n`).join(""),
      encoding: "utf8",
      maxBuffer: 1 << 28,
    }),
  );
const brief = (text) => JSON.stringify(text).slice(0, 300);

// The corpus calls the project's root /ws.
const given = parse(readFileSync(corpus, "utf8")).filter(
  ({ script }) => !toolbox || new RegExp(`\\b${toolbox}\\b`).test(script),
);
const answers = explain(given.map(({ script }) => script.replace(/(?<![\w.-])\/ws\b/g, workspace)));
const rows = given.map((row, index) => ({ ...row, answer: answers[index] }));

const labelled = rows.filter(({ expect }) => expect);
const uses = ({ answer }) => answer.binaries.includes(toolbox);
const checks = toolbox
  ? [checkRewrites(rows.filter(uses), 0.95)]
  : labelled.length > 0
    ? [checkVerdicts(labelled), checkRewrites(rows.filter(({ source }) => source === "mini-swe-agent"))]
    : [checkRewrites(rows)];
process.exitCode = checks.every(Boolean) ? 0 : 1;

function checkVerdicts(some) {
  const wrong = some.filter(({ expect, answer }) => expect !== answer.verdict);
  for (const { expect, answer, script } of wrong)
    console.log(`expected ${expect}, got ${answer.verdict}: ${brief(script)}`);
  console.log(`${some.length - wrong.length} of ${some.length} verdicts agree`);
  return wrong.length === 0;
}

function checkRewrites(some, target = 0.97) {
  const refused = some.filter(({ answer }) => answer.verdict === "refuse");
  const rewritten = refused.filter(({ answer }) => answer.script);
  const again = rewritten.length > 0 ? explain(rewritten.map(({ answer }) => answer.script)) : [];
  const allowed = new Set(rewritten.filter((_, index) => again[index].verdict === "allow"));
  for (const { script } of refused.filter((row) => !allowed.has(row)))
    console.log(`no allowed script: ${brief(script)}`);
  const share = allowed.size / refused.length;
  console.log(
    `${allowed.size} of ${refused.length} refused agent calls (${(100 * share).toFixed(1)}%) come back with an allowed script`,
  );
  return share >= target;
}
