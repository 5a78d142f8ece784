import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Captured, captureProcess, clip, defineTool, z } from "../../kit/index.ts";
import type { GitLayout } from "../layout.ts";
import { outputOf } from "../repository/failure.ts";
import { readText } from "../repository/locate.ts";
import type { Context } from "../spec.ts";
import { installDefaults, userDefaults } from "./defaults.ts";
import { inTemporaryFolder, launch, shellSetup } from "./launch.ts";
import { MAX_PARCEL_BYTES, type Parcel, parcel, unwrap, wrap } from "./parcels.ts";
import { makeThrowaway, redirectingGit } from "./throwaway.ts";

export const RUN_HOOK = {
  name: "run_hook",
  input: z.object({
    layout: z.object({ top: z.string(), gitFolder: z.string(), commonFolder: z.string() }),
    index: z.string(),
    /** The repository is the shell's own, so the hook works on the real metadata. */
    direct: z.boolean(),
    /** Each is followed by `args`. All run, as in git, and the first failure counts. */
    commands: z.array(z.string()),
    args: z.array(z.string()),
    /** Its file goes before `args`. */
    message: parcel.optional(),
    stdin: parcel,
    env: z.record(z.string(), z.string()),
    defaults: userDefaults,
    /** That of the git command which waits. */
    timeoutMs: z.int().optional(),
  }),
  output: z.object({
    status: z.int(),
    output: z.string(),
    message: parcel.optional(),
    /** What the hook changed in the index, as `diff-tree -z` prints it, and a pack of the blobs that it names. */
    staged: z.object({ changes: parcel, pack: parcel }).optional(),
    /** The stashes and commits that the hook made and left on a ref, and a pack of what they add. */
    made: z.object({ commits: z.array(z.string().regex(/^[0-9a-f]{40,64}$/)), pack: parcel }).optional(),
    changedRefsOrConfig: z.boolean(),
  }),
};
type Outcome = z.output<typeof RUN_HOOK.output>;
type Git = (args: string[], options?: { index?: string; stdin?: string }) => Promise<Captured>;

const MAX_OUTPUT = 20_000;

export const runHook = defineTool({
  ...RUN_HOOK,
  summary: "Run the hooks for one event.",
  run: ({ layout, index, direct, commands, message, ...input }, context: Context) =>
    inTemporaryFolder(async (folder): Promise<Outcome> => {
      const used = direct ? layout : makeThrowaway(layout, index, folder);
      const git = gitIn(used, context);
      const messageFile = join(folder, "COMMIT_EDITMSG");
      if (message) writeFileSync(messageFile, unwrap(message));
      mkdirSync(join(folder, "bin"));
      if (!direct) writeFileSync(join(folder, "bin/git"), redirectingGit(findGit(), layout, used), { mode: 0o500 });
      const program = {
        args: [...(message ? [messageFile] : []), ...input.args],
        cwd: layout.top,
        timeoutMs: input.timeoutMs,
        env: { ...installDefaults(input.defaults), ...input.env, ...(direct && { GIT_INDEX_FILE: index }) },
        stdin: unwrap(input.stdin),
        setup: await shellSetup(context, folder, [join(folder, "bin")]),
      };
      const before = direct ? "" : await refsAndConfig(git, used);
      const oldTips = direct ? [] : await tips(git);
      const results: Captured[] = [];
      for (const command of commands)
        results.push(await launch(context, { ...program, script: `exec 2>&1\n${command}` }));
      const changedRefsOrConfig = !direct && before !== (await refsAndConfig(git, used));
      return {
        status: results.find(({ exit_code }) => exit_code !== 0)?.exit_code ?? 0,
        output: clip(results.map(({ stdout, stderr }) => `${stderr}${stdout}`).join(""), MAX_OUTPUT),
        message: message && wrap(readFileSync(messageFile)),
        staged: direct ? undefined : await stagedChanges(git, used),
        made: changedRefsOrConfig ? await madeCommits(git, oldTips) : undefined,
        changedRefsOrConfig,
      };
    }),
});

function gitIn({ top, gitFolder }: GitLayout, context: Context): Git {
  return (args, { index, stdin } = {}) =>
    captureProcess(context, {
      argv: ["git", "-c", "core.hooksPath=/dev/null", "-c", "core.fsmonitor=false", ...args],
      cwd: top,
      env: { GIT_DIR: gitFolder, GIT_WORK_TREE: top, GIT_INDEX_FILE: index },
      stdin,
      maxBytes: MAX_PARCEL_BYTES,
    });
}

function findGit(): string {
  return (
    (process.env.PATH ?? "")
      .split(":")
      .map((folder) => join(folder, "git"))
      .find(existsSync) ?? "/usr/bin/git"
  );
}

async function refsAndConfig(git: Git, { commonFolder }: GitLayout): Promise<string> {
  return `${(await git(["show-ref", "--head"])).stdout}${readText(join(commonFolder, "config"))}`;
}

/** Every stash but the newest is only in a reflog. */
async function tips(git: Git): Promise<string[]> {
  const lists = await Promise.all([
    git(["rev-list", "--no-walk", "--all"]),
    git(["rev-list", "-g", "refs/stash", "--"]),
  ]);
  return [...new Set(lists.flatMap(({ stdout }) => stdout.toString().split("\n").filter(Boolean)))];
}

async function madeCommits(git: Git, oldTips: string[]): Promise<Outcome["made"]> {
  const now = await tips(git);
  const stdin = [...now, ...oldTips.map((hash) => `^${hash}`), ""].join("\n");
  const added = new Set(outputOf(await git(["rev-list", "--stdin"], { stdin }), "rev-list").split("\n"));
  const commits = now.filter((hash) => added.has(hash));
  return commits.length > 0 ? { commits, pack: await packOf(git, ["--revs"], stdin) } : undefined;
}

async function packOf(git: Git, options: string[], stdin: string): Promise<Parcel> {
  const pack = await git(["pack-objects", "-q", "--local", "--stdout", ...options], { stdin });
  if (pack.exit_code !== 0 || pack.overflowed) outputOf(pack, "pack-objects");
  return wrap(pack.stdout);
}

async function stagedChanges(git: Git, { gitFolder }: GitLayout): Promise<Outcome["staged"]> {
  const indexes = ["index.before", "index"].map((name) => join(gitFolder, name));
  const [earlier, later] = indexes.map((file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs);
  if (earlier === later) return undefined;
  const trees = await Promise.all(indexes.map((index) => git(["write-tree"], { index })));
  // An index that came with conflicts has no tree, and no commit is being made from it.
  if (trees[0]?.exit_code !== 0) return undefined;
  const diff = await git(["diff-tree", "-r", "-z", ...trees.map((tree) => outputOf(tree, "write-tree").trim())]);
  if (!outputOf(diff, "diff-tree")) return undefined;
  const blobs = [...diff.stdout.toString("latin1").matchAll(/:\d+ (\d+) \w+ (\w+) \w\0[^\0]*\0/g)]
    .filter(([, mode = ""]) => /^1[02]/.test(mode))
    .map(([, , hash]) => `${hash}\n`);
  return { changes: wrap(diff.stdout), pack: await packOf(git, [], blobs.join("")) };
}
