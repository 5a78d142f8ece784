import type { Duplex } from "node:stream";
import type Docker from "dockerode";
import { type commandResult, ToolcribError, type z } from "../../kit/index.ts";
import type { ContainerPlan } from "../rules/container.ts";
import { requireNetworks } from "../rules/isolation.ts";
import { whileSteady } from "../rules/steady.ts";
import { followCommand } from "./command.ts";
import { attachTo } from "./dial.ts";
import { shortId } from "./images.ts";
import { removeContainer } from "./lease.ts";
import { createOnPodman, updateNames } from "./podman.ts";
import type { Session } from "./session.ts";

export type RunResult = z.output<typeof commandResult> & { id: string; kept?: boolean };

/** Starts a container and leaves it running. Only this file may start one, since the engine looks its mounts up each time. */
export function startContainer(session: Session, plan: ContainerPlan): Promise<Docker.Container> {
  return launch(session, plan, plan.options);
}

/** Starts a stopped container under the plan that it was made from. If that plan no longer holds, it is removed. */
export async function resumeContainer(
  session: Session,
  plan: ContainerPlan,
  container: Docker.Container,
): Promise<void> {
  try {
    await whileSteady(session, plan, plan.options, async (steady) => {
      if (steady !== plan.options) throw new ToolcribError("FAILED", "Its folders cannot be pinned. Start a new one.");
      await startChecked(session, plan, container, true);
    });
  } catch (error) {
    await removeContainer(container);
    throw error;
  }
}

/** Runs a container to its end, and removes it unless it is to be kept. */
export async function runContainer(
  session: Session,
  plan: ContainerPlan,
  { stdin, keep }: { stdin?: string; keep?: boolean } = {},
): Promise<RunResult> {
  const fed = stdin !== undefined;
  const options = { ...plan.options, OpenStdin: fed, StdinOnce: fed, AttachStdin: fed };
  let stream: Duplex | undefined;
  // Attached before the start, so that no output is missed.
  const container = await launch(session, plan, options, async (created) => {
    stream = await attachTo(session.docker, created, fed);
    stream.on("error", () => {});
  });
  let kept: true | undefined;
  try {
    const exitCode = async (): Promise<number> => (await container.wait({ abortSignal: session.signal })).StatusCode;
    const tty = options.Tty ?? false;
    const result = await followCommand(session, { container, stream: stream as Duplex, stdin, tty, exitCode });
    kept = (keep && !result.timed_out) || undefined;
    return { id: shortId(container.id), ...result, kept };
  } finally {
    if (!kept) await removeContainer(container);
  }
}

async function launch(
  session: Session,
  plan: ContainerPlan,
  options: Docker.ContainerCreateOptions,
  beforeStart?: (container: Docker.Container) => Promise<void>,
): Promise<Docker.Container> {
  let made: Docker.Container | undefined;
  try {
    return await whileSteady(session, plan, options, async (steady) => {
      session.signal.throwIfAborted();
      const container = await (session.podman
        ? createOnPodman(session, plan, steady)
        : session.docker.createContainer(steady));
      made = container;
      const created = await container.inspect();
      requireImage(created, plan.image);
      requireNetworks(
        created,
        plan.networks.map(({ network }) => network),
      );
      for (const { network, aliases } of plan.networks.slice(1)) {
        await session.docker
          .getNetwork(network)
          .connect({ Container: container.id, EndpointConfig: { Aliases: aliases } });
      }
      await beforeStart?.(container);
      await startChecked(session, plan, container);
      return container;
    });
  } catch (error) {
    if (made) await removeContainer(made);
    throw error;
  }
}

async function startChecked(
  session: Session,
  plan: ContainerPlan,
  container: Docker.Container,
  isResumed = false,
): Promise<void> {
  await plan.requireCurrent(session.context);
  plan.verify();
  await container.start();
  plan.verify();
  // The host does not guard a stopped container, and one that is resumed counts as stopped until now.
  if (isResumed) await plan.requireCurrent(session.context);
  if (session.podman) await updateNames(session);
  session.signal.throwIfAborted();
}

/** The container is made from the name, for listings, and a build or a pull may have moved that since the checks. */
function requireImage({ Image }: Docker.ContainerInspectInfo, id: string): void {
  if (Image.replace("sha256:", "") === id.replace("sha256:", "")) return;
  throw new ToolcribError("FAILED", "The image was replaced while the container was starting. Call again.");
}
