import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { shellWord, ToolcribError } from "../../kit/index.ts";
import { runWithShellsAccess } from "../companion/run-script.ts";
import { outputOf } from "../repository/failure.ts";
import { overridesFor } from "../repository/overrides.ts";
import { spawnGit } from "../repository/program.ts";
import type { Context } from "../spec.ts";

/**
 * A private bare copy of a repository or a bundle that only the shell can reach, or nothing if there is none. Only
 * refs and objects cross, as they would from any remote.
 */
export async function copyScratchRemote(path: string, context: Context): Promise<string | undefined> {
  const script = `path=${shellWord(path)}
[ -f "$path" ] && exec cat -- "$path"
for folder in "$path/.git" "$path" "$path.git"; do
  git --git-dir="$folder" rev-parse 2>/dev/null || continue
  [ "$(git --git-dir="$folder" rev-parse --is-shallow-repository)" = true ] && echo "it is shallow" >&2 && exit 1
  exec git --git-dir="$folder" bundle create -q - --all
done
exit 3`;
  const { status, stdout, stderr } = await runWithShellsAccess(context, { script, cwd: "/" });
  if (status === 3) return undefined;
  if (status !== 0) {
    throw new ToolcribError(
      "FAILED",
      `${path} cannot be fetched from: ${stderr.trim()}\nBring its changes over as a patch, with git_diff and git_apply.`,
    );
  }
  const folder = mkdtempSync(join(tmpdir(), "copy-"));
  context.cleanUps?.push(() => rmSync(folder, { recursive: true, force: true }));
  const [bundle, copy] = [join(folder, "bundle"), join(folder, "copy.git")];
  // With this start git takes the file for a bundle, and never for a pointer to a repository of its own.
  if (!/^# v\d git bundle\n/.test(stdout.toString("latin1", 0, 20))) return undefined;
  writeFileSync(bundle, stdout);
  const options = { cwd: "/", settings: overridesFor([], context), env: { GIT_ALLOW_PROTOCOL: "file" } };
  outputOf(await spawnGit(context, ["clone", "-q", "--mirror", "--", bundle, copy], options), "clone");
  return copy;
}
