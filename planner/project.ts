import { type Dirent, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Grant } from "../registry/grants/grant.ts";
import { readSmallFile } from "../registry/links.ts";
import type { Site } from "../registry/site.ts";
import type { Keeper } from "./keeper.ts";

/** What `toolcrib init` shows to those who propose a policy. The shell may have written all of it. */
export interface Project {
  site: Site;
  keepers: Keeper[];
  /** Relative to the workspace, shallowest first, without dependencies and build output. */
  files: string[];
  /** Empty unless it is a small regular file. */
  read(file: string): string;
}

/** One line of a project's policy. The project decides whether it is made, and never what it grants. */
export interface Proposal extends Grant {
  /** What was seen, and what the line is for. */
  reason: string;
  /** It rests on this user's own set-up, so it stays out of a team's policy. */
  personal?: boolean;
}

const MAX_FILES = 50_000;
const NOT_THE_PROJECTS =
  /^(node_modules|vendor|third_party|target|dist|build|venv|__pycache__|site-packages|worktrees|\.(git|hg|venv|tox|cache|direnv|devenv|gradle|next|yarn|pnpm-store))$/;

export function surveyProject(site: Site, keepers: Keeper[]): Project {
  const files: string[] = [];
  const folders = [""];
  for (const folder of folders) {
    if (files.length + folders.length > MAX_FILES) break;
    for (const entry of entriesIn(join(site.workspace, folder))) {
      if (!entry.isDirectory()) files.push(join(folder, entry.name));
      else if (!NOT_THE_PROJECTS.test(entry.name)) folders.push(join(folder, entry.name));
    }
  }
  return { site, keepers, files, read: (file) => readSmallFile(join(site.workspace, file)) ?? "" };
}

function entriesIn(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return [];
  }
}
