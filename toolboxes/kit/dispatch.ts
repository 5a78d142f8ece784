import { z } from "zod";
import { messageOf, ToolcribError } from "../../protocol/errors.ts";
import { dottedName } from "../../protocol/names.ts";
import { QUESTIONS } from "../../protocol/questions.ts";
import { isRunTime } from "../../protocol/run-time-words.ts";
import type {
  Advice,
  Fields,
  RefusedCommand,
  Rewrite,
  ScriptCommand,
  Suggestion,
  ToolResult,
} from "../../protocol/wire.ts";
import { validate } from "../../schemas/validation.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import type { ToolboxContext, ToolContext } from "./context.ts";
import type { Tool, Toolbox } from "./define.ts";

/** What the host may ask of this toolbox beyond its tools. */
export function featuresOf<Spec>(toolbox: Toolbox<Spec>): string[] {
  return [
    "diagnose",
    "check",
    "preview",
    ...(["explain", "environment", "rewrite"] as const).filter((hook) => toolbox[hook]),
  ];
}

export function callTool<Spec>(
  toolbox: Toolbox<Spec>,
  name: string,
  input: unknown,
  context: ToolContext<Spec>,
): Promise<ToolResult> {
  const tool = findTool(toolbox, name);
  // A stale catalog must not turn a preview into the call itself.
  if (context.onlyPreview && !tool.previews)
    throw new ToolcribError("UNAVAILABLE", `${name} has no preview. The operator writes its catalog.json again.`);
  return tool.call(input, context);
}

export async function callHook<Spec>(
  toolbox: Toolbox<Spec>,
  hook: string,
  input: unknown,
  context: ToolContext<Spec>,
): Promise<Fields> {
  if (hook === "diagnose") return { findings: (await toolbox.diagnose?.(context)) ?? [] };
  if (hook === "check") {
    const call = validate(z.object({ tool: z.string(), arguments: z.unknown() }), input, "Bad call");
    checkCalls(toolbox, [call as Suggestion]);
    return {};
  }
  if (hook === "explain" && toolbox.explain) {
    const { scripts } = validate(z.object({ scripts: z.array(z.string()) }), input, "Bad scripts");
    return { verdicts: await toolbox.explain(scripts, context) };
  }
  if (hook === "environment" && toolbox.environment) {
    const request = validate(QUESTIONS.environment.request, input, "Bad environment");
    const given = await toolbox.environment(request, context);
    return typeof given === "string" ? { script: given } : { ...given };
  }
  throw new ToolcribError("NOT_FOUND", `The ${toolbox.name} toolbox provides no ${hook}.`);
}

/** The owner's advice. A call that its own tool would reject is never offered. */
export async function advise<Spec>(
  toolbox: Toolbox<Spec>,
  command: RefusedCommand,
  context: ToolboxContext<Spec>,
): Promise<Advice> {
  try {
    const advice = (await toolbox.suggest?.(command, context)) ?? { calls: [] };
    checkCalls(toolbox, advice.calls);
    return advice;
  } catch (error) {
    return { calls: [], note: messageOf(error) };
  }
}

/** The owner's rewrite. Calls that hold no run-time word are checked now, and the others when they are made. */
export async function rewrite<Spec>(
  toolbox: Toolbox<Spec>,
  command: ScriptCommand,
  context: ToolboxContext<Spec>,
): Promise<Rewrite> {
  try {
    const rewritten = (await toolbox.rewrite?.(command, context)) ?? { calls: [] };
    checkCalls(
      toolbox,
      rewritten.calls.filter((call) => !isRunTime(JSON.stringify(call.arguments))),
    );
    return rewritten;
  } catch (error) {
    return { calls: [], note: messageOf(error) };
  }
}

function checkCalls<Spec>(toolbox: Toolbox<Spec>, calls: Suggestion[]): void {
  for (const call of calls.filter(({ tool }) => dottedName(tool).startsWith(`${toolbox.name}.`)))
    findTool(toolbox, call.tool).check(toolbox.name, call.arguments);
}

function findTool<Spec>({ name: owner, tools }: Toolbox<Spec>, name: string): Tool<Spec> {
  const tool = tools.find((candidate) => `${owner}.${candidate.name}` === dottedName(name));
  if (tool) return tool;
  const names = tools.map((candidate) => `${owner}_${candidate.name}`);
  throw new ToolcribError("NOT_FOUND", `There is no tool "${name}".${didYouMean(name, names)}`);
}
