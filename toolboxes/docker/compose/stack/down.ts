import type { Session } from "../../engine/session.ts";
import { removeRelays } from "../../ports/relays.ts";
import { plainName, WORKSPACE } from "../../rules/labels.ts";
import type { Outcome } from "../call.ts";
import { remove, stop } from "./lifecycle.ts";
import { listMembers, type Member, rowOf } from "./members.ts";
import { networkName, PROJECT, SERVICE } from "./names.ts";

export interface DownOptions {
  /** None means the whole project. */
  services: string[];
  /** Whether the volumes that the file names go too. */
  volumes: boolean;
  grace?: number;
}

export async function down(
  session: Session,
  project: string,
  members: Member[],
  options: DownOptions,
): Promise<Outcome> {
  await stopInOrder(session, members, options.grace);
  await Promise.all(members.map(({ info }) => remove(session, info)));
  await removeNetworksIfIdle(session, project);
  const gone = { state: "removed", health: undefined, exit_code: undefined, ports: [] };
  return {
    services: members.map((member) => ({ ...rowOf(session, member, "removed"), ...gone })),
    removed_volumes: await removeVolumes(session, project, members, options),
  };
}

/** Each stops before those that it depends on. */
export async function stopInOrder(session: Session, members: Member[], grace?: number): Promise<void> {
  for (let left = members; left.length > 0; ) {
    const free = left.filter(({ service }) => !left.some(({ after }) => after.includes(service)));
    // Containers made from two versions of a file can depend on each other.
    const now = free.length > 0 ? free : left;
    await Promise.all(now.map(({ info }) => stop(session, info, grace)));
    left = left.filter((member) => !now.includes(member));
  }
}

/** A stopped container still needs its network, though the engine would let that go. */
export async function removeNetworksIfIdle(session: Session, project: string): Promise<void> {
  const { docker, context } = session;
  if ((await listMembers(session, project)).length > 0) return;
  const all = await docker.listNetworks({ filters: { label: [`${WORKSPACE}=${context.workspace}`] } });
  const isOurs = (name: string): boolean =>
    plainName(context.workspace, name).replace(/^\w+-/, "").startsWith(networkName(project, ""));
  const names = all.map(({ Name }) => Name).filter(isOurs);
  await removeRelays(names);
  await Promise.allSettled(names.map((name) => docker.getNetwork(name).remove()));
}

/** Returns those of them that the file names. */
async function removeVolumes(
  { docker, context }: Session,
  project: string,
  members: Member[],
  { services, volumes }: DownOptions,
): Promise<string[]> {
  const label = [`${WORKSPACE}=${context.workspace}`, `${PROJECT}=${project}`];
  const mounted = members.flatMap(({ info }) => info.Mounts.map(({ Name }) => Name));
  const removed: string[] = [];
  for (const { Name, Labels } of (await docker.listVolumes({ filters: { label } })).Volumes ?? []) {
    const owner = Labels[SERVICE];
    // Podman lists a volume that has either label.
    if (Labels[WORKSPACE] !== context.workspace || Labels[PROJECT] !== project || (!owner && !volumes)) continue;
    if (services.length > 0 && !(owner ? services.includes(owner) : mounted.includes(Name))) continue;
    const name = plainName(context.workspace, Name);
    await docker
      .getVolume(Name)
      .remove()
      .then(
        () => owner || removed.push(name),
        () => context.notice(`The volume ${name} is kept, because another container uses it.`),
      );
  }
  return removed.sort();
}
