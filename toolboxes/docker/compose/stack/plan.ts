import type Docker from "dockerode";
import { unlessMissing } from "../../engine/errors.ts";
import type { Session } from "../../engine/session.ts";
import { type ContainerPlan, planContainer } from "../../rules/container.ts";
import { scopedName, WORKSPACE } from "../../rules/labels.ts";
import { declaredVolumes } from "../../rules/mount-targets.ts";
import type { Healthcheck, Mount, Project, Service } from "../model.ts";
import { AFTER, digestOf, FOLDER, HASH, imageName, networkName, PROJECT, SERVICE, volumeName } from "./names.ts";

export interface Making {
  image: Docker.ImageInspectInfo;
  container: string;
  /** For `run`: its unnamed volumes end with it, and it answers to the service's name only if `aliased`. */
  oneOff?: boolean;
  aliased?: boolean;
  /** Hears the engine's name of each volume that did not exist before. */
  onNewVolume?(name: string): void;
}

/** As for docker_stop. */
const GRACE_MS = 3000;

/** Changes when a container made now would differ. */
export function hashOf({ networks }: Project, service: Service, image: Docker.ImageInspectInfo): string {
  const environment = Object.entries(service.environment).sort();
  const joined = Object.keys(service.networks).map((name) => networks.get(name));
  return digestOf([{ ...service, environment, depends_on: undefined, build: undefined }, joined, image.Id]);
}

/** The plan that docker_run's rules give, with the keys on top that cannot widen it. */
export async function planService(
  session: Session,
  project: Project,
  name: string,
  service: Service,
  making: Making,
): Promise<ContainerPlan> {
  const { image, container, oneOff, aliased = !oneOff } = making;
  const declared = declaredVolumes(image).filter((path) => !service.volumes.some(({ target }) => target === path));
  const mounts = [...service.volumes, ...declared.map((target): Mount => ({ type: "volume", target }))];
  const volumes: string[] = [];
  for (const mount of mounts) {
    if (mount.type !== "volume") continue;
    // With a name it outlasts its container, so a change to the service keeps its data.
    const source = mount.source ?? (oneOff ? undefined : `${name}.${digestOf(mount.target)}`);
    const volume = source && volumeName(project.name, source);
    const labels = { [PROJECT]: project.name, [SERVICE]: mount.source ? "" : name };
    if (volume) await ensureVolume(session, volume, labels, making.onNewVolume);
    volumes.push([volume, mount.target, mount.read_only && "ro"].filter(Boolean).join(":"));
  }
  const plan = await planContainer(session, {
    image: imageName(session.context.workspace, project, name),
    name: container,
    workspace: "none",
    command: service.command,
    env: Object.entries(service.environment).map((entry) => entry.join("=")),
    cwd: service.working_dir,
    user: service.user,
    tty: service.tty,
    volumes,
    binds: mounts.flatMap((mount) =>
      mount.type === "bind" ? [{ ...mount, readOnly: mount.read_only, create: Boolean(mount.bind) }] : [],
    ),
    tmpfs: Object.fromEntries(
      mounts.flatMap((mount) => (mount.type === "tmpfs" ? [[mount.target, mount.options]] : [])),
    ),
    files: Object.fromEntries(
      mounts.flatMap((mount) => (mount.type === "content" ? [[mount.target, mount.content]] : [])),
    ),
    networks: Object.entries(service.networks).map(([network, { aliases }]) => ({
      name: networkName(project.name, network),
      aliases: aliased ? [...new Set([name, container, service.hostname ?? name, ...aliases])] : [container],
      closed: project.networks.get(network)?.internal,
    })),
  });
  const { options } = plan;
  const { CapDrop = [] } = options.HostConfig ?? {};
  plan.options = {
    ...options,
    Entrypoint: service.entrypoint?.length === 0 ? [""] : service.entrypoint,
    Hostname: service.hostname,
    OpenStdin: service.stdin_open,
    StopSignal: service.stop_signal,
    StopTimeout: Math.ceil((service.stop_grace_period ?? GRACE_MS) / 1000),
    Healthcheck: service.healthcheck && healthConfig(service.healthcheck),
    Labels: {
      ...options.Labels,
      [PROJECT]: project.name,
      [FOLDER]: project.folder,
      [SERVICE]: name,
      [HASH]: oneOff ? "" : hashOf(project, service, image),
      [AFTER]: Object.keys(service.depends_on).join(),
    },
    HostConfig: {
      ...options.HostConfig,
      CapDrop: [...new Set([...CapDrop, ...service.cap_drop])],
      ExtraHosts: service.extra_hosts,
      Init: service.init,
      ReadonlyRootfs: service.read_only,
      ShmSize: service.shm_size,
    },
  };
  return plan;
}

function healthConfig({ test, retries, ...times }: Healthcheck): Docker.HealthConfig {
  const [Interval, Timeout, StartPeriod, StartInterval] = [
    times.interval,
    times.timeout,
    times.start_period,
    times.start_interval,
  ].map((ms) => ms && ms * 1e6);
  return { Test: test, Retries: retries, Interval, Timeout, StartPeriod, ...{ StartInterval } };
}

async function ensureVolume(
  { docker, context }: Session,
  volume: string,
  labels: Record<string, string>,
  onNew: Making["onNewVolume"],
): Promise<void> {
  const Name = scopedName(context.workspace, volume);
  if (await unlessMissing(docker.getVolume(Name).inspect())) return;
  await docker.createVolume({ Name, Labels: { ...labels, [WORKSPACE]: context.workspace } });
  onNew?.(Name);
}
