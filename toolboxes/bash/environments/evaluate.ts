import { createHash } from "node:crypto";
import { mkdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { captureProcess, type ProcessOptions, shellWord, type ToolContext, ToolcribError } from "../../kit/index.ts";
import type { Request } from "./provider.ts";

/** A value of `null` removes the variable. */
export type Changes = Record<string, string | null>;

/** These describe one process, or are a provider's notes to itself. */
const NOT_CARRIED = /^(_|SHLVL|PWD|OLDPWD|TOOLCRIB_CALL|DIRENV_(DIFF|WATCHES|DIR|FILE))$/;

/** Runs a provider's program, and with it what the project wrote. That happens here, in the shell's sandbox. */
export async function evaluate(
  options: Pick<ProcessOptions, "argv" | "env">,
  { folder, timeoutMs }: Request,
  context: ToolContext<unknown>,
): Promise<{ stdout: string; said: string }> {
  const ended = await captureProcess(context, { ...options, cwd: folder, timeoutMs });
  const said = stripVTControlCharacters(ended.stderr).trim();
  if (ended.timed_out)
    throw new ToolcribError("TIMEOUT", `It was stopped after ${timeoutMs} ms. Raise timeout_ms.\n${said}`.trim());
  if (ended.exit_code !== 0) throw new ToolcribError("FAILED", `It ended with status ${ended.exit_code}:\n${said}`);
  return { stdout: ended.stdout.toString(), said };
}

export function exportLines(changes: Changes): string {
  return Object.entries(changes)
    .filter(([name]) => /^[A-Za-z_]\w*$/.test(name) && !NOT_CARRIED.test(name))
    .map(([name, value]) => (value === null ? `unset ${name}\n` : `export ${name}=${shellWord(value)}\n`))
    .join("");
}

export function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 16);
}

/** A provider's own folder for one project. It is in the private HOME, so that nothing appears in the workspace. */
export function privateFolder(provider: string, project: string, ...below: string[]): string {
  const folder = join(homedir(), ".cache/toolcrib", provider, digestOf(project), ...below);
  mkdirSync(folder, { recursive: true });
  return folder;
}
