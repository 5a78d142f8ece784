import { defineTool, z } from "../../kit/index.ts";
import { evalTimeout, queryJson, queryResult, renderJson } from "../query.ts";
import type { NixContext } from "../spec.ts";
import { flake, resolveTarget } from "../target.ts";

export const flakeShow = defineTool({
  name: "flake_show",
  summary: "List a flake's outputs.",
  tags: ["read-only", "network"],
  input: z.object({ flake, timeout_ms: evalTimeout }),
  output: queryResult.extend({ outputs: z.unknown().optional().describe("As nix flake show --json prints it.") }),
  examples: [{ description: "Look at the workspace's flake", arguments: {} }],
  async run(input, context: NixContext) {
    const target = resolveTarget(input.flake, context.workspace);
    const { json, ...rest } = await queryJson(["flake", "show"], { target, timeout_ms: input.timeout_ms }, context);
    return { outputs: json, ...rest };
  },
  render: (result) => renderJson(result.outputs, result),
});
