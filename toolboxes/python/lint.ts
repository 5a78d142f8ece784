import { relative } from "node:path";
import { captureProcess, clip, defineTool, folderPath, resolveInWorkspace, ToolcribError, z } from "../kit/index.ts";
import { type Context, findProjectProgram } from "./interpreter.ts";

const finding = z.object({
  file: z.string(),
  line: z.int(),
  column: z.int(),
  code: z.string(),
  message: z.string(),
  fixable: z.boolean(),
});

/** A syntax error has no code in some versions of ruff. */
const ruffReport = z.array(
  z.object({
    filename: z.string(),
    location: z.object({ row: z.int(), column: z.int() }),
    code: z.string().nullable(),
    message: z.string(),
    fix: z.unknown().optional(),
  }),
);

export const lint = defineTool({
  name: "lint",
  summary: "List ruff's findings, changing nothing.",
  tags: ["read-only"],
  input: z.object({
    target: folderPath.optional().describe("A file or a folder"),
    filters: z
      .array(z.string().regex(/^[A-Z]+\d*$/))
      .optional()
      .describe("Rule codes or prefixes, such as F401"),
  }),
  output: z.object({ clean: z.boolean(), count: z.int(), findings: z.array(finding) }),
  examples: [{ description: "Find unused imports", arguments: { filters: ["F401"] } }],
  async run({ target = ".", filters = [] }, context: Context) {
    const path = resolveInWorkspace(context.workspace, target);
    const ruff = findProjectProgram("ruff", path, context.workspace);
    const select = filters.length > 0 ? [`--select=${filters.join(",")}`] : [];
    const { exit_code, stdout, stderr } = await captureProcess(context, {
      argv: [ruff, "check", "--output-format=json", "--no-cache", "--no-fix", "--no-fix-only", ...select, path],
    });
    const findings = exit_code <= 1 ? readFindings(stdout.toString(), context.workspace) : undefined;
    if (findings) return { clean: findings.length === 0, count: findings.length, findings };
    throw new ToolcribError(
      "FAILED",
      `ruff gave no report (exit ${exit_code}). Fix what it says, or name a smaller target.\n${clip(stderr, 4000)}`,
    );
  },
  render: ({ findings }) =>
    findings
      .map(({ file, line, column, code, message }) => `${file}:${line}:${column} ${code} ${message}`)
      .join("\n") || "No findings.",
});

function readFindings(json: string, workspace: string): z.output<typeof finding>[] | undefined {
  try {
    return ruffReport.parse(JSON.parse(json)).map(({ filename, location, code, message, fix }) => ({
      file: relative(workspace, filename),
      line: location.row,
      column: location.column,
      code: code ?? "invalid-syntax",
      message,
      fixable: Boolean(fix),
    }));
  } catch {
    return undefined;
  }
}
