import { messageOf } from "../../../protocol/errors.ts";
import { inexact, isRunTime, ParsedArgs, ready } from "../../kit/index.ts";
import { checkQuery, type Query, readsInput, summarisesInput } from "../query/check.ts";
import type { GlobalOptions } from "../query/global-options.ts";
import { refuseSecrets } from "../query/secrets.ts";
import { redirectingVariables, zoneOf } from "../query/variables.ts";
import { CHECKOUT } from "./checkout.ts";
import { Given } from "./given.ts";
import { HISTORY } from "./history.ts";
import { READING } from "./reading.ts";
import { REFS } from "./refs.ts";
import { REPOSITORIES } from "./repositories.ts";
import { TRANSFERS } from "./transfers.ts";
import type { Outcome, Surroundings, Translator } from "./translator.ts";
import { wayRound } from "./ways-round.ts";
import { WORKTREE } from "./worktree.ts";

const WRITING = new Map(
  Object.entries({ ...WORKTREE, ...CHECKOUT, ...HISTORY, ...REFS, ...TRANSFERS, ...REPOSITORIES }),
);

export interface Request {
  global: GlobalOptions;
  env: Record<string, string>;
  stdin?: string;
  /** The script gives it an input. */
  fed?: boolean;
  surroundings: Surroundings;
  /** A reading command gets its own tool where that says the same, since a model reads the result. */
  preferTyped: boolean;
}

/** The calls for a command line, in the folder that `-C` leads to. `quiet` says that -q was given. */
export function translate(request: Request): Outcome & { quiet?: boolean } {
  const { global, preferTyped } = request;
  const [name = ""] = global.rest;
  if (isRunTime(name)) return inexact("Which git command this is, is known only at run time. Write the command out.");
  const args = [
    ...global.unknown,
    ...global.flags,
    ...global.settings.flatMap(([key, value]) => ["-c", `${key}=${value}`]),
    ...(global.gitDir === undefined ? [] : [`--git-dir=${global.gitDir}`]),
    ...(global.workTree === undefined ? [] : [`--work-tree=${global.workTree}`]),
    ...global.rest,
  ];
  let query: Query;
  try {
    query = checkQuery(withoutMarks(args));
  } catch (error) {
    const translator = WRITING.get(name);
    return translator ? apply(translator, request) : inexact(wayRound(name, messageOf(error)));
  }
  const reader = preferTyped && Object.hasOwn(READING, name) ? READING[name] : undefined;
  const typed = reader && apply(reader, request);
  return typed && typed.calls.length > 0 && typed.lost?.length === 0 ? typed : asQuery(query, args, request);
}

function apply(
  { options: known, cosmetic = "", translate }: Translator,
  request: Request,
): Outcome & { quiet?: boolean } {
  const { global, env, stdin, surroundings } = request;
  const [name = "", ...args] = global.rest;
  const counted = /^(log|reflog)$/.test(name)
    ? args.map((arg, index) => (/^-\d+$/.test(arg) && args[index - 1] !== "-n" ? `-n${arg.slice(1)}` : arg))
    : args;
  const options = new ParsedArgs(counted, `${cosmetic} ${known}`);
  options.has(...cosmetic.split(" ").map((option) => option.split(/[|=]/)[0] ?? ""));
  const given = new Given(env, global);
  const result = translate({ ...surroundings, options, given, stdin, inScript: !request.preferTyped });
  const outcome = "calls" in result ? result : { calls: [result] };
  const elsewhere = global.gitDir !== undefined || global.workTree !== undefined;
  // A call that names the nearest tool would be on the wrong repository.
  if (elsewhere) return inexact("The git tools take no --git-dir or --work-tree. Use -C with the repository's folder.");
  const lost = [
    ...global.unknown,
    ...global.flags,
    ...(outcome.lost ?? []),
    ...options.leftOver(),
    ...given.leftOver(name),
  ];
  return { ...outcome, lost, quiet: options.has("-q") };
}

function asQuery(query: Query, args: string[], { env, stdin, fed }: Request): Outcome {
  try {
    refuseSecrets(query);
  } catch (error) {
    return inexact(messageOf(error));
  }
  const mentions = (pattern: RegExp): boolean => args.some((word) => pattern.test(word));
  const shaping = Object.keys(env).filter(
    (name) =>
      /^(HOME|XDG_CONFIG_HOME)$/.test(name) ||
      (name === "COLUMNS" && mentions(/^--(stat|column)/)) ||
      (query.name === "var" && /^GIT_(AUTHOR|COMMITTER)_/.test(name)),
  );
  const reads = readsInput(query) || (fed && summarisesInput(query));
  return {
    calls: [ready("git_query", { args, stdin: reads ? stdin : undefined, tz: zoneOf(env) })],
    lost: [
      ...redirectingVariables(env),
      ...shaping,
      ...(reads && stdin === undefined ? ["its input, which goes in stdin"] : []),
    ],
    sameOutput: true,
  };
}

/** git_query judges the final words itself, so here a run-time word only has to keep its place. */
function withoutMarks(args: string[]): string[] {
  return args.map((word) => {
    if (!isRunTime(word)) return word;
    if (/^--?\ufdd0/.test(word)) return "-1";
    return word.replace(/\ufdd0[^\ufdd1]*\ufdd1/g, "….…");
  });
}
