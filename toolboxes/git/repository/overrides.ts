import { type Context, metadataFacts } from "../spec.ts";
import type { Settings } from "./program.ts";

const ALWAYS: Settings = Object.entries({
  // These name a program, or make git start one.
  "core.fsmonitor": "false",
  "core.alternateRefsCommand": "true",
  "core.askPass": "",
  "credential.helper": "",
  "gc.auto": "0",
  "gpg.program": "gpg",
  "gpg.openpgp.program": "gpg",
  "gpg.ssh.program": "ssh-keygen",
  "gpg.ssh.defaultKeyCommand": "ssh-add -L",
  "gpg.x509.program": "gpgsm",
  "log.showSignature": "false",
  "maintenance.auto": "false",
  // These enter a nested repository, whose config has not been checked.
  "diff.submodule": "short",
  "fetch.recurseSubmodules": "false",
  "push.recurseSubmodules": "no",
  "submodule.recurse": "false",
  // These read or write files that a call has not accounted for.
  "core.protectHFS": "true",
  "core.protectNTFS": "true",
  "http.saveCookies": "false",
  "merge.autoStash": "false",
  "merge.directoryRenames": "false",
  "rebase.autoStash": "false",
  "rerere.enabled": "false",
  // These keep git working, and its output in one shape.
  "color.ui": "false",
  "core.bare": "false",
  "core.quotePath": "false",
  "safe.directory": "*",
});

/** Keys whose names the configuration chooses, or that matter only when set. Each gets a harmless value. */
const WHEN_SET: [RegExp, string][] = [
  // Git starts "git remote-NAME" and "git lfs" by name, and an alias answers for one that is missing.
  [/^alias\./, ""],
  [/^help\.autocorrect$/, "0"],
  [/^filter\..*\.(clean|smudge|process)$/s, ""],
  [/^diff\..*\.textconv$/s, "cat"],
  [/^diff\..*\.cachetextconv$/s, "false"],
  [/^tar\..*\.command$/s, "false"],
  [/^diff\.(external|.*\.command)$/s, "true"],
  [/^merge\..*\.driver$/s, "git merge-file -L ours -L base -L theirs %A %O %B"],
  [/^credential\..*\.helper$/s, ""],
  [/^(trailer|hook)\..*\.(command|cmd)$/s, "true"],
  [/^branch\..*\.mergeoptions$/s, ""],
  [/^pull\.twohead$/, "recursive"],
  [/^pull\.octopus$/, "octopus"],
  [/^submodule\..*\.update$/s, "checkout"],
  // A line break in the format would add a step to the rebase, such as exec.
  [/^rebase\.instructionformat$/, "%s"],
  [/^rebase\.backend$/, "merge"],
  [/^(http\..*\.savecookies|status\.submodulesummary)$/s, "false"],
  // Git quotes from these files, or fails when the sandbox lacks them.
  [/^(commit\.template|diff\.orderfile|format\.signaturefile|(fetch\.)?fsck\.skiplist)$/, "/dev/null"],
  [/^(color\.(branch|diff|grep|push|remote|transport)|diff\.(color|noprefix|mnemonicprefix))$/, "false"],
  [/^diff\.srcprefix$/, "a/"],
  [/^diff\.dstprefix$/, "b/"],
  [/^i18n\.(commit|logoutput)encoding$/, "UTF-8"],
  [/^log\.showroot$/, "true"],
];

const NO_HOOKS: Settings = [["core.hooksPath", "/dev/null"]];
const LFS: Settings = [
  ["filter.lfs.clean", "git-lfs clean -- %f"],
  ["filter.lfs.smudge", "git-lfs smudge -- %f"],
  ["filter.lfs.process", "git-lfs filter-process"],
];

/** The settings that outrank every file, for a configuration that has these keys. */
export function overridesFor(keys: string[], context: Context): Settings {
  const { hooks, trusted_filters } = context.spec;
  const isTrusted = (key: string): boolean =>
    trusted_filters.some((name) => key.replace(/\.\w+$/, "") === `filter.${name}`) ||
    (hooks === "run" && key.startsWith("hook."));
  const replaced = [...new Set(keys)].flatMap((key): Settings => {
    const rule = WHEN_SET.find(([pattern]) => pattern.test(key));
    return rule && !isTrusted(key) ? [[key, rule[1]]] : [];
  });
  const usesLfs = metadataFacts(context).lfs && keys.some((key) => key.startsWith("filter.lfs."));
  return [...ALWAYS, ...(hooks === "run" ? [] : NO_HOOKS), ...replaced, ...(usesLfs ? LFS : [])];
}
