import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { isInside, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { outputOf } from "./failure.ts";
import { isLocalPath, packOption } from "./local-remote.ts";
import { overridesFor } from "./overrides.ts";
import { spawnGit } from "./program.ts";
import { converse } from "./remote.ts";

/** Builds metadata where the shell cannot reach it, and moves it in only once its place is read-only for the shell. */
export async function createRepository(
  folder: string,
  context: Context,
  build: (scratch: string) => Promise<unknown>,
  bare = false,
): Promise<void> {
  const guards = await context.ask("guards", {});
  const dotGit = bare ? folder : join(folder, ".git");
  if (bare && (folder === context.workspace || (existsSync(folder) && readdirSync(folder).length > 0)))
    throw new ToolcribError(
      "FAILED",
      `A bare repository needs an empty folder of its own. Choose another than ${folder}.`,
    );
  if (!bare && existsSync(dotGit))
    throw new ToolcribError("FAILED", `${folder} is already a repository. Use it as repo, or choose another folder.`);
  if (
    /\/\.git(\/|$)/i.test(folder.slice(context.workspace.length)) ||
    [...guards.protected, ...guards.hidden].some((path) => isInside(folder, path))
  ) {
    throw new ToolcribError("DENIED", `${folder} is in a protected path. Choose another folder.`);
  }
  const scratch = mkdtempSync(join(tmpdir(), "new-"));
  try {
    await build(scratch);
    mkdirSync(dotGit, { recursive: true });
    await context.ask("protect", { paths: [dotGit] });
    if (realpathSync(dotGit) !== dotGit || readdirSync(dotGit).length > 0) {
      throw new ToolcribError("FAILED", `Something else wrote to ${dotGit} meanwhile. Choose another folder.`);
    }
    cpSync(bare ? scratch : join(scratch, ".git"), dotGit, { recursive: true, dereference: true });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** Clones the metadata alone. The caller checks the files out, under the guards. */
export async function cloneInto(
  folder: string,
  given: string,
  args: string[],
  context: Context,
  from: string = context.workspace,
): Promise<void> {
  if (existsSync(folder) && readdirSync(folder).length > 0)
    throw new ToolcribError("FAILED", `${folder} is not empty. Choose another path.`);
  const url = isLocalPath(given) ? localUrl(resolve(from, given.replace(/^file:\/\//, ""))) : given;
  const pack = await packOption("upload-pack", url, from, context);
  const build = async (scratch: string): Promise<string> => {
    const result = await converse(url, "clone", context, ({ settings = [], ...options }) =>
      spawnGit(context, ["clone", "--progress", "--no-checkout", "--no-local", pack, ...args, "--", url, scratch], {
        ...options,
        cwd: "/",
        settings: [...overridesFor([], context), ...settings],
      }),
    );
    return outputOf(result, "clone");
  };
  await createRepository(folder, context, build, args.includes("--bare"));
}

/** Git wants a plain path to exist, and one in the shell's /tmp does not exist here. */
function localUrl(path: string): string {
  return existsSync(path) || existsSync(`${path}.git`) ? path : pathToFileURL(path).href;
}
