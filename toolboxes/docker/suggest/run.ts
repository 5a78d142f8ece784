import { resolve } from "node:path";
import { inexact, ParsedArgs, ready, type Translation } from "../../kit/index.ts";

export interface Place {
  workspace: string;
  cwd: string;
}

const SHARED = "-d|--detach -i|--interactive -t|--tty -e|--env= -w|--workdir= -u|--user= --env-file= --privileged";
const RUN = `${SHARED} --rm --init --read-only --name= --entrypoint= -p|--publish= -v|--volume= --mount= --cap-add=
  --cap-drop= --device= --network|--net= --pid= --ipc= --uts= --userns= --security-opt= --gpus= --platform= --restart=
  -m|--memory= --cpus= -l|--label= -h|--hostname= --add-host= --pull= --tmpfs= --shm-size= --volumes-from=`;
const NEVER = /^--(privileged|cap-add|device|network|net|pid|ipc|uts|userns|security-opt|gpus|volumes-from)$/;

export function translateRun(args: string[], place: Place): Translation {
  const parsed = new ParsedArgs(args, RUN, { stopAtPositional: true });
  const [image, ...command] = args.slice(parsed.restIndex);
  if (!image) return inexact("docker_run needs an image.");
  parsed.has("--rm", "-i");
  const lost: string[] = [];
  const volumes: string[] = [];
  let workspace = "none";
  let cwd = parsed.value("-w");
  let note: string | undefined;
  for (const entry of parsed.values("-v")) {
    const [source = "", target = "", mode] = entry.split(":");
    const folder = resolve(place.cwd, source.replace(/^(\$PWD|\$\{PWD\}|\$\(pwd\))/, "."));
    if (/^\w[\w.-]*$/.test(source) && target) volumes.push(entry.replace(/:rw$/, ""));
    else if (folder !== place.workspace || !target) lost.push(`-v ${entry}`);
    else {
      workspace = mode === "ro" ? "read" : "write";
      if (target === place.workspace) continue;
      note = `The workspace is mounted at ${place.workspace}, not at ${target}.`;
      if (cwd === target) cwd = undefined;
      else if (cwd?.startsWith(`${target}/`)) cwd = cwd.slice(target.length + 1);
      if (command.some((word) => word.includes(target))) lost.push(`-v ${entry}`);
    }
  }
  const call = ready("docker_run", {
    image,
    command,
    workspace,
    detach: parsed.has("-d"),
    name: parsed.value("--name"),
    entrypoint: parsed.value("--entrypoint"),
    env: assignments(parsed, "-e", lost),
    cwd,
    ports: parsed.values("-p").map((entry) => entry.replace(/^127\.0\.0\.1::?|\/tcp$/g, "")),
    volumes,
    tty: parsed.has("-t"),
  });
  const leftOver = parsed.leftOver();
  if (leftOver.some((option) => NEVER.test(option)) || lost.some((part) => part.startsWith("-v"))) {
    note = `Containers never get privileges, devices, host namespaces or a host folder other than the workspace. ${note ?? ""}`;
  }
  return { calls: [call], lost: [...lost, ...leftOver], note };
}

export function translateExec(args: string[]): Translation {
  const parsed = new ParsedArgs(args, SHARED, { stopAtPositional: true });
  const [id, ...command] = args.slice(parsed.restIndex);
  if (command.length === 0) return inexact("docker_exec needs a container and a command.");
  parsed.has("-i", "-t");
  const lost: string[] = [];
  const call = ready("docker_exec", { id, command, env: assignments(parsed, "-e", lost), cwd: parsed.value("-w") });
  return { calls: [call], lost: [...lost, ...parsed.leftOver()] };
}

/** A name without a value would be read from the shell's environment, which a call does not have. */
export function assignments(parsed: ParsedArgs, option: string, lost: string[]): string[] {
  const entries = parsed.values(option);
  lost.push(...entries.filter((entry) => !entry.includes("=")).map((entry) => `${option} ${entry}`));
  return entries.filter((entry) => entry.includes("="));
}
