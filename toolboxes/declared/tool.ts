import { messageOf } from "../../protocol/errors.ts";
import { type DeclaredTool, declaredResult, inputSchemaOf } from "../../schemas/declared/tool.ts";
import { defineTool, renderCommandResult, runProcess, type Tool } from "../kit/index.ts";
import { buildArguments } from "./arguments.ts";
import { parseDocuments } from "./json-value.ts";

export function declaredTool(tool: DeclaredTool): Tool {
  return defineTool({
    name: tool.name,
    summary: tool.summary,
    description: tool.description,
    tags: tool.tags,
    input: inputSchemaOf(tool),
    output: declaredResult,
    async run(input, context) {
      const argv = buildArguments(tool, input, context.workspace);
      const result = await runProcess(context, { argv, timeoutMs: tool.timeout_ms });
      // A linter reports its findings with a failing status, so that output is parsed too.
      if (tool.output !== "json" || result.timed_out || (result.exit_code !== 0 && !result.stdout)) return result;
      if (result.truncated) return { ...result, value_error: "The output is past the cap. Ask for less at a time." };
      try {
        return { ...result, value: parseDocuments(result.stdout) };
      } catch (error) {
        return { ...result, value_error: `stdout is not JSON (${messageOf(error)}). Read it as text.` };
      }
    },
    render: (result) => [renderCommandResult(result), result.value_error].filter(Boolean).join("\n"),
  });
}
