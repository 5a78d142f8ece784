import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, repo, revision, text } from "../fields.ts";
import { outputOf } from "../repository/failure.ts";
import { change } from "../repository/queue.ts";
import { SETTABLE_KEYS, valuesOf } from "../settable-keys.ts";
import type { Context } from "../spec.ts";

const NOT_SET = 5;

export const config = defineTool({
  name: "config",
  summary: "Set a harmless local key, such as user.name.",
  tags: ["idempotent"],
  listed: false,
  input: z.object({ repo, key: revision, value: text.optional(), unset: flag }),
  output: z.object({ key: z.string(), value: z.string().optional(), previous: z.string().optional() }),
  examples: [{ description: "Pull with rebase from now on", arguments: { key: "pull.rebase", value: "true" } }],
  run: ({ key, value, unset = false, ...input }, context: Context) =>
    change(input.repo, context, async (git) => {
      const values = valuesOf(key);
      if (!values)
        throw new ToolcribError(
          "DENIED",
          `${key} cannot be set here, so ask the user. These can: ${SETTABLE_KEYS.join(", ")}.`,
        );
      if (unset === (value !== undefined))
        throw new ToolcribError(
          "INVALID_ARGUMENT",
          "Give either value or unset. git_query with config --get reads a key.",
        );
      if (value !== undefined && !new RegExp(`^(${values})$`).test(value))
        throw new ToolcribError("INVALID_ARGUMENT", `${key} takes one line that matches ${values}.`);
      const previous = await git.maybe(["config", "--local", "--get", key]);
      const args = value === undefined ? ["--unset-all", "--", key] : ["--replace-all", "--", key, value];
      const result = await git.attempt(["config", "--local", ...args]);
      if (result.exit_code === NOT_SET)
        throw new ToolcribError("NOT_FOUND", `The repository does not set ${key}.`, { exit_code: NOT_SET });
      outputOf(result, "config");
      return { key, value, previous };
    }),
  render: ({ key, value, previous }) =>
    `${key}: ${value ?? "unset"}${previous === undefined ? "" : ` (was ${previous})`}`,
});
