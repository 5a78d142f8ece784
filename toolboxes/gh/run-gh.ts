import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import type { CommandResult } from "../kit/fields.ts";
import { runProcess, ToolcribError } from "../kit/index.ts";
import { QUIET_GIT } from "./checkout.ts";
import { filesOf, renameFiles } from "./command/named-files.ts";
import { type Command, isOn, spellCommand, valuesOf } from "./command/parse.ts";
import { nameOf, tokenVariables } from "./hosts.ts";
import type { Prepared } from "./prepare.ts";
import { token } from "./questions.ts";
import { startRelay } from "./relay/server.ts";
import { holds } from "./scope.ts";
import type { Context } from "./spec.ts";
import { makeStandIn } from "./stand-in.ts";

interface Options {
  timeoutMs?: number;
  /** Gets gh's working folder when gh has ended, before it is removed. */
  collect?(folder: string): Promise<void>;
}

const KEPT_VARIABLES = /^(PATH|LANG|LC_\w+|TZ)$/;
const UNATTENDED = {
  GH_PROMPT_DISABLED: "1",
  GH_NO_UPDATE_NOTIFIER: "1",
  GH_TELEMETRY: "0",
  DO_NOT_TRACK: "1",
  TERM: "dumb",
};
/** For a watch, and for a script, which has its own limit. */
const LONG_MS = 24 * 3_600_000;

/** Runs gh in a HOME made for this call, so it has no extensions, aliases or settings, and does not have the token. */
export async function runGh(prepared: Prepared, context: Context, options: Options = {}): Promise<CommandResult> {
  const { command, scope, repository } = prepared;
  const secret = command.isHelp ? undefined : await tokenFor(scope.host, context);
  const home = mkdtempSync(join(tmpdir(), "gh-"));
  const [socket, work, gitFolder] = [join(home, "s"), join(home, "work"), join(home, "git")];
  let stop: (() => void) | undefined;
  try {
    mkdirSync(work);
    writeFileSync(join(home, "config.yml"), `version: "1"\nhttp_unix_socket: ${JSON.stringify(socket)}\n`);
    makeStandIn(gitFolder, prepared);
    const refusals = new Set<string>();
    if (secret)
      stop = await startRelay(socket, { ...prepared, token: secret, onRefused: (text) => refusals.add(text) });
    const host = nameOf(scope.host);
    const waits = context.pipe || command.name === "run watch" || isOn(command, "--watch");
    const result = await runProcess(context, {
      argv: [context.spec.binary, ...spellCommand(stageFiles(prepared, join(home, "files")))],
      cwd: work,
      env: {
        ...Object.fromEntries(
          Object.keys(process.env).flatMap((name) => (KEPT_VARIABLES.test(name) ? [] : [[name, undefined]])),
        ),
        ...{ ...UNATTENDED, ...QUIET_GIT, HOME: home, TMPDIR: home, GH_CONFIG_DIR: home, GIT_DIR: gitFolder },
        ...{ GH_HOST: host, GH_REPO: repository && `${host}/${repository}`, [tokenVariables(host)[0]]: "stand-in" },
      },
      timeoutMs: options.timeoutMs ?? (waits ? LONG_MS : undefined),
    });
    for (const notice of [...refusals, ...differences(prepared)]) context.notice(notice);
    await options.collect?.(work);
    return result;
  } finally {
    stop?.();
    rmSync(home, { recursive: true, force: true });
  }
}

async function tokenFor(host: string, context: Context): Promise<string> {
  const answer = await context.ask(token, {});
  if (answer.token) return answer.token;
  throw new ToolcribError(
    "UNAVAILABLE",
    `There is no login for ${host}. Ask the user to run "gh auth login --hostname ${host}" in their own terminal, or to start toolcrib with ${tokenVariables(host)[0]} set.`,
  );
}

/** Each copy keeps its name, which is an asset's name too. */
function stageFiles({ command, files }: Prepared, folder: string): Command {
  const names = filesOf(command);
  return renameFiles(command, (file) => {
    const own = join(folder, String(names.indexOf(file)));
    mkdirSync(own, { recursive: true });
    writeFileSync(join(own, basename(file)), files.get(file) ?? "");
    return join(own, basename(file));
  });
}

function differences({ command, unheld, scope }: Prepared): string[] {
  return [
    unheld &&
      !holds(scope, "*/*") &&
      `${unheld} cannot be held to the workspace's repositories: it reaches whatever the token does.`,
    isOn(command, "--delete-branch") &&
      "No local branch was switched or deleted. For that, use git_switch and git_branch.",
    isOn(command, "--cleanup-tag") && "No local tag was deleted. For that, use git_tag.",
    valuesOf(command, "--jq").some((filter) => /\$ENV\b|(?<![\w.$"-])env\b/.test(filter)) &&
      "env in --jq holds none of the script's variables, and not the token. Pipe the JSON into jq to use a variable.",
  ].flatMap((notice) => notice || []);
}
