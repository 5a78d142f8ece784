import { z } from "zod";
import { binaryName, grantsSchema, listOf } from "../sandbox-profiles/grants.ts";
import { declaredTools } from "../schemas/declared/tool.ts";
import { approvalRule } from "./approval-rule.ts";
import { permissionsSchema } from "./permissions.ts";

export const MANIFEST_NAMES = ["toolbox.yaml", "toolbox.yml", "toolbox.codefly.yaml", "toolbox.codefly.yml"];

/** A map, where an empty key stands for an empty map. */
function mapOf<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema>> {
  return z.preprocess((value) => value ?? {}, schema);
}

const claims = listOf(binaryName).check((context) => {
  for (const [index, name] of context.value.entries()) {
    if (context.value.indexOf(name) === index) continue;
    context.issues.push({ code: "custom", path: [index], input: name, message: `"${name}" is listed twice` });
  }
});

export const commandLine = listOf(z.union([z.string(), z.number().transform(String)])).refine(
  (words) => words.length > 0,
  "expected a program and its arguments",
);

/** One manifest file. Only `name` is required, because a file may overlay an earlier one. */
export const manifestSchema = z.strictObject({
  name: z
    .string()
    .regex(/^[a-z0-9][a-z0-9-]{0,39}$/, 'expected at most 40 lower-case letters, digits and "-"')
    .refine((name) => name !== "job", '"job" is taken by the job tools; choose another name')
    .describe("A manifest with the name of an earlier one overlays it."),
  version: z.string().optional(),
  description: z.string().optional(),
  enabled: z.boolean().optional(),
  agent: z
    .strictObject({ kind: z.string(), name: z.string(), publisher: z.string(), version: z.string() })
    .partial()
    .optional(),
  run: commandLine.optional().describe("The program that serves the toolbox, and its arguments."),
  tools: declaredTools.optional().describe("Tools that each run one command."),
  mcp: z
    .strictObject({ command: commandLine, timeout_ms: z.int().min(1).max(86_400_000).optional() })
    .optional()
    .describe("A stdio MCP server to run in the sandbox."),
  requires: listOf(z.string().min(1)).optional().describe("Programs without which the tools are not listed."),
  canonical_for: claims.optional().describe("The binaries that this toolbox owns."),
  sandbox: mapOf(grantsSchema).optional(),
  approval: mapOf(z.record(z.string(), approvalRule))
    .optional()
    .describe("allow, ask or deny, by tool name or glob. A map of these makes it depend on arguments."),
  permissions: mapOf(permissionsSchema).optional().describe("codefly's. It is shown, and grants nothing."),
  spec: mapOf(z.record(z.string(), z.unknown())).optional().describe("The toolbox's own settings."),
});

export type Manifest = z.output<typeof manifestSchema>;

/** The keys that say how a toolbox starts. It has exactly one, and an overlay's replaces the earlier one. */
export const LAUNCH_KEYS = ["run", "tools", "mcp"] as const;
