import type Docker from "dockerode";
import { ToolcribError } from "../../kit/index.ts";
import { statusOf, unlessMissing } from "../engine/errors.ts";
import type { Session } from "../engine/session.ts";
import { oneAtATime } from "../one-at-a-time.ts";
import { type Context, factsOf, NETWORK_GRANT } from "../spec.ts";
import { createClosedNetwork, flawOf } from "./isolation.ts";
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

async function findOrCreate(session: Session, further: string | undefined, closed: boolean): Promise<string> {
  const { docker, context } = session;
  const { workspace } = context;
  const open = factsOf(context).open_network && !closed;
  const name = scopedName(workspace, [open ? "open" : "closed", further].filter(Boolean).join("-"));
  const network = docker.getNetwork(name);
  const check = async (found: Docker.NetworkInspectInfo): Promise<string | undefined> => {
    requireOwn(found.Labels, workspace, `The network ${name}`);
    return open ? undefined : flawOf(session, found);
  };
  const existing = await unlessMissing(network.inspect());
  if (existing && !(await check(existing))) return name;
  // One that is not closed may be an earlier version's. The engine keeps it if it is in use.
  if (existing) await network.remove().catch(() => {});
  const labels = { [WORKSPACE]: workspace };
  try {
    if (open) await docker.createNetwork({ Name: name, Driver: "bridge", CheckDuplicate: true, Labels: labels });
    else await createClosedNetwork(session, name, labels);
  } catch (error) {
    if (statusOf(error) !== 409) throw error;
  }
  const flaw = await check(await network.inspect());
  if (!flaw) return name;
  throw new ToolcribError(
    "DENIED",
    `The engine reports that the network ${name} ${flaw}, so a container there could reach the machine, and none was started. Use Docker 20.10 or Podman 4, or later. ${NETWORK_GRANT}`,
  );
}
