import type Docker from "dockerode";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { statusOf } from "../engine/errors.ts";
import type { Session } from "../engine/session.ts";
import { type InTurn, oneAtATime } from "../one-at-a-time.ts";
import type { ContainerPlan } from "./container.ts";
import { copyOf } from "./stand-ins.ts";
import { canMove, listWriters } from "./writers.ts";

/** For whatever starts a process that could write the workspace, or that a frozen container would refuse. */
export const whileUnfrozen: InTurn = oneAtATime();

/**
 * The engine follows symlinks in a mount's source, as root, and the shell could put one in a subfolder's place. So until
 * the container has started, such paths are pinned in every sandbox, and each container that could move one is frozen.
 * A container that only writes asks for no path, and so waits for another server's pins.
 */
export function whileSteady<Result>(
  session: Session,
  plan: ContainerPlan,
  options: Docker.ContainerCreateOptions,
  start: (options: Docker.ContainerCreateOptions) => Promise<Result>,
): Promise<Result> {
  const { context } = session;
  const { loose, views } = plan;
  if (loose.length === 0 && !views.some(({ writes }) => writes)) return start(options);
  return whileUnfrozen(async () => {
    const { id } = await context.ask("pin", { paths: loose });
    if (id === undefined) return start(withCopies(session, plan, options));
    const unpin = (): Promise<{ held: boolean }> => context.ask("unpin", { id });
    const result = await whileFrozen(session, loose, () => start(options)).catch(async (error: unknown) => {
      await unpin().catch(() => {});
      throw error;
    });
    if ((await unpin()).held) return result;
    throw new ToolcribError("TIMEOUT", "The engine took too long to mount the workspace's folders. Call again.");
  });
}

/** A frozen container's check counts as failed until it next runs, so this goes by the checks themselves. */
export function healthOf({ Health }: Docker.ContainerInspectInfo["State"]): string | undefined {
  if (Health?.Status !== "unhealthy" || Health.FailingStreak > 0) return Health?.Status || undefined;
  return Health.Log?.at(-1)?.ExitCode === 0 ? "healthy" : "starting";
}

async function whileFrozen<Result>(session: Session, paths: string[], work: () => Promise<Result>): Promise<Result> {
  if (paths.length === 0) return work();
  const writers = (await listWriters(session)).filter((writer) => paths.some((path) => canMove(writer, path)));
  const frozen: Docker.Container[] = [];
  try {
    for (const { Id } of writers) {
      const container = session.docker.getContainer(Id);
      if (await freeze(container)) frozen.push(container);
    }
    return await work();
  } finally {
    await Promise.allSettled(frozen.map((container) => container.unpause()));
  }
}

/** False for one that does not run. */
async function freeze(container: Docker.Container): Promise<boolean> {
  try {
    await container.pause();
    return true;
  } catch (error) {
    if (statusOf(error) === 404 || !(await container.inspect()).State.Running) return false;
    throw error;
  }
}

/** Without pins, what is only read can still be given as a copy. */
function withCopies(
  { context }: Session,
  { loose, views, scratch }: ContainerPlan,
  options: Docker.ContainerCreateOptions,
): Docker.ContainerCreateOptions {
  const { workspace } = context;
  const parts = views.filter(({ source }) => source !== workspace);
  const unserved = loose.find((path) => !parts.some(({ source }) => isInside(source, path)));
  const written = parts.find(({ writes }) => writes)?.source;
  if (unserved ?? written) throw unpinnable(unserved ?? written ?? "", "would be written or mounted on");
  const Mounts = options.HostConfig?.Mounts?.map((mount) =>
    loose.includes(mount.Source) ? { ...mount, Source: copyOf(mount.Source, scratch, unpinnable) } : mount,
  );
  context.notice(
    `The container has a copy of ${parts.map(({ source }) => source).join(", ")}, and sees no later change.`,
  );
  return { ...options, HostConfig: { ...options.HostConfig, Mounts } };
}

function unpinnable(path: string, why: string): ToolcribError {
  return new ToolcribError(
    "DENIED",
    `${path} ${why}, and toolcrib cannot keep the shell from replacing it while the engine mounts it. That takes Linux, nsenter, no process with a mount namespace of its own, and no suspended toolcrib server on this workspace. Mount the whole workspace instead, with nothing inside it.`,
  );
}
