import { ToolcribError } from "../../kit/index.ts";
import type { Repository } from "./repository.ts";

export interface Deleted {
  name: string;
  hash: string;
}

/** As in git, one that cannot be deleted stops none of the others. The error then says which are gone. */
export async function deleteRefs(
  git: Repository,
  kind: "branch" | "tag",
  wanted: { name?: string; names: string[]; delete?: boolean; force?: boolean },
): Promise<Deleted[]> {
  if (!wanted.delete) throw new ToolcribError("INVALID_ARGUMENT", "names goes with delete. Otherwise give name.");
  const names = [...(wanted.name ? [wanted.name] : []), ...wanted.names];
  const prefix = kind === "branch" ? "refs/heads/" : "refs/tags/";
  const listed = (await git.output(["for-each-ref", "--format=%(objectname) %(refname)", prefix])).split("\n");
  const hashes = new Map(listed.map((line) => [line.split(` ${prefix}`)[1], line.split(" ")[0]]));
  await git.output([kind, "-d", ...(wanted.force && kind === "branch" ? ["-f"] : []), "--", ...names]);
  return names.map((name) => ({ name, hash: hashes.get(name) ?? "" }));
}

export function deletedLines(deleted: Deleted[]): string {
  return deleted.map(({ name, hash }) => `Deleted ${name} (was ${hash})`).join("\n") || "Nothing was named.";
}
