import { ToolcribError } from "../../../kit/index.ts";
import type { Session } from "../../engine/session.ts";
import { LEASE } from "../../rules/labels.ts";
import type { Project } from "../model.ts";
import { listLabelled } from "./members.ts";
import { containerName, HASH, PROJECT, SERVICE } from "./names.ts";

/** An engine has about thirty address ranges for all its users. */
const MAX_NETWORKS = 10;

/** A file may offer several services for one port, of which one is to be chosen. */
export function requireNoClash(project: Project, names: string[]): void {
  const owners = new Map<string, string>();
  for (const name of names) {
    const ports = project.services.get(name)?.ports.flatMap(({ published }) => published ?? []) ?? [];
    for (const claim of [`name ${containerName(project, name)}`, ...ports.map((port) => `port ${port}`)]) {
      if (owners.has(claim)) {
        const advice = 'Change one, or choose between them with "services".';
        throw new ToolcribError(
          "INVALID_ARGUMENT",
          `${owners.get(claim)} and ${name} both want the ${claim}. ${advice}`,
        );
      }
      owners.set(claim, name);
    }
  }
}

/** For all services at once, since they start side by side. One that replaces a container needs no more room. */
export async function requireRoom(session: Session, project: Project, names: string[]): Promise<void> {
  const advice = 'Name fewer in "services"';
  if (project.networks.size > MAX_NETWORKS) {
    throw new ToolcribError(
      "DENIED",
      `A project can have ${MAX_NETWORKS} networks, and these services have ${project.networks.size}. ${advice}.`,
    );
  }
  const own = await listLabelled(session, LEASE);
  const present = own.flatMap(({ Labels }) =>
    Labels[PROJECT] === project.name && Labels[HASH] ? [Labels[SERVICE]] : [],
  );
  const added = names.filter((name) => !present.includes(name)).length;
  const { max_containers } = session.context.spec;
  if (added === 0 || own.length + added <= max_containers) return;
  throw new ToolcribError(
    "DENIED",
    `This workspace would have ${own.length + added} containers, and the limit is ${max_containers} (spec.max_containers). ${advice}, or ask the operator to raise it.`,
  );
}

/** For a container that `requireRoom` has counted. */
export function withRoom(session: Session): Session {
  const { context } = session;
  return { ...session, context: { ...context, spec: { ...context.spec, max_containers: Number.POSITIVE_INFINITY } } };
}
