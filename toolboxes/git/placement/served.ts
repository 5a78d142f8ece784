import { HANDED_OVER } from "../../../protocol/questions.ts";
import { type Fields, isFields, type ToolResult } from "../../../protocol/wire.ts";
import { type Tool, ToolcribError } from "../../kit/index.ts";
import { IN_COMPANION, usePrivateTmp } from "../companion/mode.ts";
import { put, take } from "../companion/parcels.ts";
import { runHook } from "../companion/run-hook.ts";
import { runScript } from "../companion/run-script.ts";
import { attachPrograms } from "../programs/attach.ts";
import { turnOn } from "../programs/command.ts";
import { surroundCommands } from "../repository/repository.ts";
import type { Context } from "../spec.ts";
import { placeHere, placeInCompanion } from "./place.ts";

type GitTool = Tool<Context["spec"]>;

/** What git's sandbox asks of the companion. No client sees these. */
const ERRANDS: GitTool[] = [runScript, runHook, put, take];

/** Each tool, run where its repository belongs, and with its hooks, filters and drivers. */
export function servedTools(tools: GitTool[]): GitTool[] {
  if (IN_COMPANION) usePrivateTmp();
  return [...tools.map(serve), ...(IN_COMPANION ? ERRANDS : [])];
}

function serve(tool: GitTool): GitTool {
  let reading: boolean | undefined;
  return {
    ...tool,
    async call(given, base) {
      reading ??= tool.describe(base.name).tags.includes("read-only");
      if (!IN_COMPANION) {
        tool.check(base.name, given);
        const { input, context } = await placeHere(tool.name, given as Fields, { ...base, reading });
        return callWithPrograms(tool, input, context);
      }
      const { [HANDED_OVER]: note, ...rest } = isFields(given) ? given : {};
      const { input, context } = placeInCompanion(tool.name, rest, note, { ...base, reading, ask: askItself(base) });
      return callWithPrograms(tool, input, context).catch((error: unknown) => {
        throw withShellAdvice(ToolcribError.from(error));
      });
    },
  };
}

async function callWithPrograms(tool: GitTool, input: Fields, placed: Context): Promise<ToolResult> {
  const cleanUps: (() => void)[] = [];
  // A build tool asked, and the names in a notice come from the user's configuration.
  const context = { ...placed, cleanUps, ...(placed.forMask && { notice: () => {} }) };
  const skipped = new Set<string>();
  surroundCommands(context, attachPrograms(tool.name, skipped));
  const result = await tool.call(input, context).finally(() => {
    for (const cleanUp of cleanUps) cleanUp();
  });
  // A script often drops a command's text.
  const named = context.whole ? [] : result.data.skipped_hooks;
  const unnamed = [...skipped].filter((hook) => !(Array.isArray(named) && named.includes(hook)));
  if (unnamed.length > 0) context.notice(`Skipped hooks: ${unnamed.join(", ")}. ${turnOn("hooks")}`);
  return result;
}

/** The companion runs its own errands, and has nothing to protect: it has only the shell's access. */
function askItself(context: Context): Context["ask"] {
  return (async (kind: string, request: Fields) => {
    if (kind === "protect" || kind === "release") return {};
    const errand = kind === "companion" ? ERRANDS.find(({ name }) => `git.${name}` === request.tool) : undefined;
    return errand ? (await errand.call(request.arguments, context)).data : context.ask(kind, request);
  }) as Context["ask"];
}

function withShellAdvice(error: ToolcribError): ToolcribError {
  const explain = (message: string): ToolcribError => new ToolcribError("DENIED", message, error.details);
  if (/read-only file system|unable to create temporary object/i.test(error.message)) {
    return explain(
      `${error.message}\nThis call ran with the shell's access, which cannot write there. To bring commits into the workspace, call git_fetch there with this repository's path as remote.`,
    );
  }
  if (!error.message.includes("toolcrib grant git git-remotes")) return error;
  return explain(
    error.message.replace(
      /[^\n]*$/,
      "A repository outside the workspace has the shell's hosts and no credential. Clone into the workspace instead, or ask the operator to grant the host to bash.",
    ),
  );
}
