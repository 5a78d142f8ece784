import { posix } from "node:path";
import type Docker from "dockerode";
import { isInside, resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { obtainImage } from "../engine/images.ts";
import { leaseFolder, takeLease } from "../engine/lease.ts";
import type { Session } from "../engine/session.ts";
import { factsOf } from "../spec.ts";
import { LEASE, plainName, scopedName, VIEWS, type View, WORKSPACE } from "./labels.ts";
import { limitsOf } from "./limits.ts";
import { declaredVolumes, requireFixedTargets, unfixed } from "./mount-targets.ts";
import { ensureNetwork, portBindings } from "./network.ts";
import { fileWith } from "./stand-ins.ts";
import { userFor } from "./user.ts";
import type { Bind } from "./views.ts";
import { readVolumes, volumeMount } from "./volumes.ts";
import { type WorkspaceMounts, workspaceMounts } from "./workspace-mounts.ts";

/** All that a caller can choose. */
export interface ContainerRequest {
  image: string;
  command?: string[];
  entrypoint?: string;
  workspace?: "none" | "read" | "write";
  name?: string;
  env?: string[];
  cwd?: string;
  ports?: string[];
  /** As `docker_run` takes them. */
  volumes?: string[];
  binds?: Bind[];
  /** By target, the options of each temporary folder. */
  tmpfs?: Record<string, string>;
  /** By target, the text of each read-only file. */
  files?: Record<string, string>;
  user?: string;
  /** In place of the workspace's shared one. `closed` holds even with the network grant. */
  networks?: { name?: string; aliases: string[]; closed?: boolean }[];
  tty?: boolean;
}

export interface ContainerPlan extends Omit<WorkspaceMounts, "mounts"> {
  options: Docker.ContainerCreateOptions;
  /** The id of the image that was checked. */
  image: string;
  /** A folder for what is mounted in the place of a path. */
  scratch: string;
  /** The container is created on the first, and joins the others before it starts. */
  networks: { network: string; aliases: string[] }[];
}

export async function planContainer(session: Session, request: ContainerRequest): Promise<ContainerPlan> {
  const { context } = session;
  const { workspace, spec } = context;
  const facts = factsOf(context);
  const { volumes, binds } = readVolumes(request.volumes ?? [], workspace);
  binds.push(...(request.binds ?? []));
  const access = request.workspace ?? (session.remote || binds.length > 0 ? "none" : "read");
  const others = [
    ...volumes.map(({ target }) => target),
    ...Object.keys({ ...request.tmpfs, ...request.files }).map((path) => posix.resolve("/", path)),
  ];
  const ports = portBindings(request.ports ?? [], context);
  const image = await obtainImage(session, request.image);
  await requireRoom(session, request.name);
  if (access !== "none") {
    requireClear(workspace, [...others, ...binds.map(({ target }) => target)], image);
    binds.unshift({ source: workspace, target: workspace, readOnly: access === "read" });
  }
  const lease = takeLease(facts.host);
  const scratch = leaseFolder(lease);
  const bound = binds.map(({ target }) => posix.resolve("/", target));
  const declared = declaredVolumes(image).filter((path) => !bound.includes(path) && !others.includes(path));
  const { mounts, ...checks } = await workspaceMounts(session, binds, [...others, ...declared], scratch);
  const { views } = checks;
  const writes = views.some((view) => view.writes);
  const folder = workingFolder(request, image, access === "none" ? undefined : workspace);
  requireFolder(workspace, folder, views, [...others, ...declared]);
  const labels = { [WORKSPACE]: workspace, [LEASE]: lease, [VIEWS]: "" };
  if (mounts.length > views.length)
    await requireFixedTargets(session, { image, views: bound, volumes: others, labels });
  mounts.push(...(await Promise.all(volumes.map((volume) => volumeMount(session, volume)))));
  for (const [Target, text] of Object.entries(request.files ?? {})) {
    mounts.push({ Type: "bind", Source: fileWith(text, scratch), Target, ReadOnly: true });
  }
  const wanted = request.networks ?? [{ aliases: request.name ? [request.name] : [] }];
  const networks = await Promise.all(
    wanted.map(async ({ name, aliases, closed }) => ({ network: await ensureNetwork(session, name, closed), aliases })),
  );
  const [first] = networks;
  const options: Docker.ContainerCreateOptions = {
    name: request.name && scopedName(workspace, request.name),
    Image: request.image,
    Cmd: request.command,
    Entrypoint: request.entrypoint === undefined ? undefined : [request.entrypoint],
    Env: request.env,
    Tty: request.tty,
    WorkingDir: folder,
    User: userFor(session, views, request.user),
    Labels: { ...labels, [VIEWS]: JSON.stringify(views) },
    ExposedPorts: Object.fromEntries(Object.keys(ports).map((port) => [port, {}])),
    NetworkingConfig: first && { EndpointsConfig: { [first.network]: { Aliases: first.aliases } } },
    HostConfig: {
      Mounts: mounts,
      Tmpfs: request.tmpfs,
      NetworkMode: first?.network ?? "none",
      PortBindings: ports,
      // Otherwise some engines forward a closed network's lookups to the machine's resolver.
      Dns: !first || (facts.open_network && wanted.some(({ closed }) => !closed)) ? undefined : ["127.0.0.1"],
      SecurityOpt: ["no-new-privileges"],
      // Without capabilities, not even root can give a workspace file to someone else.
      CapDrop: writes ? ["ALL"] : ["NET_RAW", "MKNOD"],
      IpcMode: "private",
      ...limitsOf(spec),
      PidsLimit: spec.pids,
      LogConfig: { Type: "json-file", Config: { "max-size": "10m" } },
    },
  };
  return { options, image: image.Id, scratch, networks, ...checks };
}

/** At its own path the workspace is as the shell sees it, with nothing on top or beneath. */
function requireClear(workspace: string, targets: string[], image: Docker.ImageInspectInfo): void {
  const overlap = targets.find((path) => isInside(path, workspace) || isInside(workspace, path));
  if (overlap) {
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      `The mount at ${overlap} would overlap the workspace at ${workspace}. Put it elsewhere, such as /data, or use workspace: "none".`,
    );
  }
  const inner = declaredVolumes(image).find((path) => isInside(path, workspace));
  if (inner) throw unfixed(`The image's volume at ${inner} lies inside ${workspace}`);
}

function workingFolder(request: ContainerRequest, image: Docker.ImageInspectInfo, mounted?: string): string {
  // An image's own command often depends on its own folder, so that is kept unless the workspace was asked for.
  const own = mounted && request.workspace ? undefined : image.Config?.WorkingDir;
  return posix.resolve("/", own || mounted || ".", request.cwd ?? ".");
}

/** The engine would create a missing working folder in the workspace, as root. */
function requireFolder(workspace: string, folder: string, views: View[], others: string[]): void {
  const above = [...views.map(({ target }) => target), ...others].filter((target) => isInside(folder, target));
  const deepest = above.sort((a, b) => a.length - b.length).at(-1);
  const view = views.find(({ target }) => target === deepest);
  if (view)
    resolveInWorkspace(workspace, posix.join(view.source, posix.relative(view.target, folder)), { folder: true });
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
