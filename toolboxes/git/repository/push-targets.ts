import { bytesOf, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { configValue } from "./config.ts";
import { defaultRemote } from "./remote-names.ts";
import type { Repository } from "./repository.ts";

export interface PushTarget {
  /** Empty for a deletion. */
  source: string;
  /** Spelled in full, so that the protected name is the one that git updates. */
  target: string;
  forced: boolean;
}

/** Reads `SOURCE`, `SOURCE:TARGET`, `+SOURCE:TARGET` or `:TARGET`. */
export async function readRefspec(git: Repository, refspec: string, deleting = false): Promise<PushTarget> {
  const [, plus, given = "", to] = /^(\+?)(.*?)(?::([^:]*))?$/.exec(refspec) ?? [];
  if (refspec.includes("*") || !(given || to))
    throw new ToolcribError("INVALID_ARGUMENT", `${refspec} stands for many refs. Name each one, or set tags.`);
  const name = given === "HEAD" || given === "@" ? ((await git.branch()) ?? "HEAD") : given;
  const fullName = async (short: string): Promise<string> =>
    (await git.maybe(["rev-parse", "-q", "--verify", "--symbolic-full-name", "--end-of-options", short])) || short;
  const source = await fullName(name || (to ?? ""));
  const short = to || source.replace(/^refs\/(heads|tags)\//, "");
  const kind = source.startsWith("refs/tags/") ? "tags" : "heads";
  const target = short.startsWith("refs/") ? short : `refs/${kind}/${short.replace(/^heads\//, "")}`;
  if (target === "refs/heads/HEAD")
    throw new ToolcribError("INVALID_ARGUMENT", "HEAD is detached. Name the remote branch in to.");
  return { source: deleting || !given ? "" : source, target, forced: plus === "+" };
}

/** What a push that names nothing sends, by `push.default`. `strict` fails wherever git would. */
export async function defaultRefspec(git: Repository, remote: string, strict: boolean): Promise<string> {
  const setting = (key: string): string | undefined => configValue(git.config, key);
  const [way, branch] = [setting("push.default"), await git.branch()];
  if (way === "nothing")
    throw new ToolcribError("INVALID_ARGUMENT", "push.default is nothing. Name the branch in ref.");
  if (way === "matching" || setting(`remote.${remote}.push`) || setting(`remote.${remote}.mirror`) === "true")
    git.context.notice(
      "Only the current branch is pushed, though the git configuration names more. List others in refs.",
    );
  const upstream = setting(`branch.${branch}.remote`) === remote ? setting(`branch.${branch}.merge`) : undefined;
  if (upstream && (way === "upstream" || way === "tracking")) return `HEAD:${upstream}`;
  const needsUpstream = way !== "current" && way !== "matching" && remote === (await defaultRemote(git));
  const mismatch = upstream
    ? upstream !== `refs/heads/${branch}` && `its upstream is ${upstream}`
    : strict && setting("push.autosetupremote") !== "true" && "it has no upstream";
  if (needsUpstream && mismatch) {
    const refusal = `Git would not push ${branch ?? "HEAD"} unnamed, since ${mismatch}.`;
    if (strict)
      throw new ToolcribError("FAILED", `${refusal} Name it in ref, or set set_upstream.`, { exit_code: 128 });
    git.context.notice(`${refusal} It goes to a branch of its own name.`);
  }
  return "HEAD";
}

export function refuseProtected(target: string, { spec }: Context): void {
  const matches = (pattern: string): boolean =>
    new RegExp(`^refs/heads/${pattern.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*")}$`).test(
      bytesOf(target).toString(),
    );
  if (!spec.protected_branches.some(matches)) return;
  throw new ToolcribError(
    "DENIED",
    `${target} is protected, so it cannot be forced or deleted. Push to another branch, or ask the operator to change spec.protected_branches.`,
  );
}
