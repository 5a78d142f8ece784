import { existsSync, readdirSync, rmdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { defineTool, isInside, resolveInWorkspace, ToolcribError, z } from "../../kit/index.ts";
import { flag, paths, repo, savedRef } from "../fields.ts";
import { showPath } from "../parse.ts";
import { statOnDisk } from "../repository/disk.ts";
import { GITLINK, indexEntries } from "../repository/entries.ts";
import { findNests, type Nest, outerRepository } from "../repository/nest.ts";
import { visiblePathspecsFor } from "../repository/pathspecs.ts";
import { optionsFrom } from "../repository/program.ts";
import { approveWrites } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import { removeNests } from "../repository/remove-nest.ts";
import type { Repository } from "../repository/repository.ts";
import { savedLine, saveWork } from "../repository/save.ts";
import type { Context } from "../spec.ts";

const input = z.object({
  repo,
  paths: paths.min(1),
  cached: flag,
  force: flag,
  ignore_unmatch: flag,
  recursive: flag.describe("On by default"),
});
const output = z.object({ removed: z.array(z.string()), saved_ref: savedRef });
type Input = z.output<typeof input>;
type Output = z.output<typeof output>;

export const rm = defineTool({
  name: "rm",
  summary: "Remove tracked paths, or with force a nested repository. Saves first.",
  tags: ["destructive"],
  listed: false,
  input,
  output,
  examples: [{ description: "Remove a folder", arguments: { paths: ["old"] } }],
  async run(wanted, context: Context): Promise<Output> {
    const nests = wanted.cached ? [] : await findNests(context, wanted.repo, wanted.paths);
    if (nests.length === 0) return change(wanted.repo, context, (git) => removeTracked(git, wanted));
    if (!wanted.force || nests.length < wanted.paths.length) {
      throw new ToolcribError(
        "FAILED",
        `${nests[0]?.folder} holds a repository. To remove it with every file in the folder, name only such folders and set force. All is saved first.`,
      );
    }
    const saved_ref = (await outerRepository(wanted.repo, context))
      ? await change(wanted.repo, context, (git) => removeFrom(git, nests))
      : await removeNests(nests, undefined, context, []);
    const from = resolveInWorkspace(context.workspace, wanted.repo ?? ".");
    for (const { folder } of nests) removeEmptyParents(folder, from);
    return { removed: nests.map(({ folder }) => relative(from, folder)), saved_ref };
  },
  render: ({ removed, saved_ref }) =>
    `Removed: ${removed.map(showPath).join(", ") || "nothing"}${savedLine(saved_ref)}`,
});

async function removeTracked(git: Repository, { cached, force, ignore_unmatch, ...wanted }: Input): Promise<Output> {
  const pathspecs = await visiblePathspecsFor(git, wanted.paths);
  const entries = await indexEntries(git, pathspecs);
  const files = [...new Set(entries.map(({ path }) => path))];
  const submodules = cached ? [] : entries.filter(({ mode }) => mode === GITLINK);
  // Git would enter it, and move its metadata.
  const present = submodules.find(({ path }) => statOnDisk(git.layout.top, `${path}/.git`));
  if (present)
    throw new ToolcribError("FAILED", `${git.fromTop(present.path)} is a repository. Name it by itself, with force.`);
  const written = cached ? [] : [...files, ...(submodules.length > 0 ? [".gitmodules"] : [])];
  await approveWrites(git, written);
  const args = [
    "-q",
    ...optionsFrom({
      "-r": wanted.recursive !== false,
      "--cached": cached,
      "-f": force,
      "--ignore-unmatch": ignore_unmatch,
    }),
  ];
  await git.output(["rm", "--dry-run", ...args, "--", ...pathspecs]);
  const saved_ref = files.length > 0 && (force || !cached) ? await saveWork(git, { written }) : undefined;
  await git.output(["rm", ...args, "--", ...pathspecs]);
  return { removed: files.map((path) => git.fromTop(path)), saved_ref };
}

async function removeFrom(git: Repository, nests: Nest[]): Promise<string | undefined> {
  const pathspecs = git.pathspecs(nests.map(({ folder }) => folder));
  const hasSubmodule = (await indexEntries(git, pathspecs)).some(({ mode }) => mode === GITLINK);
  const listed = hasSubmodule && statOnDisk(git.layout.top, ".gitmodules") ? [join(git.layout.top, ".gitmodules")] : [];
  const saved_ref = await removeNests(nests, git, git.context, listed);
  await git.output(["rm", "-r", "-q", "-f", "--ignore-unmatch", "--", ...pathspecs]);
  return saved_ref;
}

/** As git does. The shell could not, since a folder above a guard stays pinned in its sandbox until that restarts. */
function removeEmptyParents(folder: string, from: string): void {
  for (
    let parent = dirname(folder);
    !isInside(from, parent) && existsSync(parent) && readdirSync(parent).length === 0;
    parent = dirname(parent)
  )
    rmdirSync(parent);
}
