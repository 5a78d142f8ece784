import { inexact, maySplit, ready } from "../../kit/index.ts";
import { fileOf, messageOf, type Outcome, silently, type Translator, withFalse, withLost } from "./translator.ts";

/** The forms of branch and tag that write. */
export const REFS: Record<string, Translator> = {
  branch: {
    options: "-d|--delete -D -m|--move -M -f|--force -u|--set-upstream-to= --unset-upstream -t|--track --no-track",
    cosmetic: "-q|--quiet -v|--verbose",
    translate({ options }) {
      const names = options.operands();
      const [name, second, ...more] = names;
      const force = options.has("-D", "-M", "-f");
      if (options.has("-d", "-D")) return deleting("git_branch", names, { force });
      if (options.has("-m", "-M")) {
        if (name === undefined) return inexact("Call git_branch with the new name as rename_to.");
        const fields = second === undefined ? { rename_to: name } : { name, rename_to: second };
        return silently(ready("git_branch", { ...fields, force }), more);
      }
      if (options.has("-u", "--unset-upstream")) {
        const fields = { name, upstream: options.value("-u"), unset_upstream: options.has("--unset-upstream") };
        return withLost(ready("git_branch", fields), names.slice(1));
      }
      const call = ready("git_branch", { name, start: second, force, track: options.has("-t") });
      // From a remote's branch, git says that the new one tracks it.
      return { calls: [withFalse(call, "track", options.has("--no-track"))], lost: more, silent: second === undefined };
    },
  },
  tag: {
    options: "-a|--annotate -m|--message= -F|--file= -d|--delete -f|--force",
    translate({ options, given, stdin }) {
      const names = options.operands();
      const [name, ref, ...more] = names;
      if (options.has("-d")) return deleting("git_tag", names);
      const file = fileOf(options.value("-F"));
      const message = file === "-" ? stdin : messageOf(options);
      // A lightweight tag names nobody.
      if (message === undefined)
        given.take("GIT_COMMITTER_NAME", "GIT_COMMITTER_EMAIL", "GIT_COMMITTER_DATE", "user.name", "user.email");
      given.take("GIT_AUTHOR_NAME", "GIT_AUTHOR_EMAIL", "GIT_AUTHOR_DATE", "commit.gpgsign");
      const force = options.has("-f");
      const isUnwritten = (options.has("-a") || file !== undefined) && message === undefined;
      return {
        calls: [ready("git_tag", { name, ref, message, force })],
        lost: isUnwritten ? ["the message, which goes in message"] : more,
        silent: !force,
      };
    },
  },
};

function deleting(tool: string, names: string[], more: { force?: boolean } = {}): Outcome {
  const [name] = names;
  if (name === undefined) return inexact(`Call ${tool} with name and delete.`);
  const isOne = names.length === 1 && !maySplit(name);
  return { calls: [ready(tool, { ...(isOne ? { name } : { names }), delete: true, ...more })] };
}
