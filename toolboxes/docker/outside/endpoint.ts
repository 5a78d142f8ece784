import { createHash } from "node:crypto";
import { isAbsolute, join, resolve } from "node:path";
import { z } from "zod";
import { followLinks, peek, readSmallFile } from "../../../registry/links.ts";
import type { Site } from "../../../registry/site.ts";
import type { Watch } from "../../../registry/watch.ts";
import { isInside } from "../../../system/paths.ts";
import type { DockerFacts } from "../facts.ts";

type Endpoint = DockerFacts["engine"];

const configFile = z.object({ currentContext: z.string() });
const contextFile = z.object({ Endpoints: z.object({ docker: z.object({ Host: z.string() }) }) });

/** A setting that names an engine is final: work must not land on another engine because that one is down. */
export function findEndpoint(site: Site, watch: Watch): Endpoint {
  const { DOCKER_HOST, DOCKER_CONTEXT, DOCKER_CERT_PATH } = site.env;
  const folder = configFolder(site);
  if (DOCKER_HOST) return parseEndpoint(DOCKER_HOST, "DOCKER_HOST", resolve(DOCKER_CERT_PATH || folder), site, watch);
  const context = DOCKER_CONTEXT || readJson(join(folder, "config.json"), configFile, site, watch)?.currentContext;
  if (context && context !== "default") {
    const id = createHash("sha256").update(context).digest("hex");
    const source = `the Docker context "${context}"`;
    const meta = readJson(join(folder, "contexts/meta", id, "meta.json"), contextFile, site, watch);
    if (!meta) return { problem: `${source} cannot be read in ${folder}. Choose another with: docker context use` };
    return parseEndpoint(meta.Endpoints.docker.Host, source, join(folder, "contexts/tls", id, "docker"), site, watch);
  }
  const socket = usualSockets(site).find((path) => isSocket(path, watch) && !shellCanChange(path, site));
  return socket
    ? { address: { socket }, source: "a usual socket" }
    : { problem: "no socket was found. Start Docker, Colima, OrbStack or Podman's socket, or set DOCKER_HOST." };
}

/** The user's own engines come before the machine's. */
export function usualSockets(site: Site): string[] {
  const [home, runtime] = [site.home, runtimeFolder(site)];
  return [
    join(home, ".docker/run/docker.sock"),
    join(home, ".docker/desktop/docker.sock"),
    join(runtime, "docker.sock"),
    join(home, ".colima/default/docker.sock"),
    join(home, ".config/colima/default/docker.sock"),
    join(home, ".orbstack/run/docker.sock"),
    "/var/run/docker.sock",
    join(runtime, "podman/podman.sock"),
    join(home, ".local/share/containers/podman/machine/podman.sock"),
    "/run/podman/podman.sock",
  ];
}

export function configFolder({ home, env }: Site): string {
  return resolve(env.DOCKER_CONFIG || join(home, ".docker"));
}

export function runtimeFolder({ env }: Site): string {
  return env.XDG_RUNTIME_DIR || `/run/user/${process.getuid?.()}`;
}

function parseEndpoint(text: string, source: string, certificates: string, site: Site, watch: Watch): Endpoint {
  const socket = /^unix:\/\/(.*)$/.exec(text)?.[1];
  if (socket && isAbsolute(socket)) {
    return shellCanChange(socket, site)
      ? { problem: `${source} names ${socket}, which the shell could replace. Keep it outside the workspace.` }
      : { address: { socket }, source };
  }
  const [, host, port = "2376"] = /^tcp:\/\/([\w.-]+|\[[\da-f:]+\])(?::(\d{1,5}))?\/?$/i.exec(text) ?? [];
  if (!host) return { problem: `${source} is not a supported address. Use unix:///PATH, or tcp://HOST:PORT with TLS.` };
  const pem = (name: string): string => join(certificates, `${name}.pem`);
  const tls = { ca: pem("ca"), cert: pem("cert"), key: pem("key") };
  for (const file of Object.values(tls)) watch.identity(file);
  if (Object.values(tls).some((file) => !followLinks(file).exists || shellCanChange(file, site))) {
    return {
      problem: `${source} is on TCP, which needs TLS. Put ca.pem, cert.pem and key.pem in ${certificates} (DOCKER_CERT_PATH), outside the workspace.`,
    };
  }
  return { address: { host: host.replace(/[[\]]/g, ""), port: Number(port), tls }, source };
}

function isSocket(path: string, watch: Watch): boolean {
  const { real } = followLinks(path);
  watch.identity(path);
  watch.identity(real);
  return peek(real)?.isSocket() ?? false;
}

function shellCanChange(path: string, { workspace }: Site): boolean {
  const { real, links } = followLinks(path);
  return [real, ...links.map((link) => link.path)].some((step) => isInside(step, workspace));
}

export function readJson<Value>(file: string, schema: z.ZodType<Value>, site: Site, watch: Watch): Value | undefined {
  watch.content(file);
  if (shellCanChange(file, site)) return undefined;
  try {
    return schema.parse(JSON.parse(readSmallFile(file) ?? ""));
  } catch {
    return undefined;
  }
}
