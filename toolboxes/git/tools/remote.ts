import { withoutCredentials } from "../../../text/url-credentials.ts";
import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { exitCode, refName, repo, revision, text } from "../fields.ts";
import { firstThatFit, LIST_PAGE } from "../paging.ts";
import { outputOf } from "../repository/failure.ts";
import { isLocalPath, packOption } from "../repository/local-remote.ts";
import { change } from "../repository/queue.ts";
import { transfer } from "../repository/remote.ts";
import { defaultRemote, noSuchRemote, urlOf } from "../repository/remote-names.ts";
import { openRepository, type Repository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

const LISTING_OPTIONS = ["--heads", "--tags", "--refs", "--symref", "--exit-code", "--quiet", "-h", "-t", "-q"];

const input = z.object({
  repo,
  action: z.enum(["ls", "add", "set_url", "rename", "remove"]),
  name: refName.optional(),
  url: revision.optional(),
  to: refName.optional(),
  args: z.array(text).optional(),
});
const output = z.object({
  summary: z.string(),
  refs: z.array(z.object({ name: z.string(), hash: z.string() })).optional(),
  exit_code: exitCode,
});
type Input = z.output<typeof input>;

export const remote = defineTool({
  name: "remote",
  summary: "Change remotes. ls is ls-remote, with args.",
  tags: ["network", "destructive"],
  listed: false,
  input,
  output,
  examples: [
    { description: "List a remote's branches", arguments: { action: "ls", name: "origin", args: ["--heads"] } },
  ],
  run: async (wanted, context: Context): Promise<z.output<typeof output>> =>
    wanted.action === "ls"
      ? listRefs(await openRepository(wanted.repo, context), wanted)
      : change(wanted.repo, context, async (git) => ({ summary: await edit(git, wanted) })),
  render: ({ summary, refs = [] }) => [...refs.map(({ name, hash }) => `${hash}\t${name}`), summary].join("\n"),
});

async function listRefs(git: Repository, { name, url: given, args = [] }: Input): Promise<z.output<typeof output>> {
  const options = args.filter((arg) => arg.startsWith("-"));
  const unknown = options.find((option) => !LISTING_OPTIONS.includes(option));
  if (unknown) throw new ToolcribError("INVALID_ARGUMENT", `ls takes ${LISTING_OPTIONS.join(", ")}, not ${unknown}.`);
  const place = given ?? name ?? (await defaultRemote(git));
  const url = await urlOf(git, place);
  if (url === place && !given && !/[/.]/.test(place)) throw noSuchRemote(place);
  const pack = await packOption("upload-pack", url, git.layout.top, git.context);
  const patterns = args.filter((arg) => !arg.startsWith("-"));
  const command = ["ls-remote", "-q", pack, ...options, "--", place, ...patterns];
  const result = await transfer(git, url, command, { cwd: git.layout.top });
  const noMatch = result.exit_code === 2 && options.includes("--exit-code");
  const lines = noMatch ? [] : outputOf(result, "ls-remote").split("\n").filter(Boolean);
  await git.context.pipe?.write("stdout", result.stdout);
  const shown = git.context.whole ? lines : firstThatFit(lines, LIST_PAGE, (line) => line.length + 22);
  const more = shown.length < lines.length ? ` The first ${shown.length} are shown: give patterns in args.` : "";
  return {
    summary: `${lines.length} refs.${more}`,
    refs: shown.map((line) => line.split("\t")).map(([hash = "", ref = ""]) => ({ name: ref, hash })),
    exit_code: noMatch ? 2 : undefined,
  };
}

async function edit(git: Repository, { action, name, url, to }: Input): Promise<string> {
  const value = action === "rename" ? to : url;
  if (!name || (action !== "remove" && !value)) {
    const second = { rename: " and to", remove: "" }[action as string] ?? " and url";
    throw new ToolcribError("INVALID_ARGUMENT", `${action} needs name${second}.`);
  }
  const before = await git.maybe(["remote", "get-url", "--", name]);
  if (action !== "add" && before === undefined) throw noSuchRemote(name);
  if (action === "add" && before !== undefined)
    throw new ToolcribError("FAILED", `The remote "${name}" exists. Use set_url, or another name.`, { exit_code: 3 });
  const operands = action === "remove" || !value ? [name] : [name, value];
  const described = withoutCredentials(`remote ${action} ${operands.join(" ")}${before ? ` (was ${before})` : ""}`);
  // The hosts of a repository's remotes are granted with git-remotes, so a new one widens access.
  const isHarmless = action === "add" && url && isLocalPath(url) && isLocalPath(await urlOf(git, url));
  if (!isHarmless) git.context.requireApproval("git_change_remote", `In ${git.layout.top}: ${described}.`);
  await git.output(["remote", action.replace("_", "-"), "--", ...operands]);
  return `Done: ${described}`;
}
