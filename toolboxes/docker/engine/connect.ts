import { readFileSync } from "node:fs";
import type Docker from "dockerode";
import { messageOf, systemCode } from "../../../protocol/errors.ts";
import { ToolcribError } from "../../kit/index.ts";
import type { DockerFacts, EngineAddress } from "../facts.ts";
import { tunnelAgent } from "./tunnel.ts";

export interface Engine {
  docker: Docker;
  description: string;
  /** Its file system is not this machine's. */
  remote: boolean;
  /** Root in a container is the user outside. */
  rootless: boolean;
  /** Its version, if the engine is Podman. */
  podman?: string;
  /** A client for Podman's own API. */
  libpod?: Docker;
  /** The minor number of the API's version. */
  api: number;
  /** The address that logins for the default registry are kept under. Podman names none. */
  index: string;
  /** Such as `linux/amd64`. */
  platform: string;
  /** The keys of `spec` whose limits it ignores, for lack of a cgroup controller. */
  unenforced: string[];
}

interface EngineInfo {
  SecurityOptions?: string[] | null;
  IndexServerAddress?: string;
  MemoryLimit?: boolean;
  CpuCfsQuota?: boolean;
  PidsLimit?: boolean;
}

/** The minor number of the newest API version that these requests were written for. */
const PREFERRED_API = 47;
const CONNECT_MS = 10_000;

export async function connectEngine({ engine, open_network }: DockerFacts): Promise<Engine> {
  if ("problem" in engine) throw new ToolcribError("UNAVAILABLE", `There is no Docker engine: ${engine.problem}`);
  const { address, source } = engine;
  const where = `${"socket" in address ? address.socket : `${address.host}:${address.port}`} (from ${source})`;
  const { default: Client } = await import("dockerode");
  try {
    const options = clientOptions(address, open_network);
    const about = await new Client({ ...options, timeout: CONNECT_MS }).version();
    const version = `v${negotiate(about.ApiVersion, about.MinAPIVersion)}`;
    const info: EngineInfo = await new Client({ ...options, version, timeout: CONNECT_MS }).info();
    const enforced = { memory_mb: info.MemoryLimit, cpus: info.CpuCfsQuota, pids: info.PidsLimit };
    const podman = about.Components?.find(({ Name }) => Name === "Podman Engine")?.Version;
    return {
      podman,
      libpod: podman ? new Client({ ...options, version: "v4.0.0" }) : undefined,
      api: Number(version.split(".")[1]),
      index: info.IndexServerAddress ?? "",
      docker: new Client({ ...options, version }),
      description: `${podman ? "Podman" : "engine"} ${about.Version}, API ${version}, at ${where}`,
      remote: !("socket" in address),
      rootless: info.SecurityOptions?.includes("name=rootless") ?? false,
      platform: `${about.Os}/${about.Arch}`,
      unenforced: Object.entries(enforced).flatMap(([key, holds]) => (holds ? [] : [key])),
    };
  } catch (error) {
    const fix =
      systemCode(error) === "EACCES"
        ? "Give your user access to the socket, usually through the docker group."
        : "Start it, or set DOCKER_HOST for toolcrib to one that runs.";
    throw new ToolcribError("UNAVAILABLE", `No Docker engine answers at ${where}: ${messageOf(error)}. ${fix}`);
  }
}

/** The version nearest to ours that the engine accepts. */
function negotiate(newest: string, oldest = "1.0"): string {
  const minor = (version: string): number => Number(version.split(".")[1]);
  return `1.${Math.max(minor(oldest), Math.min(minor(newest), PREFERRED_API))}`;
}

function clientOptions(address: EngineAddress, direct: boolean): Docker.DockerOptions {
  if ("socket" in address) return { socketPath: address.socket };
  const { host, port, tls } = address;
  const proxy = direct ? undefined : process.env.HTTPS_PROXY;
  return {
    protocol: "https",
    host,
    port,
    ca: readFileSync(tls.ca),
    cert: readFileSync(tls.cert),
    key: readFileSync(tls.key),
    ...(proxy && { agent: tunnelAgent(new URL(proxy), host, port) }),
  };
}
