import { isAbsolute, resolve } from "node:path";
import { FROM_STDIN, isRunTime, type Rewrite, type ScriptCommand, type ToolboxContext } from "../../kit/index.ts";
import { readGlobalOptions } from "../query/global-options.ts";
import { optionsFromVariables } from "../query/variables.ts";
import { surroundingsLater } from "./surroundings.ts";
import { translate } from "./translate.ts";

/** Reads a command line the way git would, and gives commands that can take its place in the script. */
export function rewrite(command: ScriptCommand, context: ToolboxContext<unknown>): Rewrite {
  const { words, env, cwd, consumed, fed } = command;
  const global = readGlobalOptions([...optionsFromVariables(env), ...words]);
  const hint = cwd === undefined || global.folders.some(isRunTime) ? undefined : resolve(cwd, ...global.folders);
  const surroundings = surroundingsLater(hint, context);
  const {
    calls,
    lost = [],
    note,
    ...prints
  } = translate({ global, env, stdin: FROM_STDIN, fed, surroundings, preferTyped: false });
  const [first] = calls;
  if (!first) return { calls, note };
  const decline = (reason: string): Rewrite => ({ calls: [], note: `${reason} ${note ?? ""}`.trim() });
  if (lost.length > 0)
    return decline(`The nearest is ${first.tool}, but this does not carry over: ${lost.join(", ")}.`);
  const printsNothing = prints.quiet || prints.silent;
  if (consumed && !printsNothing && !prints.sameOutput)
    return decline(
      `The script reads its output, and ${first.tool} prints other text than git. Test its status, or read ${first.tool} --json.`,
    );
  const steps = calls.map((call) => [...global.folders, ...(call.arguments.repo ? [String(call.arguments.repo)] : [])]);
  if (
    steps.some((folders) =>
      fromLastAbsolute(folders)
        .slice(1)
        .some((folder) => isRunTime(folder.charAt(0))),
    )
  )
    return decline("A folder that is known only at run time may or may not be absolute. Change to the first with cd.");
  return {
    calls: calls.map(({ tool, arguments: { repo: _, ...fields } }, index) => {
      const repo = fromLastAbsolute(steps[index] ?? []).join("/");
      return { tool, arguments: repo ? { repo, ...fields } : fields };
    }),
    quiet: !prints.sameOutput && printsNothing ? true : undefined,
    note,
  };
}

function fromLastAbsolute(folders: string[]): string[] {
  return folders.slice(Math.max(0, folders.findLastIndex(isAbsolute)));
}
