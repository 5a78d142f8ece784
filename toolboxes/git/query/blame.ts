import { createHash } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { readText } from "../repository/locate.ts";
import type { Repository } from "../repository/repository.ts";
import type { Query } from "./check.ts";

/** The words for git blame. Git would quote from any file that is named as a list of revisions, so it gets a copy. */
export async function blameWords(git: Repository, { parsed, words, operands }: Query): Promise<string[]> {
  const { top } = git.layout;
  for (const operand of operands) await visiblePath(git, resolve(git.folder, operand), false);
  const configured = git.config.entries.flatMap(([key, value]) => (key === "blame.ignorerevsfile" ? [value] : []));
  const named = [...(parsed.has("--no-ignore-revs-file") ? [] : configured), ...parsed.values("--ignore-revs-file")];
  const hashes: string[] = [];
  // An empty name clears the list.
  for (const name of named.slice(named.lastIndexOf("") + 1)) {
    const file = await visiblePath(git, resolve(top, name), true);
    if (!existsSync(file) && !configured.includes(name))
      throw new ToolcribError("NOT_FOUND", `There is no file ${name}. Name one from the repository's top.`);
    hashes.push(...(readText(file).match(/^[0-9a-f]{40,64}\b/gm) ?? []));
  }
  const rest = words.filter((word) => !/^--(no-)?ignore-revs-file/.test(word));
  if (hashes.length === 0) return ["--no-ignore-revs-file", ...rest];
  const list = `${hashes.join("\n")}\n`;
  const copy = join(tmpdir(), `revs-${createHash("sha256").update(list).digest("hex")}`);
  if (!existsSync(copy)) writeFileSync(copy, list);
  return ["--no-ignore-revs-file", `--ignore-revs-file=${copy}`, ...rest];
}

async function visiblePath(git: Repository, path: string, follow: boolean): Promise<string> {
  const real = follow ? resolveInWorkspace(git.context.workspace, path) : resolve(git.folder, git.path(path));
  if (!(await git.isHidden(real))) return real;
  throw new ToolcribError("DENIED", `${path} is hidden by the operator. Ask the user for what you need from it.`);
}
