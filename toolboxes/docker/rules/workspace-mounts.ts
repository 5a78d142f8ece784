import { existsSync, lstatSync, realpathSync } from "node:fs";
import { posix, relative } from "node:path";
import type Docker from "dockerode";
import { type Guards, isInside, ToolcribError } from "../../kit/index.ts";
import type { Session } from "../engine/session.ts";
import { type Context, factsOf } from "../spec.ts";
import type { View } from "./labels.ts";
import { stepsTo } from "./mount-targets.ts";
import { copyOf, emptyFolder, fileWith } from "./stand-ins.ts";
import { type Bind, mountPoints, viewOf } from "./views.ts";
import { canMove, listWriters } from "./writers.ts";

export interface WorkspaceMounts {
  views: View[];
  /** One for each view, and then the guards. */
  mounts: Docker.MountSettings[];
  /** The paths that the engine will look up, and that nothing keeps in place yet. */
  loose: string[];
  /** The engine resolves each source again when it starts the container. This throws if one has been replaced. */
  verify(): void;
  /** The host keeps the guards of a container that exists. This throws if one was added before that. */
  requireCurrent(context: Context): Promise<void>;
}

/** The workspace or parts of it, with the shell's guards on top. `volumes` are the targets of the other mounts. */
export async function workspaceMounts(
  session: Session,
  binds: Bind[],
  volumes: string[],
  scratch: string,
): Promise<WorkspaceMounts> {
  const { context } = session;
  const { workspace } = context;
  if (binds.length === 0) return { views: [], mounts: [], loose: [], verify: () => {}, requireCurrent: async () => {} };
  const guards = await guardsToKeep(session);
  const views = binds.map((bind) => viewOf(context, guards, bind));
  const ends = [...views.map(({ source }) => source), ...mountPoints(views, volumes, guards)];
  const loose = [...new Set(ends.filter((path) => path !== workspace).flatMap((path) => stepsTo(path, workspace)))];
  const targets = [...views.map(({ target }) => target), ...volumes];
  const parts = await Promise.all(views.map((view) => guardedView(session, view, guards, scratch)));
  const isCovered = (path: string, { target }: View): boolean =>
    targets.some((other) => other.length > target.length && isInside(path, other));
  const identify = (): string => [workspace, ...loose, ...parts.flatMap(({ rests }) => rests)].map(identityOf).join();
  const before = identify();
  return {
    views,
    loose,
    mounts: [
      ...parts.map(({ main }) => main),
      ...parts.flatMap(({ view, above }) => above.filter(({ Target }) => !isCovered(Target, view))),
    ],
    verify() {
      if (identify() !== before) throw replaced();
    },
    async requireCurrent({ ask }) {
      const now = await ask("guards", {});
      const isNew = (key: "protected" | "hidden", { source }: View): boolean =>
        now[key].some((path) => !guards[key].includes(path) && (isInside(path, source) || isInside(source, path)));
      if (views.some((view) => isNew("hidden", view) || (view.writes && isNew("protected", view)))) throw replaced();
    },
  };
}

async function guardsToKeep({ context, remote }: Session): Promise<Guards> {
  const instead = 'Use workspace: "none" and no folder in volumes, and copy files in with docker_build.';
  if (remote) throw new ToolcribError("DENIED", `An engine on TCP cannot mount this machine's workspace. ${instead}`);
  const guards = await context.ask("guards", {});
  if (!guards.partial_workspace) return guards;
  throw new ToolcribError(
    "DENIED",
    `The operator has granted only parts of the workspace, and a container would see all of it. ${instead}`,
  );
}

/** `rests` are the paths that the mounts rest on. */
async function guardedView(
  session: Session,
  view: View,
  guards: Guards,
  scratch: string,
): Promise<{ view: View; main: Docker.MountSettings; above: Docker.MountSettings[]; rests: string[] }> {
  const { source, target, writes } = view;
  const within = (paths: string[]): string[] => outermost(paths).filter((path) => isInside(path, source));
  const at = (path: string): string => posix.join(target, relative(source, path));
  const hidden = within(guards.hidden);
  const visible = (path: string): boolean => !hidden.some((folder) => isInside(path, folder));
  const kept = writes ? within(guards.protected).filter(visible) : [];
  const guarded = writes ? [...kept, ...hidden] : [];
  const movable = guarded.length > 0 ? await findMovable(session, guarded) : [];
  // A mount point cannot be renamed, and renaming a parent would move a guarded path out from under its guard.
  const parents = guarded
    .filter((path) => !movable.includes(path))
    .flatMap((path) => stepsTo(path, source).slice(0, -1));
  const pinned = [...new Set(parents)].filter((path) => !kept.some((folder) => isInside(path, folder)));
  const redacted = Object.entries(factsOf(session.context).redacted)
    .filter(([path]) => isInside(path, source) && visible(path) && existsSync(path))
    .map(([path, text]) => bind(fileWith(text, scratch), at(path), true));
  const main = redacted.find(({ Target }) => Target === target) ?? bind(source, target, !writes);
  const above = [
    ...pinned.map((path) => bind(path, at(path), false)),
    ...kept.map((path) => bind(movable.includes(path) ? copyOf(path, scratch) : path, at(path), true)),
    ...redacted.filter((mount) => mount !== main),
    ...hidden.map((path) => cover(path, at(path), scratch)),
  ];
  return { view, main, above, rests: [...pinned, ...kept, ...hidden] };
}

function bind(source: string, target: string, readOnly: boolean): Docker.MountSettings {
  return { Type: "bind", Source: source, Target: target, ReadOnly: readOnly };
}

function cover(path: string, target: string, scratch: string): Docker.MountSettings {
  return bind(lstatSync(path).isDirectory() ? emptyFolder(scratch) : fileWith("", scratch), target, true);
}

/**
 * The engine follows symlinks in a mount's source, as root. So a path is a source only when nothing can replace it:
 * it must be a mount point in every running sandbox, and in every container that writes the workspace.
 */
async function findMovable(session: Session, paths: string[]): Promise<string[]> {
  const { context } = session;
  const writers = await listWriters(session);
  const inSandboxes = (await context.ask("movable", { paths })).paths;
  const inContainers = (step: string): boolean => writers.some((writer) => canMove(writer, step));
  return paths.filter((path) => inSandboxes.includes(path) || stepsTo(path, context.workspace).some(inContainers));
}

function outermost(paths: string[]): string[] {
  return paths.filter((path) => !paths.some((other) => other !== path && isInside(path, other)));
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
