import { existsSync } from "node:fs";
import { join } from "node:path";
import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, refName, repo, skippedHooks } from "../fields.ts";
import { configValue } from "../repository/config.ts";
import { hooksLine, skippedHooksOf } from "../repository/hooks.ts";
import { isLocalPath, packOption } from "../repository/local-remote.ts";
import { change } from "../repository/queue.ts";
import { talkTo } from "../repository/remote.ts";
import type { Context } from "../spec.ts";

export const push = defineTool({
  name: "push",
  summary: "Push a branch or a tag. A branch without an upstream gets one.",
  tags: ["network", "destructive"],
  input: z.object({
    repo,
    remote: refName.optional(),
    ref: refName.optional(),
    to: refName.optional().describe("Its name on the remote"),
    set_upstream: flag,
    force: flag.describe("With a lease"),
    delete: flag,
  }),
  output: z.object({ remote: z.string(), ref: z.string(), summary: z.string(), ...skippedHooks }),
  examples: [{ description: "Push the current branch", arguments: {} }],
  run: (input, context: Context) =>
    change(input.repo, context, async (git) => {
      const name = !input.ref || input.ref === "HEAD" ? ((await git.branch()) ?? "HEAD") : input.ref;
      const source = (await git.maybe(["rev-parse", "-q", "--verify", "--symbolic-full-name", name])) || name;
      const isTag = source.startsWith("refs/tags/");
      const short = input.to ?? source.replace(/^refs\/(heads|tags)\//, "");
      // Spelled in full, so that the protected name is the one that git updates.
      const target = short.startsWith("refs/")
        ? short
        : `refs/${isTag ? "tags" : "heads"}/${short.replace(/^heads\//, "")}`;
      if (target === "refs/heads/HEAD")
        throw new ToolcribError("INVALID_ARGUMENT", "HEAD is detached. Name the remote branch in to.");
      if (input.force || input.delete) refuseProtected(target, context);
      const setting = (key: string): string | undefined => configValue(git.config, key);
      const branch = `branch.${source.replace(/^refs\/heads\//, "")}`;
      const tracked = setting(`${branch}.remote`);
      const remote =
        input.remote ?? setting(`${branch}.pushremote`) ?? setting("remote.pushdefault") ?? tracked ?? "origin";
      const urls = (await git.maybe(["remote", "get-url", "--push", "--all", "--", remote]))?.split("\n") ?? [];
      const [url] = urls;
      if (!url)
        throw new ToolcribError(
          "NOT_FOUND",
          `There is no remote "${remote}". Name one from git_refs, or add it with git_fetch and url.`,
        );
      if (urls.length > 1 && urls.some(isLocalPath))
        throw new ToolcribError("DENIED", `"${remote}" has a local path among several URLs. Ask the user to push.`);
      const flags = [
        await packOption("receive-pack", url, git.layout.top, context),
        ...(input.force ? ["--force-with-lease", "--force-if-includes"] : []),
        ...((input.set_upstream ?? !tracked) && source.startsWith("refs/heads/") && !input.delete
          ? ["--set-upstream"]
          : []),
      ];
      // Git LFS uploads from a hook, and hooks are skipped.
      if (!input.delete && context.spec.hooks === "skip" && existsSync(join(git.layout.commonFolder, "lfs/objects"))) {
        await talkTo(url, "lfs push", context, (options) => git.attempt(["lfs", "push", "--", remote, name], options));
      }
      const refspec = `${input.delete ? "" : source}:${target}`;
      const summary = await talkTo(url, "push", context, (options) =>
        git.attempt(["push", "--progress", ...flags, "--", remote, refspec], options),
      );
      return { remote, ref: target, summary, ...skippedHooksOf(git, ["pre-push"]) };
    }),
  render: (result) => `${result.summary}${hooksLine(result)}`,
});

function refuseProtected(target: string, { spec }: Context): void {
  const matches = (pattern: string): boolean =>
    new RegExp(`^refs/heads/${pattern.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*")}$`).test(target);
  if (!spec.protected_branches.some(matches)) return;
  throw new ToolcribError(
    "DENIED",
    `${target} is protected, so it cannot be forced or deleted. Push to another branch, or ask the operator to change spec.protected_branches.`,
  );
}
