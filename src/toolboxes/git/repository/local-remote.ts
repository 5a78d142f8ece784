import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { type GitLayout, gitLayoutAt, layoutOfGitFolder } from "../../../protocol/git-layout.ts";
import { parseRemoteUrl } from "../../../protocol/remote-url.ts";
import { isInside, shellWord, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { readConfig } from "./config.ts";
import { findExecPaths } from "./exec-path.ts";
import { freezeMetadata } from "./freeze.ts";
import { type Settings, settingVariables } from "./program.ts";
import type { Repository } from "./repository.ts";

// A remote on this machine is served by a second git in this sandbox, and its config is not trusted either.

const SERVING: Settings = Object.entries({
  "core.hooksPath": "/dev/null",
  "core.fsmonitor": "false",
  "core.alternateRefsCommand": "true",
  "receive.autogc": "false",
  "receive.denyCurrentBranch": "refuse",
  "gpg.program": "false",
  "gpg.ssh.program": "false",
  "gpg.x509.program": "false",
});

/** The option that fixes the program on the other side of a fetch or a clone. */
export async function uploadPackOption(url: string, context: Context): Promise<string> {
  return `--upload-pack=${parseRemoteUrl(url) ? "git-upload-pack" : await localCommand("upload-pack", [], context)}`;
}

/** The same for a push. That writes, so a local remote is frozen and checked like any repository that is opened. */
export async function receivePackOption([url = "", ...others]: string[], git: Repository): Promise<string> {
  if (parseRemoteUrl(url)) return "--receive-pack=git-receive-pack";
  if (others.length > 0)
    throw new ToolcribError("DENIED", "A local remote can have only one push URL here. Ask the user to push.");
  const { context } = git;
  const find = (): GitLayout | undefined => findRemote(resolve(git.layout.top, url.replace(/^file:\/\//, "")));
  const remote = find();
  if (!remote || existsSync(join(remote.gitFolder, ".git")) || isInside(context.workspace, remote.gitFolder))
    throw new ToolcribError(
      "NOT_FOUND",
      `${url} is not a repository that git's sandbox can see. Check it in git_refs.`,
    );
  if (isInside(remote.gitFolder, context.workspace)) await freezeMetadata(remote, find, context);
  if (existsSync(join(remote.gitFolder, ".git")))
    throw new ToolcribError("FAILED", "The remote changed while it was being opened. Call again.");
  // Newer gits also take hooks from the configuration, whatever core.hooksPath says.
  const hooks = (await readConfig(remote, context)).overrides.filter(([key]) => key.startsWith("hook."));
  // Git appends the URL, which could lead elsewhere by now, so a function swallows it.
  return `--receive-pack=f() { ${await localCommand("receive-pack", hooks, context)} ${shellWord(remote.gitFolder)}; }; f`;
}

/** In git's own order, with and without the suffix. */
function findRemote(path: string): GitLayout | undefined {
  return [path, `${path}.git`]
    .flatMap((folder) => [gitLayoutAt(folder), layoutOfGitFolder(folder)])
    .find((layout) => layout && existsSync(join(layout.gitFolder, "HEAD")));
}

async function localCommand(service: string, settings: Settings, context: Context): Promise<string> {
  const variables = {
    GIT_EXEC_PATH: (await findExecPaths(context)).real,
    GIT_ALLOW_PROTOCOL: "none",
    ...settingVariables([...SERVING, ...settings]),
  };
  const assignments = Object.entries(variables).map(([name, value]) => `${name}=${shellWord(value)}`);
  return `${assignments.join(" ")} git ${service}`;
}
