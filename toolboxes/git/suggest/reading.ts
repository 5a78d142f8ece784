import { inexact, ready } from "../../kit/index.ts";
import { numberOf, revisionsAndPaths, type Translator, withLost } from "./translator.ts";

const UNDECIDED = inexact("Only git can tell a revision from a path here.");

const listing = (cosmetic: string, skipped = 0): Translator => ({
  options: "",
  cosmetic,
  translate: ({ options }) => withLost(ready("git_refs"), options.operands().slice(skipped)),
});

/** Typed tools for commands that git_query also takes. Whenever anything is lost here, git_query is offered. */
export const READING: Record<string, Translator> = {
  branch: listing("-a|--all -r|--remotes -v"),
  tag: listing(""),
  remote: listing("-v|--verbose"),
  worktree: listing("--porcelain", 1),
  stash: {
    options: "-p|--patch",
    translate({ options }) {
      const [action, name = "0", ...more] = options.operands();
      if (action === "list") return withLost(ready("git_refs"), options.operands().slice(1));
      return withLost(ready("git_show", { ref: name.replace(/^\d+$/, "stash@{$&}"), stat: !options.has("-p") }), more);
    },
  },
  status: {
    options: "",
    cosmetic: "-s|--short -b|--branch --porcelain=? --long -z -uall -unormal -u",
    translate: ({ options }) => ready("git_status", { paths: options.operands() }),
  },
  diff: {
    options: "--cached|--staged --stat|--name-only|--numstat|--shortstat -U|--unified=? -w|--ignore-all-space",
    cosmetic: "-p|--patch --no-color --color=? --no-ext-diff",
    translate(line) {
      const { options } = line;
      const split = revisionsAndPaths(line);
      if (!split) return UNDECIDED;
      const { revisions, paths } = split;
      const [from, to, ...more] = revisions;
      const fields = {
        staged: options.has("--cached"),
        from,
        to,
        paths,
        stat: options.has("--stat"),
        context: numberOf(options.value("-U")),
        ignore_whitespace: options.has("-w"),
      };
      return withLost(ready("git_diff", fields), [...more, ...revisions.filter((word) => word.includes(":"))]);
    },
  },
  log: {
    options: "-n|--max-count= --skip= --author= --since|--after= --until|--before= --grep= -S= --all -g|--walk-reflogs",
    cosmetic: "--oneline --decorate=? --no-decorate --abbrev-commit --no-color --color=?",
    translate(line) {
      const { options } = line;
      const split = revisionsAndPaths(line);
      if (!split) return UNDECIDED;
      const { revisions, paths } = split;
      const value = (name: string): string | undefined => options.value(name);
      const filters = {
        author: value("--author"),
        since: value("--since"),
        until: value("--until"),
        grep: value("--grep"),
        content: value("-S"),
      };
      const call = ready("git_log", {
        ref: revisions[0],
        limit: numberOf(value("-n")),
        skip: numberOf(value("--skip")),
        paths,
        ...filters,
        all: options.has("--all"),
        reflog: options.has("-g"),
      });
      return withLost(call, [
        ...revisions.slice(1),
        ...["--author", "--grep"].filter((name) => options.values(name).length > 1),
      ]);
    },
  },
  reflog: {
    options: "-n|--max-count=",
    cosmetic: "--oneline",
    translate({ options }) {
      const words = options.operands().filter((word, index) => index > 0 || word !== "show");
      const call = ready("git_log", { reflog: true, ref: words[0], limit: numberOf(options.value("-n")) });
      return withLost(call, words[0] === "exists" ? words : words.slice(1));
    },
  },
  show: {
    options: "--stat|--name-only",
    cosmetic: "--no-color --color=? --oneline",
    translate({ options, top, seemsRevision }) {
      const [first, ...more] = options.positionals;
      const [ref, path] = first?.split(/:(.*)/s) ?? [];
      const call = ready("git_show", {
        ref,
        path: path && (top === "." || /^\.\.?\//.test(path) ? path : `${top}/${path}`),
        stat: options.has("--stat"),
      });
      // The index, a tree, a range or a path is not one commit.
      const isOther = first !== undefined && (!ref || path === "" || ref.includes("..") || !seemsRevision(first));
      const isUnplaced = path !== undefined && top.startsWith(":");
      return withLost(call, [...more, ...(options.afterDashes ?? []), ...(isOther || isUnplaced ? [first ?? ""] : [])]);
    },
  },
  blame: {
    options: "-L=",
    translate({ options }) {
      const [path, ref, ...more] = options.operands().reverse();
      const ranges = options.values("-L");
      const [, first, plus, last] = /^(\d+)(?:,(\+?)(\d+))?$/.exec(ranges.join(" ")) ?? [];
      const start = numberOf(first);
      const end = plus ? Number(first) + Number(last) - 1 : numberOf(last);
      const unread = first ? [] : ranges.map((range) => `-L ${range}`);
      return withLost(ready("git_blame", { path, ref, start, end }), [...unread, ...more]);
    },
  },
};
