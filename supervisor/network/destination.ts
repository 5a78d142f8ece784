import { lookup } from "node:dns/promises";
import { BlockList, isIP } from "node:net";
import { isHostAllowed } from "../../sandbox-profiles/hosts.ts";

export type Resolver = (host: string) => Promise<string[]>;

export type Destination =
  /** `grant` is the allow_hosts entry that would let it through. */
  | { blocked: string; grant: string }
  /** Connect to these and resolve nothing again. None means that the name is unknown here. */
  | { addresses: string[]; local: boolean };

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

/** Unspecified and link-local addresses, which reach this machine or most clouds' metadata service. */
const SPECIAL = new BlockList();
SPECIAL.addSubnet("0.0.0.0", 8);
SPECIAL.addSubnet("169.254.0.0", 16);
SPECIAL.addAddress("::", "ipv6");
SPECIAL.addSubnet("fe80::", 10, "ipv6");
SPECIAL.addAddress("fd00:ec2::254", "ipv6");

export const systemResolver: Resolver = async (host) =>
  (await lookup(host, { all: true })).map(({ address }) => address);

/** Decides where a request may go. A name that is not allowed is never resolved, since a lookup carries data too. */
export async function findDestination(
  hosts: readonly string[],
  host: string,
  port: number,
  resolve: Resolver,
): Promise<Destination> {
  const withPort = (name: string): string =>
    `${name.includes(":") ? `[${name}]` : name}${[80, 443].includes(port) ? "" : `:${port}`}`;
  if (!isHostAllowed(hosts, host, port)) return { blocked: "it is not in allow_hosts", grant: withPort(host) };
  const found = isIP(host) ? [host] : host === "localhost" ? ["127.0.0.1", "::1"] : await resolve(host).catch(() => []);
  const addresses = found.filter(
    (address) => !isLocal(address) || host === "localhost" || isHostAllowed(hosts, address, port),
  );
  const [first] = found;
  if (first && addresses.length === 0) {
    return { blocked: `it resolves to ${first}, a loopback or link-local address`, grant: withPort(first) };
  }
  return { addresses, local: addresses.some(isLocal) };
}

export function isLoopback(address: string): boolean {
  return isIP(address) !== 0 && LOOPBACK.check(address, isIP(address) === 6 ? "ipv6" : "ipv4");
}

function isLocal(address: string): boolean {
  return isLoopback(address) || SPECIAL.check(address, isIP(address) === 6 ? "ipv6" : "ipv4");
}
