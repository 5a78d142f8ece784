import { isAbsolute, resolve } from "node:path";
import { inexact, isInside, isRunTime, ParsedArgs, ready, type Translation } from "../../kit/index.ts";
import { assignments, type Place, pathAt } from "./translator.ts";

const SHARED = "-d|--detach -i|--interactive -t|--tty -e|--env= -w|--workdir= -u|--user= --env-file= --privileged";
const RUN = `${SHARED} --rm --init --read-only --name= --entrypoint= -p|--publish= -v|--volume= --mount= --cap-add=
  --cap-drop= --device= --network|--net= --pid= --ipc= --uts= --userns= --security-opt= --gpus= --platform= --restart=
  -m|--memory= --cpus= -l|--label= -h|--hostname= --add-host= --pull= --tmpfs= --shm-size= --volumes-from=`;
const NEVER = /^--(privileged|cap-add|device|network|net|pid|ipc|uts|userns|security-opt|gpus|volumes-from)$/;
const HERE = /^(\$PWD|\$\{PWD\}|\$\(pwd\)|`pwd`)(?=\/|$)/;

export function translateRun(args: string[], place: Place): Translation {
  const parsed = new ParsedArgs(args, RUN, { stopAtPositional: true });
  const [image, ...command] = args.slice(parsed.restIndex);
  if (!image) return inexact("docker_run needs an image.");
  const lost: string[] = [];
  const [detach, tty, removed, name] = [parsed.has("-d"), parsed.has("-t"), parsed.has("--rm"), parsed.value("--name")];
  const entries = [...parsed.values("-v"), ...parsed.values("--mount").flatMap((mount) => asVolume(mount, lost))];
  const call = ready("docker_run", {
    image,
    command,
    workspace: "none",
    detach,
    name,
    entrypoint: parsed.value("--entrypoint"),
    env: assignments(parsed, "-e", place, lost),
    cwd: parsed.value("-w"),
    ports: parsed.values("-p").map((entry) => entry.replace(/^127\.0\.0\.1::?|\/tcp$/g, "")),
    volumes: entries.flatMap((entry) => volumeAt(place, entry, lost)),
    tty,
    user: parsed.value("-u"),
    stdin: parsed.has("-i") && !detach && !tty ? place.stdin : undefined,
    // Only a container with a name is likely to be wanted again.
    keep: name !== undefined && !removed && !detach,
  });
  const leftOver = parsed.leftOver();
  const reachesOut = leftOver.some((option) => NEVER.test(option)) || lost.some((part) => part.startsWith("-v"));
  const notes = [
    reachesOut && "Containers never get privileges, devices, host namespaces or a host path outside the workspace.",
    leftOver.some((option) => /^--(add-host|net)/.test(option)) &&
      "They reach each other by name, and a server in the shell at host.docker.internal if shell_ports lists its port.",
  ];
  return { calls: [call], lost: [...lost, ...leftOver], note: notes.filter(Boolean).join(" ") || undefined };
}

export function translateExec(args: string[], place: Place): Translation {
  const parsed = new ParsedArgs(args, SHARED, { stopAtPositional: true });
  const [id, ...command] = args.slice(parsed.restIndex);
  if (command.length === 0) return inexact("docker_exec needs a container and a command.");
  const lost: string[] = [];
  const tty = parsed.has("-t");
  const call = ready("docker_exec", {
    id,
    command,
    env: assignments(parsed, "-e", place, lost),
    cwd: parsed.value("-w"),
    user: parsed.value("-u"),
    stdin: parsed.has("-i") && !tty ? place.stdin : undefined,
  });
  return { calls: [call], lost: [...lost, ...parsed.leftOver()] };
}

export function translateCreate(args: string[]): Translation {
  const parsed = new ParsedArgs(args, RUN, { stopAtPositional: true });
  const image = args[parsed.restIndex];
  if (!image) return inexact("docker_create needs an image.");
  // It never starts, so these and its command make no difference.
  parsed.has("-i", "-t", "--rm", "--entrypoint");
  const calls = [ready("docker_create", { image, name: parsed.value("--name") })];
  return {
    calls,
    lost: parsed.leftOver(),
    note: "A created container is only to copy from. To start one, use docker run.",
  };
}

/** Options that only tune a mount for SELinux or for macOS are left out. */
function volumeAt(place: Place, entry: string, lost: string[]): string[] {
  const [written = "", target, options = ""] = entry.split(":");
  if (target === undefined) return [entry];
  const modes = options.split(",").filter((option) => !/^(|z|Z|cached|delegated|consistent)$/.test(option));
  const source = place.script ? written : written.replace(HERE, ".");
  const isPath = /^[./]/.test(source) && !isRunTime(source);
  const isKnown = isPath && (isAbsolute(source) || !place.script);
  if (
    modes.some((mode) => !/^r[ow]$/.test(mode)) ||
    (isKnown && !isInside(resolve(place.cwd, source), place.workspace))
  ) {
    lost.push(`-v ${entry}`);
    return [];
  }
  return [[isPath ? pathAt(place, source).replace(/^(?![./])/, "./") : source, target, ...modes].join(":")];
}

function asVolume(mount: string, lost: string[]): string[] {
  const fields = new Map(mount.split(",").map((field) => field.split(/=(.*)/s, 2) as [string, string | undefined]));
  const take = (...keys: string[]): string | undefined => {
    const key = keys.find((name) => fields.has(name));
    const value = key && (fields.get(key) ?? "true");
    fields.delete(key ?? "");
    return value;
  };
  const [type = "volume", source, target] = [take("type"), take("source", "src"), take("target", "destination", "dst")];
  const mode = /^(true|1)$/.test(take("readonly", "ro") ?? "") ? "ro" : undefined;
  take("consistency");
  if (fields.size > 0 || !target || !(type === "volume" || (type === "bind" && source))) {
    lost.push(`--mount ${mount}`);
    return [];
  }
  return [[type === "bind" ? source?.replace(/^(?=\w)/, "./") : source, target, mode].filter(Boolean).join(":")];
}
