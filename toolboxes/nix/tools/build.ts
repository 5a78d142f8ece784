import { createHash } from "node:crypto";
import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { defineTool, shellWord, ToolcribError, z } from "../../kit/index.ts";
import { buildTimeout, queryJson, warnings, withWarnings } from "../query.ts";
import type { NixContext } from "../spec.ts";
import { location, resolveTarget, type Target } from "../target.ts";

const built = z.array(
  z.object({ outputs: z.record(z.string(), z.string()).optional(), path: z.string().optional() }).or(z.string()),
);

export const build = defineTool({
  name: "build",
  summary: "Build a flake output and return its store paths.",
  tags: ["idempotent", "network"],
  input: z.object({
    installable: location.optional().describe("Such as .#hello. Default ."),
    link: z.boolean().optional().describe("Keep a result link, outside the workspace"),
    timeout_ms: buildTimeout,
    background: z.boolean().optional(),
  }),
  output: z.object({
    outputs: z.array(z.string()).describe("Store paths, which the shell can read and run."),
    links: z.array(z.string()).optional().describe("Links that keep the outputs from garbage collection."),
    warnings,
  }),
  examples: [{ description: "Build the default package", arguments: {} }],
  async run({ installable, link, timeout_ms }, context: NixContext) {
    const target = resolveTarget(installable, context.workspace);
    const folder = link ? linkFolder(target, context) : undefined;
    const args = ["build", ...(folder ? ["--out-link", join(folder, "result")] : ["--no-link"])];
    const answer = await queryJson(args, { target, timeout_ms: timeout_ms ?? context.spec.build_timeout_ms }, context);
    return {
      outputs: outputsOf(answer.json),
      links: folder ? readdirSync(folder).map((name) => join(folder, name)) : undefined,
      warnings: answer.warnings,
    };
  },
  render: ({ outputs, links = [], warnings }) =>
    withWarnings(
      [...outputs, ...links.map((link) => `To link it into the workspace: ln -sfn ${shellWord(link)} .`)].join("\n"),
      warnings,
    ),
});

/** The store paths in what `nix build --json` printed. */
export function outputsOf(json: unknown): string[] {
  const { data } = built.safeParse(json);
  if (!data) throw new ToolcribError("FAILED", "Nix built it but listed no outputs. Ask nix_eval for its outPath.");
  return data.flatMap((item) => (typeof item === "string" ? item : (item.path ?? Object.values(item.outputs ?? {}))));
}

/** The workspace is read-only here, so links go where the shell can read them. A rebuild replaces its own. */
function linkFolder(target: Target, { output_folder }: NixContext): string {
  const key = createHash("sha256").update(JSON.stringify(target)).digest("hex").slice(0, 12);
  const folder = join(output_folder, "links", key);
  mkdirSync(folder, { recursive: true });
  return folder;
}
