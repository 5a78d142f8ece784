import { join, relative } from "node:path";
import { defineTool, resolveInWorkspace, ToolcribError, z } from "../../kit/index.ts";
import { flag, paths, repo, savedRef } from "../fields.ts";
import { showFile } from "../parse.ts";
import { statOnDisk } from "../repository/disk.ts";
import { GITLINK, indexEntries } from "../repository/entries.ts";
import { approveMoves, type Move, moveNest, planMoves } from "../repository/move.ts";
import { findNests, outerRepository } from "../repository/nest.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import { savedLine, saveWork } from "../repository/save.ts";
import type { Context } from "../spec.ts";

export const mv = defineTool({
  name: "mv",
  summary: "Move tracked paths or a nested repository to the last of paths.",
  tags: ["destructive"],
  listed: false,
  input: z.object({ repo, paths: paths.min(2), force: flag }),
  output: z.object({ moved: z.array(z.object({ from: z.string(), path: z.string() })), saved_ref: savedRef }),
  examples: [{ description: "Rename a file", arguments: { paths: ["old.ts", "new.ts"] } }],
  async run(input, context: Context) {
    const folder = resolveInWorkspace(context.workspace, input.repo ?? ".", { folder: true });
    const [sources, destination = ""] = [input.paths.slice(0, -1), input.paths.at(-1)];
    const [nest] = await findNests(context, input.repo, sources);
    const shown = (moves: Move[]): { from: string; path: string }[] =>
      moves.map(({ from, to }) => ({ from: relative(folder, from), path: relative(folder, to) }));
    if (!nest) {
      const { moves, saved_ref } = await change(input.repo, context, (git) =>
        moveTracked(git, sources, destination, input.force),
      );
      return { moved: shown(moves), saved_ref };
    }
    if (sources.length > 1)
      throw new ToolcribError("INVALID_ARGUMENT", `${nest.folder} holds a repository. Move it in a call of its own.`);
    const moves = planMoves([nest.folder], resolveInWorkspace(context.workspace, destination, { from: folder }));
    const hasOuter = (await outerRepository(input.repo, context)) !== undefined;
    for (const move of moves)
      await (hasOuter
        ? change(input.repo, context, (git) => moveNest(nest, move, git, context))
        : moveNest(nest, move, undefined, context));
    return { moved: shown(moves) };
  },
  render: ({ moved, saved_ref }) => `${moved.map(showFile).join("\n")}${savedLine(saved_ref)}`,
});

async function moveTracked(
  git: Repository,
  sources: string[],
  destination: string,
  force = false,
): Promise<{ moves: Move[]; saved_ref?: string }> {
  const { top } = git.layout;
  const absolute = (path: string): string => join(git.folder, git.path(path));
  const moves = planMoves(sources.map(absolute), absolute(destination));
  const submodules = (await indexEntries(git, git.pathspecs(sources))).filter(({ mode }) => mode === GITLINK);
  // Git would write to the config that a submodule's .git leads to, which nothing has checked.
  if (submodules.some(({ path }) => statOnDisk(top, `${path}/.git`)))
    throw new ToolcribError("FAILED", "A source holds a repository. Set repo to the folder above that source.");
  await approveMoves(git.context, await git.guards(), moves, submodules.length > 0 ? [join(top, ".gitmodules")] : []);
  const replaced = moves.filter(({ to }) => force && statOnDisk("", to)).map(({ to }) => relative(top, to));
  const saved_ref = replaced.length > 0 ? await saveWork(git, { written: replaced }) : undefined;
  const slash = destination.endsWith("/") ? "/" : "";
  const names = [...sources.map((path) => git.path(path)), git.path(destination) + slash];
  await git.output(["mv", ...(force ? ["-f"] : []), "--", ...names]);
  return { moves, saved_ref };
}
