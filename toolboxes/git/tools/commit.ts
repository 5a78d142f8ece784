import { clip, defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, repo, skippedHooks, text } from "../fields.ts";
import { hooksLine, skippedHooksOf } from "../repository/hooks.ts";
import { operationOf } from "../repository/operation.ts";
import { optionsFrom } from "../repository/program.ts";
import { change } from "../repository/queue.ts";
import { signing } from "../repository/signing.ts";
import type { Context } from "../spec.ts";

export const commit = defineTool({
  name: "commit",
  summary: "Commit what is staged. Hooks are skipped, and the result names them.",
  input: z.object({
    repo,
    message: text.optional().describe("Required unless amending"),
    all: flag.describe("Stage tracked changes first"),
    amend: flag,
    allow_empty: flag,
    signoff: flag,
  }),
  output: z.object({ hash: z.string(), summary: z.string(), ...skippedHooks }),
  examples: [{ description: "Commit", arguments: { message: "Fix the parser" } }],
  run: (input, context: Context) =>
    change(input.repo, context, async (git) => {
      if (!input.message?.trim() && !input.amend && !operationOf(git))
        throw new ToolcribError("INVALID_ARGUMENT", "Give the commit a message.");
      if (input.all) await git.output(["add", "-u", "--", ...(await git.visiblePathspecs())]);
      const options = optionsFrom({
        "--amend": input.amend,
        "--allow-empty": input.allow_empty,
        "--signoff": input.signoff,
        // The message that git prepared for a conflict has comment lines.
        "--cleanup": !input.message && !input.amend && "strip",
      });
      const summary = await git.output(["commit", ...options, ...(input.message ? ["-F", "-"] : ["--no-edit"])], {
        ...(await signing(git)),
        stdin: input.message,
      });
      const hooks = skippedHooksOf(git, ["pre-commit", "prepare-commit-msg", "commit-msg", "post-commit"]);
      return { hash: await git.commitOf("HEAD"), summary: clip(summary.trim(), 4000), ...hooks };
    }),
  render: (result) => `${result.hash}\n${result.summary}${hooksLine(result)}`,
});
