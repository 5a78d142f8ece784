import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Fields } from "../../../protocol/wire.ts";
import { upFrom } from "../../../system/paths.ts";
import { isInside, shellWord, ToolcribError } from "../../kit/index.ts";
import { installDefaults } from "../companion/defaults.ts";
import { SHELL_TMP } from "../companion/mode.ts";
import type { GitMetadataFacts } from "../facts.ts";
import { isLocalPath } from "../repository/local-remote.ts";
import { isBare } from "../repository/locate.ts";
import { type Context, metadataFacts } from "../spec.ts";
import { note, withShellsAccess } from "./hand-over.ts";
import { isWritable, leadsInto, sharedRoots } from "./reach.ts";

interface Placed {
  input: Fields;
  /** Its `workspace` is the folder that the call is held to. */
  context: Context;
}

/** These make a working tree at `path`, which then decides where they run. */
const MAKES_TREE = /^(clone|worktree)$/;

/** Keeps a call in git's sandbox if it is on the workspace or on a granted repository, and hands over any other. */
export async function placeHere(tool: string, input: Fields, context: Context): Promise<Placed> {
  const { repo, path } = foldersOf(tool, input, context.workspace, "/~");
  const roots = sharedRoots(context);
  const rootOf = (folder: string): string | undefined => roots.find((root) => leadsInto(root, folder));
  const repoRoot = rootOf(repo);
  const pathRoot = path === repo ? repoRoot : rootOf(path);
  const root = tool === "clone" ? pathRoot : repoRoot;
  // The rest of the workspace's own repository is visible here only in part, and the tool says so.
  const isBeside = metadataFacts(context).outside.some((folder) => isInside(repo, folder) && isInside(path, folder));
  if (!(root && pathRoot) && !isBeside) await withShellsAccess(context);
  if (root && context.reading && upFrom(repo).some((folder) => isInside(folder, root) && isBare(folder)))
    await withShellsAccess(context, { optional: true });
  if (!root || (root === context.workspace && repoRoot === root)) return { input, context };
  const ask = ((kind: string, request: object) =>
    kind === "guards" ? context.ask("guards_in", { folder: root }) : context.ask(kind, request)) as Context["ask"];
  const facts = { ...context.facts, workspace: context.workspace };
  const { url } = input;
  const moved =
    tool === "clone" && typeof url === "string"
      ? { repo: root, path, url: isLocalPath(url) && !url.startsWith("file:") ? resolve(repo, url) : url }
      : { repo };
  return { input: { ...input, ...moved }, context: { ...context, workspace: root, facts, ask } };
}

/** The sandbox is the only limit here, but a repository in the workspace is still held to the workspace. */
export function placeInCompanion(tool: string, input: Fields, handed: unknown, context: Context): Placed {
  const { defaults, outside, lfs } = note.parse(handed);
  const { HOME = "/", XDG_CONFIG_HOME = join(HOME, ".config") } = process.env;
  const { repo, path } = foldersOf(tool, input, context.workspace, HOME);
  if (tool !== "init" && !statSync(repo, { throwIfNoEntry: false })?.isDirectory()) throw unreachable(repo);
  if ((tool === "init" || path !== repo) && !isWritable(path)) throw unreachable(path);
  const env = { ...installDefaults(defaults), HOME, XDG_CONFIG_HOME };
  const metadata: GitMetadataFacts = { env, outside, lfs, files: [], versions: [] };
  const facts = { ...context.facts, "git-metadata": metadata, workspace: context.workspace };
  const isHeld = [repo, path].every((folder) => leadsInto(context.workspace, folder));
  return {
    input: { ...input, repo, ...(MAKES_TREE.test(tool) && input.path !== undefined && { path }) },
    context: { ...context, facts, workspace: isHeld ? context.workspace : "/" },
  };
}

function foldersOf(tool: string, input: Fields, workspace: string, home: string): { repo: string; path: string } {
  const from = (folder: string, given: unknown): string =>
    typeof given === "string"
      ? resolve(
          folder,
          given.replace(/^~(?=\/|$)/, () => home),
        )
      : folder;
  const repo = from(workspace, input.repo);
  return { repo, path: MAKES_TREE.test(tool) ? from(repo, input.path) : repo };
}

function unreachable(folder: string): ToolcribError {
  if (isWritable(folder))
    return new ToolcribError("NOT_FOUND", `${folder} is not a folder. Create it, or name another.`);
  return new ToolcribError(
    "DENIED",
    `${folder} is outside the workspace, and beyond the shell's reach. Use a folder in the workspace or in ${SHELL_TMP}, or ask the operator to run: toolcrib grant bash --write ${shellWord(folder)} --here`,
  );
}
