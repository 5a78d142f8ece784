import { ToolcribError } from "../../kit/index.ts";
import { configValue } from "./config.ts";
import type { Repository } from "./repository.ts";

export async function defaultRemote(git: Repository): Promise<string> {
  return configValue(git.config, `branch.${await git.branch()}.remote`) ?? "origin";
}

/** Where git would go for a remote's name or a URL, after `insteadOf`. */
export async function urlOf(git: Repository, remote: string): Promise<string> {
  // Git would fetch the group's members in its place, and none of them has been checked.
  if (configValue(git.config, `remotes.${remote}`) !== undefined)
    throw new ToolcribError("DENIED", `"${remote}" is also a group of remotes. Ask the user to rename the group.`);
  return (await git.output(["ls-remote", "--get-url", "--", remote])).replace(/\n$/, "");
}

/** A repository on this machine needs no name, since its path grants nothing. */
export function isFolder(remote: string): boolean {
  return /^(\/|\.\.?(\/|$))/.test(remote);
}

export function noSuchRemote(remote: string): ToolcribError {
  return new ToolcribError(
    "NOT_FOUND",
    `There is no remote "${remote}". Name one from git_refs, or add it with git_remote.`,
    {
      exit_code: 128,
    },
  );
}
