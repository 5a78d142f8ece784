import { readFileSync } from "node:fs";
import { relative } from "node:path";
import { resolveInWorkspace, spellBytes, ToolcribError } from "../../kit/index.ts";
import { pathOnDisk, statOnDisk } from "./disk.ts";
import type { Repository } from "./repository.ts";

const MAX_BYTES = 128 * 1024 * 1024;

/** A patch or a message. It is read once, so that what is checked is what is used. */
export async function readGivenFile(git: Repository, file: string, instead: string): Promise<string> {
  const { workspace } = git.context;
  const path = resolveInWorkspace(workspace, git.plainName(file), { from: git.folder });
  const name = relative(workspace, path);
  const stats = statOnDisk(workspace, name);
  if (!stats?.isFile() || (await git.isHidden(path)))
    throw new ToolcribError("NOT_FOUND", `There is no readable file ${file}. Pass the text as ${instead} instead.`);
  if (stats.size > MAX_BYTES) throw new ToolcribError("INVALID_ARGUMENT", `${file} is over 128 MiB. Split it.`);
  return spellBytes(readFileSync(pathOnDisk(workspace, name)));
}
