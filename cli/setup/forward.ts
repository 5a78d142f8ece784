import { join } from "node:path";
import { findToolbox, SHELL } from "../../registry/registry.ts";
import type { Site } from "../../registry/site.ts";
import { loadManifests } from "../built-ins.ts";
import { readReceipts } from "./receipts.ts";
import type { Target } from "./target.ts";

/** The edit that makes the shell forward a refused script. An undo includes it only where set-up made it for this workspace. */
export function forwardTargets(site: Site, { forward = false, undo = false }): Target[] {
  const target = (file: string): Target => ({
    file,
    shared: true,
    settings: [{ path: ["spec", "on_owned"], value: "forward" }],
  });
  if (undo) {
    const receipts = Object.entries(readReceipts(site));
    return receipts.flatMap(([file, { users }]) =>
      /\.ya?ml$/.test(file) && users.includes(site.workspace) ? target(file) : [],
    );
  }
  if (!forward) return [];
  const overlay = findToolbox(loadManifests(site), SHELL)?.layers.findLast(({ origin }) => origin === "user");
  return [target(overlay?.file ?? join(site.configFolder, "toolboxes", SHELL, "toolbox.yaml"))];
}
