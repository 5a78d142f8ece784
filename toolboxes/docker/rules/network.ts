import type Docker from "dockerode";
import { statusOf, unlessMissing } from "../engine/errors.ts";
import type { Session } from "../engine/session.ts";
import { oneAtATime } from "../one-at-a-time.ts";
import { type Context, factsOf } from "../spec.ts";
import { requireOwn, scopedName, WORKSPACE } from "./labels.ts";

/** Old engines let two networks have one name when both are created at once. */
const inTurn = oneAtATime();

/** The name of the network that this workspace's containers share, or of a further one under the same rules. */
export function ensureNetwork(session: Session, name?: string, closed = false): Promise<string> {
  return inTurn(() => findOrCreate(session, name, closed));
}

/** On the machine. An engine publishes nothing from a closed network, and the shell gets its ports in another way. */
export function portBindings(ports: string[], context: Context): Docker.PortMap {
  if (!factsOf(context).open_network) return {};
  const bindings: Docker.PortMap = {};
  for (const entry of ports) {
    const [inner, outer = ""] = entry.split(":").reverse();
    bindings[`${inner}/tcp`] = [...(bindings[`${inner}/tcp`] ?? []), { HostIp: "127.0.0.1", HostPort: outer }];
  }
  return bindings;
}

async function findOrCreate(
  { docker, context }: Session,
  further: string | undefined,
  closed: boolean,
): Promise<string> {
  const { workspace } = context;
  const open = factsOf(context).open_network && !closed;
  const name = scopedName(workspace, [open ? "open" : "closed", further].filter(Boolean).join("-"));
  const existing = await unlessMissing(docker.getNetwork(name).inspect());
  if (existing) {
    requireOwn(existing.Labels, workspace, `The network ${name}`);
    return name;
  }
  try {
    await docker.createNetwork({
      Name: name,
      Driver: "bridge",
      CheckDuplicate: true,
      Internal: !open,
      Labels: { [WORKSPACE]: workspace },
      // With an address on the bridge, the machine's own servers could be reached from an internal network.
      Options: open ? {} : { "com.docker.network.bridge.inhibit_ipv4": "true" },
    });
  } catch (error) {
    if (statusOf(error) !== 409) throw error;
  }
  return name;
}
