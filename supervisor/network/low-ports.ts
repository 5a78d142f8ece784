import { spawn } from "node:child_process";
import { findProgram } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import type { Entrance } from "../guarding/entrance.ts";

export const FIRST_FREE_PORT = 1024;

/** Lets a sandbox with a network of its own listen below 1024. The setting belongs to that network alone. */
export function allowLowPorts(site: Site, entrance: Entrance | undefined): Promise<void> {
  const nsenter = findProgram(site, "nsenter");
  if (!nsenter || entrance?.owner === undefined) return Promise.resolve();
  const enter = ["--user=/proc/self/fd/3", `--net=/proc/${entrance.pid}/ns/net`, "--preserve-credentials"];
  const script = "echo 0 > /proc/sys/net/ipv4/ip_unprivileged_port_start";
  const stdio = ["ignore", "ignore", "ignore", entrance.owner] as const;
  // If this fails, so does listening, which says why.
  return new Promise((resolve) => {
    spawn(nsenter, [...enter, "/bin/sh", "-c", script], { cwd: "/", env: {}, stdio: [...stdio], timeout: 10_000 })
      .on("error", () => resolve())
      .on("exit", () => resolve());
  });
}
