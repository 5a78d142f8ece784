import { createInterface } from "node:readline";
import type { Command } from "commander";
import type { Explanation } from "../../host/explain.ts";
import type { Host } from "../../host/host.ts";
import { isFields } from "../../protocol/wire.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError, withHost } from "../command.ts";
import { harmless, paint, print, printJson } from "../terminal.ts";

export const explain: CliCommand = {
  name: "explain",
  summary: "Show what bash would decide about a script, running nothing.",
  examples: ["explain 'git add -A && git commit -m done'", "explain --jsonl < scripts.jsonl"],
  configure: (command) =>
    command
      .argument("[script]", "a bash script")
      .option("--jsonl", 'read {"script"} lines from stdin, and write one verdict a line')
      .option(...JSON_FLAG)
      .action(run),
};

/** Longer than any script that bash accepts, and short enough for one message. */
const MAX_SENT = 1024 * 1024 + 1;

async function run(
  script: string | undefined,
  options: JsonOption & { jsonl?: boolean },
  command: Command,
): Promise<void> {
  if ((script === undefined) !== (options.jsonl === true))
    throw usageError("Give one script in quotes, or --jsonl to read them from stdin.");
  await withHost({ site: siteOf(command) }, async (host) => {
    if (script === undefined) return explainLines(host);
    const [explanation] = await host.explain([script]);
    if (options.json) return printJson(explanation);
    const { verdict = "invalid", message = "bash_run would run this script." } = explanation ?? {};
    print(`${paint(verdict === "allow" ? "green" : "red", verdict)}: ${harmless(message)}`);
  });
}

async function explainLines(host: Host): Promise<void> {
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY })) {
    if (!line.trim()) continue;
    const script = scriptOf(line);
    const unreadable: Explanation = {
      verdict: "invalid",
      binaries: [],
      suggestions: [],
      message: 'Expected a JSON object with a "script" string.',
    };
    const [explanation] = script === undefined ? [unreadable] : await host.explain([script.slice(0, MAX_SENT)]);
    print(JSON.stringify(explanation));
  }
}

function scriptOf(line: string): string | undefined {
  try {
    const value: unknown = JSON.parse(line.replace(/^\ufeff/, ""));
    return isFields(value) && typeof value.script === "string" ? value.script : undefined;
  } catch {
    return undefined;
  }
}
