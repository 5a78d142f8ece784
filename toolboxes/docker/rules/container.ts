import { posix } from "node:path";
import type Docker from "dockerode";
import { isInside, resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { obtainImage } from "../engine/images.ts";
import { leaseFolder, takeLease } from "../engine/lease.ts";
import type { Session } from "../engine/session.ts";
import { factsOf } from "../spec.ts";
import { LEASE, plainName, scopedName, WORKSPACE } from "./labels.ts";
import { limitsOf } from "./limits.ts";
import { requireFixedTargets } from "./mount-targets.ts";
import { ensureNetwork, portBindings } from "./network.ts";
import { volumeMount } from "./volumes.ts";
import { type Access, workspaceMounts } from "./workspace-mounts.ts";

/** All that a caller can choose. */
export interface ContainerRequest {
  image: string;
  command?: string[];
  entrypoint?: string;
  workspace?: Access;
  name?: string;
  env?: string[];
  cwd?: string;
  ports?: string[];
  volumes?: string[];
  tty?: boolean;
}

export interface ContainerPlan {
  options: Docker.ContainerCreateOptions;
  /** The id of the image that was checked. */
  image: string;
  verify(): void;
  requireCurrent(): Promise<void>;
}

export async function planContainer(session: Session, request: ContainerRequest): Promise<ContainerPlan> {
  const { context } = session;
  const { workspace, spec } = context;
  const facts = factsOf(context);
  const access = request.workspace ?? (session.remote ? "none" : "read");
  const ports = portBindings(request.ports ?? [], context);
  const image = await obtainImage(session, request.image);
  await requireRoom(session, request.name);
  const volumes = await Promise.all((request.volumes ?? []).map((entry) => volumeMount(session, entry)));
  const network = await ensureNetwork(session);
  const lease = takeLease(facts.host);
  const { mounts, ...checks } = await workspaceMounts(session, access, leaseFolder(lease));
  const labels = { [WORKSPACE]: workspace, [LEASE]: lease };
  const hasGuards = mounts.length > 1;
  if (hasGuards) await requireFixedTargets(session, { image, volumes: volumes.map(({ Target }) => Target), labels });
  const options: Docker.ContainerCreateOptions = {
    name: request.name && scopedName(workspace, request.name),
    Image: request.image,
    Cmd: request.command,
    Entrypoint: request.entrypoint === undefined ? undefined : [request.entrypoint],
    Env: request.env,
    Tty: request.tty,
    WorkingDir: workingFolder(request, image, access === "none" ? undefined : workspace),
    User: access === "write" ? (session.rootless ? "0:0" : facts.user) : undefined,
    Labels: labels,
    ExposedPorts: Object.fromEntries(Object.keys(ports).map((port) => [port, {}])),
    NetworkingConfig: { EndpointsConfig: { [network]: { Aliases: request.name ? [request.name] : [] } } },
    HostConfig: {
      Mounts: [...mounts, ...volumes],
      NetworkMode: network,
      PortBindings: ports,
      // Otherwise some engines forward a closed network's lookups to the machine's resolver.
      Dns: facts.open_network ? undefined : ["127.0.0.1"],
      SecurityOpt: ["no-new-privileges"],
      // Without capabilities, not even root can give a workspace file to someone else.
      CapDrop: access === "write" ? ["ALL"] : ["NET_RAW", "MKNOD"],
      IpcMode: "private",
      ...limitsOf(spec),
      PidsLimit: spec.pids,
      LogConfig: { Type: "json-file", Config: { "max-size": "10m" } },
    },
  };
  return { options, image: image.Id, ...checks };
}

function workingFolder(request: ContainerRequest, image: Docker.ImageInspectInfo, mounted?: string): string {
  // An image's own command often depends on its own folder, so that is kept unless the workspace was asked for.
  const own = mounted && request.workspace ? undefined : image.Config?.WorkingDir;
  const folder = posix.resolve("/", own || mounted || ".", request.cwd ?? ".");
  // The engine would create a missing one, as root.
  if (mounted && isInside(folder, mounted)) resolveInWorkspace(mounted, folder, { folder: true });
  return folder;
}

async function requireRoom({ docker, context }: Session, name: string | undefined): Promise<void> {
  const { workspace, spec } = context;
  const all = await docker.listContainers({ all: true, filters: { label: [`${WORKSPACE}=${workspace}`] } });
  const own = all.filter(({ Labels }) => Labels[LEASE]);
  if (own.some(({ Names }) => plainName(workspace, Names[0] ?? "") === name)) {
    throw new ToolcribError("FAILED", `A container is named ${name} already. Use docker_stop on it, or another name.`);
  }
  if (own.length < spec.max_containers) return;
  throw new ToolcribError(
    "DENIED",
    `This workspace has ${own.length} containers, which is the limit (spec.max_containers). Remove one with docker_stop.`,
  );
}
