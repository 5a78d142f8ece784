import { basename, isAbsolute, join } from "node:path";
import type { Fields } from "../../protocol/wire.ts";
import { scalarType } from "../../schemas/declared/field.ts";
import { type DeclaredTool, inputSchemaOf } from "../../schemas/declared/tool.ts";
import { type Advice, type RefusedCommand, suggestFrom, type ToolboxContext } from "../kit/index.ts";
import { buildArguments } from "./arguments.ts";
import { matchArguments } from "./match.ts";

/** The first tool whose `command` fits the refused one. */
export function suggest(tools: DeclaredTool[], command: RefusedCommand, { name, workspace }: ToolboxContext): Advice {
  const candidates = tools.filter((tool) => basename(tool.command[0] ?? "") === command.binary);
  for (const tool of candidates) {
    const matched = matchArguments(tool, command.args);
    const input = matched && rebasePaths(tool, matched, command.cwd ?? "");
    if (!input || !inputSchemaOf(tool).safeParse(input).success) continue;
    // Throws for a call that would be refused, and the kit passes the reason on.
    buildArguments(tool, input, workspace);
    const hasPaths = Object.values(tool.input ?? {}).some((field) => scalarType(field) === "path");
    const lost = [
      ...command.globs.map((index) => `the pattern ${command.args[index]}`),
      ...Object.keys(command.env).map((variable) => `${variable}=`),
      ...(command.stdin === undefined ? [] : ["its standard input"]),
      ...(command.cwd && command.cwd !== "." && !hasPaths ? [`the folder ${command.cwd}`] : []),
    ];
    return suggestFrom(command, { calls: [{ tool: `${name}_${tool.name}`, arguments: input }], lost });
  }
  const forms = candidates.map(
    (tool) => `${name}_${tool.name} runs ${[command.binary, ...tool.command.slice(1)].join(" ")}`,
  );
  return { calls: [], note: forms.length > 0 ? `No tool takes these arguments. ${forms.join("; ")}.` : undefined };
}

function rebasePaths({ input = {} }: DeclaredTool, values: Fields, cwd: string): Fields {
  const rebase = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(rebase);
    return typeof value === "string" && !isAbsolute(value) ? join(cwd, value) : value;
  };
  return Object.fromEntries(
    Object.entries(values).map(([name, value]) => {
      const field = input[name];
      return [name, field && scalarType(field) === "path" ? rebase(value) : value];
    }),
  );
}
