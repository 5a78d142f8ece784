import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { captureProcess, isInside, type ToolContext, z } from "../kit/index.ts";

export const spec = z.strictObject({ python: z.string().optional() });

export type Context = ToolContext<z.output<typeof spec>>;

/** Each lock file, and the command that prints its project's interpreter without creating one. */
const MANAGERS: Record<string, [string, ...string[]]> = {
  "uv.lock": ["uv", "python", "find"],
  "poetry.lock": ["poetry", "env", "info", "--executable"],
};
const MANAGER_MS = 20_000;

/** The interpreter of the nearest project at or above `start`, and otherwise the system's. */
export async function findInterpreter(start: string, context: Context): Promise<string> {
  const { python } = context.spec;
  if (python) return python.includes("/") ? resolve(context.workspace, python) : python;
  for (const folder of foldersAbove(start, context.workspace)) {
    const found = inEnvironment(folder, "python") ?? (await askManager(folder, context));
    if (found) return found;
  }
  return "python3";
}

/** A program of the nearest virtual environment that has it, and otherwise its bare name. */
export function findProjectProgram(name: string, start: string, workspace: string): string {
  return foldersAbove(start, workspace).flatMap((folder) => inEnvironment(folder, name) ?? [])[0] ?? name;
}

function foldersAbove(start: string, workspace: string): string[] {
  return start === workspace || !isInside(start, workspace)
    ? [workspace]
    : [start, ...foldersAbove(dirname(start), workspace)];
}

function inEnvironment(folder: string, program: string): string | undefined {
  return [".venv", "venv"].map((name) => join(folder, name, "bin", program)).find((path) => existsSync(path));
}

async function askManager(cwd: string, context: Context): Promise<string | undefined> {
  const argv = Object.entries(MANAGERS).find(([lock]) => existsSync(join(cwd, lock)))?.[1];
  if (!argv) return undefined;
  const answer = await captureProcess(context, { argv, cwd, timeoutMs: MANAGER_MS }).catch(() => undefined);
  context.signal.throwIfAborted();
  const path = answer?.exit_code === 0 ? answer.stdout.toString().trim() : "";
  return existsSync(path) ? path : undefined;
}
