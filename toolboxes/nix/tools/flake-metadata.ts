import { isFields } from "../../../protocol/wire.ts";
import { defineTool, z } from "../../kit/index.ts";
import { evalTimeout, queryJson, queryResult, renderJson } from "../query.ts";
import type { NixContext } from "../spec.ts";
import { flake, resolveTarget } from "../target.ts";

export const flakeMetadata = defineTool({
  name: "flake_metadata",
  summary: "Show a flake's description, revision and locked inputs.",
  tags: ["read-only", "network"],
  input: z.object({ flake, timeout_ms: evalTimeout }),
  output: queryResult
    .extend({
      metadata: z
        .unknown()
        .optional()
        .describe("As nix flake metadata --json prints it. Its fields but locks are also at the top."),
    })
    .loose(),
  examples: [{ description: "Look at the workspace's flake", arguments: {} }],
  async run(input, context: NixContext) {
    const target = resolveTarget(input.flake, context.workspace);
    const { json, ...rest } = await queryJson(["flake", "metadata"], { target, timeout_ms: input.timeout_ms }, context);
    // Twice over, the locks could push a result past the cap.
    const { locks: _, ...fields } = isFields(json) ? json : {};
    return { ...fields, metadata: json, ...rest };
  },
  render: (result) => renderJson(result.metadata, result),
});
