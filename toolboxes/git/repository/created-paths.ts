import { relative, resolve } from "node:path";
import { isInside } from "../../kit/index.ts";
import type { Repository } from "./repository.ts";

const MAX_NAMED = 100;

/**
 * Asks a person before git stores a protected path that the shell made, which a pull would then hand to everyone.
 * Each of `listings` is a git command that lists paths which would be stored, relative to the top.
 */
export async function approveStoring(git: Repository, verb: "stage" | "commit", listings: string[][]): Promise<void> {
  const { created = [] } = await git.guards();
  if (created.length === 0) return;
  const stored = (await Promise.all(listings.map((args) => git.list(args)))).flat();
  const found = [...new Set(stored)]
    .map((path) => resolve(git.layout.top, path))
    .filter((path) => created.some((made) => isInside(path, made)))
    .sort();
  if (found.length === 0) return;
  const names = found.slice(0, MAX_NAMED).map((path) => JSON.stringify(relative(git.context.workspace, path)));
  const more = found.length > names.length ? ` and ${found.length - names.length} more` : "";
  git.context.requireApproval(
    "git_protected_paths",
    `It would ${verb} protected paths that the shell created: ${names.join(", ")}${more}. The user can accept them with toolcrib pending.`,
  );
}
