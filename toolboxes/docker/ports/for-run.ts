import { messageOf } from "../../../protocol/errors.ts";
import type { Session } from "../engine/session.ts";
import type { ContainerPlan } from "../rules/container.ts";
import { factsOf } from "../spec.ts";
import type { Link } from "./links.ts";
import type { Port } from "./port.ts";
import { shellLink } from "./question.ts";
import { linkPlan } from "./with-ports.ts";

/** With the network grant the engine publishes docker_run's ports too, and that must work whatever the shell has. */
export async function linkRun(
  session: Session,
  plan: ContainerPlan,
  entries: string[] = [],
  shellPorts: number[] = [],
): Promise<Link | undefined> {
  const { context, remote } = session;
  const ports = [...new Set(entries)].map(parsePort);
  if (ports.length === 0 || !factsOf(context).open_network) return linkPlan(session, plan, { ports, shellPorts });
  try {
    const { machines, taken } = await context.ask(shellLink, {});
    const hasIt = ({ published }: Port): boolean => !remote && (machines || taken.includes(published ?? 0));
    return await linkPlan(session, plan, { ports: ports.filter((port) => !hasIt(port)), shellPorts });
  } catch (error) {
    if (shellPorts.length > 0 || session.signal.aborted) throw error;
    context.notice(`The ports are on the engine's machine only. ${messageOf(error)}`);
    return undefined;
  }
}

function parsePort(entry: string): Port {
  const [target = 0, published] = entry.split(":").map(Number).reverse();
  return { target, published };
}
