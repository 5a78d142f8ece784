import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { unescape as unescapeUrl } from "node:querystring";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import { isInside, shellWord, ToolcribError } from "../../kit/index.ts";
import { IN_COMPANION } from "../companion/mode.ts";
import { type GitLayout, gitLayoutAt, layoutOfGitFolder } from "../layout.ts";
import { needsFreezing, sharedRoots } from "../placement/reach.ts";
import { copyScratchRemote } from "../placement/scratch-remote.ts";
import { parseRemoteUrl } from "../remote-url.ts";
import type { Context } from "../spec.ts";
import { readConfig } from "./config.ts";
import { findExecPaths } from "./exec-path.ts";
import { freezeMetadata } from "./freeze.ts";
import { type Settings, settingVariables } from "./program.ts";

// A remote on this machine is served by a second git in this sandbox, so it is frozen and checked as well.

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

const RECEIVING_HOOKS = ["pre-receive", "update", "post-receive", "post-update"];

type Service = "upload-pack" | "receive-pack";

/** The option that fixes the program on the other side. A relative URL starts at `from`. */
export async function packOption(service: Service, url: string, from: string, context: Context): Promise<string> {
  if (parseRemoteUrl(url)) return `--${service}=git-${service}`;
  if (!isLocalPath(url)) {
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      `${withoutCredentials(url)} cannot be used here. Use an https, http or ssh URL, or a path in the workspace.`,
    );
  }
  const path = pathOf(url, from);
  // Git reads a bundle itself.
  if (existsSync(path) && statSync(path).isFile() && !path.endsWith("/.git")) return `--${service}=false`;
  if (service === "receive-pack") requirePushable(url, from, context);
  const isCopied = service === "upload-pack" && !isSeen(path, context);
  const remote = await freezeRemote((isCopied && (await copyScratchRemote(path, context))) || path, context);
  if (
    service === "receive-pack" &&
    RECEIVING_HOOKS.some((name) => existsSync(join(remote.commonFolder, "hooks", name)))
  )
    context.notice(`The hooks of the remote ${path} did not run.`);
  // Newer gits also take hooks from the configuration, whatever core.hooksPath says.
  const hooks = (await readConfig(remote, context)).overrides.filter(([key]) => key.startsWith("hook."));
  const variables = Object.entries({
    GIT_EXEC_PATH: (await findExecPaths(context)).real,
    GIT_ALLOW_PROTOCOL: "none",
    ...settingVariables([...SERVING, ...hooks]),
  }).map(([name, value]) => `${name}=${shellWord(value)}`);
  // Git appends the URL, which could lead elsewhere by now, so a function swallows it.
  return `--${service}=f() { ${variables.join(" ")} git ${service} ${shellWord(remote.gitFolder)}; }; f`;
}

export function isLocalPath(url: string): boolean {
  return url.startsWith("file://") || !(parseRemoteUrl(url) || /^[\w+.-]+:(:|\/\/)/.test(url));
}

/** Also checked before a person is asked, whose yes would be of no use. */
export function requirePushable(url: string, from: string, context: Context): void {
  if (!isLocalPath(url)) return;
  const path = pathOf(url, from);
  if (isSeen(path, context)) return;
  throw new ToolcribError(
    "NOT_FOUND",
    `There is no repository at ${path} that git's sandbox can push to. For one in the shell's /tmp or HOME, call git_fetch with it as repo and this repository's path as remote. For one of the user's, the operator runs: toolcrib grant git --write ${shellWord(path)} --here`,
  );
}

function pathOf(url: string, from: string): string {
  return resolve(from, url.startsWith("file://") ? unescapeUrl(url.slice("file://".length)) : url);
}

function isSeen(path: string, context: Context): boolean {
  return IN_COMPANION || needsFreezing(path, context) || findRemote(path) !== undefined;
}

async function freezeRemote(path: string, context: Context): Promise<GitLayout> {
  const find = (): GitLayout | undefined => {
    const remote = findRemote(path);
    if (!remote) return undefined;
    const { gitFolder, commonFolder } = remote;
    const holdsWorkspace = sharedRoots(context).some(
      (root) => isInside(root, gitFolder) || isInside(root, commonFolder),
    );
    const straddles = needsFreezing(gitFolder, context) !== needsFreezing(commonFolder, context);
    // Given a folder, git prefers a .git inside it.
    return holdsWorkspace || straddles || existsSync(join(gitFolder, ".git")) ? undefined : remote;
  };
  const remote = find();
  if (!remote) {
    throw new ToolcribError(
      "NOT_FOUND",
      `There is no repository at ${path} that the shell or git can see. Use an https, http or ssh URL, or a path that the shell can reach.`,
    );
  }
  if (needsFreezing(remote.gitFolder, context)) await freezeMetadata(remote, find, context);
  return remote;
}

/** In git's own order, with and without the suffix. */
function findRemote(path: string): GitLayout | undefined {
  return [path, `${path}.git`]
    .flatMap((folder) => [gitLayoutAt(folder), layoutOfGitFolder(folder)])
    .find((layout) => layout && existsSync(join(layout.gitFolder, "HEAD")));
}
