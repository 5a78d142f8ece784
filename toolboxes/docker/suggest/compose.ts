import { relative } from "node:path";
import { inexact, isRunTime, ParsedArgs, ready, type Translation } from "../../kit/index.ts";
import { ACTIONS, type Action, badValues, OPTIONS, PROJECT_OPTIONS } from "../compose/options.ts";
import type { Place } from "./translator.ts";

/** These change only how Compose prints, or ask for what the tool does anyway. */
const IMPLIED: Record<string, string> = {
  all: "--ansi= --no-ansi --progress= --parallel= --no-color --quiet-pull --compatibility",
  up: "-d|--detach --wait -y|--yes",
  exec: "-T|--no-TTY|--no-tty -i|--interactive -t|--tty",
  run: "-T|--no-TTY|--no-tty -i|--interactive -t|--tty --rm",
  build: "-q|--quiet --force-rm --compress --parallel",
  ps: "--no-trunc",
};
/** Known only so that their values are not taken for services. */
const LOST = `--project-directory= --scale= --pull= --exit-code-from= --attach= --no-attach= --rmi= --until=
  --index= --filter= --name= --label= --cap-add= --output= --ssh=`;
const LOST_BY: Record<string, string> = { run: "-p|--publish= -v|--volume=", logs: "-f|--follow", build: "--pull" };

const INSTEAD: Record<string, string> = {
  start: 'Use action "up".',
  create: 'Use action "up".',
  pull: '"up" pulls what is missing, and docker_pull gets one image.',
  rm: 'Use action "down".',
  kill: 'Use action "stop", with the option --timeout=0.',
  port: '"ps" lists the ports.',
};

export function translateCompose(args: string[], { workspace, cwd, stdin, env, script }: Place): Translation {
  const first = new ParsedArgs(args, `${LOST} ${IMPLIED.all} ${PROJECT_OPTIONS}`, { stopAtPositional: true });
  const [verb = "", ...rest] = args.slice(first.restIndex);
  const action = ACTIONS.find((known) => known === verb);
  if (!action) {
    const instead = Object.hasOwn(INSTEAD, verb) ? INSTEAD[verb] : "";
    return inexact(`docker_compose has the actions ${ACTIONS.join(", ")}. ${instead}`.trim());
  }
  const takesCommand = action === "exec" || action === "run";
  const implied = `${IMPLIED.all} ${IMPLIED[action] ?? ""}`;
  const table = `${LOST} ${LOST_BY[action] ?? ""} ${implied} ${OPTIONS[action]} --profile= --wait-timeout=`;
  const parsed = new ParsedArgs(rest, table, { stopAtPositional: takesCommand });
  const operands = takesCommand ? rest.slice(parsed.restIndex) : parsed.operands();
  const [services, command] = takesCommand ? [operands.slice(0, 1), operands.slice(1)] : [operands, []];
  if (takesCommand && operands.length < (action === "exec" ? 2 : 1)) {
    return inexact(`${action} needs a service${action === "exec" ? " and a command" : ""}.`);
  }
  const [file, ...more] = first.values("-f");
  const wait = parsed.value("--wait-timeout");
  const isSeconds = /^[1-9]\d{0,3}$/.test(wait ?? "");
  const call = ready("docker_compose", {
    action,
    cwd: (!script && relative(workspace, cwd)) || undefined,
    file,
    services,
    command: command[0] === "--" ? command.slice(1) : command,
    profiles: [...first.values("--profile"), ...parsed.values("--profile")],
    variables: Object.entries(env).map((entry) => entry.join("=")),
    volumes: action === "down" && parsed.has("-v"),
    // A job's input stays open, so a command that waited for its end would never run.
    stdin: takesCommand && (!script || script.fed || parsed.has("-T", "-i")) ? stdin : undefined,
    options: [
      ...more.map((path) => `--file=${path}`),
      ...spelledOut(first, "-p|--project-name= --env-file="),
      ...spelledOut(parsed, OPTIONS[action].replace("-v|--volumes", "")),
    ],
    timeout_ms: isSeconds ? Number(wait) * 1000 : undefined,
  });
  for (const each of [first, parsed]) spelledOut(each, implied);
  const lost = [
    ...first.leftOver(),
    ...parsed.leftOver(),
    ...badValues(parsed, (value) => !isRunTime(value)),
    ...([file, ...more].includes("-") ? ["-f -"] : []),
    ...(wait === undefined || isSeconds ? [] : [`--wait-timeout ${wait}`]),
  ];
  return { calls: [call], lost, note: noteOn(action, parsed) };
}

/** Those of a table's options that are there, each in its long spelling. */
function spelledOut(parsed: ParsedArgs, table: string): string[] {
  return (table.match(/\S+/g) ?? []).flatMap((entry) => {
    const [short = "", long = short] = entry.replace(/=$/, "").split("|");
    if (entry.endsWith("=")) return parsed.values(short).map((value) => `${long}=${value}`);
    return parsed.has(short) ? [long] : [];
  });
}

function noteOn(action: Action, parsed: ParsedArgs): string | undefined {
  if (parsed.has("--exit-code-from")) return 'For one service\'s exit code, use action "run".';
  if (action === "run" && !parsed.has("--rm")) return "The container is removed when its command ends.";
  if (action !== "up" || parsed.has("-d", "--wait")) return undefined;
  return 'up returns once the services are healthy, and leaves them running. Read their output with action "logs".';
}
