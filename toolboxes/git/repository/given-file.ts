import { readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { resolveInWorkspace, shellWord, spellBytes, ToolcribError } from "../../kit/index.ts";
import { runWithShellsAccess } from "../companion/run-script.ts";
import { leadsInto } from "../placement/reach.ts";
import { pathOnDisk, statOnDisk } from "./disk.ts";
import type { Repository } from "./repository.ts";

const MAX_BYTES = 128 * 1024 * 1024;

/** A patch or a message. It is read once, so that what is checked is what is used. */
export async function readGivenFile(git: Repository, file: string, instead: string): Promise<string> {
  const { workspace } = git.context;
  if (!leadsInto(workspace, resolve(git.folder, file))) return readWithShellsAccess(git, file, instead);
  const path = resolveInWorkspace(workspace, git.plainName(file), { from: git.folder });
  const name = relative(workspace, path);
  const stats = statOnDisk(workspace, name);
  if (!stats?.isFile() || (await git.isHidden(path))) throw unreadable(file, instead);
  if (stats.size > MAX_BYTES) throw new ToolcribError("INVALID_ARGUMENT", `${file} is over 128 MiB. Split it.`);
  return spellBytes(readFileSync(pathOnDisk(workspace, name)));
}

/** The shell's /tmp is not this sandbox's. */
async function readWithShellsAccess({ context, folder }: Repository, file: string, instead: string): Promise<string> {
  const word = shellWord(resolve(folder, file));
  const { status, stdout } = await runWithShellsAccess(context, { script: `test -f ${word} && cat ${word}`, cwd: "/" });
  if (status !== 0) throw unreadable(file, instead);
  return spellBytes(stdout);
}

function unreadable(file: string, instead: string): ToolcribError {
  return new ToolcribError("NOT_FOUND", `There is no readable file ${file}. Pass the text as ${instead} instead.`);
}
