import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Captured } from "../../kit/index.ts";
import type { Repository } from "../repository/repository.ts";
import type { Command } from "./command.ts";
import { commandsOf, isTrue } from "./configured.ts";

// Each override that can change an outcome, and when it does.

interface Difference {
  key: RegExp;
  commands: RegExp;
  /** What happens instead. */
  effect: string;
  when?(value: string, facts: { command: Command; result: Captured }): boolean;
}

const JOINS = /^(merge|rebase|cherry-pick|revert)$/;
const TRANSFERS = /^(fetch|push|ls-remote)$/;
const DIFFS = /^(diff|show|log)$/;
const isSet = (git: Repository, key: RegExp): boolean =>
  git.config.entries.some(([name, value]) => key.test(name) && isTrue(value));
const failed: Difference["when"] = (value, { result }) => isTrue(value) && result.exit_code !== 0;
const conflicted: Difference["when"] = (value, { result }) => isTrue(value) && result.stdout.includes("CONFLICT");
const hasSubmodules: Difference["when"] = (value, { command }) =>
  isTrue(value) && existsSync(join(command.git.layout.top, ".gitmodules"));
const showsPatch = ({ args }: Command): boolean =>
  !args.some((arg) => /^(--(name-|numstat|quiet|raw|no-patch)|-s$)/.test(arg)) &&
  (args[0] !== "log" || args.some((arg) => /^(-p|-u|--patch)$/.test(arg)));
const inPatch: Difference["when"] = (value, { command }) => value !== "" && showsPatch(command);
const otherThan =
  (usual: RegExp): Difference["when"] =>
  (value) =>
    !usual.test(value);

const DIFFERENCES: Difference[] = [
  { key: /^rerere\.enabled$/, commands: JOINS, when: conflicted, effect: "no resolution is reused or recorded" },
  {
    key: /^branch\..*\.mergeoptions$/s,
    commands: /^merge$/,
    effect: "a merge into that branch uses only this call's options",
  },
  {
    key: /^pull\.twohead$/,
    commands: JOINS,
    when: otherThan(/^(ort|recursive)$/),
    effect: "git's own strategy merges",
  },
  { key: /^rebase\.backend$/, commands: /^rebase$/, when: otherThan(/^merge$/), effect: "the merge backend is used" },
  {
    key: /^gpg\.(.*program|ssh\.defaultkeycommand)$/,
    commands: /^(commit|tag|merge|rebase|cherry-pick|revert)$/,
    when: (value, { command }) =>
      !/(^|\/)(gpg2?|gpgsm|ssh-keygen)$/.test(value) && isSet(command.git, /^(commit|tag)\.gpgsign$/),
    effect: "gpg, gpgsm or ssh-keygen signs",
  },
  {
    key: /^trailer\..*\.(command|cmd)$/s,
    commands: /^commit$/,
    when: (_, { command }) => command.args.some((arg) => arg.startsWith("--trailer")),
    effect: "the trailer is left as given",
  },
  { key: /^i18n\.commitencoding$/, commands: /^commit$/, when: otherThan(/^utf-?8$/i), effect: "the message is UTF-8" },
  { key: /^i18n\.logoutputencoding$/, commands: /^(log|show)$/, when: otherThan(/^utf-?8$/i), effect: "this is UTF-8" },
  { key: /^log\.showsignature$/, commands: /^(log|show)$/, when: isTrue, effect: "signatures are not checked" },
  { key: /^diff\.(external|orderfile)$/, commands: DIFFS, when: inPatch, effect: "this is git's own patch" },
  {
    key: /^diff\.(noprefix|mnemonicprefix|srcprefix|dstprefix)$/,
    commands: DIFFS,
    when: (value, { command }) => isTrue(value) && command.git.context.whole && showsPatch(command),
    effect: "paths start with a/ and b/",
  },
  {
    key: /^(diff\.submodule|status\.submodulesummary)$/,
    commands: /^(diff|show|status)$/,
    when: (value, facts) => value !== "short" && facts.result.stdout.includes("Subproject commit"),
    effect: "a submodule shows only its commit",
  },
  {
    key: /^(submodule\.recurse|fetch\.recursesubmodules)$/,
    commands: /^(switch|checkout|reset|restore|merge|rebase|fetch)$/,
    when: hasSubmodules,
    effect: 'update submodules with git_fetch {"submodules":true}',
  },
  {
    key: /^push\.recursesubmodules$/,
    commands: /^push$/,
    when: hasSubmodules,
    effect: "submodules are not checked or pushed",
  },
  {
    key: /^core\.(sshcommand|askpass)$/,
    commands: TRANSFERS,
    when: failed,
    effect: "plain ssh and your agent are used",
  },
  { key: /^(fetch\.)?fsck\.skiplist$/, commands: TRANSFERS, when: failed, effect: "no object is exempt from checks" },
  {
    key: /^lfs\.(storage|standalonetransferagent|extension\..*|customtransfer\..*)$/s,
    commands: /^(add|checkout|switch|lfs)$/,
    effect: "Git LFS uses its own store and transfers",
  },
];

/** Says which settings were overridden to a different outcome. */
export async function noteDifferences(command: Command, result: Captured): Promise<void> {
  const { git, args } = command;
  for (const { key, commands, when, effect } of DIFFERENCES) {
    if (!commands.test(args[0] ?? "")) continue;
    for (const [name, value] of new Map(git.config.entries.filter(([other]) => key.test(other)))) {
      if (when?.(value, { command, result }) ?? true) git.context.notice(`${name} does not apply here: ${effect}.`);
    }
  }
  if (/^(diff|show|log|blame)$/.test(args[0] ?? "") && showsPatch(command)) await noteDiffDrivers(command, result);
}

async function noteDiffDrivers({ git, args, options }: Command, { stdout }: Captured): Promise<void> {
  const keys = args.includes("--textconv") ? ["command"] : ["command", "textconv"];
  for (const name of keys.flatMap((key) => [...commandsOf(git.config, "diff", key).keys()])) {
    const files = (await git.maybe(["ls-files", "-z", "--full-name", "--", `:(top,attr:diff=${name})`])) ?? "";
    const isShown = (file: string): boolean => file !== "" && (options.keep === false || stdout.includes(file));
    if (files.split("\0").some(isShown))
      git.context.notice(`The diff driver "${name}" did not run, so its files are shown as they are stored.`);
  }
}

/** Git would move a file that one side adds to a folder that the other side renamed. Call this before it joins them. */
export async function noteRenamedFolders({ git, args }: Command): Promise<void> {
  const [command = "", other = ""] = [args[0], args.at(-1)];
  if (!/^(merge|rebase|cherry-pick)$/.test(command) || other.startsWith("-")) return;
  if (git.config.entries.some(([key, value]) => key === "merge.directoryrenames" && !isTrue(value))) return;
  const base = command === "cherry-pick" ? `${other}^` : await git.maybe(["merge-base", "HEAD", other]);
  if (!base) return;
  const changesIn = async (tip: string): Promise<{ tip: string; added: string[]; left: Set<string> }> => {
    const listed = await git.maybe(["diff-tree", "-r", "-z", "-M", "--name-status", "--diff-filter=AR", base, tip]);
    const changes = [...(listed ?? "").matchAll(/(?:A|R\d+\0([^\0]*))\0([^\0]*)\0/g)];
    const moved = changes.filter(([, from, to = ""]) => from && dirname(from) !== dirname(to));
    return {
      tip,
      added: changes.map(([, , to = ""]) => to),
      left: new Set(moved.map(([, from = ""]) => dirname(from))),
    };
  };
  const sides = await Promise.all(["HEAD", other].map(changesIn));
  for (const [index, { tip, left }] of sides.entries()) {
    const folders = new Set(
      sides[1 - index]?.added.map(dirname).filter((folder) => folder !== "." && left.has(folder)),
    );
    for (const folder of folders) {
      if ((await git.maybe(["cat-file", "-e", `${tip}:${folder}`])) !== undefined) continue;
      git.context.notice(
        `One side renamed the folder ${folder} and the other added files to it. Git would move them along; here they stay in ${folder}.`,
      );
    }
  }
}
