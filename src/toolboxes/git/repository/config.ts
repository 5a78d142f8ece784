import { existsSync, lstatSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isInside, resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { type Location, metadataFacts } from "./locate.ts";
import { outputOf, type Settings, spawnGit } from "./program.ts";

export interface Config {
  /** As git would read them, before anything is overridden. Later entries win. */
  entries: Settings;
  /** Outranks every file, and takes the program out of each key that names one. */
  overrides: Settings;
  /** A key that names the program on a remote's side. Git takes the first value of these, so none can be overridden. */
  packProgram?: string;
}

const ALWAYS: Settings = Object.entries({
  "core.fsmonitor": "false",
  "core.alternateRefsCommand": "true",
  "core.askPass": "",
  "core.quotePath": "false",
  "core.bare": "false",
  "core.protectHFS": "true",
  "core.protectNTFS": "true",
  "color.ui": "false",
  "credential.helper": "",
  "diff.noprefix": "false",
  "diff.mnemonicPrefix": "false",
  "diff.submodule": "short",
  "fetch.recurseSubmodules": "false",
  "gc.auto": "0",
  "gpg.program": "gpg",
  "gpg.openpgp.program": "gpg",
  "gpg.ssh.program": "ssh-keygen",
  "gpg.ssh.defaultKeyCommand": "ssh-add -L",
  "gpg.x509.program": "gpgsm",
  "http.saveCookies": "false",
  "log.showSignature": "false",
  "maintenance.auto": "false",
  "merge.autoStash": "false",
  "merge.directoryRenames": "false",
  "push.recurseSubmodules": "no",
  "rebase.autoStash": "false",
  "safe.directory": "*",
  "submodule.recurse": "false",
});

/** Keys whose names the configuration chooses, or that are overridden only when set. */
const NEUTRAL: [RegExp, string][] = [
  [/^filter\..*\.(clean|smudge|process)$/s, ""],
  [/^diff\..*\.textconv$/s, "cat"],
  [/^diff\.(external|.*\.command)$/s, "true"],
  [/^merge\..*\.driver$/s, "git merge-file -L ours -L base -L theirs %A %O %B"],
  [/^credential\..*\.helper$/s, ""],
  [/^(trailer|hook)\..*\.(command|cmd)$/s, "true"],
  [/^branch\..*\.mergeoptions$/s, ""],
  [/^pull\.twohead$/, "recursive"],
  [/^pull\.octopus$/, "octopus"],
  [
    /^lfs\.(customtransfer\..*\.(path|args)|extension\..*\.(clean|smudge)|(.*\.)?standalonetransferagent|storage)$/s,
    "",
  ],
  [/^http\..*\.savecookies$/s, "false"],
  [/^submodule\..*\.update$/s, "checkout"],
];

const LFS: Settings = [
  ["filter.lfs.clean", "git-lfs clean -- %f"],
  ["filter.lfs.smudge", "git-lfs smudge -- %f"],
  ["filter.lfs.process", "git-lfs filter-process"],
];

const known = new Map<string, { config: Config; files: string[]; stamp: string }>();

export async function readConfig(location: Location, context: Context): Promise<Config> {
  const cached = known.get(location.gitFolder);
  if (cached && cached.stamp === stampOf(cached.files)) return cached.config;
  const { top, gitFolder, commonFolder } = location;
  const own = [join(commonFolder, "config"), join(gitFolder, "config.worktree"), join(gitFolder, "HEAD")];
  const list = async (...args: string[]): Promise<Entry[]> =>
    parseEntries(
      outputOf(
        await spawnGit(context, ["config", "-z", "--show-origin", "--list", ...args], {
          cwd: top,
          env: { GIT_DIR: gitFolder },
        }),
        "config",
      ),
    );
  const before = stampOf(own);
  const found = await list();
  // An include that is inactive now can become active in mid-call, as when the branch changes.
  const includes = new Set<string>();
  for (const entry of found) {
    if (!/^include(if\..*)?\.path$/s.test(entry.key)) continue;
    const file = resolve(
      top,
      dirname(entry.file),
      entry.value.replace(/^~(?=\/)/, () => metadataFacts(context).env.HOME ?? ""),
    );
    if (includes.has(file)) continue;
    includes.add(file);
    await freezeInclude(file, entry.value, location, context);
    if (existsSync(file)) found.push(...(await list("--no-includes", "--file", file)));
  }
  const entries = (includes.size > 0 ? await list() : found).map(({ key, value }): [string, string] => [key, value]);
  const packProgram = found.find(({ key }) => /^remote\..*\.(upload|receive)pack$/s.test(key))?.key;
  const config = {
    entries,
    packProgram,
    overrides: overridesFor(
      found.map(({ key }) => key),
      context,
    ),
  };
  const files = [...own, ...includes];
  if (before === stampOf(own)) known.set(gitFolder, { config, files, stamp: stampOf(files) });
  return config;
}

export function configValue({ entries }: Config, key: string): string | undefined {
  return entries.findLast(([name]) => name === key)?.[1];
}

export function overridesFor(keys: string[], context: Context): Settings {
  const { hooks, trusted_filters } = context.spec;
  const isTrusted = (key: string): boolean =>
    trusted_filters.some((name) => key.startsWith(`filter.${name}.`)) || (hooks === "run" && key.startsWith("hook."));
  const neutral = [...new Set(keys)].flatMap((key): Settings => {
    const rule = NEUTRAL.find(([pattern]) => pattern.test(key));
    return rule && !isTrusted(key) ? [[key, rule[1]]] : [];
  });
  const lfs = metadataFacts(context).lfs && keys.some((key) => key.startsWith("filter.lfs.")) ? LFS : [];
  return [
    ...ALWAYS,
    ...(hooks === "run" ? [] : [["core.hooksPath", "/dev/null"] as [string, string]]),
    ...neutral,
    ...lfs,
  ];
}

async function freezeInclude(
  file: string,
  spelled: string,
  { gitFolder, commonFolder }: Location,
  context: Context,
): Promise<void> {
  const { workspace } = context;
  // git follows links before it applies "..", and expands other prefixes, so such a path could lead anywhere.
  const indirect = /[^./][^/]*\/\.\.(\/|$)|^~[^/]|^%\(/.test(spelled) || /^\/(proc|dev)\//.test(file);
  if (!indirect && !isInside(file, workspace)) return;
  if (!indirect && [gitFolder, commonFolder].includes(dirname(file)) && !existsSync(file)) return;
  if (!indirect && existsSync(file) && resolveInWorkspace(workspace, file) === file) {
    await context.ask("protect", { paths: [file] });
    if (lstatSync(file).isFile() && lstatSync(file).nlink === 1 && resolveInWorkspace(workspace, file) === file) return;
  }
  throw new ToolcribError(
    "DENIED",
    `The git configuration includes ${spelled}, which the shell could create or replace. Create it as a plain file, or ask the user to remove the include.`,
  );
}

interface Entry {
  file: string;
  key: string;
  value: string;
}

function parseEntries(output: string): Entry[] {
  // A name that is not UTF-8 could not be overridden, since it cannot be spelled in the environment.
  const entries = [...output.matchAll(/(?:file:)?([^\0]*)\0([^\n\0]*)(?:\n([^\0]*))?\0/g)].map(
    ([, file = "", key = "", value = "true"]) => ({ file, key, value }),
  );
  if (
    !entries.some(({ key, value }) => key.includes("\ufffd") || (key.startsWith("include") && value.includes("\ufffd")))
  )
    return entries;
  throw new ToolcribError("DENIED", "The git configuration has a name that is not UTF-8. Ask the user to remove it.");
}

function stampOf(files: string[]): string {
  return files
    .map((file) => statSync(file, { throwIfNoEntry: false }))
    .map((stats) => `${stats?.ino} ${stats?.ctimeMs}`)
    .join();
}
