import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import { type Captured, LineSplitter, shellWord, ToolcribError } from "../../kit/index.ts";
import type { GitRemotesFacts } from "../facts.ts";
import { credential } from "../questions.ts";
import { parseRemoteUrl } from "../remote-url.ts";
import type { Context } from "../spec.ts";
import { outputOf } from "./failure.ts";
import type { GitOptions } from "./program.ts";

const HELPER = `!f() { test "$1" = get && printf 'username=%s\\npassword=%s\\n' "$GIT_REMOTE_USER" "$GIT_REMOTE_PASSWORD"; }; f`;

/** Written once, so that no transfer reads it half done. A change to the facts restarts the sandbox. */
let sshConfig: string | undefined;

/** Runs a command that talks to a remote. The user's credential is fetched only if the server asks for one. */
export async function talkTo(
  url: string,
  command: string,
  context: Context,
  attempt: (options: GitOptions) => Promise<Captured>,
): Promise<string> {
  const lines = new LineSplitter((line) => context.progress(withoutCredentials(line)));
  const env = {
    ...sshVariables(context),
    GIT_ALLOW_PROTOCOL: parseRemoteUrl(url) ? "http:https:ssh" : "file",
    GIT_LFS_SKIP_SMUDGE: "0",
  };
  const options: GitOptions = {
    env,
    timeoutMs: 3_600_000,
    onData: (stream, bytes) => void (stream === "stderr" && lines.write(bytes)),
  };
  context.started();
  let result = await attempt(options);
  let password: string | undefined;
  if (
    result.exit_code !== 0 &&
    /could not read (Username|Password)|credentials/i.test(result.stderr) &&
    /^https?:/.test(url)
  ) {
    const answer = await context.ask(credential, { url });
    password = answer.password;
    const login = { GIT_REMOTE_USER: answer.username, GIT_REMOTE_PASSWORD: password };
    if (password)
      result = await attempt({
        ...options,
        env: { ...env, ...login },
        settings: [[`credential.${new URL(url).origin}.helper`, HELPER]],
      });
  }
  const clean = (text: string): string => withoutCredentials(password ? text.replaceAll(password, "[redacted]") : text);
  const stderr = clean(result.stderr).replace(/^.*\r/gm, "");
  if (
    result.exit_code !== 0 &&
    /error: 403|CONNECT|was blocked|could not read (Username|Password)|Authentication failed|Permission denied|Host key verification/i.test(
      stderr,
    )
  ) {
    const next = context.facts["git-remotes"]
      ? "Ask the user to check that this host is granted, that their key is in their SSH agent or their credential helper knows it, and that it is a known host."
      : "To allow the repository's remotes and their credentials, the operator runs: toolcrib grant git git-remotes";
    throw new ToolcribError(
      "DENIED",
      `git ${command} could not reach ${clean(url)}: ${stderr.trim().slice(-2000)}\n${next}`,
    );
  }
  const stdout = outputOf({ ...result, stderr, stdout: Buffer.from(clean(result.stdout.toString())) }, command);
  return `${stdout}${stderr.replace(/^(remote: )?(\w+ing (objects|deltas)|Total|Delta compression).*\n/gm, "")}`.trim();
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
