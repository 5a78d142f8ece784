import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { findImage, shortId } from "../engine/images.ts";
import type { Session } from "../engine/session.ts";
import { isBuiltFor, LEASE, TAG, WORKSPACE } from "../rules/labels.ts";
import { formatReference, parseReference } from "../rules/reference.ts";
import { archiveContext, CHECKED_NAME, PODMANS_IGNORE_FILE } from "./archive.ts";
import { type BuildContext, type ContextEntry, IGNORE_FILE, listContext, readText } from "./context-files.ts";
import { formatDockerfile, frontEndOf, type Instruction, parseDockerfile } from "./dockerfile.ts";
import { type IgnoreRules, parseIgnoreFile } from "./ignore.ts";
import { Inputs } from "./inputs.ts";
import { type BuildCall, type Built, runBuild } from "./run-build.ts";
import { pinSources } from "./sources.ts";

export interface BuildRequest {
  tag: string;
  context?: string;
  /** Relative to the context. */
  dockerfile?: string;
  target?: string;
  /** `NAME=value` */
  build_args?: string[];
  no_cache?: boolean;
}

interface Material {
  files: BuildContext;
  rules: IgnoreRules;
  /** The Dockerfile that the engine gets. */
  checked: string;
}

const CLASSIC_FLAG = /^--(from|chown|platform|interval|timeout|start-period|retries)=/;
const STANDARD_FRONT_END = /(^|\/)docker\/dockerfile(-upstream)?([:@]|$)/;

export async function buildImage(session: Session, request: BuildRequest): Promise<Built & { tag: string }> {
  const { context } = session;
  const { workspace } = context;
  const reference = parseReference(request.tag);
  if (reference.digest) throw new ToolcribError("INVALID_ARGUMENT", "A tag cannot hold a digest. Use name:version.");
  const tag = formatReference(reference);
  const folder = resolveInWorkspace(workspace, request.context ?? ".", { folder: true });
  const files = { workspace, folder, hidden: (await context.ask("guards", {})).hidden };
  const usual = session.podman && existsSync(join(folder, "Containerfile")) ? "Containerfile" : "Dockerfile";
  const path = resolveInWorkspace(workspace, resolve(folder, request.dockerfile ?? usual));
  const source = readText(files, path);
  if (source === undefined) {
    throw new ToolcribError("NOT_FOUND", `There is no ${path}. Write it, or set "context" or "dockerfile".`);
  }
  const instructions = parseDockerfile(source);
  const given = buildArguments(request.build_args ?? []);
  const rules = parseIgnoreFile(
    readText(files, path + IGNORE_FILE) ??
      (session.podman ? readText(files, join(folder, PODMANS_IGNORE_FILE)) : undefined) ??
      readText(files, join(folder, IGNORE_FILE)) ??
      "",
  );
  await requireFreeTag(session, tag);
  const isBuildKit = choosesBuildKit(session, instructions, frontEndOf(source));
  const inputs = new Inputs(session, isBuildKit);
  const query = {
    nocache: request.no_cache ?? false,
    buildargs: Object.fromEntries(given),
    labels: { [WORKSPACE]: workspace, [TAG]: tag, [LEASE]: "" },
  };
  let built: Built;
  try {
    const checked = formatDockerfile(
      await pinSources({ session, inputs, given, target: request.target, isBuildKit }, instructions),
    );
    context.started();
    built = await (isBuildKit ? withBuildKit : withArchive)(
      session,
      { files, rules, checked },
      { query, plain: inputs.plain },
    );
  } finally {
    await inputs.release();
  }
  // The tag may have been taken while the build ran.
  await requireFreeTag(session, tag);
  await session.docker.getImage(built.id).tag({ repo: reference.name, tag: reference.tag ?? "latest" });
  return { ...built, id: shortId(built.id), tag };
}

/** BuildKit reads some arguments as its own settings, and one of them names a front end. */
function buildArguments(entries: string[]): Map<string, string> {
  const setting = entries.find((entry) => /^BUILDKIT_(?!INLINE_CACHE=)/.test(entry))?.replace(/=.*/s, "");
  if (setting)
    throw new ToolcribError("DENIED", `The build argument ${setting} would change the builder. Leave it out.`);
  return new Map(entries.map((entry) => entry.split(/=(.*)/s, 2) as [string, string]));
}

/** The classic builder does what it can, because only that one holds steps to the memory and CPU limits. */
function choosesBuildKit({ context, podman }: Session, steps: Instruction[], frontEnd: string | undefined): boolean {
  if (frontEnd && !STANDARD_FRONT_END.test(frontEnd)) {
    context.notice(`The line "# syntax=${frontEnd}" was ignored. A build uses only the engine's own front end.`);
  }
  const isModern = steps.some(({ flags, documents }) => documents || flags.some((flag) => !CLASSIC_FLAG.test(flag)));
  return context.spec.buildkit && !podman && (isModern || frontEnd !== undefined);
}

async function withArchive(session: Session, { files, rules, checked }: Material, call: BuildCall): Promise<Built> {
  const archive = await archiveContext(files, rules, checked, session.context.spec.max_context_mb);
  const query = { ...call.query, dockerfile: CHECKED_NAME };
  return runBuild(session, { ...call, query, archive }).finally(() => archive.destroy());
}

async function withBuildKit(session: Session, { files, rules, checked }: Material, call: BuildCall): Promise<Built> {
  const list = (only?: string): AsyncIterable<ContextEntry> => {
    const narrow = { ignores: (name: string) => name !== only || rules.ignores(name), mayKeepBelow: () => false };
    return listContext(files, only ? narrow : rules, session.context.spec.max_context_mb);
  };
  const { offerFiles } = await import("./buildkit/session.ts");
  const offer = await offerFiles(session, files, list, checked);
  try {
    const signal = AbortSignal.any([session.signal, offer.failed]);
    return await runBuild({ ...session, signal }, { ...call, query: { ...call.query, ...offer.query } });
  } catch (error) {
    throw offer.failed.reason ?? error;
  } finally {
    offer.close();
  }
}

async function requireFreeTag(session: Session, tag: string): Promise<void> {
  const existing = await findImage(session, tag);
  if (!existing || isBuiltFor(existing.Config?.Labels, session.context.workspace, tag)) return;
  throw new ToolcribError("DENIED", `The tag ${tag} names an image that this workspace did not build. Choose another.`);
}
