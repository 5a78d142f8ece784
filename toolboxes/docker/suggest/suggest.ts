import { messageOf } from "../../../protocol/errors.ts";
import {
  type Advice,
  inexact,
  ParsedArgs,
  type RefusedCommand,
  ready,
  suggestFrom,
  type Translation,
} from "../../kit/index.ts";
import { parseReference, requirePinned } from "../rules/reference.ts";
import { translateBuild } from "./build.ts";
import { type Place, translateExec, translateRun } from "./run.ts";

type Translator = (args: string[], place: Place) => Translation;

const COMPOSE =
  "Compose is not offered yet. Start each service with docker_run, detach: true and a name: containers of this workspace reach each other by name.";
const GLOBAL = "-H|--host= -c|--context= --config= -l|--log-level= -D|--debug --tlscacert= --tlscert= --tlskey=";

/** The long spellings of commands. */
const ALIASES: [RegExp, string][] = [
  [/^container (ls|list|ps)$/, "ps"],
  [/^image (ls|list)$/, "images"],
  [/^container (run|exec|logs|inspect|stop|kill|rm)$/, "$1"],
  [/^(?:image|buildx|builder) (build|pull)$/, "$1"],
];

const stop = forEach("docker_stop", "-f|--force -v|--volumes -t|--time|--timeout= -s|--signal=", ["-f", "-v"]);
const stopOnly: Translator = (args, place) => ({
  ...stop(args, place),
  note: "docker_stop also removes the container.",
});

const TRANSLATORS = new Map<string, Translator>([
  ["run", translateRun],
  ["exec", translateExec],
  ["build", translateBuild],
  ["ps", translatePs],
  ["images", (args) => ({ calls: [ready("docker_list_images")], lost: args })],
  ["inspect", forEach("docker_inspect_container", "-f|--format= --type=", [])],
  ["logs", translateLogs],
  ["pull", translatePull],
  ["stop", stopOnly],
  ["kill", stopOnly],
  ["rm", stop],
  ["compose", () => inexact(COMPOSE)],
]);

export function suggest(command: RefusedCommand, { workspace }: { workspace: string }): Advice {
  if (command.binary === "docker-compose") return inexact(COMPOSE);
  const global = new ParsedArgs(command.args, GLOBAL, { stopAtPositional: true });
  const words = command.args.slice(global.restIndex);
  const pair = words.slice(0, 2).join(" ");
  const alias = ALIASES.find(([pattern]) => pattern.test(pair));
  const translate = TRANSLATORS.get(alias ? pair.replace(...alias) : (words[0] ?? ""));
  if (!translate) {
    return inexact(
      "No tool does this. There are docker_run, docker_exec, docker_logs, docker_stop, docker_build, docker_pull, docker_list_containers, docker_list_images and docker_inspect_container. For anything else, ask the user.",
    );
  }
  const translation = translate(words.slice(alias ? 2 : 1), { workspace, cwd: command.cwd ?? workspace });
  const lost = [
    ...global.leftOver(),
    ...Object.keys(command.env).filter((name) => /^DOCKER_(HOST|CONTEXT)$/.test(name)),
    ...(command.stdin === undefined ? [] : ["standard input"]),
    ...(translation.lost ?? []),
  ];
  return suggestFrom(command, { ...translation, lost });
}

function forEach(tool: string, table: string, implied: string[]): Translator {
  return (args) => {
    const parsed = new ParsedArgs(args, table);
    parsed.has(...implied);
    if (parsed.operands().length === 0) return inexact(`${tool} needs a container's id.`);
    return { calls: parsed.operands().map((id) => ready(tool, { id })), lost: parsed.leftOver() };
  };
}

function translatePs(args: string[]): Translation {
  const parsed = new ParsedArgs(args, "-a|--all -q|--quiet --no-trunc --format= -f|--filter=");
  parsed.has("-q", "--no-trunc", "--format");
  return { calls: [ready("docker_list_containers", { all: parsed.has("-a") })], lost: parsed.leftOver() };
}

function translateLogs(args: string[]): Translation {
  const parsed = new ParsedArgs(args, "-n|--tail= -f|--follow -t|--timestamps --since= --until=");
  const tail = parsed.value("-n") ?? "";
  const call = ready("docker_logs", { id: parsed.operands()[0], tail: /^\d+$/.test(tail) ? Number(tail) : undefined });
  return { calls: [call], lost: parsed.leftOver() };
}

function translatePull(args: string[]): Translation {
  const parsed = new ParsedArgs(args, "-q|--quiet --platform=");
  const [image = ""] = parsed.operands();
  parsed.has("-q");
  try {
    requirePinned(parseReference(image));
  } catch (error) {
    return inexact(`Use docker_pull. ${messageOf(error)}`);
  }
  return { calls: [ready("docker_pull", { image })], lost: parsed.leftOver() };
}
