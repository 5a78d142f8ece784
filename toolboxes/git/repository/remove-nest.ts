import { constants, copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { formatCall, isInside, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { withGuardsLifted } from "./lift.ts";
import { dotGits, type Nest, openNest, refuseTaken } from "./nest.ts";
import { approveAbsolute } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";
import { keepAll, saveWork } from "./save.ts";

/**
 * Removes folders with the repositories in them. Each one's history becomes a bundle. The bundles and all files go into
 * a save of the outer repository, and without one the bundles hold the files too and are left beside the folders.
 */
export async function removeNests(
  nests: Nest[],
  outer: Repository | undefined,
  context: Context,
  alsoWritten: string[],
): Promise<string | undefined> {
  const guards = await context.ask("guards", {});
  const files = nests.flatMap((nest) => nest.files);
  const bare = nests.flatMap((nest) => nest.bare);
  if (!outer && bare.length > 0)
    throw new ToolcribError(
      "FAILED",
      `No repository around ${bare[0]} could hold a save of it. Ask the user to remove it.`,
    );
  await approveAbsolute(context, guards, [...files, ...alsoWritten]);
  const scratch = mkdtempSync(join(tmpdir(), "bundles-"));
  try {
    const bundles = new Map<string, string>();
    for (const nest of nests)
      for (const git of await openNest(nest, guards, context)) {
        const { top } = git.layout;
        const own = outer ? [] : nest.files.filter((path) => isInside(path, top));
        const file = join(scratch, String(bundles.size));
        const name = `${nest.folder}${top.slice(nest.folder.length).replaceAll("/", "-")}.bundle`;
        if (
          await bundle(
            git,
            own.map((path) => relative(top, path)),
            file,
          )
        )
          bundles.set(name, file);
      }
    for (const name of bundles.keys()) refuseTaken(name);
    if (!outer) await approveAbsolute(context, guards, [...bundles.keys()]);
    const saved_ref = outer && (await saveInOuter(outer, [...files, ...alsoWritten], bundles));
    if (!outer) for (const [name, file] of bundles) copyFileSync(file, name, constants.COPYFILE_EXCL);
    await withGuardsLifted(context, [...dotGits(nests.flatMap((nest) => nest.repositories)), ...bare], [], async () => {
      for (const { folder } of nests) rmSync(folder, { recursive: true });
    });
    for (const name of bundles.keys()) {
      const clone = formatCall({
        tool: "git_clone",
        arguments: { url: name, path: name.replace(/\.bundle$/, "-history") },
      });
      context.notice(
        `The history, without config or hooks, is in ${name}${outer ? " in the save" : ""}. To open it: ${clone}`,
      );
    }
    return saved_ref;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** False when the repository has nothing to keep. */
async function bundle(git: Repository, files: string[], file: string): Promise<boolean> {
  await saveWork(git, { written: files });
  // A bundle holds refs, and every stash but the newest is only in a reflog.
  const stashes = (await git.maybe(["rev-list", "-g", "refs/stash", "--"]))?.split("\n") ?? [];
  if (stashes.length > 1) await keepAll(git, stashes, "The stashes before the repository was removed");
  if (!(await git.output(["rev-list", "-1", "--all"]))) return false;
  await git.output(["bundle", "create", "-q", file, "--all"]);
  await git.output(["bundle", "verify", "-q", file]);
  return true;
}

async function saveInOuter(
  git: Repository,
  files: string[],
  bundles: Map<string, string>,
): Promise<string | undefined> {
  const fromTop = (path: string): string => relative(git.layout.top, path);
  const extra: Record<string, string> = {};
  for (const [name, file] of bundles)
    extra[fromTop(name)] = (await git.output(["hash-object", "-w", "--no-filters", "--", file])).trim();
  return saveWork(git, { written: files.map(fromTop), extra });
}
