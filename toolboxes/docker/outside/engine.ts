import { createHash } from "node:crypto";
import { hostname } from "node:os";
import { join } from "node:path";
import { findKeptMetadata } from "../../../planner/keeper.ts";
import type { Probe } from "../../../planner/probes/probe.ts";
import { systemCode } from "../../../protocol/errors.ts";
import { entriesOf } from "../../../registry/links.ts";
import { workspaceStateFolder } from "../../../registry/site.ts";
import { formatHost } from "../../../sandbox-profiles/hosts.ts";
import { type DockerFacts, LEASE_FOLDER } from "../facts.ts";
import { findContainers } from "./containers.ts";
import { findEndpoint, usualSockets } from "./endpoint.ts";

const MACHINE = createHash("sha256").update(hostname()).digest("hex").slice(0, 8);

/** By lease folder. Listed once, since a changed fact restarts the toolbox. */
const abandoned = new Map<string, string[]>();

export const dockerEngine: Probe = {
  discover({ site, toolbox, keepers, watch }) {
    const engine = findEndpoint(site, watch);
    const facts: DockerFacts = {
      engine,
      open_network: toolbox.grants.network === "open",
      user: `${process.getuid?.()}:${process.getgid?.()}`,
      host: `${MACHINE}-${process.pid}`,
      abandoned: abandonedLeases(join(workspaceStateFolder(site), "homes", toolbox.name, LEASE_FOLDER)),
      redacted: findKeptMetadata(keepers, site, watch).redacted,
    };
    const found = { facts: { "docker-engine": facts } };
    if ("problem" in engine) return found;
    const { address } = engine;
    if ("socket" in address) return { ...found, sockets: [address.socket] };
    return { ...found, hosts: [formatHost(address.host, address.port)], read: Object.values(address.tls) };
  },
  containers: (facts, site) => findContainers(facts["docker-engine"] as DockerFacts, site.workspace),
  forOthers({ site, watch }) {
    const engine = findEndpoint(site, watch);
    const usual = usualSockets(site);
    if ("problem" in engine) return { othersSockets: [...usual, ...namedSocket(site.env.DOCKER_HOST)] };
    const { address } = engine;
    return "socket" in address
      ? { othersSockets: [...usual, address.socket] }
      : { othersSockets: usual, hide: [address.tls.key] };
  },
};

/** A socket that the toolbox refuses to use may still be a real engine's. */
function namedSocket(setting = ""): string[] {
  return setting.startsWith("unix:///") ? [setting.slice("unix://".length)] : [];
}

/** Only the host can tell: a sandbox does not see other processes. */
function abandonedLeases(folder: string): string[] {
  const leases =
    abandoned.get(folder) ??
    entriesOf(folder).filter((lease) => {
      const [machine, pid] = lease.split("-");
      return machine === MACHINE && !isRunning(Number(pid));
    });
  abandoned.set(folder, leases);
  return leases;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) !== "ESRCH";
  }
}
