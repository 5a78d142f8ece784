import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Captured, isInside, ToolcribError } from "../../kit/index.ts";
import { withShellsAccess } from "../placement/hand-over.ts";
import { type GitOptions, spawnGit } from "../repository/program.ts";
import type { Repository } from "../repository/repository.ts";
import { SAVED_REFS } from "../repository/save.ts";
import type { Context } from "../spec.ts";
import { blameWords } from "./blame.ts";
import { optionsOf, type Query, summarisesInput } from "./check.ts";
import { differencesOf } from "./differences.ts";
import { submoduleVariables } from "./dirty-submodules.ts";
import { hooksSetting, spellingOfGitFolder } from "./metadata-paths.ts";
import { checkOperand, folderOf, leavesRepository, openFor } from "./place.ts";
import { readsWorkingTree, scopeOf } from "./scope.ts";
import { listsConfig } from "./secrets.ts";
import { maskVariables, settingsFor } from "./settings.ts";
import { submoduleStatus } from "./submodule-status.ts";

const READ_HEAD = "Given no commits, shortlog read HEAD. To summarise its input, put --stdin - before the dashes.";

/** A query that has passed every check, so that nothing can fail once its output has begun. */
export interface Prepared {
  start(options: GitOptions): Promise<Captured>;
  notes: string[];
}

/** Nothing when the query needs a repository and there is none. */
export async function prepare(
  query: Query,
  input: { repo?: string; stdin?: string; tz?: string },
  context: Context,
): Promise<Prepared | undefined> {
  const { name, operands, command } = query;
  const folder = folderOf(query, input.repo, context);
  const namesFiles = readsNamedFiles(query);
  if (namesFiles) await withShellsAccess(context);
  if (name === "version") return withoutRepository(query, "/", context);
  if (namesFiles && name !== "hash-object") return withoutRepository(query, folder, context);
  const git = await openFor(query, folder, context);
  // Given two paths of which one is not in a repository, git diff compares the files.
  const mayCompare = context.pipe && name === "diff" && operands.length === 2;
  if (mayCompare && (!git || operands.some((operand) => leavesRepository(git, operand)))) {
    await withShellsAccess(context);
    return withoutRepository(query, folder, context);
  }
  // An empty zone is UTC in a script, and from a model it is no choice at all.
  const zone = context.whole ? input.tz : input.tz || undefined;
  if (git) return inRepository(git, query, input.stdin !== undefined, zone);
  return command.anywhere ? withoutRepository(query, folder, context) : undefined;
}

/** An answer that was put together here. */
function printing(result: Captured): Prepared {
  return {
    async start({ onData }) {
      await onData?.("stdout", result.stdout);
      await onData?.("stderr", Buffer.from(result.stderr));
      return result;
    },
    notes: [],
  };
}

function readsNamedFiles({ name, parsed }: Query): boolean {
  if (name === "hash-object") return parsed.operands().length > 0 || parsed.has("--path");
  return (
    name === "apply" ||
    (name === "config" && parsed.has("-f")) ||
    (/^(diff|grep)$/.test(name) && parsed.has("--no-index"))
  );
}

function withoutRepository(query: Query, cwd: string, context: Context): Prepared {
  const env = { GIT_DIR: "/dev/null", ...maskVariables(query, context) };
  return {
    start: (options) => spawnGit(context, argumentsOf(query, context, query.words), { ...options, cwd, env }),
    notes: [],
  };
}

async function inRepository(git: Repository, query: Query, hasInput: boolean, TZ?: string): Promise<Prepared> {
  const { name, parsed } = query;
  const { context } = git;
  for (const operand of query.operands) checkOperand(git, operand);
  if (name === "submodule status") return printing(await submoduleStatus(git, query));
  if (name === "verify-pack") checkPacks(git, parsed.operands());
  const scope = await scopeOf(git, query);
  const comparesTree = readsWorkingTree(query) && /^(status|diff|describe)/.test(name);
  const dirty = comparesTree ? await submoduleVariables(git) : undefined;
  const spelling = spellingOfGitFolder(git, query);
  const words = [
    ...scope.options,
    ...(spelling.options ?? []),
    // Without a terminal or a revision, it would summarise its empty input.
    ...(name === "shortlog" && !hasInput ? ["--default", "HEAD"] : []),
    ...(await wordsOf(git, query, dirty)),
    ...scope.pathspecs,
  ];
  const options = {
    cwd: spelling.cwd ?? git.folder,
    settings: [...settingsFor(git, query), ...(await hooksSetting(git, query, spelling.env?.GIT_DIR))],
    env: { ...maskVariables(query, context), ...spelling.env, ...dirty, ...(TZ !== undefined && { TZ }) },
    // git config runs nothing, and has to report the user's values.
    plain: name === "config",
    usual: name !== "config" && !dirty && TZ === undefined && !spelling.env && !parsed.has("--git-path"),
  };
  return {
    start: (more) => git.attempt(argumentsOf(query, context, words), { ...options, ...more }),
    notes: [
      ...(await differencesOf(git, query, scope)),
      ...(context.pipe && !hasInput && summarisesInput(query) ? [READ_HEAD] : []),
    ],
  };
}

function argumentsOf(query: Query, { forMask }: Context, words: string[]): string[] {
  const { name, global, command, parsed } = query;
  return [
    ...global.flags,
    ...global.settings.flatMap(([key, value]) => ["-c", `${key}=${value}`]),
    ...name.split(" "),
    ...(command.added ?? []),
    ...(listsConfig(query) ? ["-z"] : []),
    // A repository that the shell made can include the user's own files.
    ...(name === "config" && forMask && !/^user\.(name|email)$/i.test(parsed.operands().join())
      ? ["--no-includes"]
      : []),
    ...words,
  ];
}

async function wordsOf(git: Repository, query: Query, dirty: Record<string, string> | undefined): Promise<string[]> {
  const { name, words } = query;
  if (/^(blame|annotate)$/.test(name)) return blameWords(git, query);
  if (name === "describe" && git.context.forMask && query.parsed.has("--dirty", "--broken")) {
    // Whether a hidden file has changed is not for the shell to learn, and git describe takes no pathspec.
    const args = ["status", "--porcelain", "-uno", "--", ...(await git.visiblePathspecs())];
    const changed = await git.output(args, {
      env: { ...maskVariables(query, git.context), ...dirty },
      settings: settingsFor(git, query),
    });
    return changed ? words : words.filter((word) => !/^--(dirty|broken)/.test(word));
  }
  if (!git.context.pipe || !/^(log|show|shortlog|rev-list|rev-parse)$/.test(name)) return words;
  // Work that the other tools saved is no part of the history that the script asks about.
  const end = optionsOf(words).length;
  return words.flatMap((word, index) => (word === "--all" && index < end ? [`--exclude=${SAVED_REFS}*`, word] : word));
}

function checkPacks({ folder, layout }: Repository, paths: string[]): void {
  const isPack = (path: string): boolean =>
    isInside(resolve(folder, path), join(layout.commonFolder, "objects")) &&
    !/(^|\/)[^.][^/]*\/\.\.\//.test(path) &&
    statSync(resolve(folder, path), { throwIfNoEntry: false })?.isFile() !== false;
  if (!paths.every(isPack))
    throw new ToolcribError(
      "DENIED",
      "git_query verifies only the repository's own packs. Name one in .git/objects/pack.",
    );
}
