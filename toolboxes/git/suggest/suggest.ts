import { existsSync, readdirSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { messageOf } from "../../../protocol/errors.ts";
import {
  type Advice,
  inexact,
  isInside,
  ParsedArgs,
  type RefusedCommand,
  ready,
  suggestFrom,
  type ToolboxContext,
  type Translation,
} from "../../kit/index.ts";
import type { GitLayout } from "../layout.ts";
import { checkQuery } from "../query-rules.ts";
import { locate, readText } from "../repository/locate.ts";
import { HISTORY } from "./history.ts";
import { READING } from "./reading.ts";
import { WORKTREE } from "./worktree.ts";

const TRANSLATORS = new Map(Object.entries({ ...READING, ...WORKTREE, ...HISTORY }));

/** Reads a command line the way git would. It only looks at files, and runs nothing. */
export function suggest(command: RefusedCommand, context: ToolboxContext<unknown>): Advice {
  const global = new ParsedArgs(command.args, "-C= -c= -P|--no-pager --version", { stopAtPositional: true });
  global.has("-P");
  const [name = global.has("--version") ? "version" : "", ...args] = command.args.slice(global.restIndex);
  const folder = resolve(context.workspace, command.cwd ?? ".", ...global.values("-C"));
  const inside = isInside(folder, context.workspace);
  const { calls, lost = [], note } = translate(name, args, command, inside ? folder : context.workspace, context);
  const repo = inside ? relative(context.workspace, folder) : "";
  const placed = calls.map((call) =>
    repo ? { ...call, arguments: { ...call.arguments, repo: join(repo, String(call.arguments.repo ?? ".")) } } : call,
  );
  const patterns = calls
    .flatMap(({ tool, arguments: { paths } }) => (tool !== "git_query" && Array.isArray(paths) ? paths : []))
    .filter((path) => /^:|[*?[]/.test(path) && !existsSync(resolve(folder, path)));
  const variables = Object.keys(command.env).filter((key) => /^GIT_(?!PAGER|EDITOR|TERMINAL_PROMPT)/.test(key));
  return suggestFrom(command, {
    calls: placed,
    lost: [
      ...global.leftOver(),
      ...variables,
      ...lost,
      ...patterns.map((pattern) => `the pattern ${pattern} (paths are literal)`),
    ],
    note: inside
      ? note
      : `${folder} is outside the workspace, so this is for the workspace itself. ${note ?? ""}`.trim(),
  });
}

function translate(
  name: string,
  args: string[],
  { stdin }: RefusedCommand,
  folder: string,
  context: ToolboxContext<unknown>,
): Translation {
  const translator = TRANSLATORS.get(name);
  const layout = tryLocate(folder, context);
  let nearest: Translation | undefined;
  if (translator) {
    const counted = /^(log|reflog)$/.test(name)
      ? args.map((arg, index) => (/^-\d+$/.test(arg) && args[index - 1] !== "-n" ? `-n${arg.slice(1)}` : arg))
      : args;
    const { options: known, cosmetic = "" } = translator;
    const options = new ParsedArgs(counted, `${cosmetic} ${known}`);
    options.has(...cosmetic.split(" ").map((option) => option.split(/[|=]/)[0] ?? ""));
    const top = layout && isInside(layout.top, context.workspace) ? layout.top : layout ? context.workspace : folder;
    const result = translator.translate({
      options,
      stdin,
      top: relative(folder, top) || ".",
      isRevision: (word) => isRevision(word, folder, layout),
      isFolder: (path) => existsSync(`${resolve(folder, path)}/`),
    });
    const translation = "calls" in result ? result : { calls: [result] };
    nearest = { ...translation, lost: [...(translation.lost ?? []), ...options.leftOver()] };
    if (nearest.calls.length > 0 && nearest.lost?.length === 0) return nearest;
  }
  try {
    checkQuery([name, ...args]);
    return { calls: [ready("git_query", { args: [name, ...args] })] };
  } catch (error) {
    return nearest ?? inexact(`No git tool does this, so ask the user if it is needed. ${messageOf(error)}`);
  }
}

function tryLocate(folder: string, context: ToolboxContext<unknown>): GitLayout | undefined {
  try {
    return locate(folder, context);
  } catch {
    return undefined;
  }
}

/** A ref wins over a file of the same name. A name that is neither is judged by its shape. */
function isRevision(word: string, folder: string, layout: GitLayout | undefined): boolean {
  if (word === "-" || /^(HEAD|@|[A-Z]+_HEAD)$/.test(word) || (layout && isRef(word, layout.commonFolder))) return true;
  if (existsSync(resolve(folder, word))) return false;
  if (/.[~^:]|@\{|[^./]\.\.|\.\.[^./]|^[0-9a-f]{7,64}$|^v?\d[\d.]*$/.test(word)) return true;
  const isTracked =
    layout !== undefined &&
    readText(join(layout.gitFolder, "index")).includes(`${relative(layout.top, resolve(folder, word))}\0`);
  return (
    !isTracked &&
    !/^[./]|\.[A-Za-z]\w*$|\/$|[*?]/.test(word) &&
    (!word.includes("/") || !existsSync(dirname(resolve(folder, word))))
  );
}

function isRef(word: string, common: string): boolean {
  if (/(^|\/)\.|^\//.test(word)) return false;
  const remotes = existsSync(join(common, "refs/remotes")) ? readdirSync(join(common, "refs/remotes")) : [];
  const names = ["heads", "tags", "remotes", ...remotes.map((remote) => `remotes/${remote}`)].map(
    (kind) => `refs/${kind}/${word}`,
  );
  const packed = readText(join(common, "packed-refs"));
  return names.some(
    (name) => packed.includes(` ${name}\n`) || (existsSync(join(common, name)) && readText(join(common, name)) !== ""),
  );
}
