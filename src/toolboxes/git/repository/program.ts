import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Captured, captureProcess, clip, type ProcessOptions, shellWord, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { metadataFacts } from "./locate.ts";

export type Settings = [key: string, value: string][];

export interface GitOptions extends Omit<ProcessOptions, "argv"> {
  settings?: Settings;
  maxBytes?: number;
  keep?: boolean;
}

let execPaths: Promise<{ real: string; guarded: string }> | undefined;

/** Starts git with the user's own configuration, and with `settings` above every file. */
export async function spawnGit(
  context: Context,
  args: string[],
  { settings = [], ...options }: GitOptions = {},
): Promise<Captured> {
  const config = settings.flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${index}`, key],
    [`GIT_CONFIG_VALUE_${index}`, value],
  ]);
  const env = {
    XDG_CONFIG_HOME: undefined,
    ...metadataFacts(context).env,
    LANGUAGE: "en",
    LC_MESSAGES: "C",
    GIT_EDITOR: "true",
    GIT_SEQUENCE_EDITOR: "true",
    GIT_ASKPASS: "",
    GIT_OPTIONAL_LOCKS: "0",
    GIT_ALLOW_PROTOCOL: "http:https:ssh",
    GIT_SSH_COMMAND: "ssh -o BatchMode=yes",
    GIT_SSH_VARIANT: "ssh",
    GIT_EXEC_PATH: (await findExecPaths(context)).guarded,
    GIT_CONFIG_COUNT: String(settings.length),
    ...Object.fromEntries(config),
    ...options.env,
  };
  return captureProcess(context, { ...options, argv: ["git", ...args], env });
}

/** Git's output, or its complaint as an error. */
export function outputOf(result: Captured, command: string | undefined): string {
  if (result.timed_out)
    throw new ToolcribError("TIMEOUT", `git ${command} ran out of time and was ended. Ask for less at once.`);
  if (result.overflowed)
    throw new ToolcribError(
      "FAILED",
      `git ${command} printed more than this tool reads. Narrow the call with paths or a limit.`,
    );
  if (result.exit_code === 0) return result.stdout.toString();
  const said = clip(`${result.stderr}${result.stdout}`.replace(/^hint: .*\n?|^.*\r/gm, "").trim(), 8000);
  if (
    /unknown revision|bad revision|did not match any|invalid reference|not a valid (object|ref)|does not exist|invalid object name|no such (path|ref|branch|remote)|bad object/i.test(
      said,
    )
  ) {
    throw new ToolcribError("NOT_FOUND", `${said}\nCheck the name with git_refs or git_status.`);
  }
  const advice = ADVICE.find(([sign]) => sign.test(said))?.[1] ?? "git_status shows the repository's state.";
  throw new ToolcribError("FAILED", `git ${command} failed: ${said}\n${advice}`);
}

const ADVICE: [RegExp, string][] = [
  [
    /failed to sign|signingkey|load (public )?key|agent/i,
    "Signing is required. The operator loads the key into their agent and runs: toolcrib grant git git-signing",
  ],
  [/tell me who you are|empty ident/i, "Ask the user to set user.name and user.email with git config --global."],
  [
    /filter .*failed/i,
    "Filters do not run here unless the operator names them in spec.trusted_filters of the git manifest.",
  ],
  [
    /would be overwritten|unstaged changes/i,
    "Commit the changes with git_commit or put them aside with git_stash, then call again.",
  ],
  [/nothing to commit|no changes added|nothing added/i, "Stage changes with git_add first."],
  [/rejected/i, "Bring in the remote's commits with git_fetch and pull, then push again."],
];

export function findExecPaths(context: Context): Promise<{ real: string; guarded: string }> {
  execPaths ??= buildExecPath(context).catch((error) => {
    execPaths = undefined;
    throw error;
  });
  return execPaths;
}

/**
 * To see whether a submodule is dirty, git starts another git inside it, which obeys that repository's config. The
 * shell can plant such a repository at any moment. Child gits are found in the exec path, so this one declines them.
 */
async function buildExecPath(context: Context): Promise<{ real: string; guarded: string }> {
  const real = outputOf(
    await captureProcess(context, { argv: ["git", "--exec-path"], cwd: "/" }),
    "--exec-path",
  ).trim();
  const guarded = mkdtempSync(join(tmpdir(), "exec-"));
  process.once("exit", () => rmSync(guarded, { recursive: true, force: true }));
  for (const name of readdirSync(real)) if (name !== "git") symlinkSync(join(real, name), join(guarded, name));
  const git =
    [real, ...(process.env.PATH ?? "").split(":")].map((folder) => join(folder, "git")).find(existsSync) ?? "";
  writeFileSync(
    join(guarded, "git"),
    `#!/bin/sh\ncase $GIT_DIR in .git | .) exit 0 ;; esac\nexec ${shellWord(git)} "$@"\n`,
  );
  chmodSync(join(guarded, "git"), 0o500);
  return { real, guarded };
}
