import { resolve } from "node:path";
import type { ScriptReading } from "../../planner/shell.ts";
import { ToolcribError } from "../../protocol/errors.ts";
import { isListed } from "../../protocol/tool-spec.ts";
import type { Fields, RefusedCommand, Suggestion } from "../../protocol/wire.ts";
import { SHELL } from "../../registry/registry.ts";
import { type CommandLine, commandLineOf } from "../../schemas/command-line.ts";
import { propertiesOf } from "../../schemas/input-hints.ts";
import { isInside } from "../../system/paths.ts";
import { askOwners, type Counsel, type Router } from "./owners.ts";
import { forwardedNotice, refusalText } from "./text.ts";

export interface Refusal {
  error: ToolcribError;
  /** What to tell a caller whose script was rewritten and run at once. */
  forwarded: string;
}

/** Asks each owner what to do instead, and writes the refusal that the agent reads. `call` is the shell's call. */
export async function composeRefusal(router: Router, refused: RefusedCommand[], call: Fields = {}): Promise<Refusal> {
  const { shell, site, registry } = router;
  const { owners } = registry.current;
  const given = shell?.scriptOf(call, site.workspace);
  const read = given && (await shell?.read(given, Object.keys(owners)));
  const reading = read?.mentions.length ? read : undefined;
  const asked = await askOwners(router, reading?.mentions ?? refused.map((command) => ({ refused: command })));
  const counsel = asked.map((each) => keepingOptions(each, call));
  const { script, obstacles = [] } = reading?.rewrite(counsel.map(commandsOf)) ?? {};
  const needsScript = router.lean || counsel.some(namesUnlisted);
  const typed =
    !(needsScript && script) && saysItAll(counsel, reading, site.workspace)
      ? counsel.flatMap(({ advice }) => advice.calls)
      : undefined;
  const again: Suggestion[] =
    shell && script ? [{ tool: `${SHELL}_run`, arguments: shell.withScript(call, script) }] : [];
  const error = new ToolcribError("CANONICAL_ROUTED", refusalText({ counsel, script, obstacles, typed }), {
    routed_to: owners[counsel[0]?.command.binary ?? ""],
    suggestions: typed ?? again,
    script,
  });
  return { error, forwarded: forwardedNotice(counsel) };
}

/** Advice to call the shell again keeps how the first call was to run, such as in the background. */
function keepingOptions(counsel: Counsel, { cwd: _cwd, stdin: _stdin, ...options }: Fields): Counsel {
  const calls = counsel.advice.calls.map(({ tool, arguments: given }) => ({
    tool,
    arguments: tool === `${SHELL}_run` ? { ...options, ...given } : given,
  }));
  return { ...counsel, advice: { ...counsel.advice, calls } };
}

function namesUnlisted({ advice: { calls }, tools }: Counsel): boolean {
  return calls.flatMap(({ tool }) => tools.get(tool) ?? []).some((entry) => !isListed(entry));
}

function commandsOf({ rewrite: { calls, quiet }, tools }: Counsel): CommandLine[] {
  const lines = calls.flatMap((call) => {
    const entry = tools.get(call.tool);
    const line = entry && commandLineOf(entry, call.arguments);
    if (entry && quiet && !propertiesOf(entry.input_schema).quiet) line?.options.unshift(["--quiet"]);
    return line ?? [];
  });
  return lines.length === calls.length ? lines : [];
}

/** Whether making the typed calls in turn means what the script meant. A call with an exit code does not fail as a command does. */
function saysItAll(counsel: Counsel[], reading: ScriptReading | undefined, workspace: string): boolean {
  const chain = reading?.chain;
  return counsel.every(({ advice: { calls }, tools }, index) => {
    const decides = calls.some(({ tool }) => propertiesOf(tools.get(tool)?.output_schema ?? {}).exit_code);
    // Beyond the workspace, only the script can tell whether its cd would have succeeded, and where it led.
    const leaves = calls.some(({ tool, arguments: given }) =>
      Object.entries(tools.get(tool)?.hints?.roles ?? {}).some(
        ([key, role]) => role === "folder" && !isInside(resolve(workspace, String(given[key] ?? ".")), workspace),
      ),
    );
    return chain !== undefined && calls.length > 0 && !leaves && !(chain[index] && decides);
  });
}
