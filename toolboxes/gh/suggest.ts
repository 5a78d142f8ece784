import { resolve } from "node:path";
import {
  type Advice,
  FROM_STDIN,
  inexact,
  isRunTime,
  type RefusedCommand,
  type Rewrite,
  ready,
  type ScriptCommand,
  suggestFrom,
  type Translation,
} from "../kit/index.ts";
import { byGit } from "./by-git.ts";
import { checkHeaders } from "./command/api.ts";
import { filesOf, isStdin } from "./command/named-files.ts";
import { parseCommand } from "./command/parse.ts";
import { toolFor } from "./command/tool-for.ts";
import { nameOf } from "./hosts.ts";
import { factsOf, type Settings } from "./spec.ts";

interface Line {
  args: string[];
  env: Record<string, string>;
  stdin?: string;
  folder?: string;
}

/** These would change whom gh asks, as whom, or what it prints. Any other variable means nothing to it here. */
const MEANINGFUL =
  /^(GH_(REPO|HOST|DEBUG|FORCE_TTY|CONFIG_DIR)|(GH|GITHUB)_(ENTERPRISE_)?TOKEN|CLICOLOR_FORCE|GIT_DIR)$/;

export async function suggest(refused: RefusedCommand, settings: Settings): Promise<Advice> {
  const { args, env, stdin, cwd, globs } = refused;
  const folder = cwd === undefined ? undefined : resolve(settings.workspace, cwd);
  const { calls, lost = [], note } = await translate({ args, env, stdin, folder }, settings);
  const placed = calls.map(({ tool, arguments: fields }) =>
    ready(tool, { ...fields, [tool.startsWith("git_") ? "repo" : "cwd"]: cwd === "." ? undefined : cwd }),
  );
  // An endpoint's ? makes a pattern that matches no file, and so stays as it is.
  const patterns = args[0] === "api" ? [] : globs.map((index) => `the shell's pattern ${args[index]}`);
  return suggestFrom(refused, { calls: placed, lost: [...lost, ...patterns], note });
}

export async function rewrite({ words, env, cwd }: ScriptCommand, settings: Settings): Promise<Rewrite> {
  if (
    words.slice(0, words[0] === "api" ? 1 : 2).some((word) => isRunTime(word.charAt(0))) &&
    !/^(-R|--repo)/.test(words[0] ?? "")
  )
    return inexact("Which gh command this is, is known only at run time. Write its name out.");
  const { calls, lost = [], note } = await translate({ args: words, env, stdin: FROM_STDIN, folder: cwd }, settings);
  return lost.length > 0
    ? inexact(`The nearest is ${calls[0]?.tool}, but this does not carry over: ${lost.join(", ")}.`)
    : { calls, note };
}

async function translate({ args: given, env, stdin, folder }: Line, settings: Settings): Promise<Translation> {
  const { GH_REPO, GH_HOST, ...others } = env;
  const takesRepo = !/^(api|repo|search|auth|help|version|-.*)$/.test(given[0] ?? "-") && given.length > 1;
  const args = GH_REPO && takesRepo ? [...given.slice(0, 2), "--repo", GH_REPO, ...given.slice(2)] : given;
  const command = parseCommand(args);
  const carried = {
    ...others,
    GH_REPO: takesRepo ? "" : GH_REPO,
    GH_HOST: GH_HOST && nameOf(GH_HOST) !== nameOf(factsOf(settings).host),
  };
  const variables = Object.entries(carried).flatMap(([name, value]) => (value && MEANINGFUL.test(name) ? name : []));
  if (variables.length > 0)
    return inexact(
      `gh does not get ${variables.join(" or ")} from a script. Leave that out: it has the user's own login and host.`,
    );
  checkHeaders(command);
  const read = (file: string): string | undefined => (isStdin(file) ? stdin : undefined);
  // A value from the script is taken for a name. gh_query checks the real query when it runs.
  const flags = command.flags.map((flag) => ({ ...flag, value: flag.value?.replace(/\ufdd0[^\ufdd1]*\ufdd1/g, "x") }));
  const tool = toolFor({ ...command, flags }, read);
  if (tool === "git") return byGit(command, folder, settings);
  const readsStdin = filesOf(command).some(isStdin);
  return {
    calls: [{ tool: `gh_${tool}`, arguments: { args, ...(readsStdin && { stdin }) } }],
    lost: readsStdin && stdin === undefined ? ["its standard input"] : [],
  };
}
