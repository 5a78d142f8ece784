import { json } from "node:stream/consumers";
import type Docker from "dockerode";
import { ToolcribError, z } from "../../kit/index.ts";
import { openStream } from "../engine/dial.ts";
import type { Session } from "../engine/session.ts";

// With an address on its bridge, the machine's own servers can be reached from an internal network.

const NO_ADDRESS = "com.docker.network.bridge.inhibit_ipv4";
/** Older engines report that option back, and do nothing with it. */
const NO_ADDRESS_API = 41;

const podmanNetwork = z.object({
  dns_enabled: z.boolean(),
  subnets: z.array(z.object({ gateway: z.string().optional() })),
});

export async function createClosedNetwork(
  { docker, libpod }: Session,
  name: string,
  labels: Record<string, string>,
): Promise<void> {
  if (libpod) {
    // Docker's request would turn Podman's resolver on, which needs that address.
    const body = { name, labels, driver: "bridge", internal: true, dns_enabled: false, ipv6_enabled: false };
    await json(await openStream(libpod, { method: "POST", path: "/libpod/networks/create", body }));
    return;
  }
  const settings = { Driver: "bridge", Internal: true, EnableIPv6: false, Options: { [NO_ADDRESS]: "true" } };
  await docker.createNetwork({ Name: name, Labels: labels, CheckDuplicate: true, ...settings });
}

/** What the engine's own report shows to be open about a network. An engine can accept a setting and drop it. */
export async function flawOf(
  { libpod, api }: Session,
  network: Docker.NetworkInspectInfo,
): Promise<string | undefined> {
  if (network.Driver !== "bridge" || !network.Internal) return "is no internal bridge";
  if (network.EnableIPv6) return "has IPv6";
  const addressed = "gives the machine an address";
  if (!libpod) return network.Options?.[NO_ADDRESS] === "true" && api >= NO_ADDRESS_API ? undefined : addressed;
  const path = `/libpod/networks/${network.Name}/json`;
  const { data } = podmanNetwork.safeParse(await json(await openStream(libpod, { method: "GET", path })));
  return data && !data.dns_enabled && data.subnets.every(({ gateway }) => !gateway) ? undefined : addressed;
}

/** An engine's own settings can put a container on other networks than those that were asked for. */
export function requireNetworks({ NetworkSettings, HostConfig }: Docker.ContainerInspectInfo, wanted: string[]): void {
  const mode = HostConfig.NetworkMode ?? "";
  const joined = Object.keys(NetworkSettings.Networks ?? {}).filter((name) => name !== "none");
  // Podman calls every network of that kind "bridge".
  const isRight =
    wanted.length === 0 ? mode === "none" : wanted.includes(mode) || (mode === "bridge" && joined.length > 0);
  const other = isRight ? joined.find((name) => !wanted.includes(name)) : mode;
  if (other === undefined) return;
  throw new ToolcribError(
    "DENIED",
    `The engine put the container on the network "${other}", so it was not started. The operator must check the engine's settings.`,
  );
}
