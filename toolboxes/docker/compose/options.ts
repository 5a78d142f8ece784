import { ParsedArgs, ToolcribError } from "../../kit/index.ts";

export const ACTIONS = ["up", "down", "ps", "logs", "exec", "run", "build", "restart", "stop", "config"] as const;
export type Action = (typeof ACTIONS)[number];

/** Compose takes these before the action. */
export const PROJECT_OPTIONS = "-f|--file= -p|--project-name= --env-file= --profile=";

const COMMAND = "-e|--env= -u|--user= -w|--workdir=";
const GRACE = "-t|--timeout=";

/** Compose's own flags that each action obeys. */
export const OPTIONS: Record<Action, string> = {
  up: `--build --no-build --no-deps --force-recreate --no-recreate --remove-orphans ${GRACE}`,
  down: `-v|--volumes --remove-orphans ${GRACE}`,
  ps: "-a|--all -q|--quiet --services --status= --format=",
  logs: "-n|--tail= --since= -t|--timestamps --no-log-prefix",
  exec: COMMAND,
  run: `${COMMAND} --entrypoint= --build --no-deps -P|--service-ports --use-aliases --remove-orphans`,
  build: "--build-arg= --no-cache",
  restart: `--no-deps ${GRACE}`,
  stop: GRACE,
  config: "-q|--quiet --services --volumes --images --format=",
};

const SECONDS = /^\d{1,5}$/;
const ASSIGNMENT = /^[^=]+=/;
const VALUES: Record<string, RegExp> = {
  "-e": ASSIGNMENT,
  "--build-arg": ASSIGNMENT,
  "--format": /^(json|yaml|table)$/,
  "-n": /^(\d{1,7}|all)$/,
  "--since": /^(\d{1,6}[hms])+$/,
  "-t": SECONDS,
};

export function readOptions(action: Action, words: string[]): ParsedArgs {
  const parsed = new ParsedArgs(words, `${PROJECT_OPTIONS} ${OPTIONS[action]}`);
  const wrong = [...parsed.unknown, ...parsed.operands(), ...badValues(parsed)];
  if (wrong.length === 0) return parsed;
  const known = `${OPTIONS[action]} ${PROJECT_OPTIONS}`.replaceAll(/-\w\||=/g, "");
  throw new ToolcribError("INVALID_ARGUMENT", `${action} cannot take ${wrong.join(" ")}. Its options are: ${known}`);
}

/** `isKnown` leaves out a value that cannot be judged yet. */
export function badValues(parsed: ParsedArgs, isKnown: (value: string) => boolean = () => true): string[] {
  return Object.entries(VALUES).flatMap(([name, pattern]) =>
    parsed.values(name).flatMap((value) => (isKnown(value) && !pattern.test(value) ? [`${name} ${value}`] : [])),
  );
}
