import { inexact, isRunTime, ready, type Suggestion } from "../../kit/index.ts";
import {
  type Line,
  numberOf,
  type Outcome,
  QUIET,
  type Translator,
  unquoted,
  withFalse,
  withLost,
} from "./translator.ts";

const FETCHING = "-p|--prune -t|--tags --unshallow --all --depth= -f|--force";
const LISTING = "--heads|-h|--branches --tags|-t --refs --symref --exit-code -q|--quiet";

export const TRANSFERS: Record<string, Translator> = {
  clone: {
    options: "-b|--branch= --depth= --recursive|--recurse-submodules --bare --single-branch",
    cosmetic: `${QUIET} -l|--local --no-hardlinks`,
    translate({ options }) {
      const [url, path, ...more] = options.operands();
      const depth = numberOf(options.value("--depth"));
      // A depth implies it.
      if (depth !== undefined) options.has("--single-branch");
      const fields = {
        url,
        path,
        branch: options.value("-b"),
        depth,
        submodules: options.has("--recursive"),
        bare: options.has("--bare"),
      };
      return withLost(ready("git_clone", fields), more);
    },
  },
  fetch: { options: FETCHING, cosmetic: QUIET, translate: (line) => fetch(line, {}) },
  pull: {
    options: `${FETCHING} -r|--rebase=? --no-rebase --ff-only --autostash`,
    cosmetic: `${QUIET} --no-edit --stat --no-stat`,
    translate(line) {
      const { options } = line;
      const how = options.has("--no-rebase")
        ? "false"
        : options.has("-r")
          ? (options.value("-r") ?? "true")
          : undefined;
      const pull = options.has("--ff-only")
        ? "ff_only"
        : how === undefined
          ? "config"
          : how === "false"
            ? "merge"
            : "rebase";
      const outcome = fetch(line, { pull, autostash: options.has("--autostash") });
      return how === undefined || /^(true|false)$/.test(how) ? outcome : { ...outcome, lost: [`--rebase=${how}`] };
    },
  },
  push: {
    options: `-u|--set-upstream -f|--force --force-with-lease=? --force-if-includes -d|--delete --tags --follow-tags -n|--dry-run
      --no-verify`,
    cosmetic: QUIET,
    translate: push,
  },
  "ls-remote": {
    options: LISTING,
    translate({ options }) {
      const [url, ...patterns] = options.operands();
      const flags = LISTING.split(" ")
        .map((option) => option.split("|")[0] ?? "")
        .filter((option) => options.has(option));
      return {
        calls: [ready("git_remote", { action: "ls", url, args: [...flags, ...patterns] })],
        sameOutput: true,
      };
    },
  },
  submodule: {
    options: "--init --recursive",
    cosmetic: QUIET,
    translate({ options }) {
      const [action, ...paths] = options.operands();
      if (action !== "update")
        return inexact(
          "git_query with submodule status lists them, and git_fetch with submodules updates them. Ask the user to add or remove one.",
        );
      const call = withFalse(ready("git_fetch", { submodules: true }), "nested", !options.has("--recursive"));
      return withLost(call, [...paths, ...(options.has("--init") ? [] : ["the missing --init"])]);
    },
  },
};

function fetch({ options }: Line, more: Suggestion["arguments"]): Outcome {
  const [remote, ...refs] = options.operands();
  const call = ready("git_fetch", {
    remote,
    ...(isPlain(refs) ? { ref: refs[0] } : { refs }),
    ...more,
    prune: options.has("-p"),
    tags: options.has("-t"),
    unshallow: options.has("--unshallow"),
    all: options.has("--all"),
    depth: numberOf(options.value("--depth")),
    force: options.has("-f"),
  });
  return withLost(call, unquoted([remote]));
}

function push({ options }: Line): Outcome {
  const [remote, ...refs] = options.operands();
  if (options.has("-d") && refs.length === 0) return inexact("Call git_push with delete, and the branch as ref.");
  const lease = options.value("--force-with-lease");
  const force = options.has("-f") || (options.has("--force-with-lease") && lease === undefined);
  options.has("--force-if-includes");
  const call = ready("git_push", {
    remote,
    ...(isPlain(refs) ? { ref: refs[0] } : { refs }),
    set_upstream: options.has("-u"),
    force,
    lease,
    delete: options.has("-d"),
    tags: options.has("--tags"),
    follow_tags: options.has("--follow-tags"),
    dry_run: options.has("-n"),
    no_verify: options.has("--no-verify"),
  });
  return {
    // Left to itself, the tool gives a branch an upstream.
    calls: [withFalse(call, "set_upstream", !options.has("-u", "-d"))],
    lost: unquoted([remote]),
    note: options.has("-f") || refs.some((ref) => ref.startsWith("+")) ? "A forced push uses a lease." : undefined,
  };
}

/** At most one name, with nothing of a refspec's syntax. */
function isPlain([first = "", ...more]: string[]): boolean {
  return more.length === 0 && !isRunTime(first) && !/^\+|[:*]/.test(first);
}
