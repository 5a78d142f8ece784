import type Docker from "dockerode";
import { statusOf } from "../../engine/errors.ts";
import { removeContainer } from "../../engine/lease.ts";
import type { Session } from "../../engine/session.ts";
import { resumeContainer, startContainer } from "../../engine/start.ts";
import { LINK } from "../../ports/labels.ts";
import { closePorts, openLink } from "../../ports/links.ts";
import type { PortRequest } from "../../ports/port.ts";
import { linkPlan, networkOf, startLinked } from "../../ports/with-ports.ts";
import type { ContainerPlan } from "../../rules/container.ts";

type Info = Docker.ContainerInspectInfo;

/** What each container that this process made was checked under, by id. Without that, none is started again. */
const made = new Map<string, { plan: ContainerPlan; ports: PortRequest; relay?: string }>();

export async function create(session: Session, plan: ContainerPlan, ports: PortRequest): Promise<Docker.Container> {
  const link = await linkPlan(session, plan, ports);
  const container = await startLinked(link, () => startContainer(session, plan));
  made.set(container.id, { plan, ports, relay: link?.address });
  return container;
}

/** Starts a stopped container. False if it can no longer be trusted or linked as it was made, and must be replaced. */
export async function resume(session: Session, { Id, Config }: Info): Promise<boolean> {
  const { plan, ports, relay } = made.get(Id) ?? {};
  if (!plan || !ports) return false;
  const link = relay ? await openLink(session, networkOf(plan), ports, Config.Labels[LINK]) : undefined;
  const container = session.docker.getContainer(Id);
  const start = async (): Promise<Docker.Container> => {
    if (ports.shellPorts.length > 0 && link?.address !== relay) throw new Error("The shell has another address.");
    await resumeContainer(session, plan, container);
    return container;
  };
  return startLinked(link, start).then(
    () => true,
    () => false,
  );
}

/** `grace` is in seconds, in place of the container's own. */
export async function stop({ docker }: Session, { Id, Config }: Info, grace?: number): Promise<void> {
  await docker
    .getContainer(Id)
    .stop(grace === undefined ? {} : { t: grace })
    .catch((error: unknown) => {
      // It has stopped already, or is gone.
      if (statusOf(error) !== 304 && statusOf(error) !== 404) throw error;
    });
  await closePorts(Config.Labels);
}

export async function remove({ docker }: Session, { Id, Config }: Info): Promise<void> {
  await removeContainer(docker.getContainer(Id));
  await closePorts(Config.Labels);
  made.delete(Id);
}
