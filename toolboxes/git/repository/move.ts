import { renameSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { type Guards, isInside, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { contentsOf, statOnDisk } from "./disk.ts";
import { GITLINK, indexEntries } from "./entries.ts";
import { withGuardsLifted } from "./lift.ts";
import { dotGits, type Nest, openNest, refuseTaken } from "./nest.ts";
import { approveAbsolute } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";

/** Absolute paths. */
export interface Move {
  from: string;
  to: string;
}

/** As in git, sources go into a destination that is a folder. */
export function planMoves(sources: string[], destination: string): Move[] {
  const into = statOnDisk("", destination)?.isDirectory();
  if (!into && sources.length > 1)
    throw new ToolcribError("NOT_FOUND", `${destination} is not a folder. Create it, or move one path.`);
  return sources.map((from) => ({ from, to: into ? join(destination, basename(from)) : destination }));
}

/** A folder takes its untracked files along, and each of them is held to the guards at both ends. */
export async function approveMoves(
  context: Context,
  guards: Guards,
  moves: Move[],
  more: string[] = [],
): Promise<void> {
  const written = moves.flatMap(({ from, to }) => {
    if (guards.hidden.some((path) => isInside(path, from) || isInside(from, path) || isInside(to, path)))
      throw new ToolcribError("DENIED", `Moving ${from} would touch a path that the operator hid. Ask the user.`);
    if ([from, to].some((path) => /(^|\/)\.git(\/|$)/i.test(relative(context.workspace, path))))
      throw new ToolcribError("DENIED", "Nothing moves into or out of .git. Move the folder that holds it.");
    const files = statOnDisk("", from)?.isDirectory() ? contentsOf("", from).files : [from];
    return [to, ...files, ...files.map((path) => to + path.slice(from.length))];
  });
  await approveAbsolute(context, guards, [...written, ...more]);
}

/** Renames a folder that holds repositories. `outer` follows with its index where it tracks anything there. */
export async function moveNest(nest: Nest, move: Move, outer: Repository | undefined, context: Context): Promise<void> {
  const { from, to } = move;
  refuseTaken(to);
  if (isInside(to, from) || !statOnDisk("", dirname(to))?.isDirectory())
    throw new ToolcribError("NOT_FOUND", `${dirname(to)} is not a folder outside ${from}. Create it or name another.`);
  const guards = await context.ask("guards", {});
  const tracked = outer ? await indexEntries(outer, outer.pathspecs([from])) : [];
  const submodules = tracked
    .filter(({ mode }) => mode === GITLINK)
    .map(({ path }) => join(outer?.layout.top ?? "", path));
  for (const { layout } of await openNest(nest, guards, context)) {
    const isPlain = layout.gitFolder === join(layout.top, ".git") && !statOnDisk(layout.gitFolder, "worktrees");
    // Git writes the new place into the config that a submodule's .git file leads to.
    const isSubmodule =
      outer && submodules.includes(layout.top) && isInside(layout.gitFolder, join(outer.layout.gitFolder, "modules"));
    if (!isPlain && !isSubmodule)
      throw new ToolcribError(
        "FAILED",
        `${layout.top} is linked with metadata or a worktree elsewhere. Move or remove that with git_worktree first.`,
      );
  }
  await approveMoves(
    context,
    guards,
    [move],
    outer && submodules.length > 0 ? [join(outer.layout.top, ".gitmodules")] : [],
  );
  const guarded = [...dotGits(nest.repositories), ...nest.bare];
  const arrived = guarded.map((path) => to + path.slice(from.length));
  await withGuardsLifted(context, guarded, arrived, async () => {
    if (outer && tracked.length > 0) await outer.output(["mv", "--", outer.path(from), outer.path(to)]);
    else renameSync(from, to);
  });
}
