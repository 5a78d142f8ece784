import { posix, resolve } from "node:path";
import type Docker from "dockerode";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { unlessMissing } from "../engine/errors.ts";
import type { Session } from "../engine/session.ts";
import { VOLUME } from "../fields.ts";
import { requireOwn, scopedName, WORKSPACE } from "./labels.ts";
import type { Bind } from "./views.ts";

export interface Volume {
  /** An anonymous volume has none. */
  name?: string;
  target: string;
  readOnly: boolean;
}

/** Sorts the entries of `volumes` into the engine's volumes and the workspace's paths. */
export function readVolumes(entries: string[], workspace: string): { volumes: Volume[]; binds: Bind[] } {
  const [volumes, binds]: [Volume[], Bind[]] = [[], []];
  for (const entry of entries) {
    const [, name, path = "", mode] = VOLUME.exec(entry) ?? [];
    const target = posix.resolve("/", path);
    if (!name || !/^[./]/.test(name)) volumes.push({ name, target, readOnly: mode === "ro" });
    else if (isInside(resolve(workspace, name), workspace)) {
      binds.push({ source: name, target, readOnly: mode === undefined ? undefined : mode === "ro" });
    } else {
      throw new ToolcribError(
        "INVALID_ARGUMENT",
        `${name} is outside the workspace, and no other host path can be mounted. Copy it into ${workspace}, or use a volume: NAME:${target}`,
      );
    }
  }
  return { volumes, binds };
}

export async function volumeMount({ docker, context }: Session, volume: Volume): Promise<Docker.MountSettings> {
  const { workspace } = context;
  const mount: Docker.MountSettings = { Type: "volume", Source: "", Target: volume.target, ReadOnly: volume.readOnly };
  if (!volume.name) return mount;
  const source = scopedName(workspace, volume.name);
  const existing = await unlessMissing(docker.getVolume(source).inspect());
  if (existing) requireOwn(existing.Labels, workspace, `The volume ${source}`);
  else await docker.createVolume({ Name: source, Labels: { [WORKSPACE]: workspace } });
  return { ...mount, Source: source };
}
