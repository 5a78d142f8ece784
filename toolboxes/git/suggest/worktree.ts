import { inexact, ready, type Suggestion, shellWord, type Translation } from "../../kit/index.ts";
import { type Line, numberOf, revisionsAndPaths, type Translator, withLost } from "./translator.ts";

const QUIET = "-q|--quiet -v|--verbose";

export const WORKTREE: Record<string, Translator> = {
  add: {
    options: "-A|--all -u|--update -f|--force",
    cosmetic: QUIET,
    translate({ options, top }) {
      const whole = options.has("-A", "-u") ? [top] : [];
      const given = options.operands();
      return ready("git_add", {
        paths: given.length > 0 ? given : whole,
        tracked_only: options.has("-u"),
        force: options.has("-f"),
      });
    },
  },
  rm: {
    options: "--cached -r -f|--force",
    cosmetic: QUIET,
    translate({ options }) {
      options.has("-r", "-f");
      const paths = options.operands();
      if (options.has("--cached")) return ready("git_add", { paths, untrack: true });
      return inexact(`Remove the files with rm in bash_run, then call git_add ${JSON.stringify({ paths })}.`);
    },
  },
  mv: {
    options: "",
    translate: ({ options }) =>
      inexact(
        `Run mv ${options.operands().map(shellWord).join(" ")} in bash_run, then call git_add ${JSON.stringify({ paths: options.operands() })}.`,
      ),
  },
  commit: {
    options: "-m|--message= -F|--file= -a|--all --amend --no-edit --allow-empty -s|--signoff",
    cosmetic: `${QUIET} -n|--no-verify`,
    translate({ options, stdin }) {
      options.has("--no-edit");
      const file = options.value("-F");
      const message = file === "-" ? stdin : options.values("-m").join("\n\n") || undefined;
      const call = ready("git_commit", {
        message,
        all: options.has("-a"),
        amend: options.has("--amend"),
        allow_empty: options.has("--allow-empty"),
        signoff: options.has("-s"),
      });
      const unwritten = message === undefined && (file !== undefined || !options.has("--amend", "--no-edit"));
      return withLost(call, [...options.operands(), ...(unwritten ? ["the message, which goes in message"] : [])]);
    },
  },
  checkout: { options: "-b= --detach --ours --theirs", cosmetic: QUIET, translate: checkout },
  switch: {
    options: "-c|--create= -d|--detach",
    cosmetic: QUIET,
    translate: ({ options }) => switchCall(options.value("-c"), options.operands(), options.has("-d")),
  },
  restore: {
    options: "-s|--source= -S|--staged -W|--worktree --ours --theirs",
    cosmetic: QUIET,
    translate: (line) =>
      ready("git_restore", {
        paths: line.options.operands(),
        source: line.options.value("-s"),
        staged: line.options.has("-S"),
        worktree: line.options.has("-W"),
        side: sideOf(line),
      }),
  },
  clean: {
    options: "-f|--force -d -n|--dry-run",
    cosmetic: QUIET,
    translate({ options }) {
      const paths = options.operands();
      if (options.has("-n")) {
        options.has("-f", "-d");
        return ready("git_query", { args: ["ls-files", "--others", "--exclude-standard", "--", ...paths] });
      }
      const lost = [
        ...(options.has("-f") ? [] : ["the missing -f"]),
        ...(options.has("-d") || paths.length > 0 ? [] : ["the missing -d: untracked folders go too"]),
      ];
      return withLost(ready("git_restore", { paths: paths.length > 0 ? paths : ["."], untracked: true }), lost);
    },
  },
  reset: {
    options: "--soft --mixed --hard",
    cosmetic: QUIET,
    translate(line) {
      const {
        revisions: [ref, ...more],
        paths,
      } = revisionsAndPaths(line, 1);
      if (paths.length > 0)
        return withLost(ready("git_restore", { paths, staged: true, source: ref === "HEAD" ? undefined : ref }), more);
      return withLost(
        ready("git_reset", {
          ref,
          mode: ["soft", "mixed", "hard"].filter((mode) => line.options.has(`--${mode}`)).at(-1),
        }),
        more,
      );
    },
  },
  stash: {
    options: "-m|--message= -u|--include-untracked -p|--patch",
    cosmetic: QUIET,
    translate({ options }) {
      const [action = "push", ...rest] = options.positionals;
      if (action === "list") return ready("git_refs");
      if (action === "show")
        return ready("git_show", { ref: (rest[0] ?? "0").replace(/^\d+$/, "stash@{$&}"), stat: !options.has("-p") });
      if (action === "push" || action === "save") {
        const paths = action === "push" ? [...rest, ...(options.afterDashes ?? [])] : [];
        return ready("git_stash", {
          message: options.value("-m") ?? (action === "save" ? rest.join(" ") || undefined : undefined),
          untracked: options.has("-u"),
          paths,
        });
      }
      if (!["pop", "apply", "drop"].includes(action))
        return inexact("git_stash can push, pop, apply and drop one stash at a time.");
      const index = /^(?:stash@\{(\d+)\}|(\d+))$/.exec(rest[0] ?? "");
      return withLost(
        ready("git_stash", { action, index: numberOf(index?.[1] ?? index?.[2]) }),
        rest.slice(index ? 1 : 0),
      );
    },
  },
  apply: {
    options: "--index -R|--reverse --check",
    cosmetic: QUIET,
    translate({ options, stdin }) {
      const [file, ...more] = options.operands().filter((word) => word !== "-");
      const call = ready("git_apply", {
        file,
        patch: file ? undefined : stdin,
        stage: options.has("--index"),
        reverse: options.has("-R"),
        check: options.has("--check"),
      });
      return withLost(call, file || stdin ? more : ["the patch, which goes in patch or file"]);
    },
  },
};

function checkout(line: Line): Suggestion | Translation {
  const { options } = line;
  const created = options.value("-b");
  const { revisions, paths } = revisionsAndPaths(line, 1);
  if (created || paths.length === 0) return switchCall(created, options.operands(), options.has("--detach"));
  // From a revision, checkout writes the index too, and removes nothing from a folder.
  const [source, ...more] = revisions;
  return withLost(
    ready("git_restore", {
      paths,
      source,
      staged: source !== undefined,
      worktree: source !== undefined,
      overlay: source !== undefined && paths.some(line.isFolder),
      side: sideOf(line),
    }),
    more,
  );
}

function switchCall(created: string | undefined, [first, ...more]: string[], detach: boolean): Translation {
  return withLost(
    ready(
      "git_switch",
      created ? { ref: created, create: true, start: first } : { ref: first ?? (detach ? "HEAD" : undefined), detach },
    ),
    more,
  );
}

function sideOf({ options }: Line): string | undefined {
  return ["ours", "theirs"].find((side) => options.has(`--${side}`));
}
