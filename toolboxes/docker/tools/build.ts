import { resolve } from "node:path";
import { ROLE } from "../../../schemas/input-hints.ts";
import { defineTool, resolveInWorkspace, ToolcribError, timeoutMs, z } from "../../kit/index.ts";
import { archiveContext, CHECKED_NAME } from "../build/archive.ts";
import { readText } from "../build/context-files.ts";
import { formatDockerfile, parseDockerfile } from "../build/dockerfile.ts";
import { runBuild } from "../build/run-build.ts";
import { pinSources } from "../build/sources.ts";
import { findImage, shortId } from "../engine/images.ts";
import { type Session, withEngine } from "../engine/session.ts";
import { text, variables } from "../fields.ts";
import { LEASE, TAG, WORKSPACE } from "../rules/labels.ts";
import { formatReference, parseReference } from "../rules/reference.ts";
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
    timeout_ms: timeoutMs,
  }),
  output: z.object({ id: z.string(), tag: z.string(), log: z.string(), truncated: z.boolean() }),
  examples: [{ description: "Build the workspace's Dockerfile", arguments: { tag: "app:dev" } }],
  async run(input, context: Context) {
    const { workspace, spec } = context;
    const reference = parseReference(input.tag);
    if (reference.digest) throw new ToolcribError("INVALID_ARGUMENT", "A tag cannot hold a digest. Use name:version.");
    const tag = formatReference(reference);
    const folder = resolveInWorkspace(workspace, input.context ?? ".", { folder: true });
    const files = { workspace, folder, hidden: (await context.ask("guards", {})).hidden };
    const path = resolveInWorkspace(workspace, resolve(folder, input.dockerfile ?? "Dockerfile"));
    const source = readText(files, path);
    if (source === undefined) {
      throw new ToolcribError("NOT_FOUND", `There is no ${path}. Write it, or set "context" or "dockerfile".`);
    }
    const instructions = parseDockerfile(source);
    const given = new Map(input.build_args?.map((entry) => entry.split(/=(.*)/s, 2) as [string, string]));
    return withEngine(context, input.timeout_ms, async (session) => {
      await requireFreeTag(session, tag);
      const checked = formatDockerfile(await pinSources(session, instructions, { given, target: input.target }));
      context.started();
      const archive = await archiveContext(files, { path, text: checked }, spec.max_context_mb);
      const built = await runBuild(session, archive, {
        dockerfile: CHECKED_NAME,
        buildargs: Object.fromEntries(given),
        labels: { [WORKSPACE]: workspace, [TAG]: tag, [LEASE]: "" },
        ...(input.target && { target: input.target }),
      }).finally(() => archive.destroy());
      // The tag may have been taken while the build ran.
      await requireFreeTag(session, tag);
      await session.docker.getImage(built.id).tag({ repo: reference.name, tag: reference.tag ?? "latest" });
      return { ...built, id: shortId(built.id), tag };
    });
  },
  render: ({ id, tag, log }) => `${log}[built ${tag}, id ${id}]`,
});

async function requireFreeTag(session: Session, tag: string): Promise<void> {
  const existing = await findImage(session, tag);
  const labels = existing?.Config?.Labels;
  if (!existing || (labels?.[WORKSPACE] === session.context.workspace && labels[TAG] === tag)) return;
  throw new ToolcribError("DENIED", `The tag ${tag} names an image that this workspace did not build. Choose another.`);
}
