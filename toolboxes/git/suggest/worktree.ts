import { inexact, ready } from "../../kit/index.ts";
import { fileOf, messageOf, numberOf, QUIET, silently, type Translator, withFalse, withLost } from "./translator.ts";

/** Commands that change the index, the files or the stash. */
export const WORKTREE: Record<string, Translator> = {
  add: {
    options: "-A|--all -u|--update -f|--force -N|--intent-to-add -p|--patch",
    cosmetic: "-v|--verbose",
    translate({ options, top }) {
      const whole = options.has("-A", "-u") ? [top] : [];
      const given = options.operands();
      const call = ready("git_add", {
        paths: given.length > 0 ? given : whole,
        tracked_only: options.has("-u"),
        force: options.has("-f"),
        intent: options.has("-N"),
      });
      if (options.has("-p"))
        return { ...withLost(call, ["-p"]), note: "To stage part of a file, give that part to git_apply with cached." };
      return { calls: [call], silent: !options.has("-v") };
    },
  },
  rm: {
    options: "--cached -r -f|--force --ignore-unmatch",
    cosmetic: "-q|--quiet",
    translate({ options, isFolder, inScript }) {
      const paths = options.operands();
      const call = ready("git_rm", {
        paths,
        cached: options.has("--cached"),
        force: options.has("-f"),
        ignore_unmatch: options.has("--ignore-unmatch"),
      });
      if (inScript) return withFalse(call, "recursive", !options.has("-r"));
      return withLost(call, !options.has("-r") && paths.some(isFolder) ? ["the missing -r for a folder"] : []);
    },
  },
  mv: {
    options: "-f|--force",
    cosmetic: "-v|--verbose",
    translate: ({ options }) => ({
      calls: [ready("git_mv", { paths: options.operands(), force: options.has("-f") })],
      silent: !options.has("-v"),
    }),
  },
  clean: {
    options: "-f|--force -d -x",
    cosmetic: "-q|--quiet",
    translate({ options }) {
      const paths = options.operands();
      const keepsFolders = !options.has("-d") && paths.length === 0;
      const fields = { paths: paths.length > 0 ? paths : ["."], untracked: true, ignored: options.has("-x") };
      return withLost(
        withFalse(ready("git_restore", fields), "folders", keepsFolders),
        options.has("-f") ? [] : ["the missing -f"],
      );
    },
  },
  stash: {
    options: "-m|--message= -u|--include-untracked -k|--keep-index -S|--staged --index",
    cosmetic: "-q|--quiet",
    translate({ options }) {
      const [action = "push", ...rest] = options.positionals;
      if (action === "push" || action === "save")
        return ready("git_stash", {
          message: messageOf(options) ?? (action === "save" ? rest.join(" ") || undefined : undefined),
          untracked: options.has("-u"),
          keep_index: options.has("-k"),
          staged: options.has("-S"),
          paths: action === "push" ? [...rest, ...(options.afterDashes ?? [])] : [],
        });
      if (!["pop", "apply", "drop", "clear"].includes(action))
        return inexact(
          "git_stash can push, pop, apply, drop and clear, and git_query takes stash list and stash show.",
        );
      const [name, ...more] = rest;
      const index = /^(?:stash@\{(\d+)\}|(\d+))$/.exec(name ?? "");
      const which = index ? { index: Number(index[1] ?? index[2]) } : { name };
      return withLost(ready("git_stash", { action, ...which, staged: options.has("--index") }), more);
    },
  },
  apply: {
    options:
      "--index --cached -R|--reverse --check -3|--3way -p= --recount --whitespace= --ignore-whitespace|--ignore-space-change",
    cosmetic: QUIET,
    translate({ options, stdin, isBelowTop }) {
      const [first, ...more] = options.operands();
      const file = fileOf(first) === "-" ? undefined : first;
      const [spaces, ignores] = [options.value("--whitespace") ?? "warn", options.has("--ignore-whitespace")];
      const fixes = spaces === "fix" && !ignores;
      const call = ready("git_apply", {
        file,
        patch: file ? undefined : stdin,
        stage: options.has("--index"),
        cached: options.has("--cached"),
        three_way: options.has("-3"),
        strip: numberOf(options.value("-p")),
        whitespace: fixes ? "fix" : ignores ? "ignore" : undefined,
        recount: options.has("--recount"),
        reverse: options.has("-R"),
        check: options.has("--check"),
      });
      const lost = [
        ...more,
        ...(fixes || /^(no)?warn$/.test(spaces) ? [] : [`--whitespace=${spaces}`]),
        ...(file || stdin ? [] : ["the patch, which goes in patch or file"]),
        ...(isBelowTop ? ["the folder: git leaves out what lies above it, so apply the patch at the top"] : []),
      ];
      return options.has("-v", "-3") ? withLost(call, lost) : silently(call, lost);
    },
  },
};
