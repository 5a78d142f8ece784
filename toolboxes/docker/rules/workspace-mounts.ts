import { accessSync, constants, existsSync, lstatSync, realpathSync } from "node:fs";
import type Docker from "dockerode";
import { upFrom } from "../../../system/paths.ts";
import { isInside, ToolcribError } from "../../kit/index.ts";
import type { Session } from "../engine/session.ts";
import { factsOf } from "../spec.ts";
import { WORKSPACE } from "./labels.ts";
import { copyOf, fileWith } from "./stand-ins.ts";

export type Access = "none" | "read" | "write";

export interface WorkspaceMounts {
  mounts: Docker.MountSettings[];
  /** The engine resolves each source again when it starts the container. This throws if one has been replaced. */
  verify(): void;
  /** The host keeps the guards of a container that exists. This throws if one was added before that. */
  requireCurrent(): Promise<void>;
}

/** The workspace at its own path, with the shell's guards on top. */
export async function workspaceMounts(session: Session, access: Access, scratch: string): Promise<WorkspaceMounts> {
  const { context, remote } = session;
  if (access === "none") return { mounts: [], verify: () => {}, requireCurrent: async () => {} };
  if (remote) {
    throw new ToolcribError(
      "DENIED",
      'An engine on TCP cannot mount this machine\'s workspace. Use workspace: "none", and copy files in with docker_build.',
    );
  }
  const { workspace } = context;
  const guards = await context.ask("guards", {});
  if (guards.partial_workspace) {
    throw new ToolcribError(
      "DENIED",
      'The operator has granted only parts of the workspace, and a container would see all of it. Use workspace: "none", and copy files in with docker_build.',
    );
  }
  if (access === "write") requireWritable(workspace, guards.protected);
  const hidden = outermost(guards.hidden);
  const visible = (path: string): boolean => !hidden.some((folder) => isInside(path, folder));
  const kept = access === "write" ? outermost(guards.protected).filter(visible) : [];
  const guarded = access === "write" ? [...kept, ...hidden] : [];
  const movable = guarded.length > 0 ? await findMovable(session, guarded) : [];
  // A mount point cannot be renamed, and renaming a parent would move a guarded path out from under its guard.
  const parents = guarded.filter((path) => !movable.includes(path)).flatMap((path) => parentsOf(path, workspace));
  const pinned = [...new Set(parents)].filter((path) => !kept.some((folder) => isInside(path, folder)));
  const redacted = Object.entries(factsOf(context).redacted).filter(
    ([path]) => isInside(path, workspace) && visible(path) && existsSync(path),
  );
  const identify = (): string => [workspace, ...pinned, ...kept, ...hidden].map(identityOf).join();
  const before = identify();
  return {
    mounts: [
      bind(workspace, workspace, access === "read"),
      ...pinned.map((path) => bind(path, path, false)),
      ...kept.map((path) => bind(movable.includes(path) ? copyOf(path, scratch) : path, path, true)),
      ...redacted.map(([path, text]) => bind(fileWith(text, scratch), path, true)),
      ...hidden.map((path) => cover(path, scratch)),
    ],
    verify() {
      if (identify() !== before) throw replaced();
    },
    async requireCurrent() {
      const now = await context.ask("guards", {});
      const isNew = (key: "protected" | "hidden"): boolean => now[key].some((path) => !guards[key].includes(path));
      if (isNew("hidden") || (access === "write" && isNew("protected"))) throw replaced();
    },
  };
}

function bind(source: string, target: string, readOnly: boolean): Docker.MountSettings {
  return { Type: "bind", Source: source, Target: target, ReadOnly: readOnly };
}

function cover(path: string, scratch: string): Docker.MountSettings {
  if (!lstatSync(path).isDirectory()) return bind(fileWith("", scratch), path, true);
  return { Type: "tmpfs", Source: "", Target: path, ReadOnly: true };
}

/**
 * The engine follows symlinks in a mount's source, as root. So a path is a source only when nothing can replace it:
 * it must be a mount point in every running sandbox, and in every container that writes the workspace.
 */
async function findMovable({ docker, context }: Session, paths: string[]): Promise<string[]> {
  const { workspace } = context;
  const containers = await docker.listContainers({ all: true, filters: { label: [`${WORKSPACE}=${workspace}`] } });
  const writers = containers
    .filter(({ State, Mounts }) => State !== "exited" && Mounts.some((m) => m.Destination === workspace && m.RW))
    .map(({ Mounts }) => Mounts.map(({ Destination }) => Destination));
  const inSandboxes = (await context.ask("movable", { paths })).paths;
  return paths.filter((path) => {
    const steps = [...parentsOf(path, workspace), path];
    return inSandboxes.includes(path) || writers.some((points) => steps.some((step) => !points.includes(step)));
  });
}

function outermost(paths: string[]): string[] {
  return paths.filter((path) => !paths.some((other) => other !== path && isInside(path, other)));
}

function parentsOf(path: string, workspace: string): string[] {
  return upFrom(path)
    .slice(1)
    .filter((parent) => parent.length > workspace.length)
    .reverse();
}

function identityOf(path: string): number {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats || stats.isSymbolicLink() || realpathSync.native(path) !== path) throw replaced();
  return stats.ino;
}

function replaced(): ToolcribError {
  return new ToolcribError(
    "FAILED",
    "A guarded path appeared or was replaced while the container was starting. Call again.",
  );
}

function requireWritable(workspace: string, kept: string[]): void {
  try {
    accessSync(workspace, constants.W_OK);
    if (!kept.includes(workspace)) return;
  } catch {
    // Reported below, like a workspace that is protected as a whole.
  }
  throw new ToolcribError("DENIED", 'The operator has made the workspace read-only. Use workspace: "read".');
}
