import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Captured } from "../../kit/index.ts";
import { configValue } from "../repository/config.ts";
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

const NO_RERERE = "no resolution is reused or recorded";
const JOINS = /^(merge|rebase|cherry-pick|revert)$/;
const TRANSFERS = /^(fetch|push|ls-remote)$/;
const DIFFS = /^(diff|show|log)$/;
const isSet = (git: Repository, key: RegExp): boolean =>
  git.config.entries.some(([name, value]) => key.test(name) && isTrue(value));
const failed: Difference["when"] = (value, { result }) => isTrue(value) && result.exit_code !== 0;
const conflicted: Difference["when"] = (value, { result }) => isTrue(value) && result.stdout.includes("CONFLICT");
const hasSubmodules: Difference["when"] = (value, { command }) =>
  isTrue(value) && existsSync(join(command.git.layout.top, ".gitmodules"));
// git_query has a note of its own for a patch.
const showsPatch = ({ tool, args }: Command): boolean =>
  tool !== "query" &&
  !args.some((arg) => /^(--(name-|numstat|quiet|raw|no-patch)|-s$)/.test(arg)) &&
  (args[0] !== "log" || args.some((arg) => /^(-p|-u|--patch)$/.test(arg)));
const inPatch: Difference["when"] = (value, { command }) => value !== "" && showsPatch(command);
const otherThan =
  (usual: RegExp): Difference["when"] =>
  (value) =>
    !usual.test(value);

const DIFFERENCES: Difference[] = [
  { key: /^rerere\.enabled$/, commands: JOINS, when: conflicted, effect: NO_RERERE },
  {
    key: /^branch\..*\.mergeoptions$/s,
    commands: /^merge$/,
    effect: "a merge into that branch uses only this call's options",
  },
  {
    key: /^pull\.(twohead|octopus)$/,
    commands: JOINS,
    when: otherThan(/^(ort|recursive|octopus)$/),
    effect: "git's own strategy merges",
  },
  { key: /^rebase\.backend$/, commands: /^rebase$/, when: otherThan(/^merge$/), effect: "the merge backend is used" },
  {
    key: /^gpg\.(.*program|ssh\.defaultkeycommand)$/,
    commands: /^(commit|tag|merge|rebase|cherry-pick|revert)$/,
    when: (value, { command }) =>
      !/(^|\/)(gpg2?|gpgsm|ssh-keygen)$/.test(value) &&
      (command.args.includes("--gpg-sign") || isSet(command.git, /^((commit|tag)\.gpgsign|tag\.forcesignannotated)$/)),
    effect: "gpg, gpgsm or ssh-keygen signs",
  },
  {
    key: /^trailer\..*\.(command|cmd)$/s,
    commands: /^commit$/,
    when: (_, { command }) => command.args.some((arg) => arg.startsWith("--trailer")),
    effect: "the trailer is left as given",
  },
  { key: /^i18n\.commitencoding$/, commands: /^commit$/, when: otherThan(/^utf-?8$/i), effect: "the message is UTF-8" },
  {
    key: /^i18n\.logoutputencoding$/,
    commands: /^(log|show)$/,
    when: (value, { command }) => !command.git.context.pipe && !/^utf-?8$/i.test(value),
    effect: "this is UTF-8",
  },
  { key: /^format\.signaturefile$/, commands: /^format-patch$/, effect: "the patches have no signature" },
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
  // This folder turns rerere on by being there.
  const remembers = (): boolean =>
    configValue(git.config, "rerere.enabled") === undefined && existsSync(join(git.layout.commonFolder, "rr-cache"));
  if (JOINS.test(args[0] ?? "") && result.stdout.includes("CONFLICT") && remembers())
    git.context.notice(`rerere does not apply here: ${NO_RERERE}.`);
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

/** For a call that updates submodules, which always checks out the commit that the index has. */
export function noteSubmoduleModes({ config, context }: Repository): void {
  for (const [name, mode] of commandsOf(config, "submodule", "update")) {
    if (mode !== "checkout") context.notice(`submodule.${name}.update does not apply here: its commit is checked out.`);
  }
}
