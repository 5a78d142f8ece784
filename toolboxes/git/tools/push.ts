import { existsSync } from "node:fs";
import { join } from "node:path";
import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, refName, refspecs, repo, revision, skippedHooks } from "../fields.ts";
import { configValue } from "../repository/config.ts";
import { approveNoVerify, hooksLine, skippedHooksOf } from "../repository/hooks.ts";
import { isLocalPath, packOption } from "../repository/local-remote.ts";
import { optionsFrom } from "../repository/program.ts";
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
  run: (wanted, context: Context) =>
    change(wanted.repo, context, async (git) => {
      approveNoVerify(git, wanted.no_verify, ["pre-push"]);
      const setting = (key: string): string | undefined => configValue(git.config, key);
      const named = wanted.ref && wanted.ref !== "HEAD" ? wanted.ref.replace(/^refs\/heads\//, "") : await git.branch();
      const remote =
        wanted.remote ??
        setting(`branch.${named}.pushremote`) ??
        setting("remote.pushdefault") ??
        setting(`branch.${named}.remote`) ??
        "origin";
      const targets = await targetsOf(git, remote, wanted);
      const leases = await leasesOf(git, targets, wanted);
      const url = await pushUrlOf(git, remote);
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

/** Each lease names its ref in full, so that none can force a ref which was not checked. */
async function leasesOf(git: Repository, targets: PushTarget[], { force, lease, tags }: Push): Promise<string[]> {
  const [leased, expected] = lease?.split(/:(.*)/) ?? [];
  const isLeased = (target: string): boolean => ["", "refs/heads/", "refs/tags/"].some((at) => at + leased === target);
  const leases: string[] = [];
  for (const { source, target, forced } of targets) {
    const forces = force || forced || isLeased(target);
    if (forces || !source) refuseProtected(target, git.context);
    if (forces)
      leases.push(`--force-with-lease=${target}${isLeased(target) && expected !== undefined ? `:${expected}` : ""}`);
  }
  if (force && tags)
    git.context.notice("A tag is forced only when refs names it and lease gives its hash on the remote.");
  return leases.length > 0 ? [...leases, "--force-if-includes"] : [];
}

async function pushUrlOf(git: Repository, remote: string): Promise<string> {
  const urls = (await git.maybe(["remote", "get-url", "--push", "--all", "--", remote]))?.split("\n") ?? [];
  if (!urls[0] && isFolder(remote)) return urlOf(git, remote);
  if (!urls[0]) throw noSuchRemote(remote);
  if (urls.length > 1 && urls.some(isLocalPath))
    throw new ToolcribError("DENIED", `"${remote}" has a local path among several URLs. Ask the user to push.`);
  return urls[0];
}

/** Git LFS uploads from a hook, which does not run in this sandbox. */
async function uploadLargeFiles(git: Repository, remote: string, url: string, sources: string[]): Promise<void> {
  const uploads = git.context.spec.hooks !== "run" && existsSync(join(git.layout.commonFolder, "lfs/objects"));
  if (uploads && sources.length > 0)
    await talkTo(git, url, ["lfs", "push", "--", remote, ...sources], { transfer: false });
}
