import type Docker from "dockerode";
import { ToolcribError } from "../../kit/index.ts";
import { WORKSPACE } from "../rules/labels.ts";
import { formatReference, parseReference, requireAllowed, requirePinned } from "../rules/reference.ts";
import { unlessMissing } from "./errors.ts";
import { withLogin } from "./login.ts";
import { followProgress } from "./progress.ts";
import type { Session } from "./session.ts";

export function findImage({ docker }: Session, name: string): Promise<Docker.ImageInspectInfo | undefined> {
  return unlessMissing(docker.getImage(name).inspect());
}

/** An image to run or to build on. It is pulled when the engine lacks it. */
export async function obtainImage(session: Session, name: string, platform?: string): Promise<Docker.ImageInspectInfo> {
  const reference = parseReference(name);
  const local = await findImage(session, name);
  if (!local || !fits(local, platform)) return pullImage(session, name, platform);
  const { workspace, spec } = session.context;
  if (local.Config?.Labels?.[WORKSPACE] !== workspace) requireAllowed(reference, spec.allow_images);
  return local;
}

export async function pullImage(session: Session, name: string, platform?: string): Promise<Docker.ImageInspectInfo> {
  const { docker, context, signal } = session;
  const reference = parseReference(name);
  requirePinned(reference);
  requireAllowed(reference, context.spec.allow_images);
  context.started();
  context.progress(`Pulling ${name}`);
  const tag = reference.digest ?? reference.tag;
  await withLogin(session, reference.name, async (login) => {
    const stream = await docker.createImage(login, {
      fromImage: reference.name,
      tag,
      ...(platform && { platform }),
      abortSignal: signal,
    });
    const failure = await followProgress(stream, signal, ({ id, status, progressDetail }) => {
      const { current, total } = progressDetail ?? {};
      const share = current && total ? `${Math.floor((100 * current) / total)}%` : "";
      if (status) context.progress([id, status, share].filter(Boolean).join(" "));
    });
    if (failure)
      throw new ToolcribError("FAILED", `Pulling ${name} failed: ${failure}. Check the name, then try again.`);
  });
  const image = await docker.getImage(formatReference(reference)).inspect();
  if (fits(image, platform)) return image;
  throw new ToolcribError(
    "FAILED",
    `The engine gives ${name} for ${image.Os}/${image.Architecture}, not ${platform}. Remove --platform, or name that platform's own digest.`,
  );
}

function fits({ Os, Architecture }: Docker.ImageInspectInfo, platform: string | undefined): boolean {
  const parts = platform?.toLowerCase().split("/").slice(0, 2) ?? [];
  return parts.every((part) => part === Os || part === Architecture);
}

export function shortId(id: string): string {
  return id.replace(/^sha256:/, "").slice(0, 12);
}
