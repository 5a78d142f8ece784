import { posix } from "node:path";
import type Docker from "dockerode";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { unlessMissing } from "../engine/errors.ts";
import type { Session } from "../engine/session.ts";
import { requireOwn, scopedName, WORKSPACE } from "./labels.ts";

export async function volumeMount({ docker, context }: Session, entry: string): Promise<Docker.MountSettings> {
  const { workspace } = context;
  const [name = "", path = "", mode] = entry.split(":");
  const target = posix.resolve(path);
  if (isInside(target, workspace) || isInside(workspace, target)) {
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      `The volume ${name} would overlap the workspace at ${workspace}. Mount it elsewhere, such as /data.`,
    );
  }
  const source = scopedName(workspace, name);
  const existing = await unlessMissing(docker.getVolume(source).inspect());
  if (existing) requireOwn(existing.Labels, workspace, `The volume ${source}`);
  else await docker.createVolume({ Name: source, Labels: { [WORKSPACE]: workspace } });
  return { Type: "volume", Source: source, Target: target, ReadOnly: mode === "ro" };
}
