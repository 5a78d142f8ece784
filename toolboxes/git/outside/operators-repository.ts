import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { peek, readSmallFile } from "../../../registry/links.ts";
import { type Site, workspaceStateFolder } from "../../../registry/site.ts";
import type { Watch } from "../../../registry/watch.ts";
import { findRepository } from "./repository.ts";

/**
 * Notes which repository was here before any sandbox ran. One that appears later may be the shell's work, so its
 * remotes grant nothing until the operator confirms it with `renew`.
 */
export function recordOperatorsRepository(site: Site, { renew = false } = {}): void {
  if (!renew && peek(repositoryFile(site))) return;
  mkdirSync(workspaceStateFolder(site), { recursive: true, mode: 0o700 });
  writeFileSync(repositoryFile(site), findRepository(site)?.gitFolder ?? "");
}

export function isOperatorsRepository(site: Site, gitFolder: string, watch: Watch): boolean {
  watch.content(repositoryFile(site));
  return (readSmallFile(repositoryFile(site)) ?? gitFolder) === gitFolder;
}

function repositoryFile(site: Site): string {
  return join(workspaceStateFolder(site), "repository");
}
