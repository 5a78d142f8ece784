import { closeSync, existsSync, ftruncateSync, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { dirname, join } from "node:path";
import type Docker from "dockerode";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { oneAtATime } from "../one-at-a-time.ts";
import type { ContainerPlan } from "../rules/container.ts";
import { WORKSPACE } from "../rules/labels.ts";
import { writeProfileForWriters } from "./podman-seccomp.ts";
import type { Session } from "./session.ts";

interface Member {
  /** What it has as /etc/hosts. */
  file: string;
  /** The lines that never change. */
  fixed: string;
  networks: ContainerPlan["networks"];
}

const HOSTS = "/etc/hosts";
/** By container id. */
const members = new Map<string, Member>();
const inTurn = oneAtATime();

/** Creates a container on Podman, which reads some of Docker's settings in its own way. */
export async function createOnPodman(
  session: Session,
  plan: ContainerPlan,
  options: Docker.ContainerCreateOptions,
): Promise<Docker.Container> {
  const { Mounts = [], Tmpfs = {}, ExtraHosts = [], Sysctls, SecurityOpt = [] } = options.HostConfig ?? {};
  // It joins a mount's fields with commas and splits them again, so a target could name another source.
  const paths = [...Mounts.flatMap(({ Source, Target }) => [Source, Target]), ...Object.keys(Tmpfs)];
  const unclear = paths.find((path) => /[,"\r\n]/.test(path));
  if (unclear) {
    throw new ToolcribError(
      "DENIED",
      `Podman would misread the comma, quote or line break in ${JSON.stringify(unclear)}. Use another path.`,
    );
  }
  const hasOwn = session.remote || Mounts.some(({ Target }) => isInside(HOSTS, Target));
  const file = hasOwn ? undefined : join(mkdtempSync(join(plan.scratch, "hosts-")), "hosts");
  if (file) writeFileSync(file, "");
  const profile = plan.views.some(({ writes }) => writes) ? [`seccomp=${writeProfileForWriters(plan.scratch)}`] : [];
  const container = await session.docker.createContainer({
    ...options,
    HostConfig: {
      ...options.HostConfig,
      Mounts: file ? [...Mounts, { Type: "bind", Source: file, Target: HOSTS, ReadOnly: true }] : Mounts,
      // It would fill a temporary folder with what lies beneath, hidden paths too.
      Tmpfs: Object.fromEntries(
        Object.entries(Tmpfs).map(([path, flags]) => [path, [flags, "notmpcopyup"].filter(Boolean).join()]),
      ),
      SecurityOpt: [...SecurityOpt, ...profile],
      Sysctls: { ...Sysctls, ...withoutIpv6(session, plan) },
    },
  });
  if (!file) return container;
  const extra = ExtraHosts.map((entry: string) => entry.replace(/^([^:=]+)[:=](.*)$/s, "$2 $1\n"));
  const fixed = `127.0.0.1 localhost\n::1 localhost\n127.0.1.1 ${options.Hostname ?? container.id.slice(0, 12)}\n${extra.join("")}`;
  members.set(container.id, { file, fixed, networks: plan.networks });
  await updateNames(session);
  return container;
}

/** A closed network has no resolver on Podman, so each container finds the others in a file that is kept current. */
export function updateNames({ docker, context }: Session): Promise<void> {
  return inTurn(async () => {
    const known = [...members];
    const all = await docker.listContainers({ all: true, filters: { label: [`${WORKSPACE}=${context.workspace}`] } });
    const linesFor = (network: string): string[] =>
      all.flatMap(({ Id, NetworkSettings }) => {
        const address = NetworkSettings?.Networks?.[network]?.IPAddress;
        const aliases = members.get(Id)?.networks.find((each) => each.network === network)?.aliases;
        return address && aliases?.length ? `${address} ${aliases.join(" ")}\n` : [];
      });
    for (const [id, { file, fixed, networks }] of known) {
      if (all.some(({ Id }) => Id === id))
        overwrite(file, fixed + networks.flatMap(({ network }) => linesFor(network)).join(""));
      else if (members.delete(id)) rmSync(dirname(file), { recursive: true, force: true });
    }
  });
}

/** The bridge has a link-local address whatever the network's settings, and Podman leaves IPv6 on in containers. */
function withoutIpv6({ remote }: Session, { networks }: ContainerPlan): Record<string, string> {
  const hasIpv6 = remote || process.platform !== "linux" || existsSync("/proc/sys/net/ipv6");
  return Object.fromEntries(hasIpv6 ? networks.map((_, index) => [`net.ipv6.conf.eth${index}.disable_ipv6`, "1"]) : []);
}

/** In place, since a mount keeps to the file that it was given, and never empty on the way. */
function overwrite(file: string, text: string): void {
  const descriptor = openSync(file, "r+");
  ftruncateSync(descriptor, writeSync(descriptor, text));
  closeSync(descriptor);
}
