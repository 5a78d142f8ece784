import type { ShellAccess } from "./access.ts";
import type { Mirror } from "./mirror.ts";
import { type Change, type Gap, hasSameContent, isSame, pathIn, type State } from "./state.ts";

/** Why a path is left alone. `unsaved`: what is there now has no copy. `force` overrides that and `changed`. */
export type Reason = "closed" | Gap | "changed" | "unsaved" | "protected" | "occupied" | "blocked";

export interface Skip {
  path: string;
  reason: Reason;
  /** The system's own words. */
  detail?: string;
}

export interface Steps {
  /** From what is there now to what was there before the call. */
  steps: Change[];
  skipped: Skip[];
}

export interface Ground {
  root: string;
  mirror: Mirror;
  access: ShellAccess;
  metadata: string;
  contentOf(path: string, file: State): Buffer | undefined;
}

/** Decides what taking these changes back does to the workspace as it is now. Nothing is written. */
export function planSteps(changes: Change[], force: boolean, ground: Ground): Steps {
  const planned: Steps = { steps: [], skipped: [] };
  for (const change of changes) {
    const { path, before: wanted } = change;
    const access = isPlain(path) ? ground.access.at(pathIn(ground.root, path)) : "none";
    const now = ground.mirror.get(path);
    if (access === "none" || isSame(now, wanted)) continue;
    const isWritable = access === "write" && !path.split("/").some((name) => name.toLowerCase() === ground.metadata);
    const reason = obstacle(change, now, force) ?? (isWritable ? undefined : "protected");
    if (reason) planned.skipped.push({ path, reason });
    else planned.steps.push({ path, before: now, after: wanted });
  }
  return planned;
}

function obstacle(
  { before: wanted, after, mixed }: Change,
  now: State | undefined,
  force: boolean,
): Reason | undefined {
  const keepsContent = now && wanted && hasSameContent(now, wanted);
  if (wanted?.gap && !keepsContent) return wanted.gap;
  if (force) return undefined;
  if (mixed || !isSame(now, after)) return "changed";
  return now?.kind === "file" && now.gap && !keepsContent ? "unsaved" : undefined;
}

function isPlain(path: string): boolean {
  return path.split("/").every((name) => name !== "" && name !== "." && name !== "..");
}
