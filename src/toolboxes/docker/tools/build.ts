import { relative, resolve } from "node:path";
import type Docker from "dockerode";
import { clip, defineTool, OutputCapture, resolveInWorkspace, ToolcribError, timeoutMs, z } from "../../kit/index.ts";
import { archiveContext } from "../build/archive.ts";
import { readText } from "../build/context-files.ts";
import { parseDockerfile } from "../build/dockerfile.ts";
import { admitSources } from "../build/sources.ts";
import { findImage, shortId } from "../engine/images.ts";
import { followProgress } from "../engine/progress.ts";
import { type Session, withEngine } from "../engine/session.ts";
import { text, variables } from "../fields.ts";
import { LEASE, TAG, WORKSPACE } from "../rules/labels.ts";
import { formatReference, parseReference } from "../rules/reference.ts";
import { type Context, factsOf } from "../spec.ts";

export const build = defineTool({
  name: "build",
  summary: "Build an image from a workspace folder.",
  tags: ["network"],
  input: z.object({
    tag: z.string(),
    context: text.optional(),
    dockerfile: text.optional().describe("Relative to context"),
    target: text.optional(),
    build_args: variables,
    timeout_ms: timeoutMs,
  }),
  output: z.object({ id: z.string(), tag: z.string(), log: z.string(), truncated: z.boolean() }),
  examples: [{ description: "Build the workspace's Dockerfile", arguments: { tag: "app:dev" } }],
  async run(input, context: Context) {
    const reference = parseReference(input.tag);
    if (reference.digest) throw new ToolcribError("INVALID_ARGUMENT", "A tag cannot hold a digest. Use name:version.");
    const tag = formatReference(reference);
    const folder = resolveInWorkspace(context.workspace, input.context ?? ".", { folder: true });
    const files = { folder, hidden: (await context.ask("guards", {})).hidden };
    const path = resolveInWorkspace(context.workspace, resolve(folder, input.dockerfile ?? "Dockerfile"));
    const source = readText(files, path);
    if (source === undefined) {
      throw new ToolcribError("NOT_FOUND", `There is no ${path}. Write it, or set "context" or "dockerfile".`);
    }
    const instructions = parseDockerfile(source);
    const values = new Map(input.build_args?.map((entry) => entry.split(/=(.*)/s, 2) as [string, string]));
    return withEngine(context, input.timeout_ms, async (session) => {
      await requireFreeTag(session, tag);
      await admitSources(session, instructions, values);
      context.started();
      const dockerfile = relative(folder, path);
      const archive = await archiveContext(files, { name: dockerfile, text: source }, context.spec.max_context_mb);
      const options = {
        dockerfile,
        buildargs: Object.fromEntries(values),
        ...(input.target && { target: input.target }),
      };
      const built = await runBuild(session, archive, { ...options, ...confinement(session, tag) }).finally(() =>
        archive.destroy(),
      );
      // The tag may have been taken while the build ran.
      await requireFreeTag(session, tag);
      await session.docker.getImage(built.id).tag({ repo: reference.name, tag: reference.tag ?? "latest" });
      return { ...built, id: shortId(built.id), tag };
    });
  },
  render: ({ id, tag, log }) => `${log}[built ${tag}, id ${id}]`,
});

function confinement({ context, cpus, signal }: Session, tag: string): Docker.ImageBuildOptions {
  const { workspace, spec } = context;
  return {
    labels: { [WORKSPACE]: workspace, [TAG]: tag, [LEASE]: "" },
    networkmode: factsOf(context).open_network ? "default" : "none",
    memory: spec.memory_mb * 2 ** 20,
    memswap: spec.memory_mb * 2 ** 20,
    cpuperiod: 100_000,
    cpuquota: Math.round(Math.min(spec.cpus, cpus) * 100_000),
    forcerm: true,
    abortSignal: signal,
  };
}

async function runBuild(
  { docker, context, signal }: Session,
  archive: NodeJS.ReadableStream,
  options: Docker.ImageBuildOptions,
): Promise<{ id: string; log: string; truncated: boolean }> {
  const capture = new OutputCapture(context);
  let id: string | undefined;
  const failure = await followProgress(await docker.buildImage(archive, options), signal, ({ stream, aux }) => {
    id = aux?.ID ?? id;
    if (stream) capture.write("stdout", Buffer.from(stream));
    if (stream?.startsWith("Step ")) context.progress(stream.trim());
  }).catch((error: unknown) => {
    capture.finish();
    throw error;
  });
  const { stdout: log, truncated } = capture.finish();
  if (id && !failure) return { id, log, truncated };
  const network = options.networkmode === "none" ? NO_NETWORK : "";
  throw new ToolcribError("FAILED", `The build failed: ${failure ?? "it made no image"}\n${clip(log, 8000)}${network}`);
}

const NO_NETWORK = "If a step needs the network, the operator can run: toolcrib grant docker docker-network";

async function requireFreeTag(session: Session, tag: string): Promise<void> {
  const existing = await findImage(session, tag);
  const labels = existing?.Config?.Labels;
  if (!existing || (labels?.[WORKSPACE] === session.context.workspace && labels[TAG] === tag)) return;
  throw new ToolcribError("DENIED", `The tag ${tag} names an image that this workspace did not build. Choose another.`);
}
