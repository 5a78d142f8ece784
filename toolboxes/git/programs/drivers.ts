import { constants, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { tmpdir } from "node:os";
import { resolve } from "node:path";
import { isInside, shellWord, ToolcribError } from "../../kit/index.ts";
import { commandsOf } from "./configured.ts";
import { isVisible } from "./filter.ts";
import type { Handler } from "./relay.ts";
import { programFailed, runProgram } from "./run-program.ts";
import { refusal } from "./unfiltered.ts";

/** What the relay is given for a merge driver. */
export const MERGE_ARGUMENTS = "%A %O %B %L %P";

/** Git puts the three versions in the working tree, and reads the result from the file that held ours. */
export const serveMergeDriver: Handler = async ({ git, args: [command] }, { name, args, cwd }) => {
  const [ours = "", base = "", theirs = "", size = "7", path = ""] = args;
  const result = resolve(cwd, ours);
  const files = await Promise.all([ours, base, theirs].map((file) => readUnlinked(resolve(cwd, file))));
  // Without this file git gives up, and merges nothing.
  rmSync(result);
  if (git.context.spec.filters !== "shell") {
    const outcome =
      command === "rebase" ? 'The rebase has stopped. To undo it: git_merge {"action":"abort"}.' : "It was not merged.";
    throw refusal(`${path} needs the merge driver "${name}"`, outcome);
  }
  const words: Record<string, string> = {
    ...{ A: '"$1"', O: '"$2"', B: '"$3"', L: size, P: shellWord(path) },
    ...{ S: "base", X: "ours", Y: "theirs", "%": "%" },
  };
  const driver = commandsOf(git.config, "merge", "driver").get(name) ?? "";
  const ran = await runProgram(git, { script: driver.replace(/%(.)/g, (mark, key) => words[key] ?? mark), files });
  // Any lower status reports a conflict.
  if (ran.status >= 126 || !ran.file) throw programFailed(`The merge driver "${name}" for ${path}`, ran);
  if (ran.stderr.trim()) git.context.notice(`The merge driver "${name}" printed: ${ran.stderr.trim()}`);
  writeFileSync(result, ran.file, { flag: "wx" });
  return ran.status;
};

/** Git names a temporary file, or the one in the working tree. */
export const serveTextconv: Handler = async ({ git }, { name, args: [given = ""], cwd }, socket) => {
  const file = resolve(cwd, given);
  const isTemporary = isInside(file, tmpdir()) && !isInside(file, git.layout.top);
  if (!isTemporary && (realpathSync(file) !== file || !(await isVisible(git, file))))
    throw new ToolcribError("DENIED", `The diff driver "${name}" cannot see ${given}. Name other paths.`);
  const script = `${commandsOf(git.config, "diff", "textconv").get(name)} "$@"`;
  const ran = await runProgram(git, { script, files: [await readUnlinked(file)] });
  if (ran.status !== 0) throw programFailed(`The diff driver "${name}"`, ran);
  socket.write(ran.stdout);
  return undefined;
};

/** The shell could put a link to a hidden file in its place. */
async function readUnlinked(path: string): Promise<Buffer> {
  const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    return readFileSync(file.fd);
  } finally {
    await file.close();
  }
}
