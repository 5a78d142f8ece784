import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { entriesOf, followLinks, peek } from "../../../registry/links.ts";
import { findProgram } from "../../../registry/programs.ts";
import type { Site } from "../../../registry/site.ts";
import type { Watch } from "../../../registry/watch.ts";
import { findEndpoint } from "./endpoint.ts";

/** While Podman is the engine, its commands are docker's under another name. Otherwise they mean another engine. */
export function podmanAliases(site: Site, watch: Watch): Record<string, string> {
  if (!findProgram(site, "podman")) return {};
  const engine = findEndpoint(site, watch);
  if ("problem" in engine || !("socket" in engine.address)) return {};
  const { socket } = engine.address;
  const { real } = followLinks(socket);
  watch.identity(real);
  // The owners are settled before anything starts, so the engine cannot be asked.
  const isNamed = [socket, real].some((path) => /(^|\/)podman[^/]*(\/[^/]+)?$/.test(path));
  return isNamed || (peek(real)?.isSocket() && isServed(socket, real))
    ? { podman: "docker", "podman-compose": "docker" }
    : {};
}

/** Whether a `podman system service` was started on one of these paths. */
function isServed(...paths: string[]): boolean {
  return entriesOf("/proc").some((id) => {
    const [program = "", ...args] = /^\d+$/.test(id) ? commandLineOf(id) : [];
    return (
      basename(program) === "podman" &&
      args.includes("service") &&
      args.some((arg) => paths.includes(arg.replace(/^unix:(\/\/)?/, "")))
    );
  });
}

function commandLineOf(pid: string): string[] {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0");
  } catch {
    return [];
  }
}
