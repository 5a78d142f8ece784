import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import { clip, ToolcribError } from "../../kit/index.ts";
import { pickDefaults } from "../companion/defaults.ts";
import { IN_COMPANION } from "../companion/mode.ts";
import { askCompanion, receive, send } from "../companion/parcels.ts";
import { RUN_HOOK } from "../companion/run-hook.ts";
import type { Repository } from "../repository/repository.ts";
import { saveWork, unannounced } from "../repository/save.ts";
import { hookCommands } from "./find-hooks.ts";
import { type Handler, inputOf } from "./relay.ts";
import { takeBackCommits, takeBackIndex } from "./take-back.ts";

const PASSED_ON = /^GIT_(AUTHOR_(NAME|EMAIL|DATE)|EDITOR|PREFIX|REFLOG_ACTION)$/;
const CAN_STOP = /^(pre-|prepare-|commit-msg|reference-transaction)/;
const JOINS = /^(merge|rebase|cherry-pick|revert)$/;
const MAY_STAGE = /commit/;

/** Runs one event's hooks in the companion, and takes back the message and what they staged. */
export const serveHook: Handler = async ({ git, args: [command], options }, { name, args, cwd, env }, socket) => {
  const { context, layout } = git;
  const index = resolve(cwd, env.GIT_INDEX_FILE ?? join(layout.gitFolder, "index"));
  const messageFile = name.endsWith("commit-msg") ? resolve(cwd, args[0] ?? "") : undefined;
  const stdin = await buffer(inputOf(socket));
  const saved = name === "pre-commit" && !IN_COMPANION ? await saveUnstaged(git, index) : undefined;
  context.progress(`Running the ${name} hook`);
  const outcome = await askCompanion(context, RUN_HOOK, {
    layout,
    index,
    direct: IN_COMPANION,
    commands: hookCommands(git, name).map((hook) => `${hook} "$@"`),
    args: args.slice(messageFile ? 1 : 0).map(withoutCredentials),
    message: messageFile === undefined ? undefined : await send(context, readFileSync(messageFile)),
    stdin: await send(context, stdin),
    env: Object.fromEntries(Object.entries(env).filter(([key]) => PASSED_ON.test(key))),
    timeoutMs: options.timeoutMs,
    defaults: pickDefaults(git.config.entries, context),
  }).catch((error: unknown) => {
    if (saved) context.notice(savedNotice(saved));
    throw error;
  });
  if (outcome.made) await takeBackCommits(git, name, outcome.made);
  // Git ran out of time, and the repository may be in another call's hands.
  if (socket.destroyed) return undefined;
  if (messageFile && outcome.message) writeFileSync(messageFile, await receive(context, outcome.message));
  if (outcome.staged && MAY_STAGE.test(name)) await takeBackIndex(git, index, outcome.staged);
  else if (outcome.staged) context.notice(`What the ${name} hook staged was not kept. Stage it with git_add.`);
  if (outcome.changedRefsOrConfig) {
    context.notice(`The ${name} hook changed refs or configuration, which a hook cannot do here. That was not kept.`);
    if (saved) context.notice(savedNotice(saved));
  } else if (saved) await git.maybe(["update-ref", "-d", saved]);
  const { status } = outcome;
  const output = clip(outcome.output.trim(), 20_000);
  const stops = CAN_STOP.test(name) && (name !== "reference-transaction" || args[0] === "prepared");
  if (status !== 0 && stops) {
    const isMidway = JOINS.test(command ?? "") && /commit/.test(name);
    const next = isMidway
      ? `The ${command} is still under way. Fix what the hook reports, then call git_merge with action continue, or abort.`
      : "Fix what it reports, then call again.";
    throw new ToolcribError(
      "FAILED",
      `The ${name} hook failed with status ${status}, and stopped the ${command}:\n${output}\n${next}`,
    );
  }
  if (status !== 0) context.notice(`The ${name} hook failed with status ${status}, which stops nothing: ${output}`);
  else if (output) context.notice(`The ${name} hook printed: ${output}`);
  return 0;
};

/** lint-staged and its like set unstaged changes aside, and their backup in the throwaway folder does not last. */
async function saveUnstaged(git: Repository, index: string): Promise<string | undefined> {
  const args = ["diff-files", "--quiet", "--ignore-submodules", "--", ...(await git.visiblePathspecs())];
  const { exit_code } = await git.attempt(args, { env: { GIT_INDEX_FILE: index } });
  if (exit_code !== 1) return undefined;
  return saveWork(unannounced(git));
}

function savedNotice(ref: string): string {
  return `The files as they were before the hook are saved. To bring them back: git_restore ${JSON.stringify({ source: ref, paths: ["."] })}`;
}
