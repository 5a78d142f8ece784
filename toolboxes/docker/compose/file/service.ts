import { messageOf } from "../../../../protocol/errors.ts";
import { parseReference } from "../../rules/reference.ts";
import type { Build, Healthcheck, Service } from "../model.ts";
import { readDependencies } from "./dependencies.ts";
import { parseDotenv } from "./dotenv.ts";
import { readMounts } from "./mounts.ts";
import { readExtraHosts, readNetworks } from "./networks.ts";
import { locate, readNamed } from "./paths.ts";
import { readPorts, readShellPorts } from "./ports.ts";
import { denyReaching } from "./reaching.ts";
import type { Reading } from "./reading.ts";
import type { Take } from "./review.ts";
import { childOf, countOf, entriesOf, flagOf, itemsOf, longForm, mistake, type Node, nameOf, textOf } from "./tree.ts";
import { durationOf, sizeOf, wordsOf } from "./values.ts";

export function readService(node: Node, reading: Reading): Service {
  const { review } = reading;
  return review.section(node, (take) => {
    const optional = <Value>(key: string, read: (child: Node) => Value): Value | undefined => {
      const child = take(key);
      return child && read(child);
    };
    denyReaching("service", take, review);
    if (!take("image")?.value && !take("build")) throw mistake(node, 'a service needs "image" or "build".');
    // The first two have been acted on already, and containers reach every port of each other.
    for (const key of ["profiles", "links", "expose"]) take(key);
    if (take("restart")?.value !== "no") optional("restart", (child) => review.ignore(child));
    return {
      image: optional("image", imageOf),
      build: optional("build", (child) => readBuild(child, reading)),
      container_name: optional("container_name", nameOf),
      command: optional("command", wordsOf),
      entrypoint: optional("entrypoint", wordsOf),
      environment: readEnvironment(take, reading),
      depends_on: readDependencies(take, review),
      healthcheck: optional("healthcheck", (child) => review.section(child, readHealthcheck)),
      ports: readPorts(take("ports"), review),
      "x-shell-ports": readShellPorts(take("x-shell-ports")),
      volumes: readMounts(take, reading),
      networks: readNetworks(take, reading),
      extra_hosts: readExtraHosts(take("extra_hosts"), review),
      working_dir: optional("working_dir", textOf) || undefined,
      user: optional("user", textOf) || undefined,
      hostname: optional("hostname", textOf) || undefined,
      tty: optional("tty", flagOf),
      stdin_open: optional("stdin_open", flagOf),
      init: optional("init", flagOf),
      read_only: optional("read_only", flagOf),
      cap_drop: itemsOf(take("cap_drop")).map(textOf),
      shm_size: optional("shm_size", sizeOf),
      stop_signal: optional("stop_signal", textOf),
      stop_grace_period: optional("stop_grace_period", durationOf),
      scale: readScale(take, reading),
    };
  });
}

function imageOf(node: Node): string | undefined {
  const image = textOf(node);
  try {
    if (image) parseReference(image);
    return image || undefined;
  } catch (error) {
    throw mistake(node, messageOf(error).slice(0, 800));
  }
}

function readBuild(node: Node, reading: Reading): Build {
  const { review } = reading;
  return review.section(node, (take) => {
    denyReaching("build", take, review);
    const inline = take("dockerfile_inline");
    if (inline) throw mistake(inline, 'put this text in a file, and name that with "dockerfile".');
    const [given = { ...node, value: "." }, file, target] = ["context", "dockerfile", "target"].map(take);
    const isRemote = /^([a-z][\w+.-]*:\/\/|git@|github\.com\/)/.test(textOf(given));
    if (isRemote) review.deny(given, "the engine would fetch it. Clone it into the workspace");
    const context = (!isRemote && locate(given, reading)) || "";
    const origin = { ...(file ?? given).origin, folder: context };
    const dockerfile = context && locate({ value: file?.value || "Dockerfile", origin }, reading);
    const args = Object.fromEntries(assignments(take("args"), reading).filter(hasValue));
    return { context, dockerfile: dockerfile ?? "", target: (target && textOf(target)) || undefined, args };
  });
}

function readEnvironment(take: Take, reading: Reading): Record<string, string> {
  const { review, variables } = reading;
  const all = new Map<string, string | undefined>();
  const scope = { lookUp: (name: string) => variables.get(name) ?? all.get(name), review };
  for (const entry of itemsOf(take("env_file"))) {
    const [path, required, format] = review.section(longForm(entry, "path"), (inner) =>
      ["path", "required", "format"].map(inner),
    );
    if (!path) throw mistake(entry, 'name a "path".');
    const file = readNamed(path, reading, !required || flagOf(required));
    const found = file ? parseDotenv(file.text, file.origin, scope, format?.value === "raw") : [];
    for (const [name, value] of found) all.set(name, value);
  }
  for (const [name, value] of assignments(take("environment"), reading)) all.set(name, value);
  return Object.fromEntries([...all].filter(hasValue));
}

/** A name without a value takes that of the project's variable, and never the host's. */
function assignments(node: Node | undefined, { variables }: Reading): [string, string | undefined][] {
  return [...entriesOf(node)].map(([name, child]) => {
    if (!/^[^=\0]+$/.test(name)) throw mistake(child, "expected NAME=value.");
    return [name, child.value === null ? variables.get(name) : textOf(child)];
  });
}

function hasValue(entry: [string, string | undefined]): entry is [string, string] {
  return entry[1] !== undefined;
}

function readHealthcheck(take: Take): Healthcheck {
  const [test, retries] = [take("test"), take("retries")];
  const [interval, timeout, start_period, start_interval] = ["interval", "timeout", "start_period", "start_interval"]
    .map(take)
    .map((node) => node && durationOf(node));
  if (flagOf(take("disable"))) return { test: ["NONE"] };
  const words = test && (Array.isArray(test.value) ? test.value.map(textOf) : ["CMD-SHELL", textOf(test)]);
  if (test && !["CMD", "CMD-SHELL", "NONE"].includes(words?.[0] ?? "")) {
    throw mistake(test, "a list starts with CMD, CMD-SHELL or NONE.");
  }
  return { test: words, interval, timeout, start_period, start_interval, retries: retries && countOf(retries) };
}

function readScale(take: Take, { review }: Reading): 0 | undefined {
  const replicas = review.section(take("deploy"), (inner) => {
    const reservations = childOf(childOf(take("deploy"), "resources"), "reservations");
    denyReaching("reservations", (key) => childOf(reservations, key), review);
    return inner("replicas");
  });
  const scale = take("scale") ?? replicas;
  if (scale && countOf(scale) > 1) review.ignore(scale, "a service has one container");
  return scale && countOf(scale) === 0 ? 0 : undefined;
}
