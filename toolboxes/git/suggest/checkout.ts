import { inexact, ready } from "../../kit/index.ts";
import {
  type Line,
  type Outcome,
  QUIET,
  revisionsAndPaths,
  silently,
  type Translator,
  withFalse,
  withLost,
} from "./translator.ts";

const TRACKING = "-t|--track --no-track --orphan= --guess";

/** Commands that take either a revision or paths. */
export const CHECKOUT: Record<string, Translator> = {
  checkout: {
    options: `-b= -B= -d|--detach -f|--force --ours --theirs ${TRACKING}`,
    cosmetic: QUIET,
    translate: checkout,
  },
  switch: {
    options: `-c|--create= -C|--force-create= -d|--detach -f|--force|--discard-changes ${TRACKING}`,
    cosmetic: QUIET,
    translate: switchBranch,
  },
  restore: {
    options: "-s|--source= -S|--staged -W|--worktree --ours --theirs --overlay",
    cosmetic: QUIET,
    translate: (line) =>
      silently(
        ready("git_restore", {
          paths: line.options.operands(),
          // With no source the tool unstages as git reset does, which lets a path match nothing.
          source: line.options.value("-s") ?? (line.inScript && line.options.has("-S") ? "HEAD" : undefined),
          staged: line.options.has("-S"),
          worktree: line.options.has("-W"),
          overlay: line.options.has("--overlay"),
          side: sideOf(line),
        }),
      ),
  },
  reset: { options: "--soft --mixed --hard --keep", cosmetic: "-q|--quiet", translate: reset },
};

/** Unlike checkout, git switch detaches only when it is told to. */
function switchBranch(line: Line): Outcome {
  const outcome = switchTo(line, { create: "-c", reset: "-C", orphan: "empty" });
  if (line.options.has("-c", "-C", "-d", "-t", "--orphan")) return outcome;
  if (line.inScript) return { ...outcome, calls: outcome.calls.map((call) => withFalse(call, "detach", true)) };
  const isCommit = /^([0-9a-f]{7,64}|v\d[\d.]*|[A-Z_]*HEAD)$|[~^]/.test(line.options.operands()[0] ?? "");
  return isCommit ? { ...outcome, lost: ["that git switch takes only a branch"] } : outcome;
}

function checkout(line: Line): Outcome {
  const { options, isRevision } = line;
  const { positionals, afterDashes } = options;
  const asSwitch = (orPath = false): Outcome => switchTo(line, { create: "-b", reset: "-B", orphan: "keep", orPath });
  const [only] = positionals;
  if (options.has("-b", "-B", "-d", "-t", "--orphan") || afterDashes?.length === 0) return asSwitch();
  const side = sideOf(line);
  if (!afterDashes && !side) {
    if (only === undefined)
      return options.has("-f")
        ? { calls: [ready("git_reset", { mode: "hard" })] }
        : inexact("Name a branch or a path.");
    if (positionals.length === 1 && isRevision(only) !== false) return asSwitch(isRevision(only) === undefined);
  }
  const isPathsOnly = !afterDashes && (side !== undefined || positionals.length === 1);
  const split = isPathsOnly ? { revisions: [], paths: positionals } : sourceAndPaths(line);
  // From a revision, checkout writes the index too, and removes nothing.
  const [source, ...more] = split.revisions;
  const fromSource = source !== undefined;
  const call = ready("git_restore", {
    paths: split.paths,
    source,
    staged: fromSource,
    worktree: fromSource,
    overlay: fromSource,
    or_path: split.isOpen,
    side,
  });
  options.has("-f");
  return { calls: [call], lost: more, silent: afterDashes !== undefined };
}

function switchTo(
  { options }: Line,
  spelling: { create: string; reset: string; orphan: string; orPath?: boolean },
): Outcome {
  const [first, ...more] = options.operands();
  const [created, reset, orphan] = [spelling.create, spelling.reset, "--orphan"].map((name) => options.value(name));
  const named = created ?? reset ?? orphan;
  const detach = options.has("-d");
  options.has("--guess");
  const call = ready("git_switch", {
    ref: named ?? first ?? (detach ? "HEAD" : undefined),
    create: created !== undefined,
    reset: reset !== undefined,
    orphan: orphan === undefined ? undefined : spelling.orphan,
    start: named === undefined ? undefined : first === "-" ? "@{-1}" : first,
    detach,
    force: options.has("-f"),
    track: options.has("-t"),
    or_path: spelling.orPath,
  });
  return withLost(withFalse(call, "track", options.has("--no-track")), more);
}

function reset(line: Line): Outcome {
  const { options, isRevision } = line;
  const { positionals, afterDashes } = options;
  const modes = ["soft", "mixed", "hard", "keep"].filter((mode) => options.has(`--${mode}`));
  const [mode, ...otherModes] = modes;
  const [ref, ...more] = positionals;
  const isSingle = !afterDashes && positionals.length === 1;
  const movesHead = mode !== undefined && mode !== "mixed";
  if (movesHead || (!afterDashes?.length && more.length === 0 && (!isSingle || isRevision(ref ?? "") !== false))) {
    const or_path = !movesHead && isSingle && isRevision(ref ?? "") === undefined;
    const lost = [...more, ...(afterDashes ?? []), ...otherModes.map((other) => `--${other}`)];
    return { calls: [ready("git_reset", { ref, mode, or_path })], lost, silent: mode === "soft" };
  }
  const split = isSingle ? { revisions: [], paths: positionals } : sourceAndPaths(line);
  const [source, ...others] = split.revisions;
  const fields = { staged: true, source: source === "HEAD" ? undefined : source, or_path: split.isOpen };
  return withLost(ready("git_restore", { paths: split.paths, ...fields }), others);
}

/** With `isOpen`, only the call can tell whether the revision is a path after all. */
function sourceAndPaths(line: Line): { revisions: string[]; paths: string[]; isOpen?: boolean } {
  const [first = "", ...paths] = line.options.positionals;
  return revisionsAndPaths(line, 1) ?? { revisions: [first], paths, isOpen: true };
}

function sideOf({ options }: Line): string | undefined {
  return ["ours", "theirs"].find((side) => options.has(`--${side}`));
}
