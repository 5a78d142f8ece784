import { resolve } from "node:path";
import type { Command } from "commander";
import { knownProbes } from "../../planner/probes/discover.ts";
import { editGrants, editLimit, type GrantEdit, type ListKey } from "../../registry/edit-grants.ts";
import { peek } from "../../registry/links.ts";
import { findToolbox, type Registry } from "../../registry/registry.ts";
import type { Toolbox } from "../../registry/toolbox.ts";
import { hostOfUrl } from "../../sandbox-profiles/hosts.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import { loadManifests, OUTSIDES } from "../built-ins.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError } from "../command.ts";
import { LIMIT_FLAG, readLimits } from "../limit-flag.ts";
import { print, printJson } from "../terminal.ts";

type Options = JsonOption & Partial<Record<string, string | boolean>>;
type Item = Pick<GrantEdit, "key" | "value">;

const FLAGS: { flag: string; option: string; key: ListKey; help: string }[] = [
  { flag: "--read <path>", option: "read", key: "read_paths", help: "a path to read" },
  { flag: "--write <path>", option: "write", key: "write_paths", help: "a path to read and write" },
  { flag: "--socket <path>", option: "socket", key: "unix_sockets", help: "a unix socket" },
  { flag: "--device <path>", option: "device", key: "devices", help: "a device, or a folder of them in /dev" },
  {
    flag: "--binary <name>",
    option: "binary",
    key: "allow_binaries",
    help: "another owner's binary, unmasked for build tools",
  },
  { flag: "--env <name>", option: "env", key: "env", help: "a variable to pass in" },
  {
    flag: "--publish-port <port>",
    option: "publishPort",
    key: "publish_ports",
    help: "a port inside, reachable on the machine",
  },
  {
    flag: "--host-port <port>",
    option: "hostPort",
    key: "host_ports",
    help: "a port of the machine, reachable inside",
  },
];

export const grant = define("grant", "Give a toolbox a profile, a host, a path, a port or another limit.");
export const revoke = define("revoke", "Take a grant back.");

function define(action: GrantEdit["action"], summary: string): CliCommand {
  return {
    name: action,
    summary,
    examples: [
      `${action} bash package-registries`,
      `${action} bash api.example.com`,
      `${action} bash --publish-port 3000`,
    ],
    configure(command) {
      command
        .argument("<toolbox>", "the toolbox's name")
        .argument("[profile|host...]", "a profile's name, or host, *.host or host:port");
      for (const { flag, help } of FLAGS) command.option(flag, help);
      command
        .option(...LIMIT_FLAG)
        .option(...JSON_FLAG)
        .action((name: string, words: string[], options: Options) => run(action, name, words, options, command));
    },
  };
}

function run(action: GrantEdit["action"], name: string, words: string[], options: Options, command: Command): void {
  const site = siteOf(command, { anyWorkspace: true });
  const registry = loadManifests(site);
  const items = [
    ...words.map((word) => readWord(word, registry)),
    ...FLAGS.flatMap(({ option, key }) => readFlag(key, options[option])),
  ];
  const limits = readLimits(action, options.limit);
  if (items.length + limits.length === 0)
    throw usageError(`Name a host, a flag from --help, or a profile: ${[...registry.profiles.keys()].join(", ")}.`);
  const reload = (): Toolbox => {
    const toolbox = findToolbox(loadManifests(site), name);
    if (!toolbox) throw usageError(`There is no toolbox "${name}".${didYouMean(name, registry.toolboxes.keys())}`);
    return toolbox;
  };
  const changes = items.map((item) => {
    const { file, changed } = editGrants(site, reload(), { action, ...item });
    const after = findToolbox(loadManifests(site), name);
    const inForce = [
      ...(after?.grants[item.key] ?? []),
      ...(item.key === "profiles" ? (after?.profiles.map((profile) => profile.name) ?? []) : []),
    ];
    if (action === "revoke" && inForce.includes(item.value)) {
      throw usageError(`${name} still has ${item.value}, through a profile. See its profiles with: toolcrib check`);
    }
    const probe = item.key === "profiles" ? registry.profiles.get(String(item.value))?.discover : undefined;
    if (action === "grant" && probe && !site.incidental) knownProbes(OUTSIDES)[probe]?.granted?.(site);
    return { toolbox: name, ...item, file, changed };
  });
  const limitChanges = limits.map(({ key, value }) => ({
    toolbox: name,
    key: `limits.${key}`,
    value,
    ...editLimit(site, reload(), key, value),
  }));
  if (options.json) return printJson({ changes: [...changes, ...limitChanges] });
  for (const { key, value, file, changed } of limitChanges) {
    const state = `${name}'s ${key} is ${value ?? "not set"} in ${file}.`;
    print(`${state} ${changed ? "It applies from the next call." : "Nothing changed."}`);
  }
  for (const { key, value, file, changed } of changes) {
    const done = action === "grant" ? `Added ${value} to` : `Removed ${value} from`;
    const already = `${name} ${action === "grant" ? "already has" : "does not have"} ${value} in ${key}. Nothing changed.`;
    print(changed ? `${done} ${name}'s ${key} in ${file}. It applies from the next call.` : already);
    if (action === "grant" && String(value).startsWith("/") && !peek(String(value)))
      print(`${value} does not exist yet, and is granted once it does.`);
  }
}

function readWord(word: string, { profiles }: Registry): Item {
  if (profiles.has(word)) return { key: "profiles", value: word };
  if (/^https?:\/\//.test(word) && URL.canParse(word)) return { key: "allow_hosts", value: hostOfUrl(new URL(word)) };
  if (word.includes("/"))
    throw usageError(`${word} is neither a profile nor a host. For a path, use --read or --write.`);
  if (/[.:]/.test(word) || word === "localhost") return { key: "allow_hosts", value: word.toLowerCase() };
  const advice = didYouMean(word, profiles.keys()) || ` The profiles are ${[...profiles.keys()].join(", ")}.`;
  throw usageError(`There is no profile "${word}".${advice} For a host with no dot in its name, add its port.`);
}

function readFlag(key: ListKey, given: string | boolean | undefined): Item[] {
  if (typeof given !== "string") return [];
  if (key.endsWith("_ports")) return [{ key, value: /^\d+$/.test(given) ? Number(given) : given }];
  const isPath = (key.endsWith("_paths") || key === "unix_sockets" || key === "devices") && !/^(~|\$\{)/.test(given);
  return [{ key, value: isPath ? resolve(given) : given }];
}
