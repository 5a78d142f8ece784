import { ROLE } from "../../../schemas/input-hints.ts";
import { defineTool, timeoutMs, z } from "../../kit/index.ts";
import { buildImage } from "../build/build-image.ts";
import { withEngine } from "../engine/session.ts";
import { text, variables } from "../fields.ts";
import type { Context } from "../spec.ts";

export const build = defineTool({
  name: "build",
  summary: "Build an image from a workspace folder.",
  tags: ["network"],
  input: z.object({
    tag: z.string(),
    context: text.meta({ [ROLE]: "folder" }).optional(),
    dockerfile: text.optional().describe("Relative to context"),
    target: text.optional(),
    build_args: variables,
    no_cache: z.boolean().optional(),
    timeout_ms: timeoutMs,
  }),
  output: z.object({ id: z.string(), tag: z.string(), log: z.string(), truncated: z.boolean() }),
  examples: [{ description: "Build the workspace's Dockerfile", arguments: { tag: "app:dev" } }],
  run: (input, context: Context) => withEngine(context, input.timeout_ms, (session) => buildImage(session, input)),
  render: ({ id, tag, log }) => `${log}[built ${tag}, id ${id}]`,
});
