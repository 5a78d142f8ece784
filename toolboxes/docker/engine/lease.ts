import { randomBytes } from "node:crypto";
import { mkdirSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type Docker from "dockerode";
import { LEASE_FOLDER } from "../facts.ts";
import { LEASE, WORKSPACE } from "../rules/labels.ts";
import { statusOf } from "./errors.ts";

let own: string | undefined;

/** Names this process on its containers and on disk, so that they can be found if its host is killed. */
export function takeLease(host: string): string {
  own ??= `${host}-${randomBytes(4).toString("hex")}`;
  mkdirSync(leaseFolder(own), { recursive: true });
  return own;
}

/** For files that the lease's containers mount. It has the same path outside, and no other toolbox sees it. */
export function leaseFolder(lease: string): string {
  return join(homedir(), LEASE_FOLDER, lease);
}

/** For tags that last as long as a build. No registry can have this name, so the engine can fetch nothing under it. */
export function leaseRepository(lease: string): string {
  return `toolcrib.invalid/${lease}`;
}

export async function endOwnLease(docker: Docker, workspace: string): Promise<void> {
  if (own) await endLease(docker, workspace, own);
}

export async function endLease(docker: Docker, workspace: string, lease: string): Promise<void> {
  const filters = { label: [`${WORKSPACE}=${workspace}`, `${LEASE}=${lease}`] };
  const abortSignal = AbortSignal.timeout(30_000);
  const containers = await docker.listContainers({ all: true, filters, abortSignal });
  await Promise.all(containers.map(({ Id }) => removeContainer(docker.getContainer(Id))));
  // An engine has about thirty address ranges for networks, so one for each past workspace would exhaust them.
  // It refuses to remove one that is in use.
  const networks = await docker.listNetworks({ filters: { label: [`${WORKSPACE}=${workspace}`] } });
  await Promise.allSettled(networks.map(({ Id }) => docker.getNetwork(Id).remove()));
  const repository = leaseRepository(lease);
  const images = await docker.listImages({ filters: { reference: [repository] } });
  const tags = images.flatMap(({ RepoTags }) => RepoTags ?? []).filter((tag) => tag.startsWith(`${repository}:`));
  await Promise.allSettled(tags.map((tag) => docker.getImage(tag).remove({ noprune: true })));
  rmSync(leaseFolder(lease), { recursive: true, force: true });
}

/** Kills it if it runs. Its anonymous volumes go with it. */
export async function removeContainer(container: Docker.Container): Promise<void> {
  try {
    await container.remove({ force: true, v: true });
  } catch (error) {
    // Gone already, or another call is removing it.
    if (statusOf(error) !== 404 && statusOf(error) !== 409) throw error;
  }
}
