import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { evalTimeout, queryJson, queryResult, renderJson } from "../query.ts";
import type { NixContext } from "../spec.ts";
import { reference, resolveTarget } from "../target.ts";

export const evaluate = defineTool({
  name: "eval",
  summary: "Evaluate expr or installable to JSON, purely.",
  tags: ["read-only", "network"],
  input: z.object({
    expr: z.string().min(1).optional(),
    installable: reference.optional().describe("Such as .#lib.version"),
    apply: z.string().min(1).optional().describe("Function to apply"),
    timeout_ms: evalTimeout,
  }),
  output: queryResult.extend({ value: z.unknown().optional() }),
  examples: [
    { description: "Evaluate an expression", arguments: { expr: "1 + 1" } },
    { description: "List a flake's systems", arguments: { installable: ".#packages", apply: "builtins.attrNames" } },
  ],
  async run({ expr, installable, apply, timeout_ms }, context: NixContext) {
    if ((expr === undefined) === (installable === undefined))
      throw new ToolcribError("INVALID_ARGUMENT", "Give exactly one of expr and installable.");
    const args = ["eval", ...(expr ? ["--expr", expr] : []), ...(apply ? ["--apply", apply] : [])];
    const target = installable ? resolveTarget(installable, context.workspace) : undefined;
    const { json, ...rest } = await queryJson(args, { target, timeout_ms }, context);
    return { value: json, ...rest };
  },
  render: (result) => renderJson(result.value, result),
});
