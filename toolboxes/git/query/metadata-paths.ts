import { join, relative } from "node:path";
import { configValue } from "../repository/config.ts";
import type { Settings } from "../repository/program.ts";
import type { Repository } from "../repository/repository.ts";
import type { Query } from "./check.ts";

/** Git prints the metadata's path as it was told it. Left to find it, git says `.git` at the top, and `../.git` below. */
export function spellingOfGitFolder(
  { layout: { top, gitFolder }, folder, context }: Repository,
  { name, parsed, global }: Query,
): { cwd?: string; env?: Record<string, string>; options?: string[] } {
  if (!context.pipe || gitFolder !== join(top, ".git") || (global.gitDir ?? ".git") !== ".git") return {};
  const fromTop = { cwd: top, env: { GIT_DIR: ".git" } };
  if (name === "config") return fromTop;
  if (name !== "rev-parse" || !parsed.has("--git-dir", "--git-common-dir", "--git-path")) return {};
  if (folder === top) return fromTop;
  return parsed.has("--git-dir", "--path-format")
    ? {}
    : { ...fromTop, options: ["--prefix", `${relative(top, folder)}/`] };
}

/** `rev-parse --git-path hooks` has to name the real folder. With no revision to look up, it can run no hook. */
export async function hooksSetting(
  git: Repository,
  { name, words, operands }: Query,
  spelled?: string,
): Promise<Settings> {
  const asked = words.filter((_, index) => words[index - 1] === "--git-path");
  if (name !== "rev-parse" || asked.length === 0 || asked.length !== operands.length) return [];
  const configured = git.context.forMask
    ? await git.maybe(["config", "--local", "--no-includes", "core.hooksPath"])
    : configValue(git.config, "core.hookspath");
  return [["core.hooksPath", configured ?? join(spelled ?? git.layout.commonFolder, "hooks")]];
}
