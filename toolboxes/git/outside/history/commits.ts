import type { ShellFiles } from "../../../../planner/history.ts";
import type { GitLayout } from "../../layout.ts";
import type { Objects } from "./objects.ts";

const MAX_REFS_BYTES = 64 * 2 ** 20;

/** The commit that is checked out. Nothing before the first commit, or when the refs are in a reftable. */
export function readHead({ gitFolder, commonFolder }: GitLayout, files: ShellFiles): string | undefined {
  const read = (path: string): string | undefined => files.read(path, MAX_REFS_BYTES)?.toString("latin1");
  const packed = (ref: string): string | undefined => {
    const text = read(`${commonFolder}/packed-refs`) ?? "";
    const end = text.indexOf(` ${ref}\n`);
    return end < 0 ? undefined : text.slice(text.lastIndexOf("\n", end) + 1, end);
  };
  const head = read(`${gitFolder}/HEAD`);
  const ref = /^ref: (refs\/.+)/.exec(head ?? "")?.[1];
  return /^[0-9a-f]{40,64}/.exec((ref ? (read(`${commonFolder}/${ref}`) ?? packed(ref)) : head) ?? "")?.[0];
}

/** Returns a look-up of the id that a path has in a commit. It reads each tree once. */
export function idsIn(commit: string, objects: Objects): (path: string) => string | undefined {
  const trees = new Map<string, Map<string, string>>();
  const entriesOf = (id: string): Map<string, string> => {
    const entries = trees.get(id) ?? parseTree(objects.read(id, "tree") ?? Buffer.alloc(0), objects.idLength);
    trees.set(id, entries);
    return entries;
  };
  const root = /^tree (\w+)/.exec(objects.read(commit, "commit")?.toString("latin1") ?? "")?.[1];
  return (path) => path.split("/").reduce((id, name) => id && entriesOf(id).get(name), root);
}

function parseTree(tree: Buffer, idLength: number): Map<string, string> {
  const entries = new Map<string, string>();
  for (let at = 0, end = tree.indexOf(0); end >= 0; end = tree.indexOf(0, at)) {
    const name = tree.toString("latin1", tree.indexOf(" ", at) + 1, end);
    at = end + 1 + idLength;
    entries.set(name, tree.toString("hex", end + 1, at));
  }
  return entries;
}
