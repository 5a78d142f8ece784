import { messageOf, ToolcribError } from "../protocol/errors.ts";
import { flatName, formatCall, toolboxOf } from "../protocol/names.ts";
import type { Advice, RefusedCommand, Suggestion, Verdict } from "../protocol/wire.ts";
import type { LiveRegistry } from "../registry/live-registry.ts";
import { SHELL } from "../registry/registry.ts";
import type { Supervisor } from "../supervisor/supervisor.ts";
import { clip } from "../text/bounded-text.ts";
import { shellWord } from "../text/shell-word.ts";
import type { Catalog } from "./catalog.ts";
import type { Questions } from "./questions.ts";

export interface Explanation {
  verdict: Verdict["verdict"];
  binaries: string[];
  suggestions: Suggestion[];
  /** The text of the refusal or the syntax error. */
  message?: string;
}

/** What it takes to find a binary's owner and to ask it. */
export interface Router {
  registry: LiveRegistry;
  catalog: Catalog;
  supervisor: Supervisor;
}

const MAX_SHOWN_COMMAND = 300;

/** What the shell would decide about each script. Nothing runs. */
export async function explainScripts(router: Router, questions: Questions, scripts: string[]): Promise<Explanation[]> {
  const { signal } = new AbortController();
  const run = {
    hook: "explain",
    arguments: { scripts },
    signal,
    answer: questions(SHELL, { signal }),
  } as const;
  const verdicts = (await router.supervisor.slot(SHELL).dispatch(run)).data.verdicts as Verdict[];
  const explanations: Explanation[] = [];
  for (const { verdict, refused, message } of verdicts) {
    const refusal = verdict === "refuse" ? await composeRefusal(router, refused) : undefined;
    const binaries = [...new Set(refused.map(({ binary }) => binary))];
    explanations.push({
      verdict,
      binaries,
      suggestions: refusal?.details.suggestions ?? [],
      message: refusal?.message ?? message,
    });
  }
  return explanations;
}

/** Asks each owner for the typed call, and writes the refusal that the agent reads. */
export async function composeRefusal(router: Router, refused: RefusedCommand[]): Promise<ToolcribError> {
  const { owners } = router.registry.current;
  const advice = new Map<RefusedCommand, Advice>();
  const involved = [...new Set(refused.flatMap(({ binary }) => owners[binary] ?? []))];
  await Promise.all(
    involved.map(async (owner) => {
      const commands = refused.filter(({ binary }) => owners[binary] === owner);
      const answers = await askOwner(router, owner, commands);
      for (const [index, command] of commands.entries()) advice.set(command, answers[index] ?? { calls: [] });
    }),
  );
  const lines = refused.map((command) => {
    const { calls = [], note } = advice.get(command) ?? {};
    const words = command.args.map((arg, index) => (command.dynamic.includes(index) ? arg : shellWord(arg)));
    const shown = [command.binary, ...words].join(" ").replace(/\s+/g, " ");
    const steps = [...calls.map(formatCall), ...(note ? [note] : [])].map((step) => `\n    → ${step}`);
    return `  ${shown.length > MAX_SHOWN_COMMAND ? `${shown.slice(0, MAX_SHOWN_COMMAND).toWellFormed()}…` : shown}${steps.join("")}`;
  });
  const binaries = [...new Set(refused.map(({ binary }) => binary))];
  const opening = `Nothing ran. ${binaries.join(", ").replace(/, (?!.*, )/, " and ")} ${binaries.length > 1 ? "have their" : "has its"} own tools here, so call these instead:`;
  const message = [opening, ...lines, "Send any other part of the script to bash_run on its own."].join("\n");
  const suggestions = refused
    .flatMap((command) => advice.get(command)?.calls ?? [])
    .map((call) => ({ ...call, tool: flatName(call.tool) }));
  return new ToolcribError("CANONICAL_ROUTED", clip(message, undefined, "send fewer commands to see them"), {
    routed_to: involved[0],
    suggestions,
  });
}

async function askOwner(
  { registry, catalog, supervisor }: Router,
  owner: string,
  commands: RefusedCommand[],
): Promise<Advice[]> {
  try {
    const toolbox = registry.current.toolboxes.get(owner);
    const advice = await (await supervisor.slot(owner).acquire()).connection.suggest(commands);
    const offered = (toolbox ? await catalog.offeredBy(toolbox) : []).map(({ name }) => flatName(name));
    return commands.map((_, index) => {
      const { calls = [], note } = advice[index] ?? {};
      const closed = calls.find(({ tool }) => toolboxOf(tool) === owner && !offered.includes(flatName(tool)));
      if (closed)
        return {
          calls: [],
          note: `That would be ${flatName(closed.tool)}, which the operator has turned off. Ask the user to do it.`,
        };
      return {
        calls,
        note:
          note ??
          (calls.length > 0 ? undefined : `Use the ${owner} tools: ${offered.join(", ") || "none is turned on"}.`),
      };
    });
  } catch (error) {
    return commands.map(() => ({ calls: [], note: `The ${owner}_* tools cannot be used now. ${messageOf(error)}` }));
  }
}
