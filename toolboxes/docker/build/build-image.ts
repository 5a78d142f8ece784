import { resolve } from "node:path";
import { resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { findImage, shortId } from "../engine/images.ts";
import type { Session } from "../engine/session.ts";
import { isBuiltFor, LEASE, TAG, WORKSPACE } from "../rules/labels.ts";
import { formatReference, parseReference } from "../rules/reference.ts";
import { archiveContext, CHECKED_NAME } from "./archive.ts";
import { readText } from "./context-files.ts";
import { formatDockerfile, parseDockerfile } from "./dockerfile.ts";
import { type Built, runBuild } from "./run-build.ts";
import { pinSources } from "./sources.ts";

export interface BuildRequest {
  tag: string;
  context?: string;
  /** Relative to the context. */
  dockerfile?: string;
  target?: string;
  /** `NAME=value` */
  build_args?: string[];
}

export async function buildImage(session: Session, request: BuildRequest): Promise<Built & { tag: string }> {
  const { context } = session;
  const { workspace, spec } = context;
  const reference = parseReference(request.tag);
  if (reference.digest) throw new ToolcribError("INVALID_ARGUMENT", "A tag cannot hold a digest. Use name:version.");
  const tag = formatReference(reference);
  const folder = resolveInWorkspace(workspace, request.context ?? ".", { folder: true });
  const files = { workspace, folder, hidden: (await context.ask("guards", {})).hidden };
  const path = resolveInWorkspace(workspace, resolve(folder, request.dockerfile ?? "Dockerfile"));
  const source = readText(files, path);
  if (source === undefined) {
    throw new ToolcribError("NOT_FOUND", `There is no ${path}. Write it, or set "context" or "dockerfile".`);
  }
  const instructions = parseDockerfile(source);
  const given = new Map(request.build_args?.map((entry) => entry.split(/=(.*)/s, 2) as [string, string]));
  await requireFreeTag(session, tag);
  const checked = formatDockerfile(await pinSources(session, instructions, { given, target: request.target }));
  context.started();
  const archive = await archiveContext(files, { path, text: checked }, spec.max_context_mb);
  const built = await runBuild(session, archive, {
    dockerfile: CHECKED_NAME,
    buildargs: Object.fromEntries(given),
    labels: { [WORKSPACE]: workspace, [TAG]: tag, [LEASE]: "" },
    ...(request.target && { target: request.target }),
  }).finally(() => archive.destroy());
  // The tag may have been taken while the build ran.
  await requireFreeTag(session, tag);
  await session.docker.getImage(built.id).tag({ repo: reference.name, tag: reference.tag ?? "latest" });
  return { ...built, id: shortId(built.id), tag };
}

async function requireFreeTag(session: Session, tag: string): Promise<void> {
  const existing = await findImage(session, tag);
  if (!existing || isBuiltFor(existing.Config?.Labels, session.context.workspace, tag)) return;
  throw new ToolcribError("DENIED", `The tag ${tag} names an image that this workspace did not build. Choose another.`);
}
