// Runs docker_compose's `config` and docker-compose 1.29's on each project in a folder, and prints where they differ.
// Neither starts anything. Usage: node scripts/compare-compose.mjs FOLDER
import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, realpathSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { parse } from "yaml";
import { connect, scratch } from "./scratch.mjs";

const SPLIT = "import json, shlex, sys; print(json.dumps(shlex.split(sys.argv[1])))";
const SECONDS = { ms: 0.001, s: 1, m: 60, h: 3600 };

const top = realpathSync(process.argv[2]);
const { env } = scratch();
const { client, call } = await connect({ workspace: top, env });
const counts = { projects: 0, accepted: 0, compared: 0, services: 0, same: 0 };
for (const name of readdirSync(top)) {
  counts.projects++;
  const ours = await call("docker_compose", { action: "config", cwd: name });
  const theirs = spawnSync("docker-compose", ["config"], { cwd: join(top, name), env, encoding: "utf8" });
  if (theirs.error) throw theirs.error;
  if (ours.isError) console.log(`${name}: ${ours.content[0].text}`);
  else counts.accepted++;
  if (theirs.status !== 0) console.log(`${name}: docker-compose refuses it: ${theirs.stderr.trim()}`);
  if (ours.isError || theirs.status !== 0) continue;
  const [a, b] = [ours.structuredContent.stdout, theirs.stdout].map((text) => flatten(parse(text), join(top, name)));
  const differing = [...new Set([...a.keys(), ...b.keys()])].filter(
    (key) => !isDeepStrictEqual(a.get(key), b.get(key)),
  );
  for (const key of differing)
    console.log(`${name}: ${key}: ${JSON.stringify(a.get(key))}, not ${JSON.stringify(b.get(key))}`);
  counts.compared++;
  counts.services += Object.keys(ours.structuredContent.config.services).length;
  if (differing.length === 0) counts.same++;
}
await client.close();
console.log(JSON.stringify(counts));

/** By `SERVICE.KEY`, in one spelling. It has the keys that take effect, and none of those that are named as ignored. */
function flatten({ services }, folder) {
  const entries = Object.entries(services).flatMap(([name, service]) => {
    const { build, healthcheck: check, networks = { default: null } } = service;
    const values = {
      ...pick(service, "image container_name working_dir user hostname tty stdin_open init read_only stop_signal"),
      command: words(service.command),
      entrypoint: words(service.entrypoint),
      environment: texts(service.environment),
      build: build && [
        build.context,
        resolve(build.context, build.dockerfile ?? "Dockerfile"),
        build.target,
        texts(build.args),
      ],
      depends_on: Object.entries(service.depends_on ?? {})
        .map(([other, { condition }]) => `${other} ${condition}`)
        .sort(),
      healthcheck: check && [
        typeof check.test === "string" ? ["CMD-SHELL", check.test] : check.test,
        check.retries,
        ...[check.interval, check.timeout, check.start_period].map(seconds),
      ],
      ports: (service.ports ?? []).flatMap(port).sort(),
      volumes: (service.volumes ?? []).flatMap((entry) => volume(entry, folder)).sort(),
      tmpfs: [service.tmpfs ?? []].flat().sort(),
      networks: Object.entries(networks)
        .map(([network, joined]) => [network, ...(joined?.aliases ?? [])].join())
        .sort(),
    };
    return Object.entries(values).map(([key, value]) => [`${name}.${key}`, value]);
  });
  return new Map(entries);
}

function pick(object, keys) {
  return Object.fromEntries(keys.split(" ").map((key) => [key, object[key]]));
}

function words(command) {
  return typeof command === "string" ? JSON.parse(execFileSync("python3", ["-c", SPLIT, command])) : command;
}

function texts(values) {
  const set = Object.entries(values ?? {}).filter(([, value]) => value !== null);
  return Object.fromEntries(set.map(([name, value]) => [name, String(value)]));
}

function seconds(text) {
  return (
    text && [...text.matchAll(/(\d+)(ms|s|m|h)/g)].reduce((sum, [, count, unit]) => sum + count * SECONDS[unit], 0)
  );
}

/** Without the address, and only for TCP. */
function port(entry) {
  const short = typeof entry === "string" && /(?:(\d*):)?(\d+)(?:\/(\w+))?$/.exec(entry);
  const [published, target, protocol = "tcp"] = short
    ? short.slice(1)
    : [entry.published, entry.target, entry.protocol];
  return protocol === "tcp" ? `${published ?? ""}:${target}` : [];
}

/** Without secrets, which toolcrib shows as binds. */
function volume(entry, folder) {
  const parts =
    typeof entry === "string" ? entry.split(":") : [entry.source, entry.target, entry.read_only ? "ro" : ""];
  const [source = "", target, modes = ""] = parts.length === 1 ? ["", ...parts] : parts;
  if (target.startsWith("/run/secrets/")) return [];
  const from = /^[./]/.test(source) ? resolve(folder, source) : source;
  return `${from}:${posix.resolve(target)}:${modes.split(",").includes("ro") ? "ro" : "rw"}`;
}
