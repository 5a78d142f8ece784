import { existsSync } from "node:fs";
import { join } from "node:path";
import { resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { noteSubmoduleModes } from "../programs/differences.ts";
import { cloneInto } from "./create.ts";
import { packOption } from "./local-remote.ts";
import { readText } from "./locate.ts";
import { approveWrites, changedBetween } from "./protected-paths.ts";
import { talkTo } from "./remote.ts";
import { openRepository, type Repository } from "./repository.ts";

/** Each submodule's path from the top, and the commit that the index has for it. */
async function listSubmodules(git: Repository): Promise<{ path: string; commit: string }[]> {
  const { top } = git.layout;
  if (!readText(join(top, ".gitmodules"))) return [];
  const staged = await git.list(["ls-files", "-z", "--stage", "--full-name", "--", ...git.pathspecs()]);
  return staged.flatMap((line) => {
    const [, commit, path] = /^160000 (\w+) 0\t(.*)$/s.exec(line) ?? [];
    return commit && path ? [{ path, commit }] : [];
  });
}

/** `submodule update --init`, recursive if `nested`. Each submodule is opened under the same guards as any repository. */
export async function updateSubmodules(git: Repository, nested = true): Promise<string[]> {
  const { context, layout } = git;
  const updated: string[] = [];
  noteSubmoduleModes(git);
  for (const { path, commit } of await listSubmodules(git)) {
    const folder = resolveInWorkspace(context.workspace, join(layout.top, path));
    if (folder !== join(layout.top, path))
      throw new ToolcribError("DENIED", `The submodule ${path} is now a symlink. Remove the link, then call again.`);
    if (!existsSync(join(folder, ".git")))
      await cloneInto(folder, await registerUrl(git, path), [], context, layout.top);
    const inner = await openRepository(folder, context);
    if ((await inner.maybe(["cat-file", "-e", commit])) === undefined) {
      const url = (await inner.output(["remote", "get-url", "origin"])).trim();
      const pack = await packOption("upload-pack", url, folder, context);
      await talkTo(inner, url, ["fetch", "--progress", pack, "origin", commit]);
    }
    await checkOut(inner, commit);
    updated.push(folder, ...(nested ? await updateSubmodules(inner) : []));
  }
  return updated;
}

/** Checks out a commit, detached, or HEAD in a clone that has no files yet. */
export async function checkOut(git: Repository, commit?: string): Promise<void> {
  const fresh = !existsSync(join(git.layout.gitFolder, "index"));
  const target = commit ?? "HEAD";
  await approveWrites(
    git,
    fresh
      ? await git.list(["ls-tree", "-r", "--full-tree", "--name-only", "-z", target])
      : await changedBetween(git, target),
  );
  const url = (await git.maybe(["remote", "get-url", "origin"])) ?? "";
  // Git LFS downloads while it checks out.
  const args = [
    "checkout",
    "-q",
    "--no-overwrite-ignore",
    ...(fresh ? ["-f"] : []),
    ...(commit ? ["--detach", commit] : []),
  ];
  await talkTo(git, url, args, { transfer: false });
}

async function registerUrl(git: Repository, path: string): Promise<string> {
  const cwd = git.layout.top;
  await git.output(["submodule--helper", "init", "--", `:(literal)${path}`], { cwd });
  const entries = await git.list(["config", "-z", "--file", ".gitmodules", "--get-regexp", "^submodule\\..*\\.path$"], {
    cwd,
  });
  const key = entries.find((entry) => entry.endsWith(`\n${path}`))?.replace(/path\n.*/s, "url") ?? "";
  return (await git.output(["config", "--get", key])).trim();
}
