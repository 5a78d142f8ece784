import { withoutCredentials } from "../../../text/url-credentials.ts";
import { defineTool, z } from "../../kit/index.ts";
import { repo } from "../fields.ts";
import { openRepository } from "../repository/repository.ts";
import { SAVED_REFS } from "../repository/save.ts";
import type { Context } from "../spec.ts";

/** For an annotated tag, what it points at. */
const TARGET = "%(if)%(*objectname)%(then)%(*objectname)%(else)%(objectname)%(end)";
const named = z.object({ name: z.string(), hash: z.string() });

export const refs = defineTool({
  name: "refs",
  summary: "List branches, tags, remotes, stashes and worktrees.",
  tags: ["read-only"],
  input: z.object({ repo }),
  output: z.object({
    branches: z.array(named.extend({ current: z.boolean(), remote: z.boolean(), upstream: z.string().optional() })),
    tags: z.array(named),
    remotes: z.array(z.object({ name: z.string(), url: z.string() })),
    stashes: z.array(z.object({ name: z.string(), message: z.string() })),
    worktrees: z.array(z.object({ path: z.string(), branch: z.string().optional() })),
    saved: z.array(z.string()).describe("Refs that hold discarded work."),
  }),
  examples: [{ description: "List everything", arguments: {} }],
  async run(input, context: Context) {
    const git = await openRepository(input.repo, context);
    const rows = async (args: string[]): Promise<string[][]> =>
      (await git.output(args))
        .split("\n")
        .filter(Boolean)
        .map((line) => line.split("\0"));
    const all = await rows(["for-each-ref", `--format=%(refname)%00${TARGET}%00%(HEAD)%00%(upstream:short)`]);
    const under = (prefix: string): { name: string; hash: string; current: boolean; upstream?: string }[] =>
      all.flatMap(([ref = "", hash = "", mark, upstream]) =>
        ref.startsWith(prefix)
          ? [{ name: ref.slice(prefix.length), hash, current: mark === "*", upstream: upstream || undefined }]
          : [],
      );
    const worktrees = (await git.output(["worktree", "list", "--porcelain"])).split("\n\n").filter(Boolean);
    return {
      branches: [false, true].flatMap((remote) =>
        under(remote ? "refs/remotes/" : "refs/heads/").map((branch) => ({ ...branch, remote })),
      ),
      tags: under("refs/tags/").map(({ name, hash }) => ({ name, hash })),
      remotes: git.config.entries.flatMap(([key, url]) =>
        /^remote\..*\.url$/.test(key) ? [{ name: key.slice(7, -4), url: withoutCredentials(url) }] : [],
      ),
      stashes: (await rows(["stash", "list", "--format=%gd%x00%gs"])).map(([name = "", message = ""]) => ({
        name,
        message,
      })),
      worktrees: worktrees.map((block) => ({
        path: /^worktree (.*)/.exec(block)?.[1] ?? "",
        branch: /^branch refs\/heads\/(.*)/m.exec(block)?.[1],
      })),
      saved: all.flatMap(([ref = ""]) => (ref.startsWith(SAVED_REFS) ? [ref] : [])),
    };
  },
  render: ({ branches, tags, remotes, stashes, worktrees, saved }) =>
    [
      ...branches.map(
        ({ name, hash, current, remote, upstream }) =>
          `${remote ? "remote branch" : "branch"} ${name} ${hash.slice(0, 12)}${current ? " (current)" : ""}${upstream ? ` tracks ${upstream}` : ""}`,
      ),
      ...tags.map(({ name, hash }) => `tag ${name} ${hash.slice(0, 12)}`),
      ...remotes.map(({ name, url }) => `remote ${name} ${url}`),
      ...stashes.map(({ name, message }) => `${name} ${message}`),
      ...worktrees.map(({ path, branch }) => `worktree ${path} ${branch ?? "(detached)"}`),
      ...saved.map((ref) => `saved ${ref}`),
    ].join("\n"),
});
