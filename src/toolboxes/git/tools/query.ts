import { join } from "node:path";
import { defineTool, isInside, ToolcribError, z } from "../../kit/index.ts";
import { repo, text } from "../fields.ts";
import { cursor, moreLine, pageOf, readCursor } from "../paging.ts";
import { checkQuery } from "../query-rules.ts";
import { outputOf } from "../repository/program.ts";
import { withoutCredentials } from "../repository/remote.ts";
import { openRepository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

export const query = defineTool({
  name: "query",
  summary:
    "Run a read-only git command, such as rev-parse, ls-files, grep, merge-base, describe, cat-file or config --get.",
  tags: ["read-only"],
  input: z.object({ repo, args: z.array(text).min(1).describe("Without the leading git"), cursor }),
  output: z.object({ stdout: z.string(), exit_code: z.int(), next_cursor: z.string().optional() }),
  examples: [{ description: "Search tracked files", arguments: { args: ["grep", "-n", "defineTool"] } }],
  async run(input, context: Context) {
    const { args, operands, readsFiles, hasDashes } = checkQuery(input.args);
    const git = await openRepository(input.repo, context);
    // git diff compares any two files when one lies outside the repository.
    for (const operand of operands) {
      if (!isInside(join(git.folder, git.path(operand || ".")), git.location.top))
        throw new ToolcribError("DENIED", `${operand} is outside the repository. Set repo to the one that holds it.`);
    }
    const hidden = readsFiles ? await git.hiddenPathspecs() : [];
    const result = await git.attempt([...args, ...(hidden.length > 0 && !hasDashes ? ["--"] : []), ...hidden], {
      timeoutMs: 120_000,
    });
    // Status 1 is an answer: nothing matched, or not an ancestor.
    const answered = result.exit_code === 1 && !result.stderr;
    const whole = answered ? result.stdout.toString() : outputOf(result, args[0]);
    const shown = /^(config|remote)$/.test(args[0] ?? "") ? withoutCredentials(whole) : whole;
    const [start] = readCursor(input.cursor);
    const stdout = pageOf(shown, start);
    return {
      stdout,
      exit_code: result.exit_code,
      next_cursor: start + stdout.length < shown.length ? `${start + stdout.length}:0` : undefined,
    };
  },
  render: ({ stdout, exit_code, next_cursor }) =>
    `${stdout}${exit_code || !stdout ? `[exit ${exit_code}]` : ""}${moreLine(next_cursor)}`,
});
