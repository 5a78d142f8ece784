import { commandResult, defineTool, renderCommandResult } from "../../kit/index.ts";
import { input, prepare } from "../prepare.ts";
import { runGh } from "../run-gh.ts";
import type { Context } from "../spec.ts";

export const query = defineTool({
  name: "query",
  summary: "Run a gh command that reads, such as pr view, run list, search or api GET.",
  tags: ["read-only", "network"],
  input,
  output: commandResult,
  examples: [{ description: "This branch's pull request", arguments: { args: ["pr", "view", "--json", "title,url"] } }],
  run: async (given, context: Context) =>
    runGh(await prepare("query", given, context), context, { timeoutMs: given.timeout_ms }),
  render: renderCommandResult,
});
