import { ToolcribError, timeoutMs, z } from "../kit/index.ts";
import { runNix } from "./run-nix.ts";
import type { NixContext } from "./spec.ts";
import type { Target } from "./target.ts";

export const evalTimeout = timeoutMs.describe("Default 30 s");
export const buildTimeout = timeoutMs.describe("Default 1 h");
export const warnings = z.array(z.string()).optional().describe("Nix's warnings and traces.");

/** What every tool that returns nix's JSON has beside it. */
export const queryResult = z.object({
  truncated: z.boolean().describe("The JSON was too large, and is left out whole."),
  result_file: z.string().optional().describe("Holds a result of up to 4 MiB that is too large to return."),
  warnings,
});

type QueryResult = z.output<typeof queryResult>;

export async function queryJson(
  args: string[],
  { target, timeout_ms }: { target?: Target; timeout_ms?: number },
  context: NixContext,
): Promise<QueryResult & { json?: unknown }> {
  const timeoutMs = timeout_ms ?? context.spec.eval_timeout_ms;
  const { stdout, warnings } = await runNix({ args: [...args, "--json"], target, timeoutMs }, context);
  if (stdout === undefined) return { truncated: true, warnings };
  try {
    return { json: JSON.parse(stdout), truncated: false, warnings };
  } catch {
    throw new ToolcribError(
      "FAILED",
      `Nix printed no JSON, but ${JSON.stringify(stdout.slice(0, 200))}. Run: toolcrib doctor`,
    );
  }
}

export function renderJson(json: unknown, { truncated, warnings }: QueryResult): string {
  const tooLarge = "Truncated: the JSON is over 4 MiB, so it is left out. Select a smaller part with nix_eval.";
  return withWarnings(truncated ? tooLarge : JSON.stringify(json), warnings);
}

export function withWarnings(text: string, said: string[] = []): string {
  return [text, ...said].join("\n");
}
