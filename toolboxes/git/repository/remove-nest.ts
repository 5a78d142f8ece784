import { constants, copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { formatCall, isInside, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { withGuardsLifted } from "./lift.ts";
import { dotGits, type Nest, openNest, refuseTaken } from "./nest.ts";
import { approveAbsolute } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";
import { keepAll, saveWork, unannounced } from "./save.ts";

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
    const onlyInBundle = new Map<string, string>();
    for (const nest of nests)
      for (const git of await openNest(nest, guards, context)) {
        const { top } = git.layout;
        const own = outer ? [] : nest.files.filter((path) => isInside(path, top));
        const file = join(scratch, String(bundles.size));
        const name = `${nest.folder}${top.slice(nest.folder.length).replaceAll("/", "-")}.bundle`;
        // A ref in a repository that is about to go is no way back, so a script is not told of it.
        const inner = unannounced(git);
        const work = await saveWork(inner, { written: own.map((path) => relative(top, path)) });
        if (await bundle(inner, file)) bundles.set(name, file);
        if (work && !outer) onlyInBundle.set(name, work);
      }
    for (const name of bundles.keys()) refuseTaken(name);
    if (!outer) await approveAbsolute(context, guards, [...bundles.keys()]);
    const saved_ref = outer && (await saveInOuter(outer, [...files, ...alsoWritten], bundles));
    if (!outer) for (const [name, file] of bundles) copyFileSync(file, name, constants.COPYFILE_EXCL);
    await withGuardsLifted(context, [...dotGits(nests.flatMap((nest) => nest.repositories)), ...bare], [], async () => {
      for (const { folder } of nests) rmSync(folder, { recursive: true });
    });
    for (const name of bundles.keys()) context.notice(wayBack(name, outer !== undefined, onlyInBundle.get(name)));
    return saved_ref;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** A clone takes only branches and tags, so `work`, the saved ref of the uncommitted files, has to be fetched. */
function wayBack(name: string, isInSave: boolean, work: string | undefined): string {
  const repo = name.replace(/\.bundle$/, "-history");
  const clone = formatCall({ tool: "git_clone", arguments: { url: name, path: repo } });
  const history = `The history, without config or hooks, is in ${name}${isInSave ? " in the save" : ""}. To open it: ${clone}`;
  if (!work) return history;
  const fetch = formatCall({ tool: "git_fetch", arguments: { repo, refs: [work] } });
  const restore = formatCall({ tool: "git_restore", arguments: { repo, source: "FETCH_HEAD", paths: ["."] } });
  return `${history}\nThen, for the uncommitted files: ${fetch}\nand ${restore}`;
}

/** False when the repository has nothing to keep. */
async function bundle(git: Repository, file: string): Promise<boolean> {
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
