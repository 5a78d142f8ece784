import { join, relative, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Mention } from "../../planner/shell.ts";
import { flatName } from "../../protocol/names.ts";
import { maySplit } from "../../protocol/run-time-words.ts";
import type { Advice, Fields, RefusedCommand, Rewrite, Suggestion } from "../../protocol/wire.ts";
import { mainListOf } from "../../schemas/command-line.ts";
import { propertiesOf } from "../../schemas/input-hints.ts";
import { isInside } from "../../system/paths.ts";
import type { Entry } from "../catalog.ts";
import { inFolder } from "../commands/in-folder.ts";

/**
 * Rewrites for an owner that only suggests calls. Its suggestion for the top of the workspace serves as a command when
 * that command, run in the script's folder, comes to the owner's suggestion for that folder.
 */
export async function rewriteBySuggesting(
  suggest: (commands: RefusedCommand[]) => Promise<Advice[]>,
  mentions: Mention[],
  tools: Map<string, Entry>,
  workspace: string,
): Promise<Rewrite[]> {
  const folderOf = ({ command: { cwd } }: Mention): string =>
    cwd && isInside(cwd, workspace) ? cwd : join(workspace, "any folder");
  const askFor = (folder: (mention: Mention) => string): Promise<Advice[]> =>
    suggest(
      mentions.map((mention) => {
        const { refused, command } = mention;
        return {
          ...refused,
          args: command.words,
          dynamic: [],
          globs: [],
          cwd: relative(workspace, folder(mention)) || ".",
        };
      }),
    );
  const [atTop, inPlace] = await Promise.all([askFor(() => workspace), askFor(folderOf)]);
  return mentions.map((mention, index) => {
    const { calls = [], note } = atTop[index] ?? {};
    const place = (given: Suggestion[], cwd: string): unknown =>
      given.map((call) => placed(call, tools, cwd, workspace));
    const obstacle = calls.map((call) => obstacleTo(call, mention, tools.get(flatName(call.tool)))).find(Boolean);
    if (calls.length === 0 || obstacle) return { calls: [], note: obstacle };
    const follows = isDeepStrictEqual(place(calls, folderOf(mention)), place(inPlace[index]?.calls ?? [], workspace));
    return follows ? { calls, note } : { calls: [] };
  });
}

function obstacleTo(
  { tool, arguments: given }: Suggestion,
  { command, refused }: Mention,
  entry?: Entry,
): string | undefined {
  const name = flatName(tool);
  if (!entry) return `${name} cannot stand in a script for ${command.binary}.`;
  if (command.fed && refused.stdin === undefined)
    return `${name} does not read standard input. Put the input in a file.`;
  if (command.consumed && !propertiesOf(entry.output_schema ?? {}).stdout)
    return `${name} does not print what ${command.binary} prints, and the script reads that. Use ${name} --json there.`;
  const main = mainListOf(entry.input_schema);
  const splits = Object.entries(given).some(([key, value]) => key !== main && maySplit(JSON.stringify(value)));
  return splits ? "A word could become several. Put it in quotes." : undefined;
}

/** The call with its paths in full, or nothing when it cannot be made from there. */
function placed(
  { tool, arguments: given }: Suggestion,
  tools: Map<string, Entry>,
  cwd: string,
  workspace: string,
): Fields | undefined {
  const entry = tools.get(flatName(tool));
  try {
    const moved = entry ? inFolder(given, entry, cwd, workspace) : given;
    const roles = entry?.hints?.roles ?? {};
    const folder = Object.keys(roles).find((key) => roles[key] === "folder" || roles[key] === "location");
    const paths = folder ? [folder] : Object.keys(roles).filter((key) => roles[key] === "path" && key in moved);
    const inFull = (value: unknown): string[] =>
      [value ?? "."].flat().map((path) => resolve(workspace, ...String(path).split(/(?=#)/)));
    return {
      tool: flatName(tool),
      arguments: { ...moved, ...Object.fromEntries(paths.map((key) => [key, inFull(moved[key])])) },
    };
  } catch {
    return undefined;
  }
}
