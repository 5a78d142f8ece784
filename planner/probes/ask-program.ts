import { findProgram, passesThroughWorkspace, trustedPath } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { isInside } from "../../system/paths.ts";

export interface Question {
  input?: string;
  env?: Record<string, string>;
  cwd?: string;
  timeoutMs?: number;
}

/** What one of the user's own programs prints, or nothing when it is missing or fails. It never sees the workspace. */
export async function askProgram(
  site: Site,
  [name, ...args]: [string, ...string[]],
  question: Question = {},
): Promise<string | undefined> {
  const program = findProgram(site, name);
  if (!program) return undefined;
  const { execa } = await import("execa");
  const { TOOLCRIB_TOKEN: _, ...env } = withoutWorkspace(site);
  const result = await execa(program, args, {
    cwd: question.cwd ?? "/",
    env: { ...env, PATH: trustedPath(site).join(":"), PWD: question.cwd ?? "/", ...question.env },
    extendEnv: false,
    input: question.input ?? "",
    timeout: question.timeoutMs ?? 10_000,
    reject: false,
  });
  return result.failed ? undefined : result.stdout;
}

/** A variable such as RUBYLIB or NODE_OPTIONS can name code in the workspace, as a project's .envrc often makes it. */
function withoutWorkspace(site: Site): NodeJS.ProcessEnv {
  if (isInside(site.home, site.workspace)) return site.env;
  const leadsThere = (value: string): boolean =>
    [...value.split(":"), ...value.split(/[\s:=,"']/)]
      .map((word) => word.replace(/^(-\w+|file:\/\/)(?=\/)/, ""))
      .some((word) => word.startsWith("/") && passesThroughWorkspace(site, word)) ||
    value.includes(`${site.workspace}/`);
  return Object.fromEntries(Object.entries(site.env).filter(([, value = ""]) => !leadsThere(value)));
}

const justAsked = new Map<string, Promise<string | undefined>>();

/** For a question that two probes of one plan ask. They start in the same turn, and share the answer. */
export function askOnce(site: Site, command: [string, ...string[]], question?: Question): Promise<string | undefined> {
  const key = JSON.stringify([site.home, command, question]);
  const answer = justAsked.get(key) ?? askProgram(site, command, question);
  justAsked.set(key, answer);
  queueMicrotask(() => justAsked.delete(key));
  return answer;
}
