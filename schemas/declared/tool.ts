import { z } from "zod";
import type { ToolSpec } from "../../protocol/wire.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import { describeInput, ROLE } from "../input-hints.ts";
import { toClientSchema } from "../json-schema.ts";
import { fieldSchema, scalarType, valueSchema } from "./field.ts";
import { fieldsIn, soleField } from "./template.ts";

/** The host reads these from every call. */
const RESERVED = ["wait_ms", "background"];

const toolKeys = z.strictObject({
  name: z.string().regex(/^[a-z0-9][a-z0-9_-]*$/, 'expected lower-case letters, digits, "_" and "-"'),
  summary: z.string().min(1),
  description: z.string().optional(),
  tags: z.array(z.string()).optional(),
  input: z.record(z.string(), fieldSchema).optional(),
  command: z
    .array(z.union([z.string(), z.number().transform(String)], 'expected a word; write a placeholder as "{name}"'))
    .min(1, "expected a program and its arguments"),
  output: z.enum(["text", "json"]).optional(),
  timeout_ms: z.int().min(1).max(86_400_000).optional(),
});

/** One entry of a manifest's `tools`. */
export type DeclaredTool = z.output<typeof toolKeys>;

const toolSchema = toolKeys.superRefine((tool, context) => {
  const report = (path: (string | number)[], message?: string): void => {
    if (message) context.addIssue({ code: "custom", path, message });
  };
  for (const [index, word] of tool.command.entries()) report(["command", index], wordProblem(tool, word, index));
  const used = tool.command.flatMap(fieldsIn);
  for (const name of Object.keys(tool.input ?? {})) {
    if (RESERVED.includes(name)) report(["input", name], "every tool has this argument already; choose another name");
    else if (!used.includes(name)) report(["input", name], `command never uses it; add "{${name}}" where it belongs`);
  }
});

export const declaredTools = z
  .array(toolSchema)
  .min(1)
  .superRefine((tools, context) => {
    for (const [index, { name }] of tools.entries()) {
      if (tools.findIndex((tool) => tool.name === name) === index) continue;
      context.addIssue({ code: "custom", path: [index, "name"], message: `"${name}" is declared twice` });
    }
  });

export const declaredResult = z.object({
  exit_code: z.int(),
  stdout: z.string(),
  stderr: z.string(),
  truncated: z.boolean(),
  timed_out: z.boolean(),
  stdout_file: z.string().optional(),
  stderr_file: z.string().optional(),
  value: z.unknown().optional().describe("With output: json, stdout parsed. Several documents make a list."),
  value_error: z.string().optional().describe("Why there is no value."),
});

export function inputSchemaOf({ input = {} }: DeclaredTool): z.ZodObject {
  return z
    .object(Object.fromEntries(Object.entries(input).map(([name, field]) => [name, valueSchema(field)])))
    .meta({ [ROLE]: "rooted" });
}

export function describeDeclared(toolbox: string, tool: DeclaredTool): ToolSpec {
  return {
    name: `${toolbox}.${tool.name}`,
    summary: tool.summary,
    description: tool.description ?? "",
    tags: tool.tags ?? [],
    input_schema: describeInput(inputSchemaOf(tool)),
    output_schema: toClientSchema(declaredResult, "output"),
    examples: [],
  };
}

function wordProblem({ input = {} }: DeclaredTool, word: string, index: number): string | undefined {
  for (const name of fieldsIn(word)) {
    const field = Object.hasOwn(input, name) ? input[name] : undefined;
    if (!field) {
      return `there is no input "${name}".${didYouMean(name, Object.keys(input))} For the text {${name}}, write {{${name}}}`;
    }
    if (index === 0) return "a call cannot choose the program; name it here";
    if (!soleField(word) && (field.type === "list" || field.flag)) return `"{${name}}" must be a word of its own`;
    const isFreeText = ["string", "path"].includes(scalarType(field));
    if (isFreeText && /^-+(\{|[\w-]*-\{)/.test(word)) return `"${name}" would choose the option; make it an enum`;
  }
  return undefined;
}
