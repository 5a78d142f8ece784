import { existsSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { defineTool, outdatedPreview, ToolcribError, z } from "../../kit/index.ts";
import { flag, refName, refspecs, repo, revision, skippedHooks } from "../fields.ts";
import { configValue } from "../repository/config.ts";
import { approveNoVerify, hooksLine, skippedHooksOf } from "../repository/hooks.ts";
import { isLocalPath, packOption, requirePushable } from "../repository/local-remote.ts";
import { optionsFrom } from "../repository/program.ts";
import { type PlannedPush, type PushedRef, previewPush, pushFacts } from "../repository/push-preview.ts";
import { defaultRefspec, type PushTarget, readRefspec, refuseProtected } from "../repository/push-targets.ts";
import { change } from "../repository/queue.ts";
import { talkTo } from "../repository/remote.ts";
import { isFolder, noSuchRemote, urlOf } from "../repository/remote-names.ts";
import type { Repository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

const input = z.object({
  repo,
  remote: refName.optional(),
  ref: refName.optional(),
  to: refName.optional().describe("Its name on the remote"),
  refs: refspecs,
  tags: flag,
  follow_tags: flag,
  set_upstream: flag,
  force: flag.describe("With a lease"),
  lease: revision.optional().describe("REF:HASH"),
  delete: flag,
  dry_run: flag,
  no_verify: flag,
});
type Push = z.output<typeof input>;

interface Plan extends PlannedPush {
  urls: [string, ...string[]];
  targets: PushTarget[];
  leases: string[];
}

export const push = defineTool({
  name: "push",
  summary: "Push branches or tags. A branch without an upstream gets one.",
  tags: ["network", "destructive"],
  input,
  output: z.object({
    remote: z.string(),
    ref: z.string().describe("The first of refs."),
    refs: z.array(z.string()),
    summary: z.string(),
    ...skippedHooks,
  }),
  examples: [{ description: "Push the current branch", arguments: {} }],
  facts: pushFacts,
  preview: (wanted, context: Context) =>
    change(wanted.repo, context, async (git) => {
      const plan = await planPush(git, wanted);
      requirePushable(plan.urls[0], git.layout.top, context);
      return { ...(await previewPush(git, plan, wanted)), plan };
    }),
  run: (wanted, context: Context, previewed) =>
    change(wanted.repo, context, async (git) => {
      approveNoVerify(git, wanted.no_verify, ["pre-push"]);
      // Another call may have had its turn since the preview. None can from here on.
      const plan = await planPush(git, wanted);
      if (!isDeepStrictEqual(plan, previewed.plan)) throw outdatedPreview();
      const { remote, targets, leases, urls } = plan;
      const [url] = urls;
      if (wanted.force && wanted.tags)
        context.notice("A tag is forced only when refs names it and lease gives its hash on the remote.");
      const setting = (key: string): string | undefined => configValue(git.config, key);
      const branches = targets.flatMap(({ source }) => /^refs\/heads\/(.*)/.exec(source)?.[1] ?? []);
      const untracked = branches.every((branch) => !setting(`branch.${branch}.remote`));
      const options = optionsFrom({
        "--set-upstream": (wanted.set_upstream ?? untracked) && branches.length > 0,
        "--no-verify": wanted.no_verify,
        "--tags": wanted.tags,
        "--follow-tags": wanted.follow_tags,
        "--dry-run": wanted.dry_run,
      });
      const pack = await packOption("receive-pack", url, git.layout.top, context);
      const sources = targets.map(({ source }) => source).filter(Boolean);
      if (!wanted.dry_run) await uploadLargeFiles(git, remote, url, sources);
      const specs = targets.map(({ source, target }) => `${source}:${target}`);
      const summary = await talkTo(git, url, [
        "push",
        "--progress",
        pack,
        ...options,
        ...leases,
        "--",
        remote,
        ...specs,
      ]);
      const refs = [...targets.map(({ target }) => target), ...(wanted.tags ? ["refs/tags/*"] : [])];
      return {
        remote,
        ref: refs[0] ?? "",
        refs,
        summary,
        ...skippedHooksOf(git, wanted.no_verify ? [] : ["pre-push"]),
      };
    }),
  render: (result) => `${result.summary}${hooksLine(result)}`,
});

async function targetsOf(git: Repository, remote: string, wanted: Push): Promise<PushTarget[]> {
  const { ref, to, refs = [] } = wanted;
  const named = [...(ref || to ? [`${ref ?? "HEAD"}${to ? `:${to}` : ""}`] : []), ...refs];
  const all =
    named.length > 0 || wanted.tags ? named : [await defaultRefspec(git, remote, wanted.set_upstream === false)];
  return Promise.all(all.map((refspec) => readRefspec(git, refspec, wanted.delete)));
}

async function planPush(git: Repository, wanted: Push): Promise<Plan> {
  const setting = (key: string): string | undefined => configValue(git.config, key);
  const hashOf = (name: string): Promise<string | undefined> =>
    git.maybe(["rev-parse", "-q", "--verify", "--end-of-options", `${name}^{object}`]);
  const named = wanted.ref && wanted.ref !== "HEAD" ? wanted.ref.replace(/^refs\/heads\//, "") : await git.branch();
  const remote =
    wanted.remote ??
    setting(`branch.${named}.pushremote`) ??
    setting("remote.pushdefault") ??
    setting(`branch.${named}.remote`) ??
    "origin";
  const targets = await targetsOf(git, remote, wanted);
  const [leased, expected] = wanted.lease?.split(/:(.*)/) ?? [];
  const leases: string[] = [];
  const refs: PushedRef[] = [];
  for (const { source, target, forced: plus } of targets) {
    const isLeased = ["", "refs/heads/", "refs/tags/"].some((at) => at + leased === target);
    const forced = wanted.force || plus || isLeased;
    if (forced || !source) refuseProtected(target, git.context);
    const pinned = isLeased ? expected : undefined;
    // Each lease names its ref in full, so that none can force a ref which was not checked.
    if (forced) leases.push(`--force-with-lease=${target}${pinned === undefined ? "" : `:${pinned}`}`);
    const tracking = target.startsWith("refs/heads/") && target.replace("refs/heads/", () => `refs/remotes/${remote}/`);
    const known = pinned ?? tracking;
    const hash = source ? await hashOf(source) : undefined;
    if (source && !hash) {
      const message = `src refspec ${source} does not match any. git_refs shows what there is to push.`;
      throw new ToolcribError("FAILED", message, { exit_code: 1 });
    }
    refs.push({ target, hash, known: known ? await hashOf(known) : undefined, forced });
  }
  if (leases.length > 0) leases.push("--force-if-includes");
  return { remote, targets, leases, refs, urls: await pushUrlsOf(git, remote), tags: await tagsOf(git, refs, wanted) };
}

/** Those that go along unnamed. */
async function tagsOf(git: Repository, refs: PushedRef[], { tags, follow_tags }: Push): Promise<PushedRef[]> {
  const follows = follow_tags || (await git.maybe(["config", "--type=bool", "push.followTags"])) === "true";
  if (!tags && !follows) return [];
  // Git follows every annotated tag on a commit that the remote will have, also through its other branches.
  const listed = await git.output(["for-each-ref", "--format=%(objecttype) %(objectname) %(refname)", "refs/tags"]);
  return listed.split("\n").flatMap((line) => {
    const [type, hash, target] = line.split(" ");
    const goes = target && (tags || type === "tag") && !refs.some((named) => named.target === target);
    return goes ? { target, hash, forced: false } : [];
  });
}

async function pushUrlsOf(git: Repository, remote: string): Promise<Plan["urls"]> {
  const [first, ...others] =
    (await git.maybe(["remote", "get-url", "--push", "--all", "--", remote]))?.split("\n") ?? [];
  if (!first && isFolder(remote)) return [await urlOf(git, remote)];
  if (!first) throw noSuchRemote(remote);
  if (others.length > 0 && [first, ...others].some(isLocalPath))
    throw new ToolcribError("DENIED", `"${remote}" has a local path among several URLs. Ask the user to push.`);
  return [first, ...others];
}

/** Git LFS uploads from a hook, which does not run in this sandbox. */
async function uploadLargeFiles(git: Repository, remote: string, url: string, sources: string[]): Promise<void> {
  const uploads = git.context.spec.hooks !== "run" && existsSync(join(git.layout.commonFolder, "lfs/objects"));
  if (uploads && sources.length > 0)
    await talkTo(git, url, ["lfs", "push", "--", remote, ...sources], { transfer: false });
}
