import type Docker from "dockerode";
import { ToolcribError } from "../../kit/index.ts";
import type { Session } from "../engine/session.ts";
import type { ContainerPlan } from "../rules/container.ts";
import { LINK } from "./labels.ts";
import { type Link, openLink } from "./links.ts";
import { type PortRequest, SHELL_HOST } from "./port.ts";

/** Opens the ports of a container that is about to be made, and adds to its plan what it needs for them. */
export async function linkPlan(session: Session, plan: ContainerPlan, request: PortRequest): Promise<Link | undefined> {
  if (request.ports.length + request.shellPorts.length === 0) return undefined;
  const { options } = plan;
  const { ExtraHosts = [] } = options.HostConfig ?? {};
  const link = await openLink(session, networkOf(plan), request);
  options.Labels = { ...options.Labels, [LINK]: link.key };
  if (request.shellPorts.length > 0) {
    options.HostConfig = { ...options.HostConfig, ExtraHosts: [`${SHELL_HOST}:${link.address}`, ...ExtraHosts] };
  }
  return link;
}

/** Where a container's relay goes. Podman reports another name as its NetworkMode. */
export function networkOf({ networks: [first] }: ContainerPlan): string {
  if (first) return first.network;
  throw new ToolcribError("INVALID_ARGUMENT", "A container without a network has no ports. Remove one of the two.");
}

/** Keeps the link for as long as the container that `start` gives runs. */
export async function startLinked(
  link: Link | undefined,
  start: () => Promise<Docker.Container>,
): Promise<Docker.Container> {
  try {
    const container = await start();
    link?.follow(container);
    return container;
  } catch (error) {
    await link?.close();
    throw error;
  }
}
