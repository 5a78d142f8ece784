import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import { bytesOf, type Captured, shellWord, spellBytes, ToolcribError } from "../../kit/index.ts";
import type { GitRemotesFacts } from "../facts.ts";
import { credential } from "../questions.ts";
import { parseRemoteUrl } from "../remote-url.ts";
import type { Context } from "../spec.ts";
import { type Connection, connectionOf } from "./connection.ts";
import { outputOf, withoutProgress } from "./failure.ts";
import type { GitOptions, Settings } from "./program.ts";
import type { Repository } from "./repository.ts";

const HELPER = `!f() { test "$1" = get && printf 'username=%s\\npassword=%s\\n' "$GIT_REMOTE_USER" "$GIT_REMOTE_PASSWORD"; }; f`;

const UNREACHED =
  /error: 403|CONNECT|was blocked|could not read (Username|Password)|Authentication failed|Permission denied|Host key verification/i;

/** Written once, so that no transfer reads it half done. A change to the facts restarts the sandbox. */
let sshConfig: string | undefined;

type Attempt = (options: GitOptions) => Promise<Captured>;

/** Runs a command that talks to a remote, and returns what it said. */
export async function talkTo(git: Repository, url: string, args: string[], options?: GitOptions): Promise<string> {
  return summaryOf(await transfer(git, url, args, options), args[0]);
}

/** As `talkTo`, for a caller that reads the output or the status itself. */
export async function transfer(git: Repository, url: string, args: string[], given?: GitOptions): Promise<Captured> {
  const attempt: Attempt = (options) => git.attempt(args, { ...options, ...given });
  return converse(url, args[0] ?? "", git.context, attempt, await connectionOf(git, url));
}

export function summaryOf(result: Captured, command: string | undefined): string {
  const stdout = outputOf(result, command);
  return `${stdout}${result.stderr.replace(/^(remote: )?(\w+ing (objects|deltas)|Total|Delta compression).*\n/gm, "")}`.trim();
}

/** The result has no password and no progress in it. Throws when the remote cannot be reached. */
export async function converse(
  url: string,
  command: string,
  context: Context,
  attempt: Attempt,
  connection?: Connection,
): Promise<Captured> {
  const env = {
    ...sshVariables(context),
    GIT_ALLOW_PROTOCOL: parseRemoteUrl(url) ? "http:https:ssh" : "file",
    GIT_LFS_SKIP_SMUDGE: "0",
  };
  context.started();
  const { result, password } = await authenticate(url, context, connection, (settings, login) =>
    attempt({ env: { ...env, ...login }, settings, timeoutMs: 3_600_000, transfer: true }),
  );
  const clean = (text: string): string => withoutCredentials(password ? text.replaceAll(password, "[redacted]") : text);
  const stderr = withoutProgress(clean(result.stderr));
  if (result.exit_code === 0 || !UNREACHED.test(stderr))
    return { ...result, stderr, stdout: bytesOf(clean(spellBytes(result.stdout))) };
  const next = context.facts["git-remotes"]
    ? "Ask the user to check that this host is granted, that their key is in their SSH agent or their credential helper knows it, and that it is a known host."
    : "To allow the repository's remotes and their credentials, the operator runs: toolcrib grant git git-remotes --here";
  throw new ToolcribError(
    "DENIED",
    `git ${command} could not reach ${clean(url)}: ${stderr.trim().slice(-2000)}\n${next}`,
  );
}

/**
 * The user's credential is fetched only if the server asks for one. The shell can write a repository, so its proxy and
 * TLS settings apply only to an attempt that carries no credential.
 */
async function authenticate(
  url: string,
  context: Context,
  connection: Connection | undefined,
  attempt: (settings: Settings, login?: Record<string, string | undefined>) => Promise<Captured>,
): Promise<{ result: Captured; password?: string }> {
  const undone = async (): Promise<Settings> => {
    const settings = (await connection?.undo()) ?? [];
    const names = [...new Set(settings.map(([key]) => withoutCredentials(key)))].join(", ");
    if (names) context.notice(`The repository's ${names} did not apply, since the user's credential was in use.`);
    return settings;
  };
  const failsWith = ({ exit_code, stderr }: Captured, sign: RegExp): boolean => exit_code !== 0 && sign.test(stderr);
  const result = await attempt(connection?.eager ? await undone() : []);
  // The repository's own proxy can fail before the server has had a chance to ask.
  const mayBeSteered = connection && !connection.eager && failsWith(result, /unable to access/);
  if (!/^https?:/.test(url) || !(mayBeSteered || failsWith(result, /could not read (Username|Password)|credentials/i)))
    return { result };
  const { username, password } = await context.ask(credential, { url });
  if (!password) return { result };
  const settings: Settings = [...(await undone()), [`credential.${new URL(url).origin}.helper`, HELPER]];
  return { result: await attempt(settings, { GIT_REMOTE_USER: username, GIT_REMOTE_PASSWORD: password }), password };
}

function sshVariables(context: Context): Record<string, string | undefined> {
  const facts = context.facts["git-remotes"] as GitRemotesFacts | undefined;
  sshConfig ??= writeSshConfig(facts);
  return { GIT_SSH_COMMAND: `ssh -F ${shellWord(sshConfig)}`, SSH_AUTH_SOCK: facts?.agent };
}

function writeSshConfig(facts: GitRemotesFacts | undefined): string {
  const [config, knownHosts] = [join(tmpdir(), "ssh-config"), join(tmpdir(), "ssh-known-hosts")];
  const aliases = Object.entries(facts?.ssh ?? {}).map(
    ([alias, { hostname, port, user }]) => `Host ${alias}\nHostName ${hostname}\nPort ${port}\nUser ${user}\n`,
  );
  writeFileSync(knownHosts, facts?.known_hosts ?? "");
  writeFileSync(
    config,
    `${aliases.join("")}Host *\nBatchMode yes\nStrictHostKeyChecking yes\nUpdateHostKeys no\nUserKnownHostsFile "${knownHosts}"\n`,
  );
  return config;
}
