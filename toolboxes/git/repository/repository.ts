import { relative, resolve } from "node:path";
import { hasSpelledBytes } from "../../../text/bytes.ts";
import {
  bytesOf,
  type Captured,
  type Guards,
  isInside,
  resolveInWorkspace,
  spellBytes,
  ToolcribError,
} from "../../kit/index.ts";
import type { GitLayout } from "../layout.ts";
import type { Context } from "../spec.ts";
import { type Config, readConfig } from "./config.ts";
import { obstacleTo } from "./disk.ts";
import { outputOf } from "./failure.ts";
import { freezeMetadata, identityOf } from "./freeze.ts";
import { locate } from "./locate.ts";
import { type GitOptions, type Settings, spawnGit } from "./program.ts";

/** Runs around a git command. `spawn` starts it, with further settings above the overrides. */
export type Surround = (
  git: Repository,
  args: string[],
  options: GitOptions,
  spawn: (args: string[], settings: Settings) => Promise<Captured>,
) => Promise<Captured>;

const BARE: Settings = [["core.bare", "true"]];
/** By the signal, which stands for one call. */
const surrounds = new WeakMap<AbortSignal, Surround>();

export function surroundCommands({ signal }: Context, surround: Surround): void {
  surrounds.set(signal, surround);
}

/** One repository, opened for one call. Paths in and out are relative to `folder`, and all text is spelled bytes. */
export class Repository {
  readonly layout: GitLayout;
  readonly folder: string;
  readonly config: Config;
  readonly context: Context;
  /** What this call has said that it will write, relative to the top. */
  writes: string[] = [];
  private asked?: Promise<Guards>;

  constructor(layout: GitLayout, folder: string, config: Config, context: Context) {
    this.layout = layout;
    this.folder = folder;
    this.config = config;
    this.context = context;
  }

  attempt(args: string[], { plain = false, ...options }: GitOptions = {}): Promise<Captured> {
    const { top, gitFolder } = this.layout;
    // Only a transfer may use a local remote, and a remote group or a partial clone would then run this program.
    if (this.config.packProgram && options.env?.GIT_ALLOW_PROTOCOL) {
      throw new ToolcribError(
        "DENIED",
        `The repository sets ${this.config.packProgram}, which names a program. Ask the user to unset it.`,
      );
    }
    const isBare = top === gitFolder;
    const spawn = (given: string[], more: Settings): Promise<Captured> =>
      spawnGit(this.context, given, {
        cwd: this.folder,
        usual: !plain && !options.settings && !options.env && more.length === 0,
        ...options,
        settings: plain
          ? []
          : [...this.config.overrides, ...(isBare ? BARE : []), ...more, ...(options.settings ?? [])],
        env: { GIT_DIR: gitFolder, GIT_WORK_TREE: isBare ? undefined : top, ...options.env },
      });
    const surround = plain ? undefined : surrounds.get(this.context.signal);
    return surround ? surround(this, args, options, spawn) : spawn(args, []);
  }

  async output(args: string[], options?: GitOptions): Promise<string> {
    return outputOf(await this.attempt(args, options), args[0]);
  }

  /** Writes the output to the script that ran the tool, as it comes. */
  async stream(args: string[], options?: GitOptions): Promise<void> {
    const { pipe } = this.context;
    await pipe?.write("stdout", Buffer.alloc(0));
    await this.output(args, {
      ...options,
      keep: false,
      maxBytes: Number.POSITIVE_INFINITY,
      onData: (stream, bytes) => (stream === "stdout" ? pipe?.write(stream, bytes) : undefined),
    });
  }

  /** The trimmed output, or nothing when git says no. */
  async maybe(args: string[], options?: GitOptions): Promise<string | undefined> {
    const result = await this.attempt(args, options);
    return result.exit_code === 0 ? spellBytes(result.stdout).trim() : undefined;
  }

  /** The NUL-separated records of a `-z` command. */
  async list(args: string[], options?: GitOptions): Promise<string[]> {
    return (await this.output(args, options)).split("\0").filter(Boolean);
  }

  head(): Promise<string | undefined> {
    return this.maybe(["rev-parse", "-q", "--verify", "HEAD"]);
  }

  /** Not with --short, which gives heads/NAME when a tag has the same name. */
  async branch(): Promise<string | undefined> {
    return (await this.maybe(["symbolic-ref", "-q", "HEAD"]))?.replace(/^refs\/heads\//, "");
  }

  async commitOf(ref: string): Promise<string> {
    // In ":/TEXT", a suffix would be part of the text to search for.
    const hash = await this.maybe(["rev-parse", "-q", "--verify", ref.startsWith(":/") ? ref : `${ref}^{commit}`]);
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

  /** A caller's path, relative to `folder`. Throws when it leaves the workspace or the repository. */
  path(given: string): string {
    const path = resolveInWorkspace(this.context.workspace, this.plainName(given), {
      from: this.folder,
      follow: false,
    });
    if (isInside(path, this.layout.top)) return relative(this.folder, path) || ".";
    throw outsideRepository(given);
  }

  /** The one spelling of a name, by which guards are compared. Links behind spelled bytes cannot be checked. */
  plainName(given: string): string {
    const name = spellBytes(bytesOf(given));
    if (!hasSpelledBytes(name)) return name;
    const path = relative(this.context.workspace, resolve(this.folder, name));
    if ((obstacleTo(this.context.workspace, path)?.path ?? path) === path) return name;
    throw new ToolcribError("DENIED", `${name} lies behind a link or a file. Name it by its real path.`);
  }

  /** Literal pathspecs. With no paths they cover the repository, or the part of it that is in the workspace. */
  pathspecs(given: string[] = []): string[] {
    const { workspace } = this.context;
    const whole = isInside(this.layout.top, workspace) ? this.layout.top : workspace;
    return (given.length > 0 ? given : [whole]).map((path) => `:(literal)${this.path(path)}`);
  }

  /** Pathspecs for anything that reads the working tree, which must not show what is hidden from the shell. */
  async visiblePathspecs(given?: string[]): Promise<string[]> {
    return [...this.pathspecs(given), ...(await this.hiddenPathspecs())];
  }

  async hiddenPathspecs(): Promise<string[]> {
    if (await this.isHidden(this.layout.top))
      throw new ToolcribError(
        "DENIED",
        `${this.layout.top} is hidden by the operator. Ask the user for what you need from it.`,
      );
    return this.excluding((await this.guards()).hidden.filter((path) => isInside(path, this.layout.top)));
  }

  async isHidden(path: string): Promise<boolean> {
    return (await this.guards()).hidden.some((hidden) => isInside(path, hidden));
  }

  /** Pathspecs that leave out these absolute paths and all below them. */
  excluding(paths: string[]): string[] {
    // As a glob, because git add fails on a literal pathspec that names an ignored file, even an excluding one.
    const glob = (path: string): string =>
      relative(this.layout.top, path)
        .replace(/[*?[\\]/g, "\\$&")
        .replace(/^\w|^\./, "[$&]");
    return paths.flatMap((path) => [`:(top,exclude)${glob(path)}`, `:(top,exclude)${glob(path)}/*`]);
  }

  /** A path that git printed relative to the top. */
  fromTop(path: string): string {
    if (this.folder === this.layout.top) return path;
    return (relative(this.folder, resolve(this.layout.top, path)) || ".") + (path.endsWith("/") ? "/" : "");
  }

  fileFromTop<File extends { path: string; from?: string }>(file: File): File {
    return { ...file, path: this.fromTop(file.path), from: file.from && this.fromTop(file.from) };
  }
}

const checked = new Set<string>();

export async function openRepository(repo: string | undefined, context: Context): Promise<Repository> {
  const folder = repo ? resolveInWorkspace(context.workspace, repo, { folder: true }) : context.workspace;
  const layout = locate(folder, context);
  const identity = identityOf(layout);
  const isNew = !checked.has(identity);
  if (isNew) await freezeMetadata(layout, () => locate(folder, context), context);
  const git = new Repository(layout, folder, await readConfig(layout, context), context);
  if (isNew) await checkIndex(git);
  checked.add(identity);
  return git;
}

export function outsideRepository(path: string): ToolcribError {
  return new ToolcribError("DENIED", `${path} is outside the repository. Set repo to the one that holds it.`);
}

/** Git checks a name when it enters the index, and afterwards reads and writes wherever the name leads. */
async function checkIndex(git: Repository): Promise<void> {
  const names = await git.output(["ls-files", "-z"], { cwd: git.layout.top, maxBytes: 500_000_000 });
  if (!/[\0/](\.\.?|\.git)[\0/]|[\0/]\/|\0\0/i.test(`\0${names}`)) return;
  throw new ToolcribError(
    "DENIED",
    `The index in ${git.layout.gitFolder} names a path outside the working tree. Ask the user to remove that repository.`,
  );
}
