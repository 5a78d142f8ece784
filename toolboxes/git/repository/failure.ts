import { type Captured, clip, spellBytes, ToolcribError } from "../../kit/index.ts";

const MISSING =
  /unknown revision|bad revision|did not match any|invalid reference|not a valid (object|ref)|does not exist|exists on disk, but not in|invalid object name|no such (path|ref|branch|remote)|bad object|branch '.*' not found|couldn't find remote ref/i;

const ADVICE: [RegExp, string][] = [
  [
    /would be overwritten|unstaged changes/i,
    "Commit the changes with git_commit or put them aside with git_stash, then call again.",
  ],
  [/is now empty/i, 'Its changes are here already. Call git_merge {"action":"skip"}.'],
  [/nothing to commit|no changes added|nothing added/i, "Stage changes with git_add first."],
  [/ignored by one of your \.gitignore/i, "The other paths are staged. To stage these too, set force."],
  [
    /cannot apply binary patch/i,
    "A diff in a result leaves out binary content. In bash_run, git_diff > FILE writes a patch that holds it.",
  ],
  [/patch does not apply/i, "Make the patch again with git_diff, or set three_way."],
  [
    /not possible to fast-forward/i,
    'The branches have diverged. Merge or rebase, as with git_fetch {"pull":"rebase"}.',
  ],
  [
    /local modifications|staged in the index|staged content different/i,
    "To remove it anyway, set force. It is saved first.",
  ],
  [/not fully merged/i, "To delete it anyway, set force."],
  [/unmerged files|resolve your current index/i, "Edit the files that git_status marks with U, and git_add them."],
  [
    /failed to sign|signingkey|load (public )?key|ssh-agent|(with|to|get|in) agent/i,
    "Signing is required. The operator loads the key into their agent and runs: toolcrib grant git git-signing --here",
  ],
  [/tell me who you are|empty ident/i, "Ask the user to set user.name and user.email with git config --global."],
  [/filter .*failed/i, "Ask the user to check that this filter is installed and configured."],
  [
    /\[rejected\].*\((fetch first|non-fast-forward|stale info|remote ref updated)/,
    "Bring in the remote's commits with git_fetch and pull, then push again.",
  ],
];

/** Git's output, or its complaint as an error. */
export function outputOf(result: Captured, command: string | undefined): string {
  if (result.timed_out)
    throw new ToolcribError("TIMEOUT", `git ${command} ran out of time and was ended. Ask for less at once.`);
  if (result.overflowed) {
    throw new ToolcribError(
      "FAILED",
      `git ${command} printed more than this tool reads. Narrow the call with paths or a limit.`,
    );
  }
  if (result.exit_code === 0) return spellBytes(result.stdout);
  const said = clip(withoutHints(`${result.stderr}${result.stdout}`), 8000);
  const details = { exit_code: result.exit_code };
  if (MISSING.test(said))
    throw new ToolcribError("NOT_FOUND", `${said}\nCheck the name with git_refs or git_status.`, details);
  const advice = ADVICE.find(([sign]) => sign.test(said))?.[1] ?? "git_status shows the repository's state.";
  throw new ToolcribError("FAILED", `git ${command} failed: ${said}\n${advice}`, details);
}

/** Hints name git commands, which the caller cannot run. Progress lines go too. */
export function withoutHints(text: string): string {
  return withoutProgress(text)
    .replace(/^hint:.*\n?/gm, "")
    .trim();
}

/** A meter ends its line with CR alone. ssh ends its messages with CRLF. */
export function withoutProgress(text: string): string {
  return text.replace(/\r+\n/g, "\n").replace(/^.*\r/gm, "");
}
