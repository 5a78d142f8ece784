import { inexact, isRunTime, ParsedArgs, ready, type Translation } from "../kit/index.ts";
import { parseAddress } from "./address.ts";
import { readCheckout } from "./checkout.ts";
import { type Command, isOn, lastValue } from "./command/parse.ts";
import { factsOf, type Settings } from "./spec.ts";
import { namedBy } from "./target.ts";

/** `pr checkout` and `repo clone` as calls of the git tools. `folder` is where the command would run, if that is known. */
export function byGit(
  command: Command,
  folder: string | undefined,
  settings: Settings,
): Promise<Translation> | Translation {
  return command.name === "repo clone" ? clone(command, settings) : checkOut(command, folder, settings);
}

async function checkOut(command: Command, folder: string | undefined, settings: Settings): Promise<Translation> {
  const [selector = ""] = command.operands;
  const number = isRunTime(selector)
    ? selector
    : /^(?:#|.*:\/\/.*\/pull\/)?(\d+)(?:$|(?<=\/pull\/\d+)[/?#])/.exec(selector)?.[1];
  if (!number) return inexact("Give the pull request's number. gh_query with pr view BRANCH --json number finds it.");
  const checkout = await readCheckout(folder ?? settings.workspace, { ...settings, signal: AbortSignal.timeout(5000) });
  const [named] = namedBy(command);
  const wanted = (named ?? checkout?.base)?.repository.toLowerCase();
  const remote = checkout?.remotes.find(({ repository }) => repository.toLowerCase() === wanted)?.name;
  if (wanted && !remote)
    return inexact(`No remote here leads to ${wanted}. Add one with git_remote, or clone it with git_clone.`);
  const branch = lastValue(command, "--branch") ?? `pr-${number}`;
  const [detach, force] = [isOn(command, "--detach"), isOn(command, "--force")];
  const head = `refs/pull/${number}/head`;
  return {
    calls: [
      ready("git_fetch", { remote, refs: [detach || force ? head : `${head}:refs/heads/${branch}`] }),
      detach
        ? ready("git_switch", { ref: "FETCH_HEAD", detach })
        : ready("git_switch", { ref: branch, ...(force && { reset: true, start: "FETCH_HEAD" }) }),
      ...(isOn(command, "--recurse-submodules") ? [ready("git_fetch", { submodules: true })] : []),
    ],
    note: detach
      ? undefined
      : "The local branch is pr-NUMBER unless --branch names it, and it has no upstream. So give gh the number, and push with git_push to BRANCH:HEAD_BRANCH. gh pr view NUMBER --json headRefName shows the latter.",
  };
}

function clone({ operands }: Command, settings: Settings): Translation {
  const options = new ParsedArgs(operands, "-b|--branch= --depth= --recursive|--recurse-submodules --bare -q|--quiet");
  const [source = "", path, ...more] = options.operands();
  const address = parseAddress(source);
  if (!address) return inexact("Call git_clone with the repository's URL.");
  const url = /[:@]/.test(source)
    ? source
    : `https://${address.host ?? factsOf(settings).host}/${address.repository}.git`;
  const depth = options.value("--depth");
  const fields = { branch: options.value("-b"), submodules: options.has("--recursive"), bare: options.has("--bare") };
  options.has("-q");
  return {
    calls: [ready("git_clone", { url, path, depth: depth && Number(depth), ...fields })],
    lost: [...more, ...options.leftOver()],
    note: "A fork gets no upstream remote, and the login is git's, not gh's.",
  };
}
