import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { captureProcess } from "../kit/index.ts";
import { withGitGuard } from "./git-guard.ts";
import type { NixContext } from "./spec.ts";

/** The nearest folder, from this one upwards, that holds `name`. */
export function findUp(folder: string, name: string): string | undefined {
  if (existsSync(join(folder, name))) return folder;
  return folder === "/" ? undefined : findUp(dirname(folder), name);
}

/** Absolute paths of a repository's tracked files, or of those that are neither tracked nor ignored. */
export function listFiles(
  top: string,
  kind: "tracked" | "untracked",
  context: NixContext,
): Promise<string[] | undefined> {
  const options = kind === "tracked" ? [] : ["--others", "--exclude-standard"];
  return withGitGuard(async ({ git, env }) => {
    if (!git) return undefined;
    const listed = await captureProcess(context, {
      argv: [git, "ls-files", "-z", ...options],
      cwd: top,
      env,
      timeoutMs: 30_000,
    });
    if (listed.exit_code !== 0 || listed.overflowed) return undefined;
    const names = listed.stdout.toString().split("\0").filter(Boolean);
    return names.map((name) => join(top, name));
  });
}
