import { inexact, isRunTime, ready } from "../../kit/index.ts";
import { isSettable } from "../settable-keys.ts";
import { QUIET, silently, type Translator, unquoted, withLost } from "./translator.ts";

/** Commands that make repositories and worktrees, or change their settings. */
export const REPOSITORIES: Record<string, Translator> = {
  init: {
    options: "-b|--initial-branch= --bare",
    cosmetic: "-q|--quiet",
    translate({ options, given }) {
      const [repo, ...more] = options.operands();
      const preferred = given.take("init.defaultbranch");
      return withLost(
        ready("git_init", { repo, branch: options.value("-b") ?? preferred, bare: options.has("--bare") }),
        more,
      );
    },
  },
  config: {
    options: "--local --unset",
    translate({ options }) {
      const operands = options.operands();
      const verb = /^(set|unset)$/.test(operands[0] ?? "") ? operands.shift() : undefined;
      const unset = options.has("--unset") || verb === "unset";
      const [key = "", ...values] = operands;
      if (!isRunTime(key) && !isSettable(key))
        return inexact(
          "git_query reads a key, and git_config sets a short list of them for one repository. Ask the user to set any other.",
        );
      if (values.length !== (unset ? 0 : 1)) return inexact("Call git_config with key, and either value or unset.");
      return silently(ready("git_config", { key, value: values[0], unset }), unquoted(operands));
    },
  },
  remote: {
    options: "",
    cosmetic: "-v|--verbose",
    translate({ options }) {
      const [verb = "", name, second, ...more] = options.operands();
      const call = (action: string, fields = {}): ReturnType<typeof ready> =>
        ready("git_remote", { action, name, ...fields });
      if (verb === "add" || verb === "set-url") return silently(call(verb.replace("-", "_"), { url: second }), more);
      if (verb === "rename") return silently(call(verb, { to: second }), more);
      if (verb === "remove" || verb === "rm") return silently(call("remove"), second === undefined ? [] : [second]);
      return inexact(
        "git_fetch with all or prune updates remotes, git_remote with ls asks one for its refs, and git_query takes remote show -n.",
      );
    },
  },
  worktree: {
    options: "-b= -d|--detach -f|--force",
    cosmetic: QUIET,
    translate({ options }) {
      const [action = "", path, second, ...more] = options.operands();
      const call = (fields = {}): ReturnType<typeof ready> =>
        ready("git_worktree", { action, path, ...fields, force: options.has("-f") });
      if (action === "add")
        return withLost(call({ ref: second, branch: options.value("-b"), detach: options.has("-d") }), more);
      if (action === "move") return silently(call({ to: second }), more);
      if (action === "remove" || action === "prune") return silently(call(), second === undefined ? [] : [second]);
      return inexact("git_worktree can add, move, remove and prune, and git_query takes worktree list.");
    },
  },
};
