import { join } from "node:path";
import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, paths, repo, revision } from "../fields.ts";
import { cursor, pagePatch, patchPage, renderPatchPage } from "../paging.ts";
import { showPath } from "../parse.ts";
import { submoduleVariables } from "../query/dirty-submodules.ts";
import { unwatchedChanges } from "../repository/at-risk.ts";
import { refuseUnknown, visiblePathspecsFor } from "../repository/pathspecs.ts";
import { optionsFrom } from "../repository/program.ts";
import { openRepository, type Repository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

export const diff = defineTool({
  name: "diff",
  summary: "Show unstaged changes, staged ones, or those from one revision to another or to the working tree.",
  tags: ["read-only"],
  input: z.object({
    repo,
    staged: flag,
    from: revision.optional(),
    to: revision.optional(),
    paths: paths.optional(),
    stat: flag.describe("Only the file list"),
    context: z.int().min(0).max(10_000).optional(),
    ignore_whitespace: flag,
    cursor,
  }),
  output: patchPage,
  examples: [{ description: "Review what is staged", arguments: { staged: true } }],
  async run(input, context: Context) {
    if (input.staged && input.to)
      throw new ToolcribError("INVALID_ARGUMENT", "staged compares with the index, so leave out to.");
    const git = await openRepository(input.repo, context);
    const revisions = input.to ? [input.from ?? "HEAD", input.to] : input.from ? [input.from] : [];
    // Given names that are not revisions, git diff would compare any two files.
    for (const name of revisions) await git.output(["rev-parse", name, "--"]);
    const options = optionsFrom({ "--cached": input.staged, "-w": input.ignore_whitespace });
    await refuseUnknown(git, input.paths, revisions);
    const pathspecs = await visiblePathspecsFor(git, input.paths);
    const readsFiles = !input.staged && !input.to && !input.from?.includes("..");
    const env = readsFiles ? await submoduleVariables(git) : undefined;
    const page = await pagePatch(git, ["diff", ...options, ...revisions, "--", ...pathspecs], { ...input, env });
    if (input.paths?.length && page.total_files === 0) await explainSilence(git, input.paths, readsFiles);
    return page;
  },
  render: renderPatchPage,
});

/** Git prints nothing for a file that it does not compare, just as for one that has not changed. */
async function explainSilence(git: Repository, given: string[], readsFiles: boolean): Promise<void> {
  const say = (names: string[], reason: string): void => {
    const shown = names.slice(0, 5).map(showPath).join(", ") + (names.length > 5 ? " and more" : "");
    if (names.length > 0) git.context.notice(`Not compared: ${shown}. ${reason}`);
  };
  const places = given.map((path) => join(git.folder, git.path(path)));
  const hidden = await Promise.all(places.map((path) => git.isHidden(path)));
  say(
    given.filter((_, index) => hidden[index]),
    "The operator hid it.",
  );
  if (!readsFiles) return;
  const pathspecs = await visiblePathspecsFor(git, given);
  const untracked = await git.list(["ls-files", "-z", "-o", "--exclude-standard", "--", ...pathspecs]);
  say(untracked, "It is untracked: git_add with intent shows it.");
  const unwatched = (await unwatchedChanges(git, pathspecs)).map((path) => git.fromTop(path));
  say(unwatched, "It has changed, but is marked assume-unchanged or skip-worktree.");
}
