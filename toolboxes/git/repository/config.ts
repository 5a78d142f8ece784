import { existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { ToolcribError } from "../../kit/index.ts";
import { IN_COMPANION } from "../companion/mode.ts";
import type { GitLayout } from "../layout.ts";
import { type Context, expandHome } from "../spec.ts";
import { outputOf } from "./failure.ts";
import { freezeNamedFile } from "./freeze.ts";
import { overridesFor } from "./overrides.ts";
import { type Settings, spawnGit } from "./program.ts";

export interface Config {
  /** As git would read them, before anything is overridden. Later entries win. */
  entries: Settings;
  /** Outranks every file, and takes the program out of each key that names one. */
  overrides: Settings;
  /** A key that names the program on a remote's side. Git takes the first value of these, so none can be overridden. */
  packProgram?: string;
}

interface Entry {
  scope: string;
  file: string;
  key: string;
  value: string;
}

/** Git before 2.31 ignores settings in the environment without a word, so each listing has to show this one. */
const CANARY = "toolcrib.overrides";

const known = new Map<string, { config: Config; files: string[]; stamp: string }>();

export async function readConfig(layout: GitLayout, context: Context): Promise<Config> {
  const { gitFolder, commonFolder } = layout;
  const id = `${layout.top}\0${gitFolder}`;
  const cached = known.get(id);
  if (cached && cached.stamp === stampOf(cached.files)) return cached.config;
  // With reftable, HEAD is a constant stub.
  const heads = ["HEAD", "reftable/tables.list"].map((name) => join(gitFolder, name));
  const own = [join(commonFolder, "config"), join(gitFolder, "config.worktree"), ...heads];
  const before = stampOf(own);
  const first = await listEntries(layout, context);
  checkUsable(first, layout);
  const { possible, includes } = await followIncludes(first, layout, context);
  const active = includes.length > 0 ? await listEntries(layout, context) : first;
  const keys = [...possible, ...active].map(({ key }) => key);
  const config: Config = {
    entries: active.map(({ key, value }) => [key, value]),
    overrides: overridesFor(keys, context),
    packProgram: keys.find((key) => /^remote\..*\.(upload|receive)pack$/s.test(key)),
  };
  const files = [...own, ...includes];
  // The shell's own global configuration can change at any time.
  if (!IN_COMPANION && before === stampOf(own)) known.set(id, { config, files, stamp: stampOf(files) });
  return config;
}

export function configValue({ entries }: Config, key: string): string | undefined {
  return entries.findLast(([name]) => name === key)?.[1];
}

function checkUsable(entries: Entry[], { gitFolder }: GitLayout): void {
  if (!entries.some(({ scope, key }) => scope === "command" && key === CANARY))
    throw new ToolcribError("UNAVAILABLE", "The git tools need git 2.31 or later. Ask the operator to upgrade it.");
  // Outside a repository, git diff and git grep read any file that they are given.
  if (!entries.some(({ scope }) => scope === "local")) {
    throw new ToolcribError(
      "NOT_FOUND",
      `Git does not accept ${gitFolder} as a repository. Ask the user to repair or remove it.`,
    );
  }
  if (entries.some(({ key, value }) => key === "extensions.refstorage" && value.includes("://"))) {
    throw new ToolcribError(
      "DENIED",
      `extensions.refStorage keeps the refs outside ${gitFolder}, where they are not protected. Ask the user to move them in.`,
    );
  }
}

/** Adds what every include holds, since an inactive one can become active in mid-call, as when the branch changes. */
async function followIncludes(
  entries: Entry[],
  layout: GitLayout,
  context: Context,
): Promise<{ possible: Entry[]; includes: string[] }> {
  const possible = [...entries];
  const includes: string[] = [];
  for (const { scope, file: origin, key, value } of possible) {
    // Git quotes from a file of attributes, so a repository may not name a hidden one.
    if (key === "core.attributesfile" && value && /^(local|worktree)$/.test(scope))
      await freezeNamedFile(resolve(layout.top, expandHome(value, context)), value, layout, context);
    if (!/^include(if\..*)?\.path$/s.test(key)) continue;
    const file = resolve(layout.top, dirname(origin), expandHome(value, context));
    await freezeNamedFile(file, value, layout, context);
    if (includes.includes(file)) continue;
    includes.push(file);
    const included = existsSync(file) ? await listEntries(layout, context, ["--no-includes", "--file", file]) : [];
    possible.push(...included.map((entry) => ({ ...entry, scope })));
  }
  return { possible, includes };
}

async function listEntries({ top, gitFolder }: GitLayout, context: Context, args: string[] = []): Promise<Entry[]> {
  const result = await spawnGit(context, ["config", "-z", "--show-scope", "--show-origin", "--list", ...args], {
    cwd: top,
    env: { GIT_DIR: gitFolder },
    settings: [[CANARY, "true"]],
  });
  const records = outputOf(result, "config").matchAll(/(\w+)\0(?:file:)?([^\0]*)\0([^\n\0]*)(?:\n([^\0]*))?\0/g);
  const entries = [...records].map(([, scope = "", file = "", key = "", value = "true"]) => ({
    scope,
    file,
    key,
    value,
  }));
  if (!entries.some(isMisread)) return entries;
  throw new ToolcribError("DENIED", "The git configuration has a name that is not UTF-8. Ask the user to remove it.");
}

/** A name that is not UTF-8 can be neither overridden nor frozen, since it cannot be spelled here. */
function isMisread({ key, value }: Entry): boolean {
  return key.includes("\ufffd") || (/^include|^core\.attributesfile$/.test(key) && value.includes("\ufffd"));
}

function stampOf(files: string[]): string {
  return files
    .map((file) => statSync(file, { throwIfNoEntry: false }))
    .map((stats) => `${stats?.ino} ${stats?.ctimeMs}`)
    .join();
}
