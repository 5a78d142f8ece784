import { relative, resolve } from "node:path";
import { type Advice, isInside, type RefusedCommand, suggestFrom, type ToolboxContext } from "../../kit/index.ts";
import { readGlobalOptions } from "../query/global-options.ts";
import { optionsFromVariables } from "../query/variables.ts";
import { surroundingsNow } from "./surroundings.ts";
import { translate } from "./translate.ts";

/** Stands in a call that is only shown, so that it cannot be taken for one on the workspace. */
const UNKNOWN_FOLDER = "<its folder>";

/** Reads a command line the way git would, and gives calls to make one by one. */
export function suggest(command: RefusedCommand, context: ToolboxContext<unknown>): Advice {
  const { workspace } = context;
  const global = readGlobalOptions([...optionsFromVariables(command.env), ...command.args]);
  const isKnown = command.cwd !== undefined && !command.dynamic.some((index) => command.args[index - 1] === "-C");
  const folder = isKnown ? resolve(workspace, command.cwd ?? ".", ...global.folders) : undefined;
  const { calls, lost, note } = translate({
    global,
    env: command.env,
    stdin: command.stdin,
    surroundings: surroundingsNow(folder, context),
    preferTyped: true,
  });
  const repoOf = (inner: unknown): string => {
    if (folder === undefined) return UNKNOWN_FOLDER;
    const path = resolve(folder, String(inner ?? "."));
    return isInside(path, workspace) ? relative(workspace, path) : path;
  };
  const placed = calls.map(({ tool, arguments: { repo: inner, ...fields } }) => {
    const repo = repoOf(inner);
    return { tool, arguments: repo ? { ...fields, repo } : fields };
  });
  // The shell's patterns do not cross folders or match dotfiles, and git's do.
  const patterns = command.globs.map((index) => `the shell's pattern ${command.args[index]}`);
  return suggestFrom(command, { calls: placed, lost: [...(lost ?? []), ...patterns], note });
}
