import { relative, resolve } from "node:path";
import { type Captured, type Guards, isInside, resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { type Config, readConfig } from "./config.ts";
import { freeze, type Location } from "./locate.ts";
import { type GitOptions, outputOf, spawnGit } from "./program.ts";

/** One repository, opened for one call. Paths in and out are relative to `folder`. */
export class Repository {
  readonly location: Location;
  readonly folder: string;
  readonly config: Config;
  readonly context: Context;
  private asked?: Promise<Guards>;

  constructor(location: Location, folder: string, config: Config, context: Context) {
    this.location = location;
    this.folder = folder;
    this.config = config;
    this.context = context;
  }

  attempt(args: string[], options: GitOptions = {}): Promise<Captured> {
    const { top, gitFolder } = this.location;
    // Only a transfer may use a local remote, and a remote group or a partial clone would then run this program.
    if (this.config.packProgram && options.env?.GIT_ALLOW_PROTOCOL) {
      throw new ToolcribError(
        "DENIED",
        `The repository sets ${this.config.packProgram}, which names a program. Ask the user to unset it.`,
      );
    }
    return spawnGit(this.context, args, {
      cwd: this.folder,
      ...options,
      settings: [...this.config.overrides, ...(options.settings ?? [])],
      env: { GIT_DIR: gitFolder, GIT_WORK_TREE: top, ...options.env },
    });
  }

  async run(args: string[], options?: GitOptions): Promise<string> {
    return outputOf(await this.attempt(args, options), args[0]);
  }

  /** The trimmed output, or nothing when git says no. */
  async maybe(args: string[], options?: GitOptions): Promise<string | undefined> {
    const result = await this.attempt(args, options);
    return result.exit_code === 0 ? result.stdout.toString().trim() : undefined;
  }

  /** The NUL-separated records of a `-z` command. */
  async list(args: string[], options?: GitOptions): Promise<string[]> {
    return (await this.run(args, options)).split("\0").filter(Boolean);
  }

  head(): Promise<string | undefined> {
    return this.maybe(["rev-parse", "-q", "--verify", "HEAD"]);
  }

  branch(): Promise<string | undefined> {
    return this.maybe(["symbolic-ref", "-q", "--short", "HEAD"]);
  }

  async commitOf(ref: string): Promise<string> {
    const hash = await this.maybe(["rev-parse", "-q", "--verify", `${ref}^{commit}`]);
    if (hash) return hash;
    throw new ToolcribError(
      "NOT_FOUND",
      `There is no commit ${JSON.stringify(ref)}. git_refs and git_log show what there is.`,
    );
  }

  guards(): Promise<Guards> {
    this.asked ??= this.context.ask("guards", {});
    return this.asked;
  }

  /** A caller's path, relative to `folder`. Throws when it leaves the workspace. */
  path(given: string): string {
    return (
      relative(this.folder, resolveInWorkspace(this.context.workspace, given, { from: this.folder, follow: false })) ||
      "."
    );
  }

  /** Literal pathspecs. With no paths they cover the repository, or the part of it that is in the workspace. */
  pathspecs(given: string[] = []): string[] {
    const { workspace } = this.context;
    const whole = isInside(this.location.top, workspace) ? this.location.top : workspace;
    return (given.length > 0 ? given : [whole]).map((path) => `:(literal)${this.path(path)}`);
  }

  /** Pathspecs for anything that reads the working tree, which must not show what is hidden from the shell. */
  async visiblePathspecs(given?: string[]): Promise<string[]> {
    return [...this.pathspecs(given), ...(await this.hiddenPathspecs())];
  }

  async hiddenPathspecs(): Promise<string[]> {
    const hidden = (await this.guards()).hidden.filter((path) => isInside(path, this.location.top));
    // As a glob, because git add fails on a literal pathspec that names an ignored file, even an excluding one.
    const glob = (path: string): string =>
      relative(this.location.top, path)
        .replace(/[*?[\\]/g, "\\$&")
        .replace(/^\w|^\./, "[$&]");
    return hidden.flatMap((path) => [`:(top,exclude)${glob(path)}`, `:(top,exclude)${glob(path)}/*`]);
  }

  /** A path that git printed relative to the top. */
  fromTop(path: string): string {
    if (this.folder === this.location.top) return path;
    return (relative(this.folder, resolve(this.location.top, path)) || ".") + (path.endsWith("/") ? "/" : "");
  }
}

export async function openRepository(repo: string | undefined, context: Context): Promise<Repository> {
  const folder = repo ? resolveInWorkspace(context.workspace, repo, { folder: true }) : context.workspace;
  const location = await freeze(folder, context);
  return new Repository(location, folder, await readConfig(location, context), context);
}
