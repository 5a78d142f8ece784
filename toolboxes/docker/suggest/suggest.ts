import { messageOf } from "../../../protocol/errors.ts";
import {
  type Advice,
  FROM_STDIN,
  inexact,
  isRunTime,
  ParsedArgs,
  type RefusedCommand,
  type Rewrite,
  ready,
  type ScriptCommand,
  suggestFrom,
  type Translation,
} from "../../kit/index.ts";
import { commandOf } from "../command-names.ts";
import { readQuery } from "../query/read-query.ts";
import { parseReference, requirePinned } from "../rules/reference.ts";
import { translateBuild } from "./build.ts";
import { translateCompose } from "./compose.ts";
import { translateCopy } from "./copy.ts";
import { removing } from "./remove.ts";
import { translateCreate, translateExec, translateRun } from "./run.ts";
import type { Place, Translator } from "./translator.ts";

const GLOBAL = "-H|--host= -c|--context= --config= -l|--log-level= -D|--debug --tlscacert= --tlscert= --tlskey=";

const stopOnly = removing("container", "Stopping a container also removes it.");

const TRANSLATORS = new Map<string, Translator>([
  ["run", translateRun],
  ["create", translateCreate],
  ["exec", translateExec],
  ["build", translateBuild],
  ["cp", translateCopy],
  ["ps", querying("ps")],
  ["images", querying("images")],
  ["inspect", querying("inspect")],
  ["image inspect", querying("image inspect")],
  ["volume ls", querying("volume ls")],
  ["logs", translateLogs],
  ["pull", translatePull],
  ["stop", stopOnly],
  ["kill", stopOnly],
  ["rm", removing("container")],
  ["rmi", removing("image")],
  ["volume rm", removing("volume")],
  ["compose", translateCompose],
]);

export function suggest(command: RefusedCommand, { workspace }: { workspace: string }): Advice {
  const { binary, args, cwd = workspace, env, stdin } = command;
  return suggestFrom(command, translate(binary, args, { workspace, cwd, env, stdin }));
}

export function rewrite(command: ScriptCommand, { workspace }: { workspace: string }): Rewrite {
  const { binary, words, cwd = workspace, env } = command;
  const place = { workspace, cwd, env, stdin: FROM_STDIN, script: command };
  const { calls, lost = [], note } = translate(binary, words, place);
  if (!calls[0] || lost.length === 0) return { calls, note };
  const reason = `The nearest is ${calls[0].tool}, but this does not carry over: ${lost.join(" ")}.`;
  return { calls: [], note: `${reason} ${note ?? ""}`.trim() };
}

function translate(binary: string, given: string[], place: Place): Translation {
  const args = binary.endsWith("-compose") ? ["compose", ...given] : given;
  const global = new ParsedArgs(args, GLOBAL, { stopAtPositional: true });
  const { name, rest } = commandOf(args.slice(global.restIndex));
  const translation = TRANSLATORS.get(name)?.(rest, place);
  if (!translation) {
    return inexact(
      `No tool does this. These have one: ${[...TRANSLATORS.keys()].join(", ")}. For anything else, ask the user.`,
    );
  }
  const engines = Object.keys(place.env).filter((variable) => /^(DOCKER|CONTAINER)_(HOST|CONTEXT)$/.test(variable));
  return { ...translation, lost: [...global.leftOver(), ...engines, ...(translation.lost ?? [])] };
}

/** The listed tools answer the plain forms. Whatever depends on docker's own output is a query. */
function querying(name: string): Translator {
  return (args, { script }) => {
    const call = script?.consumed ? undefined : plainCall(name, args);
    if (call) return { calls: [call] };
    const words = [...name.split(" "), ...args];
    if (!words.some(isRunTime)) readQuery(words);
    return { calls: [ready("docker_query", { args: words })] };
  };
}

function plainCall(name: string, args: string[]): Translation["calls"][number] | undefined {
  const [first = ""] = args;
  if (args.length > 1) return undefined;
  if (name === "ps" && /^(|-a|--all)$/.test(first)) return ready("docker_list_containers", { all: first !== "" });
  if (name === "images" && !first) return ready("docker_list_images");
  const isName = /^\w[\w.-]*$/.test(first);
  return name === "inspect" && isName ? ready("docker_inspect_container", { id: first }) : undefined;
}

function translateLogs(args: string[]): Translation {
  const parsed = new ParsedArgs(args, "-n|--tail= -f|--follow -t|--timestamps --since= --until=");
  const given = parsed.value("-n") ?? "";
  const tail = isRunTime(given) ? given : /^\d+$/.test(given) ? Number(given) : undefined;
  return { calls: [ready("docker_logs", { id: parsed.operands()[0], tail })], lost: parsed.leftOver() };
}

function translatePull(args: string[]): Translation {
  const parsed = new ParsedArgs(args, "-q|--quiet --platform=");
  const [image = ""] = parsed.operands();
  parsed.has("-q");
  try {
    if (!isRunTime(image)) requirePinned(parseReference(image));
  } catch (error) {
    return inexact(`Use docker_pull. ${messageOf(error)}`);
  }
  return { calls: [ready("docker_pull", { image })], lost: parsed.leftOver() };
}
