import { resolve } from "node:path";
import type { Command } from "commander";
import { parse } from "yaml";
import { voidSpec } from "../host/void-rules/spec-keys.ts";
import type { Action } from "../registry/edit-grants.ts";
import { type Grant, manifestOf } from "../registry/grants/grant.ts";
import { GRANT_FLAGS } from "../registry/grants/words.ts";
import { findToolbox, type Registry } from "../registry/registry.ts";
import { hostOfUrl } from "../sandbox-profiles/hosts.ts";
import { LIMIT_KEYS, limitsSchema } from "../sandbox-profiles/limits.ts";
import { validate } from "../schemas/validation.ts";
import { didYouMean } from "../text/did-you-mean.ts";
import { usageError } from "./command.ts";

type Item = Omit<Grant, "toolbox">;

/** Declares the words that name grants. Each flag may be repeated. */
export function addGrantWords(command: Command): Command {
  const add = (given: string, earlier: string[] = []): string[] => [...earlier, given];
  command
    .argument("<toolbox>", "the toolbox's name")
    .argument("[profile|host...]", "a profile's name, or host, *.host or host:port");
  for (const { flag, value, help } of GRANT_FLAGS) command.option(`${flag} <${value}>`, help, add);
  return command
    .option("--limit <key=number>", `one of ${LIMIT_KEYS.join(", ")}; revoke takes the key alone`, add)
    .option("--spec <key=value>", "one of the toolbox's own settings; revoke takes the key alone", add)
    .option("--enable", "a toolbox that is off by default");
}

export function readGrantWords(command: Command, action: Action, registry: Registry): Grant[] {
  const [toolbox, words] = command.processedArgs as [string, string[]];
  const given = (flag: string): string[] =>
    command.getOptionValue(command.options.find(({ long }) => long === flag)?.attributeName() ?? "") ?? [];
  const items: Item[] = [
    ...(command.getOptionValue("enable") ? [{ key: "enabled", value: true } as const] : []),
    ...words.map((word) => readWord(word, registry)),
    ...GRANT_FLAGS.flatMap((flag) =>
      given(flag.flag).map((text) => ({ key: flag.key, value: readValue(flag.value, text) })),
    ),
    ...given("--limit").flatMap((pairs) => pairs.split(",").map((pair) => readLimit(action, pair))),
    ...given("--spec").map((pair) => readSetting(action, pair, toolbox, registry)),
  ];
  if (items.length > 0) return items.map((item) => ({ toolbox, ...item }));
  throw usageError(`Name a host, a flag from --help, or a profile: ${[...registry.profiles.keys()].join(", ")}.`);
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

function readValue(kind: string, given: string): string | number {
  if (kind === "port" && /^\d+$/.test(given)) return Number(given);
  // An unset variable in the user's shell would otherwise grant the current folder.
  return kind === "path" && !/^(~|\$\{|$)/.test(given) ? resolve(given) : given;
}

function readLimit(action: Action, pair: string): Item {
  const [name = "", number = ""] = pair.split(/=(.*)/s);
  const key = LIMIT_KEYS.find((candidate) => candidate === name);
  if (!key)
    throw usageError(
      `There is no limit "${name}".${didYouMean(name, LIMIT_KEYS) || ` Use one of ${LIMIT_KEYS.join(", ")}.`}`,
    );
  if (action === "revoke") return { key: `limits.${key}` };
  return {
    key: `limits.${key}`,
    value: validate(limitsSchema, { [key]: number }, `Cannot grant --limit ${pair}`)[key],
  };
}

function readSetting(action: Action, pair: string, name: string, registry: Registry): Item {
  const [key = "", text] = pair.split(/=(.*)/s);
  if (!/^[a-z][\w-]*$/i.test(key) || (action === "grant" && !text))
    throw usageError(`--spec takes a setting and its value, as in --spec hooks=shell, not "${pair}".`);
  if (action === "revoke") return { key: `spec.${key}` };
  const item: Item = { key: `spec.${key}`, value: yamlValue(text ?? "") };
  const toolbox = findToolbox(registry, name);
  if (!toolbox) return item;
  const value = manifestOf({ toolbox: name, ...item });
  const layer = { file: "", origin: "grant", value, locate: () => `Cannot grant --spec ${pair}` } as const;
  const [problem] = voidSpec(
    { ...toolbox, layers: [layer], manifest: { ...toolbox.manifest, spec: value.spec } },
    registry,
  );
  if (problem) throw usageError(problem);
  return item;
}

function yamlValue(text: string): unknown {
  try {
    return parse(text, { logLevel: "error" }) ?? text;
  } catch {
    return text;
  }
}
