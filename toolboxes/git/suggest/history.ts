import { inexact, ready } from "../../kit/index.ts";
import { numberOf, type Translator, withLost } from "./translator.ts";

const QUIET = "-q|--quiet -v|--verbose --progress --no-edit --no-verify";

function combining(mode: string | undefined, options: string): Translator {
  return {
    options: `--continue --skip --abort ${options}`,
    cosmetic: QUIET,
    translate({ options: given }) {
      const action = ["continue", "skip", "abort"].find((name) => given.has(`--${name}`));
      if (action) return ready("git_merge", { action });
      const [named, ...more] = given.operands();
      const upstream = mode === undefined || mode === "rebase" ? "@{upstream}" : undefined;
      const ref = named === "-" ? "@{-1}" : (named ?? upstream);
      if (!ref) return inexact(`Call git_merge with "mode": "${mode}" and the commit as ref.`);
      const style = ["ff_only", "no_ff", "squash", "no_commit"].find((name) =>
        given.has(`--${name.replace("_", "-")}`),
      );
      return withLost(
        ready("git_merge", { ref, mode, style, message: given.values("-m").join("\n\n") || undefined }),
        more,
      );
    },
  };
}

export const HISTORY: Record<string, Translator> = {
  merge: combining(undefined, "--ff-only --no-ff --squash --no-commit -m="),
  rebase: combining("rebase", ""),
  "cherry-pick": combining("cherry_pick", "--no-commit|-n"),
  revert: combining("revert", "--no-commit|-n"),
  branch: {
    options: "-d|--delete -D -m|--move -M -f|--force -u|--set-upstream-to=",
    cosmetic: "-a|--all -r|--remotes -v -q",
    translate({ options }) {
      const names = options.operands();
      const [name, second, ...more] = names;
      if (!name && options.has("-u"))
        return inexact(`Call git_branch with the current branch as name and "upstream": "${options.value("-u")}".`);
      if (!name) return ready("git_refs");
      const force = options.has("-D", "-M", "-f");
      if (options.has("-d", "-D"))
        return {
          calls: names.map((each) => ready("git_branch", { name: each, delete: true, force })),
          lost: options.has("-r") ? ["-r"] : [],
        };
      if (options.has("-a", "-r")) return inexact("git_refs lists every branch.");
      if (!options.has("-m", "-M"))
        return withLost(ready("git_branch", { name, start: second, upstream: options.value("-u"), force }), more);
      return second
        ? ready("git_branch", { name, rename_to: second, force })
        : inexact(`Call git_branch with the current branch as name and "rename_to": "${name}".`);
    },
  },
  tag: {
    options: "-a|--annotate -m|--message= -d|--delete",
    translate({ options }) {
      const names = options.operands();
      const [name, ref, ...more] = names;
      if (!name) return ready("git_refs");
      if (options.has("-d")) return { calls: names.map((each) => ready("git_tag", { name: each, delete: true })) };
      const message = options.values("-m").join("\n\n") || undefined;
      return withLost(
        ready("git_tag", { name, ref, message }),
        options.has("-a") && !message ? ["-a, which needs a message"] : more,
      );
    },
  },
  remote: {
    options: "",
    cosmetic: "-v|--verbose",
    translate({ options }) {
      const [action, remote, url] = options.operands();
      if (!action) return ready("git_refs");
      return action === "add"
        ? { calls: [ready("git_fetch", { remote, url })], note: "This fetches it too." }
        : inexact("Ask the user to change a remote.");
    },
  },
  worktree: {
    options: "",
    cosmetic: "--porcelain",
    translate: ({ options }) =>
      options.operands()[0] === "list"
        ? ready("git_refs")
        : inexact("For a second checkout, git_clone the workspace into a subfolder. Ask the user for a real worktree."),
  },
  init: {
    options: "-b|--initial-branch=",
    cosmetic: QUIET,
    translate: ({ options }) => ready("git_init", { repo: options.operands()[0], branch: options.value("-b") }),
  },
  clone: {
    options: "-b|--branch= --depth= --recursive|--recurse-submodules",
    cosmetic: QUIET,
    translate({ options }) {
      const [url, path] = options.operands();
      return ready("git_clone", {
        url,
        path,
        branch: options.value("-b"),
        depth: numberOf(options.value("--depth")),
        submodules: options.has("--recursive"),
      });
    },
  },
  fetch: {
    options: "-p|--prune -t|--tags --unshallow",
    cosmetic: QUIET,
    translate({ options }) {
      const [remote, ref, ...more] = options.operands();
      return withLost(
        ready("git_fetch", {
          remote,
          ref,
          prune: options.has("-p"),
          tags: options.has("-t"),
          unshallow: options.has("--unshallow"),
        }),
        more,
      );
    },
  },
  pull: {
    options: "-r|--rebase --no-rebase --ff-only",
    cosmetic: QUIET,
    translate({ options }) {
      options.has("--no-rebase");
      const [remote, ref, ...more] = options.operands();
      return withLost(
        ready("git_fetch", {
          remote,
          ref,
          pull: options.has("--ff-only") ? "ff_only" : options.has("-r") ? "rebase" : "merge",
        }),
        more,
      );
    },
  },
  push: {
    options: "-u|--set-upstream -f|--force|--force-with-lease -d|--delete",
    cosmetic: QUIET,
    translate({ options }) {
      const [remote, refspec, ...more] = options.operands();
      const [source, to] = refspec?.replace(/^\+/, "").split(":") ?? [];
      const force = options.has("-f") || refspec?.startsWith("+");
      const call = ready("git_push", {
        remote,
        ref: source || to,
        to: source ? to : undefined,
        set_upstream: options.has("-u"),
        force,
        delete: options.has("-d") || source === "",
      });
      if (options.has("-d") && !refspec) return inexact("Call git_push with delete, and the branch as ref.");
      return { calls: [call], lost: more, note: force ? "A forced push uses a lease." : undefined };
    },
  },
  submodule: {
    options: "",
    cosmetic: `--init --recursive ${QUIET}`,
    translate({ options }) {
      const [action, ...paths] = options.operands();
      return action === "update"
        ? withLost(ready("git_fetch", { submodules: true }), paths)
        : inexact("git_fetch with submodules updates them. Ask the user to add or remove one.");
    },
  },
};
