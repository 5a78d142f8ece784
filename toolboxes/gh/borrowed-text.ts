import { askGit } from "./checkout.ts";
import { type Command, isOn, lastValue } from "./command/parse.ts";
import type { Context } from "./spec.ts";

export interface BorrowedText {
  label: string;
  text: string;
}

/** gh asks GitHub for the default branch. These are the guesses that need no request. */
const USUAL_BASES = ["HEAD", "main", "master"];
const MAX_COMMITS = 250;

/** The messages from which gh will make a command's text, if it does. Neither git command starts a program. */
export async function readBorrowedText(
  command: Command,
  folder: string,
  context: Context,
): Promise<BorrowedText | undefined> {
  if (isOn(command, "--notes-from-tag")) {
    const tag = `refs/tags/${command.operands[0]}`;
    return {
      label: "notes, from the tag",
      text: await askGit(folder, context, "for-each-ref", "--format=%(contents)", tag),
    };
  }
  if (!isOn(command, "--fill", "--fill-first", "--fill-verbose")) return undefined;
  const [head, base] = [lastValue(command, "--head")?.replace(/^.*:/, ""), lastValue(command, "--base")];
  const bases = (base ? [base] : USUAL_BASES).map((name) => `--glob=refs/remotes/*/${name}`);
  const range = [head ? `refs/heads/${head}` : "HEAD", "--not", ...bases, "--"];
  const text = await askGit(folder, context, "rev-list", `--max-count=${MAX_COMMITS}`, "--format=%B", ...range);
  return { label: "text, from the messages of these commits", text };
}
