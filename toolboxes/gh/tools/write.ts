import { commandResult, defineTool, renderCommandResult, z } from "../../kit/index.ts";
import { actionOf, describe } from "../describe.ts";
import { input, prepare } from "../prepare.ts";
import { runGh } from "../run-gh.ts";
import type { Context } from "../spec.ts";

export const write = defineTool({
  name: "write",
  summary: "Run a gh command that changes GitHub, such as pr create, comment, merge or api POST.",
  tags: ["network", "destructive"],
  input,
  output: commandResult,
  examples: [{ description: "Comment", arguments: { args: ["pr", "comment", "12", "--body", "Fixed."] } }],
  facts: z.object({ repository: z.string(), action: z.string() }),
  async preview(given, context: Context) {
    const prepared = await prepare("write", given, context);
    const facts = [{ repository: prepared.repository?.toLowerCase() ?? "", action: actionOf(prepared) }];
    return { text: describe(prepared), facts, prepared };
  },
  run: (given, context: Context, { prepared }) => runGh(prepared, context, { timeoutMs: given.timeout_ms }),
  render: renderCommandResult,
});
