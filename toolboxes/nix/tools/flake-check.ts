import { defineTool, z } from "../../kit/index.ts";
import { buildTimeout, warnings, withWarnings } from "../query.ts";
import { runNix } from "../run-nix.ts";
import type { NixContext } from "../spec.ts";
import { flake, resolveTarget } from "../target.ts";

export const flakeCheck = defineTool({
  name: "flake_check",
  summary: "Evaluate a flake and build its checks.",
  tags: ["idempotent", "network"],
  input: z.object({ flake, timeout_ms: buildTimeout, background: z.boolean().optional() }),
  output: z.object({ passed: z.boolean().describe("A failing check is an error, with the end of its log."), warnings }),
  examples: [{ description: "Check the workspace's flake", arguments: {} }],
  async run(input, context: NixContext) {
    const target = resolveTarget(input.flake, context.workspace);
    const timeoutMs = input.timeout_ms ?? context.spec.build_timeout_ms;
    const { warnings } = await runNix({ args: ["flake", "check"], target, timeoutMs }, context);
    return { passed: true, warnings };
  },
  render: ({ warnings }) => withWarnings("All checks passed.", warnings),
});
